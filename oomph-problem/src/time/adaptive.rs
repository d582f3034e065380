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

use super::advance::advance;
use super::error_norm::{Judgement, judge_step};
use super::host::StepHost;
use super::look_ahead::{is_due, look_ahead};
use super::step::{Step, attempt, check_step, get_ready};
use crate::context::Context;
use crate::error::{ProblemError, require};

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

/// Why a step was not taken.
enum Rejection {
    /// Its error is too large, or so small that it must have stopped short of a jump. The ranges of the
    /// error norm come with it.
    Judged(Judgement, Vec<[f64; 2]>),
    Failed(ProblemError),
}

impl From<ProblemError> for Rejection {
    fn from(error: ProblemError) -> Self {
        Rejection::Failed(error)
    }
}

/// Takes one step that meets the tolerance, and ends at `until` exactly if it gets that far.
pub(crate) fn adaptive_step(host: &mut impl StepHost, until: f64) -> Result<Step, ProblemError> {
    let Some(control) = host.stepping().control else {
        return Err(ProblemError::Invalid("adaptive steps need `set_step_control` first".into()));
    };
    let now = host.cx().time();
    require(until > now, || format!("the end time {until} is not after the present, {now}"))?;
    host.undoing(|host| {
        let control = control.for_run(until - *host.stepping_mut().0.controller.origin.get_or_insert(now));
        let wanted = host.stepping().controller.next_step;
        // The history keeps the spacing of the first try, so that a jump at the start can be passed.
        get_ready(host, control.choose(wanted, until - now))?;
        if is_due(host.cx().clock().step_count()) {
            look_ahead(host, until, control.max());
        }
        // A step that would leave a sliver before a switch is shared evenly with the next.
        let (stepping, cx) = host.stepping_mut();
        let ahead =
            [now + 4.0 * blur(cx, cx.clock().steps()[0]), now + 2.0 * control.choose(wanted, f64::INFINITY)];
        let peak = stepping.controller.peaks.iter().copied().find(|&peak| peak > ahead[0]);
        let end = stepping
            .next_switch(cx, ahead)?
            .into_iter()
            .chain(peak)
            .filter(|&end| until - end > ahead[0] - now)
            .fold(until, f64::min);
        try_steps(host, control, end)
    })
}

fn try_steps<H: StepHost>(host: &mut H, control: StepControl, until: f64) -> Result<Step, ProblemError> {
    let tolerance = control.tolerance();
    let first_choice = host.stepping().controller.next_step;
    let mut size = control.choose(first_choice, until - host.cx().time());
    let mut refusal = None::<Refusal>;
    let mut rejected = 0;
    let mut may_land = true;
    let mut may_cross = true;
    loop {
        let now = host.cx().time();
        let time = if size == until - now { until } else { now + size };
        check_step(host.cx(), size, time)?;
        let mut judge = |host: &mut H| {
            let judgement = judge_step(host, tolerance)?;
            let controller = &mut host.stepping_mut().0.controller;
            let stops_short =
                may_land && refusal.is_some_and(|longer| longer.dwarfs(size, judgement, tolerance));
            if judgement.error > tolerance || stops_short {
                return Err(Rejection::Judged(judgement, controller.ranges.clone()));
            }
            controller.next_step = Some(size * judgement.factor);
            Ok(judgement.error)
        };
        let (factor, reason) = match host.undoing(|host| attempt(host, size, time, Some(&mut judge))) {
            Ok(step) => return Ok(Step { rejected, ..step }),
            Err(Rejection::Failed(error)) if error.may_be_overreach() => (0.25, error.to_string()),
            Err(Rejection::Failed(error)) => return Err(error),
            Err(Rejection::Judged(judgement, ranges)) => {
                // Rejected steps count too, so a field that starts at zero has a size to be measured by.
                host.stepping_mut().0.controller.ranges = ranges;
                if let Some(longer) = refusal.filter(|_| judgement.error <= tolerance) {
                    size = longest_step(host, size, longer, tolerance);
                    may_land = false;
                    continue;
                }
                let own = Refusal { size, error: judgement.error };
                let is_least = control.cut(now, size, judgement.factor, String::new()).is_err();
                if may_cross && (is_least || refusal.is_some_and(|longer| longer.persists(own))) {
                    may_cross = false;
                    if cross_jump(host, tolerance, until) {
                        log::info!("passed a jump at time {now}");
                        size = control.choose(first_choice, until - host.cx().time());
                        refusal = None;
                        continue;
                    }
                }
                refusal = Some(own);
                (judgement.factor, format!("its error of {:.2e} is above the tolerance", judgement.error))
            }
        };
        log::info!("rejected a step of {size:e} at time {now}: {reason}");
        size = control.choose(Some(control.cut(now, size, factor, reason)?), until - now);
        rejected += 1;
    }
}

/// The error that a step would have; infinite if it fails.
fn error_of_step(host: &mut impl StepHost, size: f64, tolerance: f64) -> f64 {
    let judgement = advance(host, size, host.cx().time() + size).and_then(|_| judge_step(host, tolerance));
    judgement.map_or(f64::INFINITY, |judgement| judgement.error)
}

/// The time within which a jump is located, near the end of a step of this size.
fn blur(cx: &Context, step: f64) -> f64 {
    (SHARPNESS * step).max(16.0 * f64::EPSILON * (cx.time().abs() + step))
}

/// Bisects between a step that is `accepted` and one that is not, until the error is seen to be
/// continuous or its jump is located.
fn longest_step(host: &mut impl StepHost, mut accepted: f64, mut refused: Refusal, tolerance: f64) -> f64 {
    while refused.size - accepted > blur(host.cx(), accepted) && refused.error > 2.0 * tolerance {
        let size = 0.5 * (accepted + refused.size);
        let error = host.trial(|host| error_of_step(host, size, tolerance));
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
fn cross_jump(host: &mut impl StepHost, tolerance: f64, until: f64) -> bool {
    let (clock, count) = (host.cx().clock().clone(), host.cx().slots().len());
    let instant = 2.0 * blur(host.cx(), clock.steps()[0]);
    // From rest, the estimate of a step's error is about the whole of its change.
    let mut change_in = |size: f64| {
        host.trial(|host| {
            let resting = Clock::new(clock.time(), vec![size; clock.steps().len()]);
            host.set_clock(resting.with_step_count(clock.step_count())).ok()?;
            host.cx_mut().put_all_at_rest();
            Some(error_of_step(host, size, tolerance)).filter(|change| change.is_finite())
        })
    };
    let Some(change) = change_in(instant).filter(|&change| change > 0.1 * tolerance) else {
        return false;
    };
    if change_in(2.0 * instant).is_none_or(|more| more > 1.2 * change) {
        return false;
    }
    let after = host.trial(|host| {
        advance(host, instant, clock.time() + instant).ok()?;
        // A hook may have added values.
        Some(host.cx().slots().level(0).to_vec()).filter(|values| values.len() == count)
    });
    let Some(after) = after else { return false };
    let slots: Vec<_> = host.cx().slots().iter().collect();
    for slot in slots {
        let table = host.cx_mut().slots_mut();
        table.raise_history(slot, after[slot.index()] - table.level(0)[slot.index()]);
        table.write(0, slot, after[slot.index()]);
    }
    // Something of the way to `until` must be left, for a step to end there.
    let time = (clock.time() + instant).min(0.5 * (clock.time() + until));
    host.cx_mut()
        .store_mut()
        .set_clock(Clock::new(time, clock.steps().to_vec()).with_step_count(clock.step_count()));
    true
}
