//! Finite elements with their equations, as a block for assembly.

use super::terms::JacobianTerms;
use oomph_data::ValueId;
use oomph_data::unstable::Slot;
use oomph_element::unstable::Sampling;
use oomph_element::{ElementError, InstructionSet, Quadrature};

use super::block::{Block, Couplings, Worker};
use super::linearise::{ByParameter, Lineariser};
use crate::elements::cells::Cells;
use crate::elements::layout::Storage;
use crate::elements::table::Tables;
use crate::error::require;
use crate::pointwise::erased::{AnyEquations, Function};
use crate::pointwise::structure::Structure;
use crate::sample::sampler::Sampler;
use crate::simd::lanes::LANES;

/// Equations on a selection of elements or faces.
pub struct FiniteBlock<'a> {
    sampler: Sampler<'a>,
    equations: &'a AnyEquations,
    structure: Structure,
    moving: bool,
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
        let mut sampler = Sampler::of_inputs(
            cells,
            Tables::new(&cells, rule)?,
            isa,
            structure.inputs_read(),
            structure.coefficients.clone(),
        )?;
        sampler.reads_across = function == Function::Integrand;
        let block = FiniteBlock { sampler, equations, structure, moving: false };
        block.check_across()?;
        block.with_moving_geometry(false)
    }

    /// Fails if the equations need more of a field across a face than its values on that face.
    fn check_across(&self) -> Result<(), ElementError> {
        let (sampler, at) = (&self.sampler, self.sampler.at);
        for &(field, _) in sampler.confined.iter().filter(|_| sampler.cells.face.is_some()) {
            let space = &sampler.cells.layout.spaces()[field];
            let first_part = usize::from(matches!(space.storage, Storage::Nodal { .. }));
            let is_used = |component: usize| {
                (first_part..=at.0).any(|part| {
                    sampler.needed[at.value(component) + part]
                        || self.structure.written[component * (at.0 + 1) + part]
                })
            };
            let is_across = |index: usize| {
                sampler.absent(index).any(|absent| absent == field) && sampler.is_across(index, field)
            };
            require(!space.components().any(is_used) || !(0..sampler.cells.len()).any(is_across), || {
                format!(
                    "`{}` is on the other side of this boundary, from where only its values at nodes can be used, and no gradient; put that term in equations that are seen from its own region",
                    space.field.name()
                )
            })?;
        }
        Ok(())
    }

    /// With `moving`, the Jacobian also has the derivatives in the coordinates, which then follow the
    /// fields among the local values. It always has them if the coordinates are a field.
    ///
    /// Fails for elements of lower dimension than space.
    pub fn with_moving_geometry(self, moving: bool) -> Result<Self, ElementError> {
        let layout = self.sampler.cells.layout;
        let moving = moving || layout.moving_position().is_some();
        require(!moving || layout.shape().dimension() == layout.dimension(), || {
            "a curve or surface whose shape is unknown needs equations in Lagrangian coordinates".into()
        })?;
        require(!moving || self.sampler.cells.line.is_none_or(|[from, to]| from == to), || {
            "equations on a group of edges need a mesh whose shape is known, or a solid".into()
        })?;
        require(
            !moving || self.sampler.histories.iter().all(|(_, history)| history.axis().is_none()),
            || "the rate of a gradient needs a mesh whose shape is known, or a solid".into(),
        )?;
        Ok(FiniteBlock { moving, ..self })
    }

    /// The same on only some of its elements, given by their indices in the mesh.
    pub fn only(self, elements: &'a [u32]) -> Self {
        FiniteBlock { sampler: self.sampler.only(elements), ..self }
    }

    /// For each local value of the fields, whether the equations add to its residual.
    pub fn tested(&self) -> Vec<bool> {
        let (layout, mut all) = (self.sampler.cells.layout, Vec::new());
        let parts = layout.dimension() + 1;
        for (space, table) in layout.spaces().iter().zip(&self.sampler.tables.fields) {
            for function in table.by_function.chunks(table.rows) {
                let (values, derivatives) = function.split_at(table.points);
                let is_felt = |entries: &[f64]| entries.iter().any(|entry| entry.abs() > 1e-12);
                all.extend(space.components().map(|component| {
                    let written = &self.structure.written[component * parts..][..parts];
                    written[0] && is_felt(values) || written[1..].contains(&true) && is_felt(derivatives)
                }));
            }
        }
        all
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
        self.structure.linear && !self.moving
    }

    fn reads_store(&self) -> bool {
        self.structure.coefficients.iter().any(Sampling::reads_store)
    }

    fn slots(&self, element: usize, slots: &mut Vec<Slot>) {
        let cells = &self.sampler.cells;
        let geometry =
            Some(cells.layout.geometry()).filter(|_| self.moving && cells.layout.moving_position().is_none());
        for space in cells.layout.spaces().iter().chain(geometry) {
            cells.for_each_slot(element, space, |slot| slots.push(slot));
        }
    }

    fn absent(&self, element: usize, locals: &mut Vec<usize>) {
        for field in self.sampler.absent(element) {
            let first = self.sampler.cells.layout.spaces()[field].first_local;
            locals.extend(self.sampler.missing(element, field).map(|local| first + local));
        }
    }

    fn terms(&self) -> Option<JacobianTerms> {
        let skips_columns = self.cells().layout.spaces().iter().any(|space| space.is_slope_of_coordinates());
        JacobianTerms::new(&self.sampler, &self.structure).filter(|_| !self.moving && !skips_columns)
    }

    fn couplings(&self) -> Option<Couplings> {
        let layout = Some(self.sampler.cells.layout).filter(|_| !self.moving)?;
        let components =
            layout.spaces().iter().flat_map(|space| space.components().cycle().take(space.local_count()));
        let all = || 0..layout.components();
        let pairs = all().flat_map(|row| all().map(move |column| [row, column]));
        let pairs = pairs.filter(|&[row, column]| !self.structure.parts_of(row, column)[0].is_empty());
        Some(Couplings { components: components.collect(), pairs: pairs.collect() })
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(Lineariser::new(self.sampler.clone(), self.equations, &self.structure, self.moving))
    }

    fn derivative_worker(&self, parameter: ValueId) -> Option<Box<dyn Worker + '_>> {
        let samples = self.sampler.samples_reading(|id| id == parameter);
        if samples.is_empty() {
            return None;
        }
        let lineariser = Lineariser::new(self.sampler.clone(), self.equations, &self.structure, self.moving);
        Some(Box::new(ByParameter { lineariser, parameter, samples }))
    }

    fn add_parameter_derivatives(
        &self,
        test: &dyn Fn(Slot) -> f64,
        add: &mut dyn FnMut(ValueId, f64),
    ) -> Result<(), ElementError> {
        let samples = self.sampler.samples_reading(|_| true);
        if samples.is_empty() {
            return Ok(());
        }
        let mut sampler = self.sampler.clone();
        for start in (0..self.element_count()).step_by(LANES) {
            sampler.load(start..self.element_count().min(start + LANES))?;
            sampler.add_parameter_derivatives((self.equations, self.structure.function), &samples, test, add);
        }
        Ok(())
    }
}
