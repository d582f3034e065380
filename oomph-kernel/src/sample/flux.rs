//! The equations' flux at the integration points, for error estimators.

use std::ops::Range;

use oomph_element::unstable::Inputs;
use oomph_element::{ElementError, InstructionSet, Quadrature};

use super::sampler::Sampler;
use crate::elements::cells::Cells;
use crate::elements::table::Tables;
use crate::pointwise::dual::Dual;
use crate::pointwise::erased::{AnyEquations, Function};
use crate::pointwise::structure::Structure;
use crate::simd::lanes::Lanes;

/// A [`Sampler`] that also evaluates [`Equations::flux`](oomph_element::Equations::flux).
#[derive(Clone)]
pub struct FluxSampler<'a> {
    sampler: Sampler<'a>,
    equations: &'a AnyEquations,
    entries: Vec<usize>,
    outputs: Vec<Dual>,
    outputs_each: usize,
    /// How far rounding may have put the values of each component out.
    noise: Vec<f64>,
}

impl<'a> FluxSampler<'a> {
    /// Prepares to sample the flux of `equations`.
    pub fn new(
        cells: Cells<'a>,
        rule: &Quadrature,
        equations: &'a AnyEquations,
        isa: InstructionSet,
    ) -> Result<Self, ElementError> {
        let structure = Structure::new(equations, Function::Flux, cells.layout)?;
        let (mut needed, outputs_each) = (structure.inputs_read(), structure.written.len());
        needed[Inputs::POSITION] = true;
        let (integrand, parts) =
            (Structure::new(equations, Function::Integrand, cells.layout)?, cells.layout.dimension() + 1);
        // A constraint's multiplier, such as a pressure, has no term in its own equation. It follows the other fields.
        let is_multiplier = |component: usize| {
            cells.layout.space_of(component).is_ok_and(|space| space.field.components() == 1)
                && integrand.written[component * parts]
                && integrand.parts_of(component, component)[0].is_empty()
                && !integrand.written[component * parts + 1]
        };
        let mut entries: Vec<_> = (0..outputs_each).filter(|&k| structure.written[k]).collect();
        if entries.iter().any(|entry| !is_multiplier(entry / parts)) {
            entries.retain(|entry| !is_multiplier(entry / parts));
        }
        Ok(FluxSampler {
            entries,
            outputs: vec![Dual::default(); rule.iter().len() * outputs_each],
            sampler: Sampler::of_inputs(
                cells,
                Tables::new(&cells, rule)?,
                isa,
                needed,
                structure.coefficients,
            )?,
            equations,
            outputs_each,
            noise: Vec::new(),
        })
    }

    /// Also finds how uncertain the flux is, if the values of each component are uncertain by so much.
    pub fn with_noise(self, noise: Vec<f64>) -> Self {
        FluxSampler { noise, ..self }
    }

    /// Gives each value and gradient a slope as large as its noise.
    fn seed_noise(&mut self) {
        let Sampler { at, inputs, inputs_each, inverse, cells, .. } = &mut self.sampler;
        let (dimension, degree) = (at.0, cells.layout.shape().degree() as f64);
        // Unequal weights keep the slopes from cancelling in a difference, such as the vorticity.
        let weight = |input: usize| 1.0 + (0.618 * input as f64).fract();
        for (inputs, inverse) in
            inputs.chunks_exact_mut(*inputs_each).zip(inverse.chunks(dimension * dimension))
        {
            for (component, &noise) in self.noise.iter().enumerate() {
                let first = at.value(component);
                inputs[first].slope = Lanes::splat(noise * weight(first));
                for axis in 0..dimension {
                    let steepness =
                        (0..dimension).fold(Lanes::ZERO, |sum, a| sum + inverse[a * dimension + axis].abs());
                    inputs[first + 1 + axis].slope = steepness * (noise * degree * weight(first + 1 + axis));
                }
            }
        }
    }

    /// The square of the L2 norm, on each element, of the noise in some entries of the flux.
    #[inline(always)]
    pub fn noise(&self, entries: Range<usize>) -> Lanes {
        let mut sum = Lanes::ZERO;
        for (outputs, &weight) in self.outputs.chunks(self.outputs_each).zip(self.sampler.weights()) {
            for &entry in &self.entries[entries.clone()] {
                sum += outputs[entry].slope * outputs[entry].slope * weight;
            }
        }
        sum
    }

    /// Moves to a batch; see [`Sampler::load`].
    pub fn load(&mut self, batch: Range<usize>) -> Result<(), ElementError> {
        self.sampler.load(batch)?;
        self.seed_noise();
        self.sampler.call(self.equations, Function::Flux, &mut self.outputs);
        Ok(())
    }

    /// The weights and positions of the points.
    #[inline]
    pub fn points(&self) -> &Sampler<'a> {
        &self.sampler
    }

    /// The number of entries of the flux.
    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    /// The component that an entry is for, and the axis of the test function's derivative if it multiplies one.
    pub fn place_of(&self, entry: usize) -> (usize, Option<usize>) {
        let parts = self.sampler.at.0 + 1;
        (self.entries[entry] / parts, (self.entries[entry] % parts).checked_sub(1))
    }

    /// One entry of the flux at a point.
    #[inline]
    pub fn flux(&self, point: usize, entry: usize) -> &Lanes {
        &self.outputs[point * self.outputs_each + self.entries[entry]].value
    }
}
