//! Ending a step at the moment when a condition comes to hold.

use super::Problem;
use crate::context::host::Host;
use crate::error::ProblemError;
use crate::time::step::Step;

/// The moment is found to within this share of the step.
const SHARPNESS: f64 = 1e-11;
const MOST_TRIES: usize = 100;

impl Problem {
    /// Takes a `step`, or if a `margin` has risen above zero by its end, a shorter one that ends just as it does so.
    ///
    /// Says whether the margin is above zero. The moment is found by the Illinois method, on steps of the same scheme. If
    /// the margin was above zero before the step too, that is taken whole.
    pub fn step_or_stop(
        &mut self,
        step: impl FnOnce(&mut Problem) -> Result<Step, ProblemError>,
        margin: impl Fn(&Problem) -> Result<f64, ProblemError>,
    ) -> Result<(Step, bool), ProblemError> {
        let (start, before) = (self.time(), margin(self)?);
        let whole = self.undoing(|problem| {
            let step = step(problem).map_err(Err)?;
            let after = margin(problem).map_err(Err)?;
            if after > 0.0 && before <= 0.0 {
                Err(Ok(Box::new((step, after))))
            } else {
                Ok((step, after > 0.0))
            }
        });
        let (whole, after) = match whole {
            Ok(taken) => return Ok(taken),
            Err(undone) => *undone?,
        };
        // The time and the margin on either side of the moment, and the side that last moved.
        let (mut ends, mut last) = ([[start, before], [whole.time, after]], None);
        let sharpness = (SHARPNESS * whole.size).max(4.0 * f64::EPSILON * whole.time.abs());
        for count in 0..MOST_TRIES {
            let [[early, below], [late, above]] = ends;
            if late - early <= 2.0 * sharpness {
                break;
            }
            let share = Some(below / (below - above)).filter(|share| share.is_finite() && count % 4 != 3);
            let time =
                (early + share.unwrap_or(0.5) * (late - early)).clamp(early + sharpness, late - sharpness);
            let found = self.trial(|problem| problem.step_to(time).and_then(|_| margin(problem)))?;
            let side = usize::from(found > 0.0);
            ends[side] = [time, found];
            if last.replace(side) == Some(side) {
                ends[1 - side][1] *= 0.5;
            }
        }
        Ok((Step { error: whole.error, rejected: whole.rejected, ..self.step_to(ends[1][0])? }, true))
    }
}
