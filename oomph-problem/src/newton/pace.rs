//! What the steps so far say about the next: how well to solve for it, and whether it is worth taking.

use super::chord::Progress;
use super::monitor::Monitor;

/// The loosest linear solve; and that of a first step in time, which starts near its answer.
const LOOSEST: f64 = 3e-3;
const IN_TIME: f64 = 1e-6;
/// After a step below this share of the solution, the Jacobian is much the same.
const SETTLED: f64 = 0.2;

pub(super) struct Pace {
    pub has_shortcuts: bool,
    /// Whether the last step was so small that the preconditioner may stay.
    pub has_settled: bool,
    /// The reduction that a linear problem's next correction needs.
    refinement: Option<f64>,
    /// The one beyond which a nonlinear problem's next step would gain nothing.
    useful: f64,
    /// The steps in a row that were smaller than their next correction.
    growing: usize,
}

impl Pace {
    pub fn new(has_shortcuts: bool, is_in_time: bool) -> Self {
        Pace {
            has_shortcuts,
            has_settled: false,
            refinement: None,
            useful: if is_in_time { IN_TIME } else { LOOSEST },
            growing: 0,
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

    /// Takes in a step, and says whether large steps have grown, in every field, twice in a row.
    pub fn is_diverging(&mut self, progress: &Progress, monitor: &Monitor) -> bool {
        let least = progress.contractions(monitor).into_iter().reduce(f64::min).unwrap_or(0.0);
        let has_grown = least > 1.0 && !monitor.is_small(&progress.step, 1e-3);
        self.growing = if has_grown { self.growing + 1 } else { 0 };
        self.growing >= 2
    }
}
