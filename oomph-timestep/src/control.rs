//! Choosing the size of each step.

use crate::error::{StepError, require};

/// The fewest steps of a run that has no maximum of its own.
const FEWEST_STEPS: f64 = 50.0;

/// The settings of adaptive steps.
///
/// A step is accepted if its estimated error is at most the tolerance. By default a step is at least 1e-12 times the
/// first, and at most a fiftieth of the run, since it can see nothing that begins and ends within it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StepControl {
    tolerance: f64,
    first: f64,
    min: f64,
    max: Option<f64>,
}

impl StepControl {
    /// Settings with a `tolerance` and a `first` step to try. Fails unless both are positive and finite.
    pub fn new(tolerance: f64, first: f64) -> Result<Self, StepError> {
        require(tolerance > 0.0 && tolerance.is_finite(), || {
            format!("the tolerance must be positive and finite, not {tolerance}")
        })?;
        Self::check_step(first)?;
        Ok(StepControl { tolerance, first, min: 1e-12 * first, max: None })
    }

    /// Sets the least and greatest step. Fails unless 0 < `min` ≤ `max`.
    pub fn with_limits(self, min: f64, max: f64) -> Result<Self, StepError> {
        Self::check_step(min)?;
        require(min <= max, || format!("the minimum step {min:e} is not at most the maximum {max:e}"))?;
        Ok(StepControl { min, max: Some(max), ..self })
    }

    /// Sets the greatest step alone. Fails unless it is positive.
    pub fn with_max(self, max: f64) -> Result<Self, StepError> {
        require(max > 0.0, || format!("the maximum step must be positive, not {max}"))?;
        self.with_limits(self.min.min(1e-12 * max), max)
    }

    /// The same settings in a run of this `length`, which gives them their maximum if they have none.
    pub fn for_run(self, length: f64) -> Self {
        StepControl { max: Some(self.max.unwrap_or((length / FEWEST_STEPS).max(self.min))), ..self }
    }

    /// The greatest step.
    pub fn max(&self) -> f64 {
        self.max.unwrap_or(f64::INFINITY)
    }

    /// Fails unless a step is positive and finite.
    pub fn check_step(step: f64) -> Result<(), StepError> {
        require(step > 0.0 && step.is_finite(), || {
            format!("a time step must be positive and finite, not {step}")
        })
    }

    /// The largest error that a step may have.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The step to try, given the one `wanted`, if any is yet, and the time that is `left`.
    ///
    /// It is `left` itself for the last step, and half of it where that avoids a sliver.
    pub fn choose(&self, wanted: Option<f64>, left: f64) -> f64 {
        match wanted.unwrap_or(self.first).clamp(self.min, self.max()) {
            step if left <= step * (1.0 + 1e-12) => left,
            step if left < 2.0 * step && left >= 2.0 * self.min => 0.5 * left,
            step => step,
        }
    }

    /// The step to want after rejecting `step` at `time`. Fails, giving the `cause`, at the minimum.
    pub fn cut(&self, time: f64, step: f64, factor: f64, cause: String) -> Result<f64, StepError> {
        let minimum = self.min.max(4.0 * f64::EPSILON * time.abs());
        if step <= minimum * (1.0 + 1e-9) {
            return Err(StepError::TooSmall { time, minimum, cause });
        }
        Ok((step * factor.min(0.9)).max(minimum))
    }
}
