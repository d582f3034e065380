//! What the steps so far say about the next: how well to solve for it, and whether it is worth taking.

use super::chord::Progress;
use super::monitor::Monitor;

/// The loosest linear solve; and that of a first step in time, which starts near its answer.
const LOOSEST: f64 = 3e-3;
const IN_TIME: f64 = 1e-6;
/// After a step below this share of the solution, the Jacobian is much the same.
const SETTLED: f64 = 0.2;
/// A correction over its step: beyond the first the solution is far off, and beyond the second out of reach.
const FAR: f64 = 0.25;
const GROWTH: f64 = 1.5;

pub(super) struct Pace {
    pub has_shortcuts: bool,
    /// Whether the last step was so small that the preconditioner may stay.
    pub has_settled: bool,
    /// The reduction that a linear problem's next correction needs.
    refinement: Option<f64>,
    /// The one beyond which a nonlinear problem's next step would gain nothing.
    useful: f64,
    /// Whether the last step was large, and its next correction not much smaller.
    pub is_far: bool,
}

impl Pace {
    pub fn new(has_shortcuts: bool, is_in_time: bool) -> Self {
        Pace {
            has_shortcuts,
            has_settled: false,
            refinement: None,
            useful: if is_in_time { IN_TIME } else { LOOSEST },
            is_far: false,
        }
    }

    /// How far the next linear solve need shrink its residual, unless in full.
    pub fn reduction(&self, iterates: bool, steps_left: usize) -> Option<f64> {
        self.refinement.or((self.has_shortcuts && iterates && steps_left > 2).then_some(self.useful))
    }

    /// Takes in a step that has left errors of `excess` times what is allowed.
    pub fn note(&mut self, progress: &Progress, monitor: &Monitor, excess: f64, linear: bool) {
        self.refinement = linear.then(|| 0.1 / excess);
        // Under quadratic convergence, the next step contracts by the square of what this one has.
        let contraction = progress.contractions(monitor).into_iter().fold(0.0, f64::max);
        self.useful = (0.1 * contraction * contraction).max(0.05 / excess).min(LOOSEST);
        self.has_settled = self.has_shortcuts && monitor.is_small(&progress.step, SETTLED);
    }

    /// Takes in a step, and says whether it was large and the next would be larger still, in every field.
    ///
    /// The first step may come from a guess that says nothing, such as rest, and so is allowed more.
    pub fn is_diverging(&mut self, progress: &Progress, monitor: &Monitor, is_first: bool) -> bool {
        let least = progress.contractions(monitor).into_iter().reduce(f64::min).unwrap_or(0.0);
        self.is_far = least > FAR && !monitor.is_small(&progress.step, 1e-3);
        self.is_far && least > if is_first { 2.0 * GROWTH } else { GROWTH }
    }
}
