//! Newmark's scheme, for equations of second order in time.

use oomph_data::{Clock, Weights};

use crate::error::{StepError, require};
use crate::{ErrorEstimate, TimeStepper};

/// Newmark's scheme. By default β = 1/4 and γ = 1/2, which is of second order and keeps energy.
///
/// Levels 1, 2 and 3 hold the value, velocity and acceleration one step ago. At the start of a
/// run, levels 2 and 3 hold the initial velocity and acceleration.
///
/// An initial acceleration that does not satisfy the equations would cost an order, so by default
/// it is not used: the first step takes the acceleration to be constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Newmark {
    beta: f64,
    gamma: f64,
    given_acceleration: bool,
}

impl Default for Newmark {
    fn default() -> Self {
        Newmark { beta: 0.25, gamma: 0.5, given_acceleration: false }
    }
}

impl Newmark {
    /// The scheme with other parameters; γ above 1/2 damps. Fails unless β > 0 and γ ≥ 1/2.
    pub fn new(beta: f64, gamma: f64) -> Result<Self, StepError> {
        require(beta > 0.0 && gamma >= 0.5 && (beta + gamma).is_finite(), || {
            format!("Newmark's scheme needs β > 0 and γ ≥ 1/2, not {beta} and {gamma}")
        })?;
        Ok(Newmark { beta, gamma, ..Self::default() })
    }

    /// Uses the initial acceleration, which must then satisfy the equations.
    pub fn with_given_acceleration(self) -> Self {
        Newmark { given_acceleration: true, ..self }
    }

    fn parameters(&self, clock: &Clock) -> (f64, f64, f64) {
        let step = clock.steps().first().copied().unwrap_or(f64::NAN);
        if clock.step_count() == 1 && !self.given_acceleration {
            (step, 0.5, 1.0)
        } else {
            (step, self.beta, self.gamma)
        }
    }
}

impl TimeStepper for Newmark {
    fn name(&self) -> String {
        format!("Newmark({}, {})", self.beta, self.gamma)
    }

    fn levels(&self) -> usize {
        4
    }

    fn weights(&self, clock: &Clock) -> Weights {
        if clock.step_count() == 0 {
            return Weights::new(1, vec![0.0, 0.0, 1.0, 0.0], vec![0.0, 0.0, 0.0, 1.0]);
        }
        let (h, beta, gamma) = self.parameters(clock);
        let second = [1.0 / (h * h), -1.0 / (h * h), -1.0 / h, beta - 0.5].map(|weight| weight / beta);
        let first = [0.0, 0.0, 1.0, (1.0 - gamma) * h]
            .into_iter()
            .zip(second)
            .map(|(old, new)| old + gamma * h * new);
        Weights::new(1, first.collect(), second.to_vec())
    }

    fn shift(&self, clock: &Clock) -> Vec<Vec<f64>> {
        let weights = self.weights(clock);
        vec![vec![1.0], weights.derivative(1).to_vec(), weights.derivative(2).to_vec()]
    }

    fn start(&self, clock: &Clock) -> Vec<Vec<(f64, f64)>> {
        let step = self.parameters(clock).0;
        let h = step / 8.0;
        let stencil = |weights: [f64; 5], scale: f64| {
            (-2..=2).map(|k| f64::from(k) * h).zip(weights.map(|w| w / scale)).collect()
        };
        vec![
            vec![(-step, 1.0)],
            stencil([1.0, -8.0, 0.0, 8.0, -1.0], 12.0 * h),
            stencil([-1.0, 16.0, -30.0, 16.0, -1.0], 12.0 * h * h),
        ]
    }

    fn carries_rates(&self) -> bool {
        true
    }

    /// The value's error is (β - 1/6) h² times the change in acceleration.
    fn error_estimate(&self, clock: &Clock) -> Option<ErrorEstimate> {
        let (h, beta, _) = self.parameters(clock);
        let share = ((beta - 1.0 / 6.0).abs().max(1.0 / 12.0)) / beta;
        Some(ErrorEstimate::new([1.0, -1.0, -h, -0.5 * h * h].map(|weight| share * weight).to_vec(), 2))
    }
}
