//! One solve: the first guess, the iteration, and the checks of its result.

use std::sync::Arc;

use oomph_assembly::unstable::{Condition, ModelParts};
use oomph_data::unstable::Slot;
use oomph_element::ElementError;
use oomph_linalg::SolveError;
use oomph_linalg::unstable::Factorisation;
use oomph_mesh::unstable::MeshParts;

use super::balance::check_balance;
use super::checks::check_face_meshes;
use super::iteration::{STEP_EVENTS, SolverHost, fill, iterate, new_monitor, reassemble};
use super::kept::Carried;
use super::monitor::Monitor;
use super::report::Solve;
use super::singular::has_no_stiffness;
use super::trend::{FROM_UNKNOWNS, Trend};
use crate::context::host::Event;
use crate::error::{ProblemError, require};

/// Fails unless the settings and the linear solver can be used.
pub(crate) fn check_solver(host: &impl SolverHost) -> Result<(), ProblemError> {
    host.solver().settings.validate()?;
    require(host.cx().ranks.count() == 1 || host.solver().runs_on_ranks(), || {
        "a problem on several ranks needs a distributed linear solver".into()
    })
}

/// Iterates from the present values, to which the conditions have been applied, and checks the solution.
pub(crate) fn converge(host: &mut impl SolverHost) -> Result<Solve, ProblemError> {
    host.run_hooks(Event::BeforeConvergenceCheck)?;
    let shortcuts = host.solver().settings.has_shortcuts() && !host.has_hooks(&STEP_EVENTS);
    let mut report = if shortcuts && host.cx().is_running() && is_nonlinear(host)? {
        from_history(host)?
    } else {
        host.solver_mut().0.set_carried(Carried::default());
        from_here(host, None, shortcuts)?
    };
    if !host.cx_mut().gather_solution()? {
        report = from_here(host, None, shortcuts)?;
    }
    // Equations in Lagrangian coordinates can be satisfied by a solid that is turned inside out.
    let cx = host.cx();
    let mut solids = cx.meshes().iter().filter(|mesh| mesh.layout().is_undeformed());
    solids.try_for_each(|mesh| mesh.view(cx.store()).check_orientation())?;
    cx.meshes().iter().try_for_each(|mesh| mesh.view(cx.store()).check_folds())?;
    check_balance(cx)?;
    Ok(report)
}

/// Numbers the unknowns of a nonlinear problem. Unless a Jacobian is kept, that fills its residual too.
fn is_nonlinear(host: &mut impl SolverHost) -> Result<bool, ProblemError> {
    if host.solver().carried.kept.is_some() && !host.cx().ranks.is_shared() {
        let cx = host.cx_mut();
        cx.engine.follow(&mut cx.model)?;
        // A restart has yet to find the values that means hold.
        if cx.current()?.means.is_empty() && cx.model.conditions().iter().any(Condition::is_level) {
            fill(host, None)?;
        }
        return Ok(true);
    }
    host.solver_mut().0.forget_kept();
    Ok(!host.cx().engine.current().is_some_and(|assembled| assembled.linear) && !fill(host, None)?.linear)
}

/// Solves with a prediction and with kept factors. If that fails, solves without.
fn from_history(host: &mut impl SolverHost) -> Result<Solve, ProblemError> {
    // A failure may leave no numbering.
    let (slots, count) = (host.cx().moved_slots()?, host.cx().current()?.numbering.slots.len());
    let (start, monitor) = (host.cx().values_at(&slots), new_monitor(host)?);
    let (sharing, step) = (host.cx().sharing().clone(), host.cx().clock().step_count());
    let prediction = host.prediction(&slots);
    let is_known = sharing.all(prediction.is_some());
    let prediction = prediction.filter(|_| is_known);
    let trend =
        host.solver().carried.trend.clone().filter(|trend| sharing.all(trend.leads_to(step, start.len())));
    let mut guess = prediction.clone();
    if let (Some(guess), Some(trend)) = (&mut guess, &trend) {
        trend.improve(&monitor.groups, guess);
        sharing.spread(&mut guess[..count]);
    }
    let is_predicted = predict(host, &slots, &start, guess)?;
    let is_kept = host.solver().carried.kept.is_some();
    let report = match from_here(host, Some(monitor), true) {
        Err(error) if error.may_be_overreach() && (is_predicted || is_kept) => {
            host.solver_mut().0.forget_kept();
            host.cx_mut().set_slots(&slots, start.into_iter())?;
            from_here(host, None, false)
        }
        result => result,
    }?;
    if let Some(prediction) = prediction.filter(|_| sharing.whole_count(count) >= FROM_UNKNOWNS) {
        let values = host.cx().slots().level(0);
        let miss =
            slots.iter().zip(prediction).map(|(slot, predicted)| values[slot.index()] - predicted).collect();
        host.solver_mut().0.carried.trend = Some(Arc::new(Trend::after(trend.as_deref(), step, miss)));
    }
    Ok(report)
}

/// Moves to the prediction, if there is one and it is good. Leaves the residual filled.
///
/// It must lower the residual; but while a Jacobian is worth keeping, the run is smooth enough to trust it.
fn predict(
    host: &mut impl SolverHost,
    slots: &[Slot],
    start: &[f64],
    guess: Option<Vec<f64>>,
) -> Result<bool, ProblemError> {
    let before =
        if host.solver().carried.kept.is_some() { None } else { Some(host.cx().largest_residual()?) };
    match guess {
        Some(prediction) => {
            host.cx_mut().set_slots(slots, prediction.into_iter())?;
            let after = fill(host, None).map(drop).and_then(|()| host.cx().largest_residual());
            if after.is_ok_and(|after| before.is_none_or(|before| after < before)) {
                return Ok(true);
            }
            host.cx_mut().set_slots(slots, start.iter().copied())?;
        }
        None if before.is_some() => return Ok(false),
        None => {}
    }
    fill(host, None).map(|_| false)
}

/// With a `monitor`, the residual has been filled, and kept factors may take the first step.
fn from_here(
    host: &mut impl SolverHost,
    monitor: Option<Monitor>,
    shortcuts: bool,
) -> Result<Solve, ProblemError> {
    let mut report = Solve::default();
    let kept = if monitor.is_some() { kept_factors(host, &mut report)? } else { None };
    if kept.is_none() {
        reassemble(host, &mut report)?;
        if !host.solver().memory.checked {
            check_face_meshes(host.cx())?;
        }
    }
    let monitor = monitor.map_or_else(|| new_monitor(host), Ok)?;
    iterate(host, monitor, kept, shortcuts, &mut report).map_err(|error| match error {
        ProblemError::Element(ElementError::NotFinite { .. }) => {
            report.failure("reached values where the residual is not finite")
        }
        ProblemError::Solver(SolveError::Singular) if report.iterations() > 0 => {
            report.failure("reached a singular Jacobian")}
ProblemError::Solver(SolveError::Singular) | ProblemError::Singular(_) if has_no_stiffness(host.cx()) => {
ProblemError::Singular("the equations have no stiffness at the first guess, so Newton's method has no direction; give the fields another initial value".into())
}
        error => error,
    })?;
    Ok(report)
}

/// The factors of an earlier step's Jacobian, if that has this one's pattern.
fn kept_factors(
    host: &mut impl SolverHost,
    report: &mut Solve,
) -> Result<Option<Factorisation>, ProblemError> {
    if host.solver().carried.kept.is_none() || host.cx().current()?.linear {
        return Ok(None);
    }
    if host.cx().current()?.matrix().is_err() {
        reassemble(host, report)?;
    }
    let (solver, cx) = host.solver_mut();
    report.unknowns = cx.current()?.residuals.len();
    solver.kept_factors(cx, report)
}
