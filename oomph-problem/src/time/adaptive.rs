//! Steps whose size meets a tolerance.
//!
//! No step across a jump in the data has a small error, so jumps are looked for and passed separately:
//!
//! - A step whose error is far less than that of a longer one has stopped short of something. Bisection
//!   then finds the last time before it, and the step goes there.
//! - Errors that hardly fall with the step suggest a jump straight ahead. It is one if two tiny steps of
//!   different sizes change the solution alike. The values then jump, and their history with them.

use oomph_data::Clock;
use oomph_timestep::StepControl;

use super::error_norm::Judgement;
use crate::error::{ProblemError, require};
use crate::{Problem, Step};

/// How closely a jump is located, as a share of a step.
const SHARPNESS: f64 = 1e-9;

/// A step that was too large.
#[derive(Clone, Copy)]
struct Refusal {
    size: f64,
    error: f64,
}

impl Refusal {
    /// Whether a shorter step has far less error than a smooth solution would give it.
    fn dwarfs(self, size: f64, judgement: Judgement, tolerance: f64) -> bool {
        let expected = self.error * (size / self.size).powi(judgement.order as i32 + 1);
        judgement.error < 0.01 * expected.min(tolerance)
    }

    /// Whether a shorter step has hardly less.
    fn persists(self, shorter: Refusal) -> bool {
        shorter.error > self.error * (shorter.size / self.size).powf(1.5)
    }
}

impl Problem {
    /// Takes one step that meets the tolerance, and ends at `until` exactly if it gets that far.
    ///
    /// A step is tried again, smaller, if its error is too large, Newton's method fails or an element
    /// inverts. One ends just before any jump in a condition, and the next one passes it. Fails if the
    /// minimum step is reached, if `until` is not ahead, or if there is no
    /// [step control](Self::set_step_control).
    pub fn step_adaptively(&mut self, until: f64) -> Result<Step, ProblemError> {
        let control = self
            .stepping
            .control
            .ok_or_else(|| ProblemError::Invalid("adaptive steps need `set_step_control` first".into()))?;
        let now = self.time();
        require(until > now, || format!("the end time {until} is not after the present, {now}"))?;
        self.transaction(|problem| {
            // The history keeps the spacing of the first try, so that a jump at the start can be passed.
            problem.get_ready(control.choose(problem.stepping.controller.next_step, until - now))?;
            problem.try_steps(control, until)
        })
    }

    fn try_steps(&mut self, control: StepControl, until: f64) -> Result<Step, ProblemError> {
        let (tolerance, first_choice) = (control.tolerance(), self.stepping.controller.next_step);
        let mut size = control.choose(first_choice, until - self.time());
        let (mut refusal, mut rejected) = (None::<Refusal>, 0);
        let (mut may_land, mut may_cross) = (true, true);
        loop {
            let now = self.time();
            let time = if size == until - now { until } else { now + size };
            self.check_step(size, time)?;
            let mut judged = None;
            let mut judge = |problem: &mut Problem| {
                let judgement = problem.judge_step(tolerance)?;
                let stops_short =
                    may_land && refusal.is_some_and(|longer| longer.dwarfs(size, judgement, tolerance));
                if judgement.error > tolerance || stops_short {
                    judged = Some((judgement, problem.stepping.controller.scales.clone()));
                    return Err(ProblemError::Invalid(format!(
                        "its error of {:.2e} is above the tolerance",
                        judgement.error
                    )));
                }
                problem.stepping.controller.next_step = Some(size * judgement.factor);
                Ok(judgement.error)
            };
            let error = match self.transaction(|problem| problem.attempt(size, time, Some(&mut judge))) {
                Err(error) if judged.is_some() || error.may_be_overreach() => error,
                result => return result.map(|step| Step { rejected, ..step }),
            };
            let mut factor = 0.25;
            if let Some((judgement, scales)) = judged {
                // Rejected steps count too, so a field that starts at zero has a size to be measured by.
                self.stepping.controller.scales = scales;
                if let Some(longer) = refusal.filter(|_| judgement.error <= tolerance) {
                    (size, may_land) = (self.longest_step(size, longer, tolerance), false);
                    continue;
                }
                let own = Refusal { size, error: judgement.error };
                let is_least = control.cut(now, size, judgement.factor, String::new()).is_err();
                if may_cross && (is_least || refusal.is_some_and(|longer| longer.persists(own))) {
                    may_cross = false;
                    if self.cross_jump(tolerance, until) {
                        log::info!("passed a jump at time {now}");
                        (size, refusal) = (control.choose(first_choice, until - self.time()), None);
                        continue;
                    }
                }
                (refusal, factor) = (Some(own), judgement.factor);
            }
            log::info!("rejected a step of {size:e} at time {now}: {error}");
            size = control.choose(Some(control.cut(now, size, factor, error.to_string())?), until - now);
            rejected += 1;
        }
    }

    /// The error that a step would have; infinite if it fails.
    fn error_of_step(&mut self, size: f64, tolerance: f64) -> f64 {
        let judgement = self.advance(size, self.time() + size).and_then(|_| self.judge_step(tolerance));
        judgement.map_or(f64::INFINITY, |judgement| judgement.error)
    }

    /// The time within which a jump is located, near the end of a step of this size.
    fn blur(&self, step: f64) -> f64 {
        (SHARPNESS * step).max(16.0 * f64::EPSILON * (self.time().abs() + step))
    }

    /// Bisects between a step that is `accepted` and one that is not, until the error is seen to be
    /// continuous or its jump is located.
    fn longest_step(&mut self, mut accepted: f64, mut refused: Refusal, tolerance: f64) -> f64 {
        while refused.size - accepted > self.blur(accepted) && refused.error > 2.0 * tolerance {
            let size = 0.5 * (accepted + refused.size);
            let error = self.trial(|problem| problem.error_of_step(size, tolerance));
            if error > tolerance {
                refused = Refusal { size, error };
            } else {
                accepted = size;
                if error > 0.1 * tolerance && refused.error < 1e3 * tolerance {
                    break;
                }
            }
        }
        accepted
    }

    /// Passes a jump that is straight ahead, and says whether there was one.
    fn cross_jump(&mut self, tolerance: f64, until: f64) -> bool {
        let (clock, count) = (self.store.clock().clone(), self.store.slots().len());
        let instant = 2.0 * self.blur(clock.steps()[0]);
        // From rest, the estimate of a step's error is about the whole of its change.
        let mut change_in = |size: f64| {
            self.trial(|problem| {
                let resting = Clock::new(clock.time(), vec![size; clock.steps().len()]);
                problem.set_clock(resting.with_step_count(clock.step_count())).ok()?;
                problem.put_all_at_rest();
                Some(problem.error_of_step(size, tolerance)).filter(|change| change.is_finite())
            })
        };
        let Some(change) = change_in(instant).filter(|&change| change > 0.1 * tolerance) else {
            return false;
        };
        if change_in(2.0 * instant).is_none_or(|more| more > 1.2 * change) {
            return false;
        }
        let after = self.trial(|problem| {
            problem.advance(instant, clock.time() + instant).ok()?;
            // A hook may have added values.
            Some(problem.store.slots().level(0).to_vec()).filter(|values| values.len() == count)
        });
        let Some(after) = after else { return false };
        let slots: Vec<_> = self.store.slots().iter().collect();
        for slot in slots {
            let table = self.store.slots_mut();
            table.raise_history(slot, after[slot.index()] - table.level(0)[slot.index()]);
            table.write(0, slot, after[slot.index()]);
        }
        // Something of the way to `until` must be left, for a step to end there.
        let time = (clock.time() + instant).min(0.5 * (clock.time() + until));
        self.store.set_clock(Clock::new(time, clock.steps().to_vec()).with_step_count(clock.step_count()));
        true
    }
}
