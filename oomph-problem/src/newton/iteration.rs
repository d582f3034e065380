//! The loop of Newton's method.

use oomph_assembly::Weighting;
use oomph_assembly::unstable::{Assembled, ModelParts};
use oomph_element::ElementError;
use oomph_linalg::SolveError;
use oomph_mesh::unstable::MeshParts;

use super::balance::check_balance;
use super::checks::{check_face_meshes, imprecise, is_exact, warn_of_lost_displacements, warn_of_rounding};
use super::linear::{Solver, fingerprint};
use super::monitor::{Check, Monitor, ROUNDING, Verdict};
use super::report::{Solve, largest};
use super::settings::Newton;
use crate::context::Context;
use crate::context::host::{Event, Host};
use crate::error::{ProblemError, require};

/// The events inside the loop.
pub(crate) const STEP_EVENTS: [Event; 3] =
    [Event::BeforeConvergenceCheck, Event::BeforeNewtonStep, Event::AfterNewtonStep];
/// A line search tries steps down to 2⁻³⁰ of the whole.
const HALVINGS: i32 = 30;

/// A host that keeps the state of Newton's method.
pub(crate) trait SolverHost: Host {
    fn solver(&self) -> &Solver;

    fn solver_mut(&mut self) -> (&mut Solver, &mut Context);
}

/// Fails unless the settings and the linear solver can be used.
pub(crate) fn check_solver(host: &impl SolverHost) -> Result<(), ProblemError> {
    host.solver().settings.validate()?;
    require(host.cx().ranks.count() == 1 || host.solver().is_distributed(), || {
        "a problem on several ranks needs a distributed linear solver".into()
    })
}

/// Iterates from the present values, to which the conditions have been applied, and checks the solution.
pub(crate) fn converge(host: &mut impl SolverHost) -> Result<Solve, ProblemError> {
    host.run_hooks(Event::BeforeConvergenceCheck)?;
    let mut report = Solve::default();
    reassemble(host, &mut report)?;
    if !host.solver().memory.checked {
        check_face_meshes(host.cx())?;
    }
    iterate(host, &mut report).map_err(|error| match error {
        ProblemError::Element(ElementError::NotFinite { .. }) => {
            report.failure("reached values where the residual is not finite")
        }
        ProblemError::Solver(SolveError::Singular) if report.iterations() > 0 => {
            report.failure("reached a singular Jacobian")
        }
        error => error,
    })?;
    // Equations in Lagrangian coordinates can be satisfied by a solid that is turned inside out.
    let cx = host.cx();
    let mut solids = cx.meshes().iter().filter(|mesh| mesh.layout().is_undeformed());
    solids.try_for_each(|mesh| mesh.view(cx.store()).check_orientation())?;
    check_balance(cx)?;
    Ok(report)
}

/// Fills the residual, and the Jacobian too if there is a weighting.
fn fill(host: &mut impl SolverHost, weighting: Option<Weighting>) -> Result<&Assembled, ProblemError> {
    let (solver, cx) = host.solver_mut();
    let assembled = cx.fill(weighting)?;
    solver.memory.keep_only_for(assembled);
    Ok(assembled)
}

fn reassemble(host: &mut impl SolverHost, report: &mut Solve) -> Result<(), ProblemError> {
    report.unknowns = fill(host, Some(Weighting::Jacobian))?.residuals.len();
    report.assemblies += 1;
    Ok(())
}

fn new_monitor(host: &impl SolverHost) -> Result<Monitor, ProblemError> {
    Ok(Monitor::new(host.solver().settings.relative_tolerance, host.cx().current()?, host.cx().slots()))
}

/// Records the largest residual, and says whether that alone ends the solve.
fn is_done(host: &impl SolverHost, report: &mut Solve, linear: bool) -> Result<bool, ProblemError> {
    let residual = largest(&host.cx().current()?.residuals);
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
    Ok(Some((fingerprint(&state), host.solver().settings)))
}

fn iterate(host: &mut impl SolverHost, report: &mut Solve) -> Result<(), ProblemError> {
    let linear = host.cx().current()?.linear && !host.has_hooks(&STEP_EVENTS);
    let is_relative = host.solver().settings.absolute_tolerance.is_none();
    let mut monitor = new_monitor(host)?;
    let solved = host.solver().memory.solved;
    let is_repeat = !linear && solved.is_some() && solved == state_print(host)?;
    if is_done(host, report, linear)? || is_repeat {
        return Ok(());
    }
    let mut reduction = None;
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
        if !monitor.groups.fits(report.unknowns) {
            monitor = new_monitor(host)?;
        }
        let Some(step) = find_step(host, &monitor, reduction, linear, report)? else { break };
        take_step(host, &step, linear, report)?;

        let mut correction = None;
        if is_relative || linear {
            fill(host, None)?;
        }
        if is_relative {
            let (solver, cx) = host.solver_mut();
            correction = solver.next_correction(cx, report)?;
        }
        if !linear {
            reassemble(host, report)?;
        }
        if is_done(host, report, linear)? {
            break;
        }
        // A hook may have changed the unknowns, and then only the next step can tell.
        if !is_relative || step.len() != report.unknowns {
            continue;
        }
        let (solver, cx) = host.solver_mut();
        let check = Check {
            assembled: cx.current()?,
            table: cx.slots(),
            ranks: &cx.ranks,
            step: &step,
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
                reduction = linear.then(|| 0.1 / excess);
            }
        }
    }
    if monitor.groups.fits(report.unknowns) {
        let solved = if linear { None } else { state_print(host)? };
        let memory = &mut host.solver_mut().0.memory;
        memory.noise = monitor.into_noise();
        memory.solved = solved;
    }
    Ok(())
}

/// The negative of the next step; none if the start is a solution that has no step.
fn find_step(
    host: &mut impl SolverHost,
    monitor: &Monitor,
    reduction: Option<f64>,
    linear: bool,
    report: &mut Solve,
) -> Result<Option<Vec<f64>>, ProblemError> {
    let (solver, cx) = host.solver_mut();
    let is_first = report.iterations() == 0;
    let solved = solver
        .prepare(cx, &monitor.groups, report)
        .and_then(|()| solver.solve_for_step(cx, reduction, report));
    let step = match solved {
        // A solution need not be isolated, as a fluid at rest is not if its viscosity vanishes there.
        Err(ProblemError::Solver(SolveError::Singular)) if !linear && is_first && is_exact(cx)? => {
            return Ok(None);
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
    let start = host.cx().unknown_values()?;
    let slots = host.cx().current()?.numbering.slots.clone();
    let advance = |host: &mut H, share: f64| {
        let values = host.cx_mut().slots_mut().level_mut(0);
        for (slot, (x, step)) in slots.iter().zip(start.iter().zip(step)) {
            values[slot.index()] = x - share * step;
        }
        host.cx_mut().model.restore_means()?;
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
    let (scale, terms) = (largest(&host.cx().current()?.residuals), host.cx().terms()?);
    let norm = |residuals: &[f64]| {
        let beyond = |(residual, terms): (&f64, &f64)| (residual.abs() - ROUNDING * terms).max(0.0) / scale;
        residuals.iter().zip(&terms).map(|row| beyond(row).powi(2)).sum::<f64>().sqrt()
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
