//! Exact derivatives of residuals by the parameters that coefficients read.
//!
//! A residual depends on a parameter through the samples of coefficients. For one parameter, those are seeded with their
//! derivatives and the equations run once. For all of them at once the order is reversed: each sample gets the weight
//! that it has in a weighted sum of the residuals, and its coefficient passes that on to the parameters.

use oomph_data::ValueId;
use oomph_data::unstable::Slot;
use oomph_element::unstable::Sampling;

use super::sampler::Sampler;
use crate::pointwise::dual::{Dual, NOT_FINITE};
use crate::pointwise::erased::{AnyEquations, Function};
use crate::simd::lanes::{LANES, Lanes};

/// Up to so many samples, a pass for each on whole batches is quicker than one reverse pass at each point.
const FEW_SAMPLES: usize = 8;

impl Sampler<'_> {
    fn coordinates(&self, point: usize, lane: usize) -> [f64; 3] {
        std::array::from_fn(|axis| if axis < self.at.0 { self.position(point, axis)[lane] } else { 0.0 })
    }

    /// The samples whose coefficients read a parameter that passes a test.
    pub(crate) fn samples_reading(&self, test: impl Fn(ValueId) -> bool) -> Vec<usize> {
        let reads = |&sample: &usize| self.coefficients[sample].parameters().into_iter().flatten().any(&test);
        (0..self.coefficients.len()).filter(reads).collect()
    }

    /// Seeds some `samples` with their derivatives by a parameter.
    pub(crate) fn seed_parameter(&mut self, parameter: ValueId, samples: &[usize]) {
        for &sample in samples {
            let in_lane = self.choices(sample).map(|choice| self.coefficients[sample].in_region(choice));
            let is_flat = in_lane.iter().all(|coefficient| coefficient.is_flat());
            let mut slope = Lanes::ZERO;
            for point in 0..self.weights.len() {
                if point == 0 || !is_flat {
                    slope = Lanes::from_fn(|lane| {
                        let x = self.coordinates(point, lane);
                        in_lane[lane].derivative_by(parameter, &x[..self.at.0], self.cells.store)
                    });
                }
                self.inputs[point * self.inputs_each + self.needed.len() + sample].slope = slope;
            }
        }
    }

    /// For each output at each point, the test function's value or derivative that it multiplies, times the weight.
    fn output_weights(&self, test: &dyn Fn(Slot) -> f64) -> Vec<Lanes> {
        let (components, parts) = (self.cells.layout.components(), self.at.0 + 1);
        let mut all = vec![Lanes::ZERO; self.weights.len() * components * parts];
        for component in 0..components {
            let values = self.gather_component(component, |_, slot| test(slot));
            for (point, &weight) in self.weights.iter().enumerate() {
                for part in 0..parts {
                    all[(point * components + component) * parts + part] =
                        self.interpolate_component(component, &values, point, part.checked_sub(1)) * weight;
                }
            }
        }
        all
    }

    /// For each of some `samples` and each point, the derivative by it of the outputs times their `weights`.
    fn sample_weights(
        &mut self,
        (equations, function): (&AnyEquations, Function),
        samples: &[usize],
        weights: &[Lanes],
    ) -> Vec<Lanes> {
        let points = self.weights.len();
        let each = weights.len() / points;
        let mut all = vec![Lanes::ZERO; samples.len() * points];
        if samples.len() > FEW_SAMPLES && function == Function::Integrand {
            let mut derivatives = vec![0.0; self.coefficients.len()];
            let in_reverse = (0..points * LANES).map(|k| (k / LANES, k % LANES)).all(|(point, lane)| {
                let inputs = &self.inputs[point * self.inputs_each..][..self.inputs_each];
                let inputs: Vec<_> = inputs.iter().map(|input| input.value[lane]).collect();
                let weights: Vec<_> =
                    weights[point * each..][..each].iter().map(|weight| weight[lane]).collect();
                let is_done = equations.pointwise.sample_derivatives(&inputs, &weights, &mut derivatives);
                for (index, &sample) in samples.iter().enumerate() {
                    all[index * points + point][lane] = derivatives[sample];
                }
                is_done
            });
            if in_reverse {
                return all;
            }
        }
        let mut outputs = vec![Dual::default(); weights.len()];
        let finite = |slope: f64| if slope.abs() < NOT_FINITE { slope } else { f64::INFINITY };
        for (&sample, sums) in samples.iter().zip(all.chunks_mut(points)) {
            self.seed(self.needed.len() + sample, Lanes::splat(1.0));
            self.call(equations, function, &mut outputs);
            self.seed(self.needed.len() + sample, Lanes::ZERO);
            for (sum, (outputs, weights)) in
                sums.iter_mut().zip(outputs.chunks(each).zip(weights.chunks(each)))
            {
                *sum = outputs.iter().zip(weights).fold(Lanes::ZERO, |sum, (output, &weight)| {
                    sum + Lanes::from_fn(|lane| finite(output.slope[lane])) * weight
                });
            }
        }
        all
    }

    /// For the loaded batch, gives `add` the derivative by each parameter of the residuals times `test` of their slots.
    pub(crate) fn add_parameter_derivatives(
        &mut self,
        equations: (&AnyEquations, Function),
        samples: &[usize],
        test: &dyn Fn(Slot) -> f64,
        add: &mut dyn FnMut(ValueId, f64),
    ) {
        let weights = self.sample_weights(equations, samples, &self.output_weights(test));
        for (&sample, weights) in samples.iter().zip(weights.chunks(self.weights.len())) {
            for (lane, choice) in self.choices(sample).into_iter().enumerate().take(self.batch.len()) {
                let coefficient = self.coefficients[sample].in_region(choice);
                let mut pass_on = |x: &[f64], weight: f64| {
                    if weight != 0.0 {
                        coefficient.derivatives(x, self.cells.store, &mut |id, derivative| {
                            add(id, weight * derivative)
                        });
                    }
                };
                if coefficient.is_flat() {
                    pass_on(&[], weights.iter().map(|weight| weight[lane]).sum());
                    continue;
                }
                for (point, weight) in weights.iter().enumerate() {
                    pass_on(&self.coordinates(point, lane)[..self.at.0], weight[lane]);
                }
            }
        }
    }
}
