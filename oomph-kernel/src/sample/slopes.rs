//! The slopes of the integral of any function of the samples, in the local values.
//!
//! The function takes plain numbers, so its slopes at each point are central differences in the values and gradients.
//! Those are contracted with the basis. The coordinates of a mesh that moves are differenced one by one.

use oomph_data::unstable::Slot;
use oomph_element::ElementError;

use super::sampler::Sampler;
use crate::simd::lanes::{LANES, Lanes};

/// A step, as a share of the size of what it changes.
const STEP: f64 = 1e-5;
/// A step is long enough once it changes the function by this share.
const CLEAR: f64 = 1e-9;
/// One that is not grows by at most this factor, so many times.
const GROWTH: f64 = 1e6;
const TRIES: usize = 6;

/// Gives its value at each point of the batch that a sampler holds.
type Function<'f> = &'f dyn Fn(&Sampler) -> Vec<Lanes>;

/// Gives a function's slope at each point in a part of a component: its value, or from 1 a derivative.
type PointwiseSlopes<'f> = &'f mut dyn FnMut(&mut Sampler, usize, usize) -> Option<Vec<Lanes>>;

/// The largest size in each lane.
fn largest(all: impl Iterator<Item = Lanes>) -> Lanes {
    all.fold(Lanes::ZERO, |most, own| Lanes::from_fn(|lane| most[lane].max(own[lane].abs())))
}

fn largest_change(from: &[Lanes], to: &[Lanes]) -> Lanes {
    let or_infinite = |change: Lanes| Lanes::from_fn(|lane| change[lane].abs().min(f64::INFINITY));
    largest(from.iter().zip(to).map(|(&from, &to)| or_infinite(to - from)))
}

impl Sampler<'_> {
    /// For the batch that is loaded, lists each local value with the slope in it of the integral of a function.
    ///
    /// Unless `is_weighted`, that is the plain sum over the points. If the geometry `is_moving` or is a field, the
    /// coordinates are among the values. A value may be listed more than once.
    pub fn differentiate(
        &mut self,
        function: Function,
        is_weighted: bool,
        is_moving: bool,
        slopes: &mut Vec<(Slot, f64)>,
    ) -> Result<(), ElementError> {
        let here = function(self);
        self.contract_slopes(
            &mut |sampler, component, part| sampler.pointwise(function, &here, component, part),
            is_weighted,
            slopes,
        );
        if is_moving || self.cells.layout.moving_position().is_some() {
            self.differentiate_shape(function, is_weighted, slopes)?;
        }
        Ok(())
    }

    /// The same on a fixed mesh, given the slopes at each point in each part of a component that the function reads.
    pub fn contract_slopes(
        &mut self,
        pointwise: PointwiseSlopes,
        is_weighted: bool,
        slopes: &mut Vec<(Slot, f64)>,
    ) {
        let layout = self.cells.layout;
        for (field, space) in layout.spaces().iter().enumerate() {
            let (width, mut locals) = (space.field.components(), vec![Lanes::ZERO; space.local_count()]);
            for (k, part) in (0..width).flat_map(|k| (0..=layout.dimension()).map(move |part| (k, part))) {
                let Some(mut at_points) = pointwise(self, space.first_component + k, part) else {
                    continue;
                };
                if is_weighted {
                    at_points
                        .iter_mut()
                        .zip(&self.weights)
                        .for_each(|(slope, &weight)| *slope = *slope * weight);
                }
                for (local, sum) in
                    locals[k..].iter_mut().step_by(width).zip(self.contract(field, part, &at_points))
                {
                    *local += sum;
                }
            }
            self.mask_values(field, &mut locals);
            for (lane, index) in self.batch.clone().enumerate() {
                if locals.iter().any(|local| local[lane] != 0.0) {
                    let mut own = locals.iter().map(|local| local[lane]);
                    self.cells
                        .for_each_slot(index, space, |slot| slopes.extend(own.next().map(|own| (slot, own))));
                }
            }
        }
    }

    /// The function, once an input has changed by a `step` at every point.
    fn moved(&mut self, function: Function, input: usize, step: Lanes) -> Vec<Lanes> {
        let places = (input..self.inputs.len()).step_by(self.inputs_each);
        let before: Vec<_> = places.clone().map(|place| self.inputs[place].value).collect();
        places.clone().for_each(|place| self.inputs[place].value += step);
        let values = function(self);
        places.zip(before).for_each(|(place, value)| self.inputs[place].value = value);
        values
    }

    /// What a part of a component is measured against: the size of its gradient, or how much its value varies.
    fn scale(&self, component: usize, part: usize) -> Lanes {
        let points = 0..self.weights.len();
        if part > 0 {
            return largest(
                points.flat_map(|point| {
                    (0..self.at.0).map(move |axis| *self.derivative(point, component, axis))
                }),
            );
        }
        let first = *self.value(0, component);
        largest(points.map(|point| *self.value(point, component) - first).chain([first * 1e-2]))
    }

    /// The function's slope at each point in one part of a component; none if it does not read that.
    fn pointwise(
        &mut self,
        function: Function,
        here: &[Lanes],
        component: usize,
        part: usize,
    ) -> Option<Vec<Lanes>> {
        let (input, scale) = (self.at.value(component) + part, self.scale(component, part));
        let mut step = Lanes::from_fn(|lane| if scale[lane] > 1e-200 { STEP * scale[lane] } else { 1e-30 });
        let mut above = self.moved(function, input, step);
        let (mut change, clear) = (largest_change(here, &above), largest(here.iter().copied()) * CLEAR);
        let mut is_settled: [_; LANES] = std::array::from_fn(|lane| change[lane] > clear[lane]);
        if is_settled.contains(&false) {
            let far = largest_change(here, &self.moved(function, input, scale * 1e3 + Lanes::splat(1.0)));
            if (far + change).all(|own| own == 0.0) {
                return None;
            }
            (0..LANES).for_each(|lane| is_settled[lane] |= far[lane] == 0.0);
        }
        // A field that is zero, or only rounding error, says nothing of how long a step should be.
        for _ in 0..TRIES {
            if !is_settled.contains(&false) {
                break;
            }
            let growth = Lanes::from_fn(|lane| GROWTH.min(4.0 * clear[lane] / change[lane]));
            let further = self.moved(function, input, step * growth);
            let greater = largest_change(here, &further);
            for lane in 0..LANES {
                // What changes out of all proportion has met a jump or a kink.
                is_settled[lane] |= greater[lane] > 100.0 * clear[lane];
                if !is_settled[lane] {
                    step[lane] *= growth[lane];
                    change[lane] = greater[lane];
                    above.iter_mut().zip(&further).for_each(|(own, further)| own[lane] = further[lane]);
                    is_settled[lane] = change[lane] > clear[lane];
                }
            }
        }
        let below = self.moved(function, input, -step);
        Some(above.into_iter().zip(below).map(|(above, below)| (above - below) / (step * 2.0)).collect())
    }

    /// For each function of a field, the sum over the points of its value or derivative along an axis, times a factor.
    fn contract(&self, field: usize, part: usize, factors: &[Lanes]) -> Vec<Lanes> {
        let (table, dimension) = (&self.tables.fields[field], self.at.0);
        let mut rows = factors.to_vec();
        if part > 0 {
            let along = |a: usize, point: usize| self.inverse[(point * dimension + a) * dimension + part - 1];
            rows = (0..dimension * table.points)
                .map(|row| factors[row % table.points] * along(row / table.points, row % table.points))
                .collect();
        }
        let sum = |entries: &[f64]| {
            rows.iter().zip(entries).fold(Lanes::ZERO, |sum, (&row, &entry)| sum + row * entry)
        };
        table.by_function.chunks(table.rows).map(|own| sum(&own[part.min(1) * table.points..])).collect()
    }

    fn differentiate_shape(
        &mut self,
        function: Function,
        is_weighted: bool,
        slopes: &mut Vec<(Slot, f64)>,
    ) -> Result<(), ElementError> {
        let (geometry, batch) = (self.cells.layout.geometry(), self.batch.clone());
        let step = Lanes::splat(STEP) / largest(self.inverse.iter().copied());
        let mut locals = Vec::new();
        for local in 0..geometry.local_count() {
            let mut total = |by: Lanes| {
                self.nudge = Some((local, by));
                let loaded = self.load(batch.clone());
                self.nudge = None;
                let terms = function(self).into_iter().zip(&self.weights);
                loaded.map(|()| {
                    terms.fold(Lanes::ZERO, |sum, (own, &weight)| {
                        sum + if is_weighted { own * weight } else { own }
                    })
                })
            };
            locals.push((total(step)? - total(-step)?) / (step * 2.0));
        }
        for (lane, index) in batch.enumerate() {
            let mut own = locals.iter().map(|local| local[lane]);
            self.cells
                .for_each_slot(index, geometry, |slot| slopes.extend(own.next().map(|own| (slot, own))));
        }
        Ok(())
    }
}
