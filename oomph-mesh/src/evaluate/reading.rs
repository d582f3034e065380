//! Numbers that are read from a solution, with their slopes in every value of the store.

use oomph_data::ValueId;
use oomph_data::unstable::Slot;
use oomph_element::Matrix;
use oomph_kernel::{Block, FiniteBlock, Lanes, Sampler, Weighting};

use super::integrate::Domain;
use super::sample::Sample;
use super::support::Supports;
use crate::discrete::for_each_run;
use crate::error::MeshError;
use crate::groups::boundary::Boundary;
use crate::mesh::parts::MeshParts;
use crate::mesh::view::MeshView;
use rustc_hash::FxHashMap;

type Pointwise<'a> = &'a (dyn Fn(&Sample) -> f64 + Sync);

/// What a function of a sample has a derivative by.
#[derive(Clone, Copy, Debug)]
pub enum Input {
    /// A component's value, or its derivative along an axis.
    Field(usize, Option<usize>),
    /// Anything that is the same at all points, by the caller's number for it.
    Other(usize),
}

/// Gives each derivative that such a function has at a sample.
pub type Partials<'a> = &'a (dyn Fn(&Sample, &mut dyn FnMut(Input, f64)) + Sync);

/// One such number.
#[derive(Clone)]
pub enum Reading<'a> {
    /// The integral of a function.
    Integral(Domain<'a>, Pointwise<'a>),
    /// Its value at a point, which stays where it is if the mesh moves.
    At(&'a [f64], Pointwise<'a>),
    /// Its value at local coordinates in the element with an index.
    InElement(usize, [f64; 3], Pointwise<'a>),
    /// [`MeshView::reaction`] of a component.
    Reaction(Boundary, usize),
    /// The force with which a boundary holds one.
    SupportForce(Boundary, usize, Supports),
}

/// The slopes of a number, by slot. They take no account of constraints.
#[derive(Clone, Debug)]
pub struct Slopes {
    /// In each value.
    pub of_values: Vec<f64>,
    /// In the residual of each value that a reaction sums. The other slopes include what comes of these.
    pub of_residuals: Vec<f64>,
    /// In the parameters that the coefficients of those residuals read.
    pub of_parameters: FxHashMap<ValueId, f64>,
}

impl Slopes {
    /// Zeros, for so many slots.
    pub fn new(slots: usize) -> Self {
        Slopes {
            of_values: vec![0.0; slots],
            of_residuals: vec![0.0; slots],
            of_parameters: FxHashMap::default(),
        }
    }

    fn add(&mut self, weight: f64, terms: &[(Slot, f64)]) {
        terms.iter().for_each(|(slot, slope)| self.of_values[slot.index()] += weight * slope);
    }

    /// Adds those in parameters of the sum of a block's residuals, each times `test` of its slot.
    pub fn add_tested_in_parameters(
        &mut self,
        block: &dyn Block,
        test: &dyn Fn(Slot) -> f64,
    ) -> Result<(), MeshError> {
        Ok(block.add_parameter_derivatives(test, &mut |id, slope| {
            *self.of_parameters.entry(id).or_default() += slope
        })?)
    }

    /// Adds those of that sum in the values, from the batches of elements that have one which `matters`.
    pub fn add_tested(
        &mut self,
        block: &dyn Block,
        test: &dyn Fn(Slot) -> f64,
        matters: &dyn Fn(Slot) -> bool,
    ) -> Result<(), MeshError> {
        let (mut worker, mut all, lanes) = (block.worker(), Vec::new(), block.lanes());
        for start in (0..block.element_count()).step_by(lanes) {
            let batch = start..block.element_count().min(start + lanes);
            all.clear();
            batch.clone().for_each(|element| block.slots(element, &mut all));
            if !all.iter().any(|&slot| matters(slot)) {
                continue;
            }
            let jacobian = worker.evaluate(batch.clone(), Some(Weighting::Jacobian))?.jacobian;
            for (lane, slots) in all.chunks(all.len() / batch.len()).enumerate() {
                let rows = slots.iter().map(|&slot| test(slot)).zip(jacobian.chunks(slots.len() * lanes));
                for (weight, row) in rows.filter(|row| row.0 != 0.0) {
                    for (slot, entry) in slots.iter().zip(row.chunks(lanes)) {
                        self.of_values[slot.index()] += weight * entry[lane];
                    }
                }
            }
        }
        Ok(())
    }
}

/// A function at each point of a batch.
fn at_points(function: Pointwise, sampler: &Sampler) -> Vec<Lanes> {
    let first = Sample::first(sampler);
    (0..sampler.weights().len())
        .map(|point| Lanes::from_fn(|lane| function(&first.at(point, lane))))
        .collect()
}

/// What a function's derivatives add up to over some elements: by the values, and by the other inputs.
type Terms = (Vec<(Slot, f64)>, Vec<f64>);

/// Adds the derivatives at the points of a batch of so many `lanes`, with the rule's weights or without.
fn add_partials(
    sampler: &mut Sampler,
    lanes: usize,
    partials: Partials,
    is_weighted: bool,
    terms: &mut Terms,
) {
    let (points, mut of_fields) = (sampler.weights().len(), FxHashMap::<_, Vec<Lanes>>::default());
    for (point, lane) in (0..points).flat_map(|point| (0..lanes).map(move |lane| (point, lane))) {
        let weight = if is_weighted { sampler.weights()[point][lane] } else { 1.0 };
        partials(&Sample::first(sampler).at(point, lane), &mut |input, partial| match input {
            Input::Field(component, axis) => {
                let part = axis.map_or(0, |axis| 1 + axis);
                of_fields.entry((component, part)).or_insert_with(|| vec![Lanes::ZERO; points])[point]
                    [lane] += partial;
            }
            Input::Other(number) => {
                terms.1.resize(terms.1.len().max(number + 1), 0.0);
                terms.1[number] += weight * partial;
            }
        });
    }
    sampler.contract_slopes(
        &mut |_, component, part| of_fields.remove(&(component, part)),
        is_weighted,
        &mut terms.0,
    );
}

/// The element that has a point, and the local coordinates in it.
fn locate(view: MeshView, point: &[f64]) -> Result<(usize, [f64; 3]), MeshError> {
    let found = view.probe(point)?;
    Ok((view.element(found.element())?.index(), found.local()))
}

/// The gradient in space of a function, at a point of an element that has all its dimensions.
pub fn gradient_at(
    view: MeshView,
    element: usize,
    s: [f64; 3],
    function: Pointwise,
) -> Result<[f64; 3], MeshError> {
    let dimension = view.mesh().dimension();
    let shifted = |k: usize| [0, 1, 2].map(|axis| s[axis] + f64::from(axis == k / 2) * [1e-5, -1e-5][k % 2]);
    // Along each local axis: the change of the function, and of the position.
    let (mut rises, mut runs) = ([0.0; 3], [[0.0; 3]; 3]);
    view.sample(&[element], &(0..2 * dimension).map(shifted).collect::<Vec<_>>(), |_, k, at| {
        let sign = [1.0, -1.0][k % 2];
        rises[k / 2] += sign * function(at);
        (0..3).for_each(|axis| runs[k / 2][axis] += sign * at.position()[axis]);
    })?;
    (dimension..3).for_each(|axis| runs[axis][axis] = 1.0);
    let inverse = Matrix::<f64, 3>::from_fn(|a, axis| runs[a][axis]).inverse();
    Ok([0, 1, 2].map(|axis| (0..3).map(|a| inverse[axis][a] * rises[a]).sum()))
}

impl Reading<'_> {
    /// Its value on a mesh.
    pub fn value(&self, view: MeshView) -> Result<f64, MeshError> {
        match *self {
            Reading::Integral(ref domain, function) => Ok(view.sum_over(domain, &|at| [function(at)])?[0]),
            Reading::At(point, function) => {
                let (element, s) = locate(view, point)?;
                Reading::InElement(element, s, function).value(view)
            }
            Reading::InElement(element, s, function) => {
                let mut value = f64::NAN;
                view.sample(&[element], &[s], |_, _, at| value = function(at))?;
                Ok(value)
            }
            Reading::Reaction(ref boundary, component) => view.reaction(boundary.clone(), component),
            Reading::SupportForce(ref boundary, component, ref supports) => {
                view.support_force(boundary, component, supports)
            }
        }
    }

    /// Adds its slopes on a fixed mesh, given the exact derivatives of its function, and returns those by the other inputs.
    pub fn add_exact_slopes(
        &self,
        view: MeshView,
        partials: Partials,
        slopes: &mut Slopes,
    ) -> Result<Vec<f64>, MeshError> {
        let (discrete, mut all) = (&view.mesh.discrete, Vec::<Terms>::new());
        match *self {
            Reading::Integral(ref domain, _) => view.for_each_piece(domain, &mut |cells, rule| {
                let sampler = Sampler::new(cells, rule, discrete.isa)?.with_rates();
                all.extend(for_each_run(&sampler, |sampler, lanes, terms| {
                    add_partials(sampler, lanes, partials, true, terms);
                    Ok(())
                })?);
                Ok(())
            })?,
            Reading::InElement(element, s, _) => {
                let (chosen, mut terms) = ([element as u32], Terms::default());
                let cells =
                    discrete.cells(view.store, discrete.topology().block_of(element)).select(&chosen, None);
                let mut sampler = Sampler::at_points(cells, &[s], discrete.isa)?.with_rates();
                sampler.load(0..1)?;
                add_partials(&mut sampler, 1, partials, false, &mut terms);
                all.push(terms);
            }
            _ => return Err(MeshError::Invalid("this reading has no function to differentiate".into())),
        }
        let mut others = vec![0.0; all.iter().map(|terms| terms.1.len()).max().unwrap_or(0)];
        for (of_values, of_others) in all {
            slopes.add(1.0, &of_values);
            others.iter_mut().zip(of_others).for_each(|(sum, term)| *sum += term);
        }
        Ok(others)
    }

    /// Adds its slopes, times a `weight`. If the mesh `is_moving` with the unknowns, those in the coordinates too.
    pub fn add_slopes(
        &self,
        view: MeshView,
        is_moving: bool,
        weight: f64,
        slopes: &mut Slopes,
    ) -> Result<(), MeshError> {
        let discrete = &view.mesh.discrete;
        let is_moving = is_moving || view.mesh.layout().moving_position().is_some();
        let mut add_block = |block: FiniteBlock, test: &dyn Fn(Slot) -> f64| {
            let (block, test) = (block.with_moving_geometry(is_moving)?, |slot| weight * test(slot));
            slopes.add_tested_in_parameters(&block, &test)?;
            slopes.add_tested(&block, &test, &|_| true)
        };
        let tested = match *self {
            Reading::Reaction(ref boundary, component) => {
                view.reaction_terms(boundary.clone(), component, &mut add_block)?
            }
            Reading::SupportForce(ref boundary, component, ref supports) => {
                view.support_terms(boundary, component, supports, &mut add_block)?
            }
            Reading::Integral(ref domain, function) => {
                return view.for_each_piece(domain, &mut |cells, rule| {
                    let sampler = Sampler::new(cells, rule, discrete.isa)?.with_rates();
                    let runs = for_each_run(&sampler, |sampler, _, terms| {
                        Ok(sampler.differentiate(
                            &|sampler| at_points(function, sampler),
                            true,
                            is_moving,
                            terms,
                        )?)
                    })?;
                    runs.iter().for_each(|terms| slopes.add(weight, terms));
                    Ok(())
                });
            }
            Reading::At(point, function) => {
                let (element, s) = locate(view, point)?;
                // The mesh moves under the point, which takes off what a point of the mesh would gain.
                let drift = if is_moving { gradient_at(view, element, s, function)? } else { [0.0; 3] };
                let at_rest = |at: &Sample| {
                    let x = at.position();
                    function(at)
                        - point
                            .iter()
                            .enumerate()
                            .map(|(axis, own)| drift[axis] * (x[axis] - own))
                            .sum::<f64>()
                };
                return Reading::InElement(element, s, &at_rest).add_slopes(view, is_moving, weight, slopes);
            }
            Reading::InElement(element, s, function) => {
                // This fails if there is no such element.
                self.value(view)?;
                let (chosen, mut terms) = ([element as u32], Vec::new());
                let cells =
                    discrete.cells(view.store, discrete.topology().block_of(element)).select(&chosen, None);
                let mut sampler = Sampler::at_points(cells, &[s], discrete.isa)?.with_rates();
                sampler.load(0..1)?;
                sampler.differentiate(
                    &|sampler| at_points(function, sampler),
                    false,
                    is_moving,
                    &mut terms,
                )?;
                slopes.add(weight, &terms);
                return Ok(());
            }
        };
        tested.iter().for_each(|(slot, share)| slopes.of_residuals[slot.index()] += weight * share);
        Ok(())
    }
}
