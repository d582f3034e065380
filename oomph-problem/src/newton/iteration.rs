//! The loop of Newton's method.

use oomph_assembly::Weighting;
use oomph_assembly::unstable::Assembled;
use oomph_linalg::unstable::Factorisation;
use oomph_linalg::{Accuracy, SolveError};
use oomph_mesh::unstable::MeshParts;

use super::checks::{imprecise, is_exact, warn_of_lost_displacements, warn_of_rounding};
use super::chord::{Progress, follow, substitute};
use super::jacobian::fingerprint;
use super::kept::worth;
use super::linear::Solver;
use super::monitor::{Check, Monitor, ROUNDING, Verdict};
use super::pace::Pace;
use super::report::Solve;
use super::settings::Newton;
use crate::context::Context;
use crate::context::host::{Event, Host};
use crate::error::ProblemError;

/// The events inside the loop.
pub(crate) const STEP_EVENTS: [Event; 3] =
    [Event::BeforeConvergenceCheck, Event::BeforeNewtonStep, Event::AfterNewtonStep];
/// A step's own factors go on being used if the next correction is below this share of it.
const NEAR: f64 = 0.15;
/// A linear solve that need not come near this reduction is a trial. If that fails, the solver is asked for this.
const EARNEST: f64 = 5e-4;
/// A line search tries steps down to 2⁻³⁰ of the whole.
const HALVINGS: i32 = 30;

/// A host that keeps the state of Newton's method.
pub(crate) trait SolverHost: Host {
    fn solver(&self) -> &Solver;

    fn solver_mut(&mut self) -> (&mut Solver, &mut Context);

    /// What the history says that some values will be, if a step in time is about to be solved.
    fn prediction(&self, slots: &[oomph_data::unstable::Slot]) -> Option<Vec<f64>>;
}

/// Fills the residual, and the Jacobian too if there is a weighting.
pub(super) fn fill(
    host: &mut impl SolverHost,
    weighting: Option<Weighting>,
) -> Result<&Assembled, ProblemError> {
    let (solver, cx) = host.solver_mut();
    let assembled = cx.fill(weighting)?;
    solver.memory.keep_only_for(assembled);
    Ok(assembled)
}

pub(super) fn reassemble(host: &mut impl SolverHost, report: &mut Solve) -> Result<(), ProblemError> {
    let (solver, cx) = host.solver_mut();
    if !solver.fill_free(cx)? {
        fill(host, Some(Weighting::Jacobian))?;
    }
    report.unknowns = host.cx().current()?.numbering.all_slots().len();
    report.assemblies += 1;
    Ok(())
}

pub(super) fn new_monitor(host: &impl SolverHost) -> Result<Monitor, ProblemError> {
    Monitor::new(host.solver().settings.relative_tolerance, host.cx())
}

/// Records the largest residual, and says whether that alone ends the solve.
fn is_done(host: &impl SolverHost, report: &mut Solve, linear: bool) -> Result<bool, ProblemError> {
    let residual = host.cx().largest_residual()?;
    report.residuals.push(residual);
    log::debug!("Newton step {}: largest residual {residual:e}", report.iterations());
    // A linear problem always takes a step, so that it is found out if it is singular. So does a solid.
    let is_solid = host.cx().meshes().iter().any(|mesh| mesh.layout().position().is_some());
    let must_step = (linear || is_solid) && report.iterations() == 0 && report.unknowns > 0;
    let limit = host.solver().settings.absolute_tolerance;
    Ok(limit.map_or(residual == 0.0 && !must_step, |limit| residual <= limit))
}

/// Tells the state of a steady problem from any other, so that solving it again need do nothing.
fn state_print(host: &impl SolverHost) -> Result<Option<(u128, Newton)>, ProblemError> {
    let cx = host.cx();
    if cx.is_running() {
        return Ok(None);
    }
    let state = [cx.unknown_values()?, cx.current()?.residuals.clone()].concat();
    Ok(Some((fingerprint(&[&state]), host.solver().settings)))
}

/// Iterates from a filled Jacobian, or from a filled residual if there are `kept` factors for the first step.
pub(super) fn iterate(
    host: &mut impl SolverHost,
    mut monitor: Monitor,
    mut kept: Option<Factorisation>,
    shortcuts: bool,
    report: &mut Solve,
) -> Result<(), ProblemError> {
    let linear = host.cx().current()?.linear && !host.has_hooks(&STEP_EVENTS);
    let is_relative = host.solver().settings.absolute_tolerance.is_none();
    let solved = host.solver().memory.solved;
    let is_repeat = !linear && solved.is_some() && host.cx().sharing().all(solved == state_print(host)?);
    if is_done(host, report, linear)? || is_repeat {
        // The checks of the result need the Jacobian.
        return if kept.is_some() { reassemble(host, report) } else { Ok(()) };
    }
    let mut pace = Pace::new(shortcuts && !linear, host.cx().is_running());
    let mut doubt = None;
    loop {
        let residuals = &host.cx().current()?.residuals;
        if let Some(reason) =
            host.solver().settings.objection(&report.residuals, || monitor.has_exploded(residuals))
        {
            return Err(doubt.map_or_else(|| report.failure(reason), |doubt| imprecise(host.cx(), doubt)));
        }
        if host.has_hooks(&[Event::BeforeNewtonStep]) {
            host.run_hooks(Event::BeforeNewtonStep)?;
            reassemble(host, report)?;
        }
        if !monitor.groups.fits(host.cx().current()?) {
            monitor = new_monitor(host)?;
        }
        let progress = match kept.take() {
            Some(factors) => step_with_kept(host, &factors, &monitor, report)?,
            None => match step_afresh(host, &monitor, &pace, linear, report)? {
                Some(progress) => progress,
                None => break,
            },
        };
        if pace.is_diverging(&progress, &monitor, report.iterations() == 0) && host.solver().settings.is_wary
        {
            return Err(report.failure("took steps that grew"));
        }
        let Progress { step, correction } = &progress;
        if !linear {
            reassemble(host, report)?;
        }
        if is_done(host, report, linear)? {
            break;
        }
        // A hook may have changed the unknowns, and then only the next step can tell.
        if !is_relative || !monitor.groups.fits(host.cx().current()?) {
            continue;
        }
        let (solver, cx) = host.solver_mut();
        let check = Check {
            assembled: cx.current()?,
            table: cx.slots(),
            step,
            correction: correction.as_deref(),
            is_last: report.iterations() >= solver.settings.max_iterations,
        };
        match monitor.judge(&check)? {
            Verdict::Converged { easily } => {
                let is_direct = linear && report.iterations() == 1 && report.linear_iterations.is_none();
                solver.memory.trusted = easily && is_direct;
                break;
            }
            Verdict::Stalled(left) => {
                warn_of_rounding(cx, left)?;
                break;
            }
            Verdict::Unfinished { excess, doubt: left } => {
                doubt = left;
                pace.note(&progress, &monitor, excess, linear);
            }
        }
    }
    if monitor.groups.fits(host.cx().current()?) {
        let solved = if linear { None } else { state_print(host)? };
        let memory = &mut host.solver_mut().0.memory;
        memory.noise = monitor.into_noise();
        memory.solved = solved;
    }
    Ok(())
}

/// Takes a step with the present Jacobian, and finds the next correction. If that is small, and new factors
/// would be dear, it goes on with these. Gives nothing if the start is a solution that has no step.
fn step_afresh(
    host: &mut impl SolverHost,
    monitor: &Monitor,
    pace: &Pace,
    linear: bool,
    report: &mut Solve,
) -> Result<Option<Progress>, ProblemError> {
    let Some(step) = find_step(host, monitor, pace, linear, report)? else { return Ok(None) };
    let is_relative = host.solver().settings.absolute_tolerance.is_none();
    let (solver, cx) = host.solver_mut();
    let dear = if pace.has_shortcuts { solver.keep_factors(cx)? } else { None };
    take_step(host, &step, linear, report)?;
    if is_relative || linear {
        fill(host, None)?;
    }
    let (solver, cx) = host.solver_mut();
    let correction = if is_relative { solver.next_correction(cx, report)? } else { None };
    let mut progress = Progress { step, correction };
    if let Some((factors, worth)) = dear
        && let Some(correction) = progress.correction.as_ref().filter(|own| own.len() == progress.step.len())
    {
        let rates = monitor.rates(host.cx(), &progress.step, correction, 1.0)?;
        if !rates.is_empty() && rates.iter().all(|&(rate, _)| rate < NEAR) {
            follow(host, &factors, worth, monitor, &mut progress)?;
        }
    }
    Ok(Some(progress))
}

/// Goes as far as it can with the factors of an earlier step in time. That counts as one step.
fn step_with_kept(
    host: &mut impl SolverHost,
    factors: &Factorisation,
    monitor: &Monitor,
    report: &mut Solve,
) -> Result<Progress, ProblemError> {
    let worth = worth(factors, report.unknowns).unwrap_or(1);
    let first = substitute(host.cx_mut(), factors)?;
    let mut progress = Progress { step: vec![0.0; first.len()], correction: Some(first) };
    let substitutions = 1 + follow(host, factors, worth, monitor, &mut progress)?;
    host.solver_mut().0.count_kept(substitutions, worth);
    report.solver = factors.describe();
    Ok(progress)
}

/// The negative of the next step; none if the start is a solution that has no step.
fn find_step(
    host: &mut impl SolverHost,
    monitor: &Monitor,
    pace: &Pace,
    linear: bool,
    report: &mut Solve,
) -> Result<Option<Vec<f64>>, ProblemError> {
    let (solver, cx) = host.solver_mut();
    let is_first = report.iterations() == 0;
    let steps_left = solver.settings.max_iterations.saturating_sub(report.iterations());
    let solved = solver.prepare(cx, &monitor.groups, pace.has_settled, report).and_then(|()| {
        let accuracy = match pace.reduction(solver.iterates(), steps_left) {
            Some(reduction) if reduction > 2.0 * EARNEST => Accuracy::Trial(reduction),
            Some(reduction) => Accuracy::Rough(reduction),
            // One field has one scale, so the largest error is what the test will ask about.
            None if linear
                && monitor.groups.count() == 1
                && solver.settings.has_shortcuts()
                && steps_left > 2 =>
            {
                Accuracy::Error(0.1 * solver.settings.relative_tolerance)
            }
            None => Accuracy::Full,
        };
        let is_worth_more =
            matches!(accuracy, Accuracy::Trial(_)) && !(solver.settings.is_wary && pace.is_far);
        match solver.solve_for_step(cx, accuracy, report) {
            // A trial has failed. The step is worth more effort, unless the caller has an easier problem to try.
            Err(ProblemError::Solver(SolveError::Stalled { .. })) if is_worth_more => {
                solver.solve_for_step(cx, Accuracy::Rough(EARNEST), report)
            }
            result => result,
        }
    });
    let step = match solved {
        // A solution need not be isolated, as a fluid at rest is not if its viscosity vanishes there.
        Err(ProblemError::Solver(SolveError::Singular)) if !linear && is_first && is_exact(cx)? => {
            return Ok(None);
        }
        Err(ProblemError::Solver(SolveError::NeedsMatrix)) if cx.current()?.matrix_free().is_some() => {
            solver.memory.needs_matrix = true;
            fill(host, Some(Weighting::Jacobian))?;
            return find_step(host, monitor, pace, linear, report);
        }
        solved => solved?,
    };
    if is_first {
        warn_of_lost_displacements(cx, &step)?;
    }
    Ok(Some(step))
}

/// Subtracts a step from the unknowns, or with a line search a share of it.
fn take_step<H: SolverHost>(
    host: &mut H,
    step: &[f64],
    linear: bool,
    report: &Solve,
) -> Result<(), ProblemError> {
    let slots = host.cx().moved_slots()?;
    let start = host.cx().values_at(&slots);
    let advance = |host: &mut H, share: f64| {
        host.cx_mut().step_from((&slots, &start), step, share)?;
        host.run_hooks(Event::AfterNewtonStep)?;
        host.run_hooks(Event::BeforeConvergenceCheck)
    };
    if linear || !host.solver().settings.line_search {
        return advance(host, 1.0);
    }
    if search_line(host, advance)? {
        Ok(())
    } else {
        Err(report.failure("found no step that lowers the residual"))
    }
}

/// Takes the first of 1, 1/2, 1/4, … of the step that lowers the residual enough, if any does.
///
/// Rounding error in a row does not count, so a residual that is nothing else allows the whole step.
fn search_line<H: SolverHost>(
    host: &mut H,
    advance: impl Fn(&mut H, f64) -> Result<(), ProblemError>,
) -> Result<bool, ProblemError> {
    let (scale, mut terms, sharing) =
        (host.cx().largest_residual()?, host.cx().terms()?, host.cx().sharing().clone());
    terms.truncate(sharing.own_count(terms.len()));
    let norm = |residuals: &[f64]| {
        let beyond = |(residual, terms): (&f64, &f64)| (residual.abs() - ROUNDING * terms).max(0.0) / scale;
        sharing.sum_of(residuals.iter().zip(&terms).map(|row| beyond(row).powi(2)).sum()).sqrt()
    };
    let before = if scale > 0.0 { norm(&host.cx().current()?.residuals) } else { 0.0 };
    for share in (0..=HALVINGS).map(|halvings| 0.5f64.powi(halvings)) {
        match advance(host, share).and_then(|()| fill(host, None).map(|assembled| norm(&assembled.residuals)))
        {
            Ok(after) if before == 0.0 || after <= (1.0 - 1e-4 * share) * before => return Ok(true),
            Ok(_) | Err(ProblemError::Element(_)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(false)
}
