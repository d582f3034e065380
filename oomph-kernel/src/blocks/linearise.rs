//! From pointwise equations to element residuals and Jacobians.
//!
//! The Jacobian is built one column component at a time. The equations run once for each part
//! (value or derivative) of it that they read, which gives their slopes. For each row component
//! those slopes are pulled back to local coordinates, where the basis is the same table for every
//! element, and contracted with it on both sides.

use super::terms::pairs;
use crate::pointwise::recall::Calls;
use std::ops::Range;
use std::sync::Arc;

use oomph_data::{StepperId, ValueId};
use oomph_element::ElementError;
use oomph_element::unstable::{Dispatch, History};

use super::block::{Contribution, Worker};
use super::uniform::{Pairing, Uniform};
use super::weighting::Weighting;
use crate::pointwise::dual::{Dual, NOT_FINITE};
use crate::pointwise::erased::AnyEquations;
use crate::pointwise::structure::{Structure, parts};
use crate::sample::sampler::{Sampler, in_dimension};
use crate::simd::contract::Product;
use crate::simd::lanes::{LANES, Lanes};
use crate::simd::line::Sweeps;
use crate::simd::pairs::{PARTS, Pairs};
use crate::simd::spread::{SYMMETRY_TOLERANCE, Spread};

/// One component's place among the local values.
#[derive(Clone, Copy)]
struct Component {
    field: usize,
    first: usize,
    step: usize,
    functions: usize,
}

/// A block of the Jacobian that is not zero.
struct Coupling {
    row: usize,
    row_parts: Range<usize>,
    column_parts: Range<usize>,
}

/// The passes and blocks of one column component.
struct Column {
    parts: Vec<usize>,
    couplings: Vec<Coupling>,
    /// The coordinate that it is, on a mesh that moves with the unknowns.
    axis: Option<usize>,
    /// The rows that vary with its Laplacian.
    laplacian_rows: Vec<usize>,
}

pub(crate) struct Lineariser<'a> {
    sampler: Sampler<'a>,
    equations: &'a AnyEquations,
    structure: &'a Structure,
    components: Vec<Component>,
    columns: Arc<[Column]>,
    /// The outputs at all points, for the pass of each part.
    outputs: Vec<Vec<Dual>>,
    /// The right-hand factor of the next product.
    factor: Vec<Lanes>,
    residuals: Vec<Lanes>,
    jacobian: Vec<Lanes>,
    slopes: Vec<Lanes>,
    calls: Calls,
    uniform: Option<Uniform>,
    /// The points at which slopes are found: all, or the first if they are uniform in this batch.
    points: usize,
}

impl<'a> Lineariser<'a> {
    pub fn new(
        sampler: Sampler<'a>,
        equations: &'a AnyEquations,
        structure: &'a Structure,
        moving: bool,
    ) -> Self {
        let layout = sampler.cells.layout;
        let (dimension, count, points) = (layout.dimension(), layout.components(), sampler.weights.len());
        let mut components = Vec::new();
        for (field, space) in layout.spaces().iter().enumerate() {
            let (step, functions) = (space.field.components(), space.functions);
            components.extend((0..step).map(|k| Component {
                field,
                first: space.first_local + k,
                step,
                functions,
            }));
        }
        let column = |column: usize| {
            let reads = |row: usize, part: usize| {
                (0..=dimension).any(|a| structure.couples((row, a), (column, part)))
            };
            let coupling = |row: usize| {
                let [row_parts, column_parts] = structure.parts_of(row, column);
                Coupling { row, row_parts, column_parts }
            };
            Column {
                parts: parts(dimension, |part| (0..count).any(|row| reads(row, part))).collect(),
                couplings: (0..count)
                    .map(coupling)
                    .filter(|coupling| !coupling.row_parts.is_empty())
                    .collect(),
                axis: None,
                laplacian_rows: (0..count)
                    .filter(|&row| structure.reads_laplacian(row, column..column + 1))
                    .collect(),
            }
        };
        let (mut columns, mut size) = ((0..count).map(column).collect::<Vec<_>>(), layout.local_count());
        for space in layout.spaces().iter().filter(|space| !moving && space.is_slope_of_coordinates()) {
            for column in &mut columns[space.components()] {
                *column = Column {
                    parts: Vec::new(),
                    couplings: Vec::new(),
                    axis: None,
                    laplacian_rows: Vec::new(),
                };
            }
        }
        if moving {
            // Coordinates that are no field come after the fields among the local values.
            let first = layout.moving_position().map_or(count, |space| space.first_component);
            if first == count {
                let (field, functions) = (layout.spaces().len(), layout.geometry().functions);
                components.extend((0..dimension).map(|k| Component {
                    field,
                    first: size + k,
                    step: dimension,
                    functions,
                }));
                size += functions * dimension;
            }
            let coordinate = |axis| {
                let row_parts =
                    |row: usize| parts(dimension, |a| structure.written[row * (dimension + 1) + a]);
                let couplings = (0..count).map(|row| Coupling {
                    row,
                    row_parts: row_parts(row),
                    column_parts: 0..dimension + 1,
                });
                Column {
                    parts: (0..=dimension).collect(),
                    couplings: couplings.filter(|coupling| !coupling.row_parts.is_empty()).collect(),
                    axis: Some(axis),
                    laplacian_rows: (0..count)
                        .filter(|&row| structure.reads_laplacian(row, 0..count))
                        .collect(),
                }
            };
            columns.splice(first..count.min(first + dimension), (0..dimension).map(coordinate));
        }
        let widest = components.iter().map(|component| component.functions).fold(count, usize::max);
        Lineariser {
            columns: columns.into(),
            outputs: vec![vec![Dual::default(); points * structure.written.len()]; dimension + 1],
            factor: vec![Lanes::ZERO; points * ((dimension + 1) * widest).max(2 * PARTS * PARTS)],
            residuals: vec![Lanes::ZERO; size],
            jacobian: Vec::new(),
            slopes: Vec::new(),
            calls: Calls::default(),
            uniform: Uniform::new(&sampler, structure).filter(|_| !moving),
            points,
            sampler,
            equations,
            structure,
            components,
        }
    }

    /// Sets the slopes of one part of a component at every point: their weights if `on`, and otherwise zero.
    fn seed(&mut self, component: usize, part: usize, on: bool) {
        let (Component { field, first, .. }, at) = (self.components[component], self.sampler.at);
        let Some(space) = self.sampler.cells.layout.spaces().get(field) else { return };
        self.sampler
            .seed(at.value(component) + part, Lanes::splat(f64::from(on) * self.sampler.value_weight()));
        for order in (1..=2).filter(|_| part == 0) {
            if self.sampler.needed[at.time_derivative(component, order)] {
                let slope = if on {
                    self.sampler.time_slopes(space, first - space.first_local, order)
                } else {
                    Lanes::ZERO
                };
                self.sampler.seed(at.time_derivative(component, order), slope);
            }
        }
        for index in 0..self.sampler.histories.len() {
            if let (input, History::RateGradient { component: differentiated, axis, order }) =
                self.sampler.histories[index]
                && (differentiated, 1 + axis) == (component, part)
            {
                let slope = self.sampler.time_slopes(space, first - space.first_local, order);
                self.sampler.seed(input, slope * f64::from(on));
            }
        }
    }

    /// Integrates the values of the outputs of `pass` against the test functions.
    #[inline(always)]
    fn integrate<const D: usize>(&mut self, pass: usize) {
        let (sampler, written) = (&self.sampler, &self.structure.written);
        let points = sampler.weights.len();
        for (space, table) in sampler.cells.layout.spaces().iter().zip(&sampler.tables.fields) {
            let parts = parts(D, |part| space.components().any(|c| written[c * (D + 1) + part]));
            let width = space.field.components();
            for point in 0..points {
                let (weight, inverse) = (sampler.weights[point], &sampler.inverse[point * D * D..][..D * D]);
                for k in 0..width {
                    let first = point * written.len() + (space.first_component + k) * (D + 1);
                    let outputs = &self.outputs[pass][first..][..D + 1];
                    self.factor[point * width + k] = outputs[0].value * weight;
                    for a in 0..D {
                        let mut sum = inverse[a * D] * outputs[1].value;
                        for axis in 1..D {
                            sum += inverse[a * D + axis] * outputs[1 + axis].value;
                        }
                        self.factor[((a + 1) * points + point) * width + k] = sum * weight;
                    }
                }
            }
            if let Some(line) = &table.line {
                let (at_functions, at_points, derivatives) =
                    (&mut self.residuals[space.first_local..], &mut self.factor[..], parts.end > 1);
                Sweeps { line, at_functions, at_points, components: width, derivatives, integrate: true }
                    .compute(sampler.isa);
                continue;
            }
            let rows = table.rows_of(&parts);
            Product {
                table: (&table.by_row[rows.start * table.functions..], table.functions),
                batches: (&self.factor[rows.start * width..], width),
                out: (&mut self.residuals[space.first_local..], width, 1),
                sizes: [table.functions, width, rows.len()],
                upper: false,
            }
            .compute(sampler.isa);
        }
    }

    /// Computes one block of the Jacobian, and says whether it is on the diagonal and symmetric.
    fn couple(&mut self, column: usize, coupling: &Coupling) -> bool {
        let (isa, size) = (self.sampler.isa, self.residuals.len());
        let (test, trial) = (self.components[coupling.row], self.components[column]);
        let lines = [test, trial].map(|own| &self.sampler.tables.of(own.field).line);
        // In two dimensions, the dense product is the shorter for a row without derivatives.
        let has_line = lines[0].is_some()
            && lines[0] == lines[1]
            && (self.sampler.at.0 > 2 || coupling.row_parts.end > 1);
        let is_uniform = self.points < self.sampler.weights.len();
        let symmetric = self.spread(column, coupling, has_line || is_uniform);
        let table = &self.sampler.tables.fields[test.field];
        let (line, uniform) =
            (table.line.as_ref().filter(|_| has_line), self.uniform.as_mut().filter(|_| is_uniform));
        let mirrored = symmetric && coupling.row == column;
        let block = &mut self.jacobian[test.first * size + trial.first..];
        if let Some(line) = line {
            let (parts, out) = (
                [coupling.row_parts.clone(), coupling.column_parts.clone()],
                (block, test.step * size, trial.step),
            );
            Pairs { line, slopes: &mut self.factor, parts, out, mirrored }.compute(isa);
            return mirrored;
        }
        if let Some(uniform) = uniform {
            let pairing = Pairing {
                fields: [test.field, trial.field],
                parts: [coupling.row_parts.clone(), coupling.column_parts.clone()],
            };
            let entries = uniform.block(&self.sampler, &pairing, &mut self.factor);
            isa.run(
                #[inline(always)]
                || {
                    for i in 0..test.functions {
                        for j in 0..trial.functions {
                            let (a, b) = if mirrored && j < i { (j, i) } else { (i, j) };
                            block[i * test.step * size + j * trial.step] = entries[a * trial.functions + b];
                        }
                    }
                },
            );
            return mirrored;
        }
        let rows = table.rows_of(&coupling.row_parts);
        Product {
            table: (&table.by_row[rows.start * test.functions..], test.functions),
            batches: (&self.factor[rows.start * trial.functions..], trial.functions),
            out: (block, test.step * size, trial.step),
            sizes: [test.functions, trial.functions, rows.len()],
            upper: mirrored,
        }
        .compute(isa);
        if mirrored {
            isa.run(
                #[inline(always)]
                || {
                    for i in 1..test.functions {
                        for j in 0..i {
                            block[(i * size + j) * test.step] = block[(j * size + i) * test.step];
                        }
                    }
                },
            );
        }
        mirrored
    }

    /// Adds the terms of a column's Laplacian, from the slopes of the first pass.
    #[inline(always)]
    fn add_laplacian<const D: usize>(&mut self, column: usize, rows: &[usize]) {
        let (sampler, trial, size) = (&self.sampler, self.components[column], self.residuals.len());
        let laplacians = &mut self.factor[..trial.functions];
        for (point, inverse) in sampler.inverse.chunks(D * D).enumerate() {
            sampler.basis_laplacians::<D>(trial.field, point, laplacians);
            for &row in rows {
                let (test, table) = (self.components[row], sampler.tables.of(self.components[row].field));
                let outputs =
                    &self.outputs[0][point * self.structure.written.len() + row * (D + 1)..][..D + 1];
                let mut local = [outputs[0].slope * sampler.weights[point]; PARTS];
                for a in 0..D {
                    let sum = (0..D)
                        .fold(Lanes::ZERO, |sum, axis| sum + inverse[a * D + axis] * outputs[1 + axis].slope);
                    local[1 + a] = sum * sampler.weights[point];
                }
                for i in 0..test.functions {
                    let basis =
                        |part: usize| table.by_row[(part * table.points + point) * table.functions + i];
                    let tested = (0..=D).fold(Lanes::ZERO, |sum, part| sum + local[part] * basis(part));
                    let entries = &mut self.jacobian[(test.first + i * test.step) * size + trial.first..];
                    for (j, &laplacian) in laplacians.iter().enumerate() {
                        entries[j * trial.step] += tested * laplacian;
                    }
                }
            }
        }
    }

    /// The scheme of each local value, if those of one component differ within an element and it matters.
    fn uneven_schemes(&self) -> Option<Vec<[StepperId; LANES]>> {
        let (at, needed) = (self.sampler.at, &self.sampler.needed);
        let reads_rates = |c: usize| (1..=2).any(|order| needed[at.time_derivative(c, order)]);
        if self.sampler.weighting != Weighting::Jacobian
            || !self.sampler.cells.store.slots().has_mixed_steppers()
            || !needed[at.mesh_velocity()] && !(0..self.sampler.cells.layout.components()).any(reads_rates)
        {
            return None;
        }
        let fields = self.components.last().map_or(0, |last| last.field + 1);
        let all: Vec<_> = (0..fields).flat_map(|field| self.sampler.schemes(field)).collect();
        let is_even =
            |own: &Component| (1..own.functions).all(|k| all[own.first + k * own.step] == all[own.first]);
        (!self.components.iter().all(is_even)).then_some(all)
    }

    /// Fills the Jacobian once for each scheme, and keeps from each the columns of the values that have it.
    fn differentiate_unevenly(&mut self, schemes: &[[StepperId; LANES]]) -> (bool, Option<usize>) {
        let mut each: Vec<_> = schemes.as_flattened().to_vec();
        each.sort_unstable_by_key(|scheme| scheme.index());
        each.dedup();
        let (size, mut pass) = (self.residuals.len(), None);
        let mut merged = vec![Lanes::ZERO; size * size];
        for scheme in each {
            self.sampler.scheme = Some(scheme);
            pass = self.differentiate().1;
            for (k, (merged, entry)) in merged.iter_mut().zip(&self.jacobian).enumerate() {
                (0..LANES)
                    .filter(|&lane| schemes[k % size][lane] == scheme)
                    .for_each(|lane| merged[lane] = entry[lane]);
            }
        }
        (self.sampler.scheme, self.jacobian) = (None, merged);
        (is_symmetric(&self.jacobian, size), pass)
    }

    /// Runs the equations for each part of a column that they read.
    fn run_passes(&mut self, index: usize, column: &Column) {
        let count = self.points * self.structure.written.len();
        for &part in &column.parts {
            self.seed(index, part, true);
            let (function, outputs) = (self.structure.function, &mut self.outputs[part][..count]);
            self.calls.pass(|| match column.axis {
                None => self.sampler.call(self.equations, function, outputs),
                Some(axis) => self.sampler.call_moving(self.equations, function, axis, part, outputs),
            });
            self.seed(index, part, false);
        }
    }

    /// Fills `factor` for one block, as `Spread` does, and says whether its slopes are symmetric.
    fn spread(&mut self, column: usize, coupling: &Coupling, slopes_only: bool) -> bool {
        let dimension = self.sampler.cells.layout.dimension();
        Spread {
            weights: &self.sampler.weights[..self.points],
            inverse: &self.sampler.inverse,
            passes: &self.outputs,
            row: (coupling.row * (dimension + 1), self.structure.written.len()),
            table: self.sampler.tables.of(self.components[column].field),
            factor: &mut self.factor,
            slopes_only,
            dimension,
            parts: [&coupling.row_parts, &coupling.column_parts],
        }
        .compute(self.sampler.isa)
    }

    /// Integrates the residuals from a `pass` that has run, or from a new one. Fails unless they are finite,
    /// and so is the `total` of some entries of the Jacobian.
    fn finish(&mut self, pass: Option<usize>, total: impl Fn(&Self) -> Lanes) -> Result<(), ElementError> {
        if pass.is_none() {
            self.sampler.call(self.equations, self.structure.function, &mut self.outputs[0]);
        }
        let isa = self.sampler.isa;
        in_dimension!(isa, self.sampler.cells.layout.dimension(), self.integrate(pass.unwrap_or(0)));
        self.sampler.mask_results(&mut self.residuals, &mut self.jacobian);
        let total = isa.run(
            #[inline(always)]
            || sum(&self.residuals) * 0.0 + total(self),
        );
        match (0..LANES).find(|&lane| total[lane].is_nan() || total[lane] >= NOT_FINITE) {
            Some(lane) => Err(ElementError::NotFinite { element: self.sampler.element(lane) }),
            None => Ok(()),
        }
    }

    /// Fills the Jacobian. Returns whether it is symmetric, and a pass that has run, if any has.
    fn differentiate(&mut self) -> (bool, Option<usize>) {
        let size = self.residuals.len();
        self.jacobian.resize(size * size, Lanes::ZERO);
        let (mut symmetric, mut last_pass) = (true, None);
        let (isa, all) = (self.sampler.isa, self.sampler.weights.len());
        let is_uniform = isa.run(
            #[inline(always)]
            || match &self.uniform {
                Some(uniform) => uniform.holds(&self.sampler),
                None => false,
            },
        );
        self.points = if is_uniform { 1 } else { all };

        for (index, column) in Arc::clone(&self.columns).iter().enumerate() {
            self.run_passes(index, column);
            last_pass = column.parts.last().copied().or(last_pass).filter(|_| !is_uniform);
            for coupling in &column.couplings {
                symmetric &= self.couple(index, coupling) || coupling.row != index;
            }
            if !column.laplacian_rows.is_empty() {
                self.sampler.seed_laplacians(index, column.axis, true);
                self.sampler.call(self.equations, self.structure.function, &mut self.outputs[0]);
                self.sampler.seed_laplacians(index, column.axis, false);
                in_dimension!(isa, self.sampler.at.0, self.add_laplacian(index, &column.laplacian_rows));
                symmetric = false;
            }
        }
        if symmetric && self.components.len() > 1 {
            symmetric = self.sampler.isa.run(
                #[inline(always)]
                || is_symmetric(&self.jacobian, size),
            );
        }
        (symmetric, last_pass)
    }
}

/// Compares each entry with its mirror image, relative to the size of its row.
#[inline(always)]
fn is_symmetric(matrix: &[Lanes], size: usize) -> bool {
    for i in 0..size {
        let (mut row, mut skew) = (Lanes::ZERO, Lanes::ZERO);
        for j in 0..size {
            row += matrix[i * size + j].abs();
            skew += (matrix[i * size + j] - matrix[j * size + i]).abs();
        }
        if !(row * (8.0 * SYMMETRY_TOLERANCE) - skew).all(|margin| margin >= 0.0) {
            return false;
        }
    }
    true
}

impl Worker for Lineariser<'_> {
    fn evaluate(
        &mut self,
        elements: Range<usize>,
        matrix: Option<Weighting>,
    ) -> Result<Contribution<'_>, ElementError> {
        self.sampler.load(elements)?;
        self.calls.clear();
        self.sampler.weighting = matrix.unwrap_or(Weighting::Jacobian);
        let jacobian = matrix.is_some();
        let (symmetric, pass) = match jacobian.then(|| self.uneven_schemes()) {
            Some(Some(schemes)) => self.differentiate_unevenly(&schemes),
            Some(None) => self.differentiate(),
            None => (true, None),
        };
        // A slope that is not finite spoils its whole block, so one row of each component shows it.
        let size = self.residuals.len();
        self.finish(
            pass,
            #[inline(always)]
            |own| {
                let mut total = Lanes::ZERO;
                for component in own.components.iter().filter(|_| jacobian) {
                    total += sum(&own.jacobian[component.first * size..][..size]);
                }
                total
            },
        )?;
        Ok(Contribution {
            residuals: bytemuck::cast_slice(&self.residuals),
            jacobian: bytemuck::cast_slice(&self.jacobian),
            symmetric,
        })
    }

    fn slopes(&mut self, elements: Range<usize>) -> Result<Option<[&[Lanes]; 2]>, ElementError> {
        self.sampler.load(elements)?;
        self.calls.clear();
        self.sampler.weighting = Weighting::Jacobian;
        if self.uneven_schemes().is_some() {
            return Ok(None);
        }
        self.points = self.sampler.weights.len();
        self.slopes.clear();
        let mut pass = None;
        for (index, column) in Arc::clone(&self.columns).iter().enumerate() {
            self.run_passes(index, column);
            pass = column.parts.last().copied().or(pass);
            for coupling in &column.couplings {
                self.spread(index, coupling, true);
                for [a, b] in pairs(coupling.row_parts.clone(), coupling.column_parts.clone()) {
                    self.slopes
                        .extend_from_slice(&self.factor[(a * PARTS + b) * self.points..][..self.points]);
                }
            }
        }
        self.finish(
            pass,
            #[inline(always)]
            |own| sum(&own.slopes),
        )?;
        Ok(Some([&self.residuals, &self.slopes]))
    }
}

/// Gives the derivatives of the residuals by a parameter, in place of the residuals.
pub(super) struct ByParameter<'a> {
    pub lineariser: Lineariser<'a>,
    pub parameter: ValueId,
    /// Those whose coefficients read it.
    pub samples: Vec<usize>,
}

impl Worker for ByParameter<'_> {
    fn evaluate(
        &mut self,
        elements: Range<usize>,
        _: Option<Weighting>,
    ) -> Result<Contribution<'_>, ElementError> {
        let lineariser = &mut self.lineariser;
        lineariser.sampler.load(elements)?;
        lineariser.sampler.seed_parameter(self.parameter, &self.samples);
        lineariser.sampler.call(
            lineariser.equations,
            lineariser.structure.function,
            &mut lineariser.outputs[0],
        );
        lineariser.outputs[0].iter_mut().for_each(|output| output.value = output.slope);
        lineariser.finish(Some(0), |lineariser| sum(&lineariser.residuals))?;
        Ok(Contribution {
            residuals: bytemuck::cast_slice(&lineariser.residuals),
            jacobian: &[],
            symmetric: true,
        })
    }
}

/// The sum of the sizes of some entries.
#[inline(always)]
fn sum(entries: &[Lanes]) -> Lanes {
    let mut total = Lanes::ZERO;
    for &entry in entries {
        total += entry.abs();
    }
    total
}
