//! Gathers a batch of elements, and evaluates geometry and fields at their integration points.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use oomph_data::StepperId;
use oomph_data::unstable::Slot;
use oomph_element::unstable::{Dispatch, History, Inputs, Sampling};
use oomph_element::{Coefficient, ElementError, InstructionSet, Matrix, Place, Quadrature};

use super::coefficients::uniform_value;
use super::confined::confined_fields;
use super::second::Second;
use crate::blocks::weighting::Weighting;
use crate::elements::cells::Cells;
use crate::elements::layout::{Space, Storage};
use crate::elements::table::Tables;
use crate::error::require;
use crate::pointwise::dual::Dual;
use crate::pointwise::erased::{AnyEquations, Function, Points};
use crate::pointwise::structure::parts;
use crate::simd::contract::Product;
use crate::simd::lanes::{LANES, Lanes};
use crate::simd::line::Sweeps;
use crate::simd::metric::{dot, invert, invert_embedded};

/// The number that stands for the geometry among the fields.
const GEOMETRY: usize = usize::MAX;

/// Calls a method that is generic in the dimension, with an instruction set.
macro_rules! in_dimension {
    ($isa:expr, $dimension:expr, $owner:ident.$method:ident($($argument:expr),*)) => {
        match $dimension {
            1 => $isa.run(#[inline(always)] || $owner.$method::<1>($($argument),*)),
            2 => $isa.run(#[inline(always)] || $owner.$method::<2>($($argument),*)),
            _ => $isa.run(#[inline(always)] || $owner.$method::<3>($($argument),*)),
        }
    };
}
pub(crate) use in_dimension;

/// Whether there are enough cells to repay finding the rates of every slot at once.
fn repays_rates(cells: &Cells) -> bool {
    16 * cells.len() * cells.layout.node_count() > cells.store.slots().len()
}

/// Geometry and fields at the integration points of one batch at a time.
///
/// Lanes beyond the batch repeat its last element. Clone it for each thread.
#[derive(Clone)]
pub struct Sampler<'a> {
    pub(crate) cells: Cells<'a>,
    /// All threads share these, so a clone for each batch would make them wait on one another.
    pub(crate) tables: Arc<Tables>,
    pub(crate) isa: InstructionSet,
    pub(crate) at: Inputs,
    pub(crate) needed: Vec<bool>,
    pub(crate) coefficients: Vec<Coefficient>,
    /// For each coefficient, the number of each of its regions.
    pub(crate) regions: Vec<Vec<usize>>,
    /// Each field that is confined to a region, with the number of that.
    pub(crate) confined: Vec<(usize, usize)>,
    /// Whether a face also has the values of the fields on its other side.
    pub(crate) reads_across: bool,
    /// Each quantity from the history that is sampled, after its input.
    pub(crate) histories: Vec<(usize, History)>,
    /// The coefficients that differ from point to point, or cannot be used.
    pub(crate) varying: Vec<usize>,
    /// The values and time derivatives of all slots, hanging or not, by order, if the selection is large enough to repay them.
    rates: Option<Arc<[OnceLock<Vec<f64>>; 3]>>,
    needs_upright: bool,
    pub(super) batch: Range<usize>,
    /// A local value of the geometry that is moved after it is gathered, and by how much.
    pub(super) nudge: Option<(usize, Lanes)>,
    /// The first slot of each node.
    firsts: Vec<[Slot; LANES]>,
    /// The gathered values of one field.
    pub(crate) values: Vec<Lanes>,
    /// One field at the points: row by row of its table, then component by component.
    local: Vec<Lanes>,
    /// The rule's weight times the determinant.
    pub(crate) weights: Vec<Lanes>,
    /// At each point, the gradient of each local coordinate.
    pub(crate) inverse: Vec<Lanes>,
    pub(crate) inputs: Vec<Dual>,
    pub(crate) inputs_each: usize,
    /// Only if a Laplacian is needed.
    pub(crate) second: Option<Second>,
    /// The scheme to take every value's time derivatives to have, in place of the first value's.
    pub(crate) scheme: Option<StepperId>,
    pub(crate) weighting: Weighting,
}

impl<'a> Sampler<'a> {
    /// Samples position, normal, values and gradients. On faces, `rule` is the face's.
    pub fn new(cells: Cells<'a>, rule: &Quadrature, isa: InstructionSet) -> Result<Self, ElementError> {
        Self::of_fields(cells, Tables::new(&cells, rule)?, isa)
    }

    /// The same at one or more `points` in the elements' own coordinates, where an element may be flat or inverted.
    pub fn at_points(
        cells: Cells<'a>,
        points: &[[f64; 3]],
        isa: InstructionSet,
    ) -> Result<Self, ElementError> {
        require(!points.is_empty(), || "there are no points to sample".into())?;
        let sampler = Self::of_fields(cells, Tables::at(cells.layout, points.to_vec(), None), isa)?;
        Ok(Sampler { needs_upright: false, ..sampler })
    }

    /// The same on only some of its elements, given by their indices in the mesh.
    pub(crate) fn only(self, elements: &'a [u32]) -> Self {
        let cells = self.cells.select(elements, self.cells.face);
        Sampler { rates: repays_rates(&cells).then(Arc::default), cells, ..self }
    }

    fn of_fields(cells: Cells<'a>, tables: Tables, isa: InstructionSet) -> Result<Self, ElementError> {
        let (at, components) = (Inputs(cells.layout.dimension()), cells.layout.components());
        let mut needed = vec![false; at.count(components)];
        needed[Inputs::POSITION..at.mesh_velocity()].fill(true);
        (0..components).for_each(|c| needed[at.value(c)..at.time_derivative(c, 1)].fill(true));
        Self::of_inputs(cells, tables, isa, needed, Vec::new())
    }

    /// The same sampler, also for the time derivatives of each component.
    pub fn with_rates(mut self) -> Self {
        for component in 0..self.cells.layout.components() {
            self.needed[self.at.time_derivative(component, 1)..][..2].fill(true);
        }
        self
    }

    /// Samples only the weights, which is enough to find inverted elements.
    pub fn geometry_only(
        cells: Cells<'a>,
        rule: &Quadrature,
        isa: InstructionSet,
    ) -> Result<Self, ElementError> {
        let inputs = Inputs(cells.layout.dimension()).count(cells.layout.components());
        Self::of_inputs(cells, Tables::new(&cells, rule)?, isa, vec![false; inputs], Vec::new())
    }

    pub(crate) fn of_inputs(
        cells: Cells<'a>,
        tables: Tables,
        isa: InstructionSet,
        mut needed: Vec<bool>,
        coefficients: Vec<Coefficient>,
    ) -> Result<Self, ElementError> {
        let (layout, at) = (cells.layout, Inputs(cells.layout.dimension()));
        cells.check_handles()?;
        let uniform = coefficients.iter().map(|coefficient| uniform_value(coefficient, cells.store));
        let uniform = uniform.collect::<Result<Vec<_>, _>>()?;
        needed[Inputs::POSITION] |= uniform.contains(&None) || layout.is_revolved();
        let tables = Arc::new(tables);
        let laplacians = at.laplacians(layout.components())..at.metric(layout.components());
        for component in 0..layout.components() {
            if needed[laplacians.start + component] {
                needed[at.value(component) + 1..][..at.0].fill(true);
            }
        }
        for (coefficient, value) in coefficients.iter().zip(&uniform) {
            coefficient.check_sign(value.unwrap_or(0.0), &[]);
        }
        let (points, inputs_each) = (tables.weights.len(), needed.len() + coefficients.len());
        let mut inputs = vec![Dual::default(); points * inputs_each];
        for point in inputs.chunks_mut(inputs_each) {
            point[Inputs::TIME] = cells.store.clock().time().into();
            for (input, value) in point[needed.len()..].iter_mut().zip(&uniform) {
                *input = value.unwrap_or(0.0).into();
            }
        }
        let regions = coefficients
            .iter()
            .map(|c| c.regions().iter().map(|(name, _)| cells.regions.find(name)).collect());
        let histories =
            (needed.len()..).zip(&coefficients).filter_map(|(input, own)| Some((input, own.history()?)));
        Ok(Sampler {
            histories: histories.collect(),
            reads_across: true,
            second: needed[laplacians].contains(&true).then(|| Second::new(layout, &tables)),
            scheme: None,
            varying: (0..uniform.len()).filter(|&k| uniform[k].is_none()).collect(),
            needs_upright: cells.line.is_none(),
            confined: confined_fields(&cells)?,
            weighting: Weighting::Jacobian,
            rates: repays_rates(&cells).then(Arc::default),
            regions: regions.collect::<Result<_, _>>()?,
            values: vec![Lanes::ZERO; layout.local_count().max(layout.geometry().local_count())],
            local: vec![Lanes::ZERO; tables.geometry.rows * layout.components().max(at.0)],
            weights: vec![Lanes::ZERO; points],
            inverse: vec![Lanes::ZERO; points * at.0 * at.0],
            batch: 0..0,
            nudge: None,
            firsts: vec![[Slot::default(); LANES]; layout.shape().node_count()],
            cells,
            tables,
            isa,
            at,
            needed,
            coefficients,
            inputs,
            inputs_each,
        })
    }

    /// Moves to a batch of from one to [`LANES`] of the selected elements.
    ///
    /// Fails if one is inverted, or a coefficient is not finite in it.
    pub fn load(&mut self, batch: Range<usize>) -> Result<(), ElementError> {
        self.batch = batch;
        for lane in 0..LANES {
            let nodes = self.cells.nodes(self.index_in_lane(lane));
            self.firsts
                .iter_mut()
                .zip(nodes)
                .for_each(|(firsts, &node)| firsts[lane] = self.cells.store.first_slot(node));
        }
        let (at, layout) = (self.at, self.cells.layout);
        let any = |needed: &[bool], first: usize| needed[first..first + at.0].contains(&true);
        let positions = any(&self.needed, Inputs::POSITION);
        self.interpolate(GEOMETRY, 0, usize::from(!positions)..at.0 + 1);
        if !in_dimension!(self.isa, at.0, self.map(positions)) && self.needs_upright {
            return Err(self.inverted());
        }
        if self.second.is_some() {
            in_dimension!(self.isa, at.0, self.bend());
        }
        if self.needed[at.metric(layout.components())] {
            in_dimension!(self.isa, at.0, self.set_metric());
        }
        if any(&self.needed, at.mesh_velocity()) {
            self.time_derivative(GEOMETRY, 1, |axis| at.mesh_velocity() + axis);
        }
        for (field, space) in layout.spaces().iter().enumerate() {
            let parts = parts(at.0, |part| space.components().any(|c| self.needed[at.value(c) + part]));
            if !parts.is_empty() {
                self.interpolate(field, 0, parts.clone());
                in_dimension!(self.isa, at.0, self.set_field(space, parts));
                if space.components().any(|c| self.needed[at.laplacians(layout.components()) + c]) {
                    in_dimension!(self.isa, at.0, self.set_laplacians(field));
                }
            }
            for order in 1..=2 {
                if space.components().any(|c| self.needed[at.time_derivative(c, order)]) {
                    self.time_derivative(field, order, |k| {
                        at.time_derivative(space.first_component + k, order)
                    });
                }
            }
        }
        self.sample_histories();
        self.sample_coefficients()
    }

    pub(crate) fn index_in_lane(&self, lane: usize) -> usize {
        (self.batch.start + lane).min(self.batch.end - 1)
    }

    /// The weight on a change of the values themselves.
    #[inline]
    pub(crate) fn value_weight(&self) -> f64 {
        match self.weighting {
            Weighting::Jacobian => 1.0,
            Weighting::Sum(weights) => weights[0],
        }
    }

    /// The weight on the time derivative of `order` of one of a field's components.
    pub(crate) fn time_slopes(&self, space: &Space, component: usize, order: usize) -> Lanes {
        if let Weighting::Sum(weights) = self.weighting {
            return Lanes::splat(weights[order]);
        }
        let slots = self.cells.store.slots();
        let own = |lane| {
            slots.deciding_stepper(self.cells.first_slot(self.index_in_lane(lane), space).offset(component))
        };
        Lanes::from_fn(|lane| slots.weights(self.scheme.unwrap_or_else(|| own(lane))).slope(order))
    }

    /// The scheme of each local value of a field, or past the last, of the geometry.
    pub(crate) fn schemes(&self, field: usize) -> Vec<[StepperId; LANES]> {
        let (space, slots) = (self.space(field), self.cells.store.slots());
        let mut all = vec![[StepperId::STEADY; LANES]; space.local_count()];
        for lane in 0..LANES {
            let mut locals = all.iter_mut();
            self.cells.for_each_slot(self.index_in_lane(lane), space, |slot| {
                if let Some(schemes) = locals.next() {
                    schemes[lane] = slots.deciding_stepper(slot);
                }
            });
        }
        all
    }

    /// Sets the slope of one input at every point.
    pub(crate) fn seed(&mut self, input: usize, slope: Lanes) {
        self.inputs[input..].iter_mut().step_by(self.inputs_each).for_each(|input| input.slope = slope);
    }

    /// A field, or past the last, the geometry.
    fn space(&self, field: usize) -> &'a Space {
        self.cells.layout.spaces().get(field).unwrap_or(self.cells.layout.geometry())
    }

    /// Fills `local` with some parts of a field, or of its time derivative of `order`.
    fn interpolate(&mut self, field: usize, order: usize, parts: Range<usize>) {
        let (slots, space, mut values) =
            (self.cells.store.slots(), self.space(field), std::mem::take(&mut self.values));
        match (order, &self.rates) {
            (0, _) if !slots.has_hanging() => {
                let present = slots.level(0);
                self.gather(space, &mut values, |slot| present[slot.index()]);
            }
            (0, None) => self.gather(space, &mut values, |slot| slots.read(0, slot)),
            (_, Some(rates)) => {
                let rates = rates[order].get_or_init(|| {
                    if order == 0 { slots.present_values() } else { slots.time_derivatives(order) }
                });
                self.gather(space, &mut values, |slot| rates[slot.index()]);
            }
            (_, None) => self.gather(space, &mut values, |slot| slots.time_derivative(order, slot)),
        }
        self.mask_values(field, &mut values);
        if let Some((local, by)) = self.nudge.filter(|_| (field, order) == (GEOMETRY, 0)) {
            values[local] += by;
        }
        self.values = values;
        let table = self.tables.of(field);
        let (rows, width) = (table.rows_of(&parts), space.field.components());
        if let Some(line) = &table.line {
            let (at_functions, at_points, derivatives) =
                (&mut self.values[..], &mut self.local[..], parts.end > 1);
            return Sweeps {
                line,
                at_functions,
                at_points,
                components: width,
                derivatives,
                integrate: false,
            }
            .compute(self.isa);
        }
        Product {
            table: (&table.by_function[rows.start..], table.rows),
            batches: (&self.values, width),
            out: (&mut self.local[rows.start * width..], width, 1),
            sizes: [rows.len(), width, table.functions],
            upper: false,
        }
        .compute(self.isa);
    }

    #[inline(always)]
    fn gather(&self, space: &Space, values: &mut [Lanes], read: impl Fn(Slot) -> f64) {
        let width = space.run();
        if let Storage::Nodal { offset, nodes } = &space.storage {
            for (&node, values) in nodes.iter().zip(values.chunks_exact_mut(width)) {
                let firsts = &self.firsts[node];
                for (k, value) in values.iter_mut().enumerate() {
                    *value = Lanes::from_fn(|lane| read(firsts[lane].offset(offset + k)));
                }
            }
        } else {
            let firsts: [_; LANES] =
                std::array::from_fn(|lane| self.cells.first_slot(self.index_in_lane(lane), space));
            for (k, value) in values[..space.local_count()].iter_mut().enumerate() {
                *value = Lanes::from_fn(|lane| read(firsts[lane].offset(k)));
            }
        }
    }

    fn time_derivative(&mut self, field: usize, order: usize, input: impl Fn(usize) -> usize) {
        if self.cells.store.slots().levels() > 1 {
            self.interpolate(field, order, 0..1);
            let width = self.space(field).field.components();
            for (point, inputs) in self.inputs.chunks_exact_mut(self.inputs_each).enumerate() {
                (0..width).for_each(|k| inputs[input(k)].value = self.local[point * width + k]);
            }
        }
    }

    /// Inverts the mapping at each point, and says whether every determinant is positive.
    #[inline(always)]
    fn map<const D: usize>(&mut self, positions: bool) -> bool {
        let (points, shape) = (self.weights.len(), self.cells.layout.shape());
        let face_normal = self.cells.face.map(|face| shape.face_normal(face));
        let mut upright = true;
        for point in 0..points {
            let inputs = &mut self.inputs[point * self.inputs_each..][..self.inputs_each];
            let mut tangents = [[Lanes::ZERO; D]; D];
            for a in 0..D {
                tangents[a].copy_from_slice(&self.local[((a + 1) * points + point) * D..][..D]);
                if positions {
                    inputs[Inputs::POSITION + a].value = self.local[point * D + a];
                }
            }
            let (inverse, determinant) = if shape.dimension() == D {
                invert(&tangents)
            } else {
                invert_embedded(tangents, shape.dimension())
            };
            upright &= determinant.all(|d| d > 0.0);
            self.weights[point] = determinant * self.tables.weights[point];
            self.inverse[point * D * D..][..D * D].copy_from_slice(inverse.as_flattened());
            if self.needed[Inputs::SIZE] {
                let root = 1.0 / shape.dimension() as f64;
                let side = shape.cell().side();
                inputs[Inputs::SIZE].value = Lanes::from_fn(|lane| side * determinant[lane].powf(root));
            }
            if let Some(local) = face_normal {
                let mut normal = [Lanes::ZERO; D];
                (0..D).for_each(|a| (0..D).for_each(|k| normal[k] += inverse[a][k] * local[a]));
                let length = dot(&normal, &normal).sqrt();
                (0..D).for_each(|k| inputs[self.at.normal() + k].value = normal[k] / length);
                self.weights[point] = self.weights[point] * length;
            }
            if let Some([from, to]) = self.cells.line {
                let along = std::array::from_fn::<_, D, _>(|k| {
                    (0..D).fold(Lanes::ZERO, |sum, a| sum + tangents[a][k] * (to[a] - from[a]))
                });
                self.weights[point] = if from == to {
                    Lanes::splat(1.0)
                } else {
                    dot(&along, &along).sqrt() * self.tables.weights[point]
                };
            } else if self.cells.layout.is_revolved() {
                let radius = inputs[Inputs::POSITION].value;
                upright &= face_normal.is_some() || radius.all(|r| r > 0.0);
                self.weights[point] = self.weights[point] * radius * std::f64::consts::TAU;
            }
        }
        upright
    }

    #[inline(always)]
    fn set_field<const D: usize>(&mut self, space: &Space, parts: Range<usize>) {
        let (points, width) = (self.weights.len(), space.field.components());
        for point in 0..points {
            let inverse = &self.inverse[point * D * D..][..D * D];
            for k in 0..width {
                let first = point * self.inputs_each + Inputs(D).value(space.first_component + k);
                let inputs = &mut self.inputs[first..][..D + 1];
                if parts.start == 0 {
                    inputs[0].value = self.local[point * width + k];
                }
                if parts.end > 1 {
                    let mut gradient = [Lanes::ZERO; D];
                    for a in 0..D {
                        let derivative = self.local[((a + 1) * points + point) * width + k];
                        for axis in 0..D {
                            gradient[axis] += derivative * inverse[a * D + axis];
                        }
                    }
                    for axis in 0..D {
                        inputs[1 + axis].value = gradient[axis];
                    }
                }
            }
        }
    }

    #[cold]
    fn inverted(&mut self) -> ElementError {
        self.interpolate(GEOMETRY, 0, 0..1);
        let tables = &self.tables;
        let mut sites = (0..LANES).flat_map(|lane| (0..tables.weights.len()).map(move |point| (lane, point)));
        let upright = |(lane, point): (usize, usize)| self.weights[point][lane] / tables.weights[point] > 0.0;
        let (lane, point) = sites.find(|&site| !upright(site)).unwrap_or_default();
        let position: Vec<_> =
            (0..self.at.0).map(|axis| self.local[point * self.at.0 + axis][lane]).collect();
        ElementError::Inverted {
            element: self.cells.element(self.index_in_lane(lane)),
            place: Place::new(&position),
        }
    }

    pub(crate) fn call(&self, equations: &AnyEquations, function: Function, outputs: &mut [Dual]) {
        let (inputs, inputs_each, components) =
            (&self.inputs[..], self.inputs_each, self.cells.layout.components());
        equations.pointwise.evaluate(function, self.isa, Points { inputs, inputs_each, outputs, components });
    }

    #[inline(always)]
    fn input(&self, point: usize, index: usize) -> &Lanes {
        &self.inputs[point * self.inputs_each + index].value
    }

    /// The elements that it samples.
    pub fn cells(&self) -> &Cells<'a> {
        &self.cells
    }

    /// For each integration point, the length, area or volume that it stands for.
    #[inline]
    pub fn weights(&self) -> &[Lanes] {
        &self.weights
    }

    /// A point's local coordinates.
    pub fn local_coordinates(&self, point: usize) -> [f64; 3] {
        self.tables.points[point]
    }

    /// A coordinate of a point.
    #[inline]
    pub fn position(&self, point: usize, axis: usize) -> &Lanes {
        self.input(point, Inputs::POSITION + axis)
    }

    /// A component of the outer unit normal on a face.
    #[inline]
    pub fn normal(&self, point: usize, axis: usize) -> &Lanes {
        self.input(point, self.at.normal() + axis)
    }

    /// A component's value.
    #[inline]
    pub fn value(&self, point: usize, component: usize) -> &Lanes {
        self.input(point, self.at.value(component))
    }

    /// A component's time derivative following the mesh, [if it is sampled](Self::with_rates).
    #[inline]
    pub fn nodal_rate(&self, point: usize, component: usize) -> &Lanes {
        self.input(point, self.at.time_derivative(component, 1))
    }

    /// Its second time derivative.
    #[inline]
    pub fn acceleration(&self, point: usize, component: usize) -> &Lanes {
        self.input(point, self.at.time_derivative(component, 2))
    }

    /// The index in the mesh of a lane's element.
    #[inline]
    pub fn element(&self, lane: usize) -> usize {
        self.cells.element(self.index_in_lane(lane))
    }

    /// The size of a lane's element around a point, as [`Point::element_size`](oomph_element::Point::element_size) gives it.
    pub fn element_size(&self, point: usize, lane: usize) -> f64 {
        let (cell, dimension) = (self.cells.layout.shape().cell(), self.at.0);
        let gradient = |a: usize| {
            self.inverse[(point * dimension + a) * dimension..][..dimension].iter().map(|entry| entry[lane])
        };
        let products = Matrix::<f64, 3>::from_fn(|a, b| {
            if a.max(b) < cell.dimension() {
                gradient(a).zip(gradient(b)).map(|(a, b)| a * b).sum()
            } else {
                f64::from(a == b)
            }
        });
        cell.side() * products.determinant().powf(-0.5 / cell.dimension() as f64)
    }

    /// A component's derivative along an axis.
    #[inline]
    pub fn derivative(&self, point: usize, component: usize, axis: usize) -> &Lanes {
        self.input(point, self.at.value(component) + 1 + axis)
    }
}
