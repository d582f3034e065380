//! Backward differentiation formulas, for any sequence of steps.

use oomph_data::{Clock, Weights};

use crate::error::{StepError, require};
use crate::{ErrorEstimate, TimeStepper};

/// Differentiates the polynomial through the present value and `order` earlier ones.
///
/// It keeps one more value than that. The polynomial through all the earlier ones predicts the
/// present, which gives the error estimate, and the one through every level gives the second
/// derivative to the same order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bdf {
    order: usize,
}

impl Bdf {
    /// The formula of an order from 1 to 4. Fails for any other.
    pub fn new(order: usize) -> Result<Self, StepError> {
        require((1..=4).contains(&order), || format!("BDF has order 1, 2, 3 or 4, not {order}"))?;
        Ok(Bdf { order })
    }

    /// The time of each level, relative to the present.
    fn times(&self, clock: &Clock) -> Vec<f64> {
        (0..self.levels()).map(|level| -clock.steps().iter().take(level).sum::<f64>()).collect()
    }
}

/// The derivative of `order` 0 to 2, at time zero, of each Lagrange polynomial on `times`.
fn lagrange(times: &[f64], order: usize) -> Vec<f64> {
    let derivative = |i: usize| {
        let others = times.iter().enumerate().filter(|&(j, _)| j != i);
        others.fold([1.0, 0.0, 0.0], |[value, slope, bend], (_, &time)| {
            [-time * value, value - time * slope, 2.0 * slope - time * bend].map(|x| x / (times[i] - time))
        })[order]
    };
    (0..times.len()).map(derivative).collect()
}

impl TimeStepper for Bdf {
    fn name(&self) -> String {
        format!("BDF{}", self.order)
    }

    fn levels(&self) -> usize {
        self.order + 2
    }

    fn weights(&self, clock: &Clock) -> Weights {
        let times = self.times(clock);
        Weights::new(self.order + 1, lagrange(&times[..=self.order], 1), lagrange(&times, 2))
    }

    /// The last level is extrapolated, so an initial condition need reach back only `order` steps.
    fn start(&self, clock: &Clock) -> Vec<Vec<(f64, f64)>> {
        let times = self.times(clock);
        let (known, last) = (&times[..=self.order], times[self.order + 1]);
        let weights = lagrange(&known.iter().map(|time| time - last).collect::<Vec<_>>(), 0);
        known[1..]
            .iter()
            .map(|&time| vec![(time, 1.0)])
            .chain([known.iter().copied().zip(weights).collect()])
            .collect()
    }

    fn error_estimate(&self, clock: &Clock) -> Option<ErrorEstimate> {
        // The errors of formula and predictor are multiples of the same derivative, in this ratio.
        let times = self.times(clock);
        let ratio = -1.0 / (lagrange(&times[..=self.order], 1)[0] * times[self.order + 1]);
        let predicted = lagrange(&times[1..], 0).into_iter().map(|weight| -ratio * weight);
        let estimate = ErrorEstimate::new([ratio].into_iter().chain(predicted).collect(), self.order);
        Some(estimate.with_max_growth([2.0, 2.0, 1.5, 1.2][self.order - 1]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unequal_steps_differentiate_polynomials_of_the_order_exactly() -> Result<(), StepError> {
        let clock = Clock::new(2.0, vec![0.1, 0.3, 0.05, 0.2, 0.4]);
        for order in 1..=4 {
            let (weights, n) = (Bdf::new(order)?.weights(&clock), order as i32);
            let apply = |derivative, power| -> f64 {
                weights
                    .derivative(derivative)
                    .iter()
                    .enumerate()
                    .map(|(k, w)| w * clock.time_at(k).powi(power))
                    .sum()
            };
            assert!((apply(1, n) - f64::from(n) * 2f64.powi(n - 1)).abs() < 1e-10);
            assert!((apply(2, n + 1) - f64::from(n * (n + 1)) * 2f64.powi(n - 1)).abs() < 1e-8);
        }
        assert!(Bdf::new(0).is_err() && Bdf::new(5).is_err());
        Ok(())
    }

    #[test]
    fn the_estimate_is_the_error_of_a_step_from_exact_history() -> Result<(), StepError> {
        let clock = Clock::new(0.0, vec![0.1, 0.3, 0.05, 0.2, 0.4]);
        for order in 1..=4 {
            let (bdf, exact) = (Bdf::new(order)?, |level| clock.time_at(level).powi(order as i32 + 1));
            // The exact slope at time zero is zero, so this is the value that a step would give.
            let weights = bdf.weights(&clock);
            let stepped =
                -(1..=order).map(|k| weights.derivative(1)[k] * exact(k)).sum::<f64>() / weights.slope(1);
            let estimate = bdf.error_estimate(&clock).map_or(f64::NAN, |estimate| estimate.of(exact));
            assert!((estimate / stepped - 1.0).abs() < 1e-12, "{order}: {estimate} and {stepped}");
        }
        Ok(())
    }
}
