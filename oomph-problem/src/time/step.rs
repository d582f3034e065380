//! One step in time.

use oomph_data::{Clock, StepperId};
use oomph_timestep::StepControl;

use super::advance::advance;
use super::first_step::{look_at_start, start_by_itself, warn_unless_at_rest};
use super::host::StepHost;
use super::state::Start;
use crate::context::Context;
use crate::context::host::Event;
use crate::error::{ProblemError, require};
use crate::newton::report::Solve;

/// A report on one time step.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The time reached.
    pub time: f64,
    /// The size of the step.
    pub size: f64,
    /// Its last solve.
    pub solve: Solve,
    /// The estimated error in time, if the step was adaptive.
    pub error: Option<f64>,
    /// How many larger steps were tried and rejected.
    pub rejected: usize,
}

/// Starts a run, as if steps of this size had led to it.
pub(crate) fn begin_run(host: &mut impl StepHost, step: f64) -> Result<(), ProblemError> {
    let (stepping, cx) = host.stepping_mut();
    stepping.begin(cx, step)?;
    host.run_hooks(Event::InitialCondition)
}

/// During a run, solves with every time derivative zero, and leaves every value at rest.
pub(crate) fn solve_at_rest(host: &mut impl StepHost) -> Result<Solve, ProblemError> {
    host.take_in_changes()?;
    // Outside a run, no scheme gives a time derivative.
    let clock = host.cx().clock().clone();
    host.set_clock(Clock::new(clock.time(), Vec::new()))?;
    let solve = host.newton_solve()?;
    host.set_clock(clock)?;
    let (stepping, cx) = host.stepping_mut();
    cx.put_all_at_rest();
    stepping.note_values(cx);
    Ok(solve)
}

pub(crate) fn fixed_step(host: &mut impl StepHost, size: f64, time: f64) -> Result<Step, ProblemError> {
    check_step(host.cx(), size, time)?;
    host.undoing(|host| {
        get_ready(host, size)?;
        attempt(host, size, time, None)
    })
}

pub(super) fn check_step(cx: &Context, size: f64, time: f64) -> Result<(), ProblemError> {
    StepControl::check_step(size)?;
    require(time > cx.time() && time.is_finite(), || {
        format!("a step of {size:e} cannot advance the time {}", cx.time())
    })
}

/// Starts a run with this spacing, or takes in what has changed since its last step.
pub(super) fn get_ready(host: &mut impl StepHost, spacing: f64) -> Result<(), ProblemError> {
    require(host.stepping().steppers.len() > 1, || "time steps need `set_time_stepper` first".into())?;
    let slots = host.cx().slots();
    require(slots.is_empty() || slots.iter().any(|slot| slots.stepper(slot) != StepperId::STEADY), || {
        "no value has a time-stepping scheme, so a step would be a steady solve; `add_time_stepper` only \
             makes one, for `set_component_stepper`, and `set_time_stepper` gives it to every value"
            .into()
    })?;
    if !host.cx().is_running() {
        begin_run(host, spacing)?;
    }
    let (stepping, cx) = host.stepping_mut();
    stepping.has_given_history |= !cx.slots().given_history().is_empty();
    host.take_in_changes()?;
    host.stepping_mut().0.restored = false;
    Ok(())
}

/// What sees the first solve of an adaptive step, and gives its error or refuses it.
pub(super) type Judge<'a, H, E> = &'a mut dyn FnMut(&mut H) -> Result<f64, E>;

/// Takes a step, and adapts the meshes to it.
pub(super) fn attempt<H: StepHost, E: From<ProblemError>>(
    host: &mut H,
    size: f64,
    time: f64,
    judge: Option<Judge<H, E>>,
) -> Result<Step, E> {
    let start = host.cx().clock().clone();
    let is_first = start.step_count() == 0;
    // An adaptive step is made so small that its history does not matter.
    let needs_history = is_first && judge.is_none();
    let by_itself = std::mem::take(&mut host.stepping_mut().0.starts_anew)
        || needs_history
            && host.stepping().start == Start::SelfStarting
            && !host.stepping().has_given_history;
    let move_on =
        |host: &mut H| if by_itself { start_by_itself(host, size, time) } else { advance(host, size, time) };
    let rest = if needs_history && !by_itself { look_at_start(host)? } else { None };
    // A first step that adapts starts again, from the initial conditions on the new mesh.
    let restarts = is_first && host.stepping().adaptations > 0;
    if restarts {
        host.cx_mut().slots_mut().stash();
    }
    let mut solve = move_on(host)?;
    let error = judge.map(|judge| judge(host)).transpose()?;
    if let Some(rest) = rest {
        warn_unless_at_rest(host, rest, &solve);
    }
    for _ in 0..host.stepping().adaptations {
        if host.adapt_by_errors()?.is_none() {
            break;
        }
        if restarts {
            restart(host, start.clone())?;
            solve = move_on(host)?;
        } else {
            solve = host.newton_solve()?;
        }
    }
    if restarts {
        host.cx_mut().slots_mut().unstash(false);
    }
    host.run_hooks(Event::AfterTimeStep)?;
    Ok(Step { time, size, solve, error, rejected: 0 })
}

/// Goes back to the stashed start of a run, and applies the initial state to the meshes as they now are.
fn restart(host: &mut impl StepHost, start: Clock) -> Result<(), ProblemError> {
    let (stepping, cx) = host.stepping_mut();
    cx.slots_mut().unstash(true);
    stepping.set_clock(cx, start)?;
    stepping.begin_again(cx)?;
    host.run_hooks(Event::InitialCondition)?;
    host.take_in_changes()?;
    host.cx_mut().slots_mut().stash();
    Ok(())
}
