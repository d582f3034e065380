//! The equations' flux at the integration points, for error estimators.

use std::ops::Range;

use super::erased::Function;
use super::structure::Structure;
use super::{AnyEquations, Cells, Lanes, Sampler};
use crate::dual::Dual;
use crate::equations::Inputs;
use crate::{ElementError, InstructionSet, Quadrature};

/// A [`Sampler`] that also evaluates [`Equations::flux`](crate::Equations::flux).
#[derive(Clone)]
pub struct FluxSampler<'a> {
    sampler: Sampler<'a>,
    equations: &'a AnyEquations,
    entries: Vec<usize>,
    outputs: Vec<Dual>,
    outputs_each: usize,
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
        Ok(FluxSampler {
            entries: (0..outputs_each).filter(|&k| structure.written[k]).collect(),
            outputs: vec![Dual::default(); rule.iter().len() * outputs_each],
            sampler: Sampler::of_inputs(cells, rule, isa, needed, structure.coefficients)?,
            equations,
            outputs_each,
        })
    }

    /// Moves to a batch; see [`Sampler::load`].
    pub fn load(&mut self, batch: Range<usize>) -> Result<(), ElementError> {
        self.sampler.load(batch)?;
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

    /// One entry of the flux at a point.
    #[inline]
    pub fn flux(&self, point: usize, entry: usize) -> &Lanes {
        &self.outputs[point * self.outputs_each + self.entries[entry]].value
    }
}
