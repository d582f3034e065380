//! Finite elements with their equations, as a block for assembly.

use oomph_data::Slot;

use super::erased::Function;
use super::linearise::Lineariser;
use super::structure::Structure;
use super::{AnyEquations, Block, Cells, LANES, Sampler, Worker};
use crate::{ElementError, InstructionSet, Quadrature};

/// Equations on a selection of elements or faces.
pub struct FiniteBlock<'a> {
    sampler: Sampler<'a>,
    equations: &'a AnyEquations,
    structure: Structure,
}

impl<'a> FiniteBlock<'a> {
    /// Traces the equations and tabulates the bases. On faces, `rule` is the face's.
    ///
    /// Fails if the equations or the rule do not fit the elements.
    pub fn new(
        cells: Cells<'a>,
        rule: &Quadrature,
        equations: &'a AnyEquations,
        isa: InstructionSet,
    ) -> Result<Self, ElementError> {
        Self::of(Function::Integrand, cells, rule, equations, isa)
    }

    /// On faces, the boundary term that integrating the equations by parts leaves: ∫ **b** · **n** v.
    pub fn normal_flux(
        cells: Cells<'a>,
        rule: &Quadrature,
        equations: &'a AnyEquations,
        isa: InstructionSet,
    ) -> Result<Self, ElementError> {
        Self::of(Function::NormalFlux, cells, rule, equations, isa)
    }

    fn of(
        function: Function,
        cells: Cells<'a>,
        rule: &Quadrature,
        equations: &'a AnyEquations,
        isa: InstructionSet,
    ) -> Result<Self, ElementError> {
        let structure = Structure::new(equations, function, cells.layout)?;
        let sampler =
            Sampler::of_inputs(cells, rule, isa, structure.inputs_read(), structure.coefficients.clone())?;
        Ok(FiniteBlock { sampler, equations, structure })
    }

    /// Its elements.
    pub fn cells(&self) -> &Cells<'a> {
        &self.sampler.cells
    }
}

impl Block for FiniteBlock<'_> {
    fn element_count(&self) -> usize {
        self.sampler.cells.len()
    }

    fn lanes(&self) -> usize {
        LANES
    }

    fn is_linear(&self) -> bool {
        self.structure.linear
    }

    fn slots(&self, element: usize, slots: &mut Vec<Slot>) {
        let cells = &self.sampler.cells;
        for space in cells.layout.spaces() {
            cells.for_each_slot(element, space, |slot| slots.push(slot));
        }
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(Lineariser::new(self.sampler.clone(), self.equations, &self.structure))
    }
}
