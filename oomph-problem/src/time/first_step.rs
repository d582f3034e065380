//! A first step that starts the scheme by itself, and the warning for one that starts from rest.
//!
//! `self_start` gives the method.

use oomph_data::unstable::Slot;
use oomph_data::{Clock, Status, Weights};

use super::advance::solve_step;
use super::host::StepHost;
use crate::context::Context;
use crate::error::ProblemError;
use crate::newton::report::Solve;

/// The fields that start from rest, and the largest residual with them so.
pub(super) struct Rest {
    fields: Vec<(String, Vec<Slot>)>,
    residual: f64,
}

/// Gives slots the history of a straight line through their present value, each with its slope.
fn extend_backwards(cx: &mut Context, lines: &[(Slot, f64)]) {
    let clock = cx.clock().clone();
    let slots = cx.slots_mut();
    for &(slot, slope) in lines {
        let (present, mut ago) = (slots.read(0, slot), 0.0);
        for (level, step) in (1..=slots.weights_of(slot).earlier_values()).zip(clock.steps()) {
            ago += step;
            slots.write(level, slot, present - slope * ago);
        }
    }
}

/// The slots that have one of these schemes, each with its rate.
fn lines(cx: &Context, schemes: &[usize]) -> Vec<(Slot, f64)> {
    let slots = cx.slots();
    let own = slots.iter().filter(|&slot| schemes.contains(&slots.stepper(slot).index()));
    own.filter(|&slot| slots.status(slot) != Status::Hanging)
        .map(|slot| (slot, slots.time_derivative(1, slot)))
        .collect()
}

/// Takes the first step of a run, and needs no more of the history than its rates.
pub(super) fn start_by_itself(host: &mut impl StepHost, size: f64, time: f64) -> Result<Solve, ProblemError> {
    let (stepping, cx) = host.stepping_mut();
    let schemes: Vec<_> =
        (1..stepping.steppers.len()).filter(|&index| stepping.is_multistep(cx, index)).collect();
    let steps = stepping.starting_steps(cx, &schemes, size)?;
    let rates = lines(cx, &schemes);
    let first = steps[0];
    let count = cx.clock().step_count();
    let clock = Clock::new(cx.time(), vec![first; cx.clock().steps().len()]).with_step_count(count);
    stepping.set_clock(cx, clock)?;
    extend_backwards(cx, &rates);
    let mut solve = Solve::default();
    for (k, &step) in steps.iter().enumerate() {
        let (stepping, cx) = host.stepping_mut();
        let end = if k + 1 == steps.len() { time } else { cx.time() + step };
        stepping.shift(cx, step, end, count + 1)?;
        for &index in schemes.iter().filter(|_| k == 0) {
            let earlier = stepping.steppers[index].levels() - 1;
            let second =
                if earlier > 1 { [1.0, -2.0, 1.0].map(|w| w / (first * first)).to_vec() } else { Vec::new() };
            let euler = Weights::new(earlier, vec![1.0 / first, -1.0 / first], second);
            let id = cx.slots().stepper_at(index);
            cx.slots_mut().set_weights(id, euler);
        }
        solve = solve_step(host)?;
        if k == 0 {
            let rates = lines(host.cx(), &schemes);
            extend_backwards(host.cx_mut(), &rates);
            host.set_clock(host.cx().clock().clone())?;
        }
    }
    Ok(solve)
}

/// Before the first step: what starts from rest, and how far the equations are from holding.
pub(super) fn look_at_start(host: &mut impl StepHost) -> Result<Option<Rest>, ProblemError> {
    let fields = host.stepping().resting_fields(host.cx())?;
    if fields.is_empty() {
        return Ok(None);
    }
    // A coefficient need not be defined at the very start.
    let residual = host.trial(|host| {
        host.apply_conditions()?;
        host.cx_mut().fill(None)?;
        host.cx().largest_residual()
    });
    Ok(residual.ok().map(|residual| Rest { fields, residual }))
}

/// After it: warns if the equations did not hold at rest, and one of those fields has moved.
pub(super) fn warn_unless_at_rest(host: &impl StepHost, rest: Rest, solve: &Solve) {
    let table = host.cx().slots();
    let has_moved = |slots: &[Slot]| {
        let noise = host.noise_in_change(slots);
        slots.iter().any(|&slot| {
            let change = (table.read(0, slot) - table.read(1, slot)).abs();
            change > noise && change > 1e-8 * table.read(0, slot).abs()
        })
    };
    let moved = rest.fields.iter().find(|(_, slots)| has_moved(slots));
    if let Some((name, _)) = moved.filter(|_| rest.residual > 0.1 * solve.residuals[0]) {
        host.cx().warnings.once("start from rest", || {
                format!(
                    "{name} starts from rest, but is not at rest, so the run has an error of first order in the \
                     step; give it its history, take adaptive steps, or let the scheme start itself (the default `Start`; in a demo, `--start self`)"
                )
            });
    }
}
