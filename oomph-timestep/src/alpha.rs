//! The generalised-α scheme.
//!
//! The equations hold at the end of each step, with the true acceleration q''. Newmark's formulas take a second
//! one, a, for which (1 - αₘ) aₙ₊₁ + αₘ aₙ = (1 - α_f) q''ₙ₊₁ + α_f q''ₙ. This is Arnold and Brüls's form of Chung and
//! Hulbert's scheme. It suits constraints, and its accelerations are of second order too.

use oomph_data::{Clock, Weights};

use crate::error::{StepError, require};
use crate::{ErrorEstimate, Newmark, TimeStepper};

/// A scheme of second order that damps what its steps cannot resolve, for equations of first or second order in time.
///
/// Levels 1 to 3 are as in [`Newmark`], and so is the first step. Level 4 is the scheme's own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GeneralisedAlpha {
    spectral_radius: f64,
    is_first_order: bool,
}

/// A weighted sum of the levels. The last of those is a - q''.
type Sum = [f64; 5];

fn combine<const N: usize>(terms: [(f64, Sum); N]) -> Sum {
    std::array::from_fn(|level| terms.iter().map(|(factor, sum)| factor * sum[level]).sum())
}

impl Default for GeneralisedAlpha {
    /// With a spectral radius of 0.8.
    fn default() -> Self {
        GeneralisedAlpha { spectral_radius: 0.8, is_first_order: false }
    }
}

impl GeneralisedAlpha {
    /// The scheme that multiplies the highest frequencies by `spectral_radius` in each step.
    ///
    /// 0 removes them at once, and 1 damps nothing. Fails for any number that is not between those.
    pub fn new(spectral_radius: f64) -> Result<Self, StepError> {
        require((0.0..=1.0).contains(&spectral_radius), || {
            format!("a spectral radius must be from 0 to 1, not {spectral_radius}")
        })?;
        Ok(GeneralisedAlpha { spectral_radius, is_first_order: false })
    }

    /// For values that have no second derivative: starts with a step of BDF1, and so needs no initial rate.
    pub fn for_first_order(self) -> Self {
        GeneralisedAlpha { is_first_order: true, ..self }
    }

    /// αₘ, α_f, β and γ.
    fn parameters(&self) -> [f64; 4] {
        let radius = self.spectral_radius;
        let (mass, force) = ((2.0 * radius - 1.0) / (radius + 1.0), radius / (radius + 1.0));
        let gamma = 0.5 + force - mass;
        [mass, force, 0.25 * (gamma + 0.5).powi(2), gamma]
    }

    /// The velocity, q'' and a - q'' at the clock's time.
    fn rates(&self, clock: &Clock) -> [Sum; 3] {
        let step = |index: usize| clock.steps().get(index).copied().unwrap_or(f64::NAN);
        let (h, velocity) = (step(0), [0.0, 0.0, 1.0, 0.0, 0.0]);
        let acceleration = [0.0, 0.0, 0.0, 1.0, 0.0];
        let excess = [1.0, -1.0, -h, 0.0, 0.0].map(|weight| weight / (h * h));
        match clock.step_count() {
            0 => return [velocity, acceleration, [0.0; 5]],
            1 if self.is_first_order => return [combine([(1.0, velocity), (h, excess)]), [0.0; 5], [0.0; 5]],
            1 => return [combine([(1.0, velocity), (2.0 * h, excess)]), combine([(2.0, excess)]), [0.0; 5]],
            _ => {}
        }
        let [mass, force, beta, gamma] = self.parameters();
        // a runs ahead of q'' by a share of a step, so their difference goes with the step's length.
        let old = [0.0, 0.0, 0.0, 1.0, h / step(1)];
        let new = combine([(1.0 / beta, excess), (1.0 - 0.5 / beta, old)]);
        let second =
            combine([(1.0 - mass, new), (mass, old), (-force, acceleration)]).map(|own| own / (1.0 - force));
        let first = combine([(1.0, velocity), (h * (1.0 - gamma), old), (h * gamma, new)]);
        [first, second, combine([(1.0, new), (-1.0, second)])]
    }
}

impl TimeStepper for GeneralisedAlpha {
    fn name(&self) -> String {
        let order = if self.is_first_order { ", first order" } else { "" };
        format!("generalised-alpha({}{order})", self.spectral_radius)
    }

    fn levels(&self) -> usize {
        5
    }

    fn weights(&self, clock: &Clock) -> Weights {
        let [first, second, _] = self.rates(clock);
        Weights::new(1, first.to_vec(), second.to_vec())
    }

    fn shift(&self, clock: &Clock) -> Vec<Vec<f64>> {
        [vec![1.0]].into_iter().chain(self.rates(clock).map(Vec::from)).collect()
    }

    fn start(&self, clock: &Clock) -> Vec<Vec<(f64, f64)>> {
        Newmark::default().start(clock).into_iter().chain([Vec::new()]).collect()
    }

    fn carries_rates(&self) -> bool {
        true
    }

    /// A parabola through the last step's rates misses by c h³ q''', and the error is (c - 1/6) h³ q'''.
    fn error_estimate(&self, clock: &Clock) -> Option<ErrorEstimate> {
        let ([mass, force, beta, _], h) = (self.parameters(), *clock.steps().first()?);
        let share = 1.0 - 1.0 / (6.0 * beta + 3.0 * (mass - force));
        Some(ErrorEstimate::new([1.0, -1.0, -h, -0.5 * h * h].map(|weight| share * weight).to_vec(), 2))
    }
}
