//! Newton's method.
//!
//! After each step comes the true residual, and from it the next correction, by which [`monitor`]
//! judges the error. If tracing shows that all equations are linear and no hook can change them, the
//! Jacobian is assembled and factorised once.

mod groups;
mod linear;
mod monitor;
mod settings;
mod singular;

use oomph_element::ElementError;
use oomph_linalg::SolveError;

use self::monitor::{Check, Doubt, Monitor, NOTABLE, Verdict};
pub(crate) use self::monitor::{Noise, ROUNDING};
pub use self::settings::Newton;
use crate::error::require;
use crate::undo::Reach;
use crate::{Event, Problem, ProblemError};

const STEP_EVENTS: [Event; 3] =
    [Event::BeforeConvergenceCheck, Event::BeforeNewtonStep, Event::AfterNewtonStep];
/// A line search tries steps down to 2⁻³⁰ of the whole.
const HALVINGS: i32 = 30;

/// A report on one Newton solve.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Solve {
    /// The number of unknowns.
    pub unknowns: usize,
    /// The largest residual at the start and after each step.
    pub residuals: Vec<f64>,
    /// How many Jacobians were assembled.
    pub assemblies: usize,
    /// How many Jacobians were factorised, or given a preconditioner.
    pub factorisations: usize,
    /// The method of the last linear solve; empty if there was none.
    pub solver: String,
    /// The iterations of all linear solves together, if they iterated.
    pub linear_iterations: Option<usize>,
}

impl Solve {
    /// The number of Newton steps.
    pub fn iterations(&self) -> usize {
        self.residuals.len().saturating_sub(1)
    }

    fn failure(&self, reason: impl Into<String>) -> ProblemError {
        ProblemError::NotConverged { reason: reason.into(), residuals: self.residuals.clone() }
    }
}

pub(crate) fn largest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |size, x| if x.abs() > size { x.abs() } else { size })
}

impl Problem {
    /// Solves by Newton's method, from the present values.
    pub fn solve(&mut self) -> Result<Solve, ProblemError> {
        let has_hooks = self.hooks.any(&STEP_EVENTS)
            || self.hooks.any(&[Event::BeforeNewtonSolve, Event::AfterNewtonSolve]);
        let is_plain = !has_hooks && !self.may_link() && !self.is_running();
        self.within(if is_plain { Reach::UnpinnedValues } else { Reach::Anything }, Self::newton_solve)
    }

    fn unknown_values(&self) -> Result<Vec<f64>, ProblemError> {
        let values = self.store.slots().level(0);
        Ok(self.current()?.numbering.slots.iter().map(|slot| values[slot.index()]).collect())
    }

    /// For each row, the sum of the sizes of the Jacobian's entries times the unknowns.
    pub(crate) fn terms(&self) -> Result<Vec<f64>, ProblemError> {
        Ok(self.team.product(self.current()?, &self.unknown_values()?)?.scales)
    }

    fn reassemble(&mut self, report: &mut Solve) -> Result<(), ProblemError> {
        report.unknowns = self.fill(true)?.residuals.len();
        report.assemblies += 1;
        Ok(())
    }

    pub(crate) fn newton_solve(&mut self) -> Result<Solve, ProblemError> {
        self.newton.validate()?;
        require(self.rank_count() == 1 || self.solver.get().is_distributed(), || {
            "a problem on several ranks needs a distributed linear solver".into()
        })?;
        self.start_new_values()?;
        self.run_hooks(Event::BeforeNewtonSolve)?;
        self.apply_conditions()?;
        self.calm_pinned_rates()?;
        self.run_hooks(Event::BeforeConvergenceCheck)?;
        let mut report = Solve::default();
        self.reassemble(&mut report)?;
        if !self.current()?.checked {
            self.check_face_meshes()?;
        }
        self.iterate(&mut report).map_err(|error| match error {
            ProblemError::Element(ElementError::NotFinite { .. }) => {
                report.failure("reached values where the residual is not finite")
            }
            ProblemError::Solver(SolveError::Singular) if report.iterations() > 0 => {
                report.failure("reached a singular Jacobian")
            }
            error => error,
        })?;
        // Equations in Lagrangian coordinates can be satisfied by a solid that is turned inside out.
        let mut solids = self.meshes.iter().filter(|mesh| mesh.layout().geometry_offset() > 0);
        solids.try_for_each(|mesh| mesh.view(&self.store).check_orientation())?;
        self.check_balance()?;
        self.note_values();
        self.run_hooks(Event::AfterNewtonSolve)?;
        Ok(report)
    }

    fn new_monitor(&self) -> Result<Monitor, ProblemError> {
        Ok(Monitor::new(self.newton.relative_tolerance, self.current()?, self.store.slots()))
    }

    /// Records the largest residual, and says whether that alone ends the solve.
    fn is_done(&self, report: &mut Solve, linear: bool) -> Result<bool, ProblemError> {
        let residual = largest(&self.current()?.residuals);
        report.residuals.push(residual);
        log::debug!("Newton step {}: largest residual {residual:e}", report.iterations());
        // A linear problem always takes a step, so that it is found out if it is singular. So does a solid.
        let is_solid = self.meshes.iter().any(|mesh| mesh.layout().position().is_some());
        let must_step = (linear || is_solid) && report.iterations() == 0 && report.unknowns > 0;
        Ok(self.newton.absolute_tolerance.map_or(residual == 0.0 && !must_step, |limit| residual <= limit))
    }

    fn iterate(&mut self, report: &mut Solve) -> Result<(), ProblemError> {
        let linear = self.current()?.linear && !self.hooks.any(&STEP_EVENTS);
        let is_relative = self.newton.absolute_tolerance.is_none();
        let mut monitor = self.new_monitor()?;
        let (mut reduction, mut doubt) = (None, None);
        let is_repeat =
            !linear && self.current()?.solved.is_some() && self.current()?.solved == self.state_print()?;
        if self.is_done(report, linear)? || is_repeat {
            return Ok(());
        }
        let mut done = false;
        while !done {
            let residuals = &self.current()?.residuals;
            if let Some(reason) = self.newton.objection(&report.residuals, || monitor.has_exploded(residuals))
            {
                return Err(doubt.map_or_else(|| report.failure(reason), |doubt| self.imprecise(doubt)));
            }
            if self.hooks.any(&[Event::BeforeNewtonStep]) {
                self.run_hooks(Event::BeforeNewtonStep)?;
                self.reassemble(report)?;
            }
            if !monitor.groups.fits(report.unknowns) {
                monitor = self.new_monitor()?;
            }
            let solved = self
                .prepare_solver(&monitor.groups, report)
                .and_then(|()| self.solve_for_step(reduction, report));
            let step = match solved {
                // A solution need not be isolated, as a fluid at rest is not if its viscosity vanishes there.
                Err(ProblemError::Solver(SolveError::Singular))
                    if !linear && report.iterations() == 0 && self.is_exact()? =>
                {
                    break;
                }
                solved => solved?,
            };
            if report.iterations() == 0 {
                self.warn_of_lost_displacements(&step)?;
            }
            self.take_step(&step, linear, report)?;
            let mut correction = None;
            if is_relative || linear {
                self.fill(false)?;
            }
            if is_relative {
                correction = self.next_correction(report)?;
            }
            if !linear {
                self.reassemble(report)?;
            }
            done = self.is_done(report, linear)?;
            // A hook may have changed the unknowns, and then only the next step can tell.
            if done || !is_relative || step.len() != report.unknowns {
                continue;
            }
            let check = Check {
                assembled: self.current()?,
                table: self.store.slots(),
                team: &self.team,
                step: &step,
                correction: correction.as_deref(),
                is_last: report.iterations() >= self.newton.max_iterations,
            };
            match monitor.judge(&check)? {
                Verdict::Converged { easily } => {
                    let is_direct = linear && report.iterations() == 1 && report.linear_iterations.is_none();
                    self.assembled.iter_mut().for_each(|assembled| assembled.trusted = easily && is_direct);
                    done = true;
                }
                Verdict::Stalled(left) => {
                    self.warn_of_rounding(left)?;
                    done = true;
                }
                Verdict::Unfinished { excess, doubt: left } => {
                    doubt = left;
                    reduction = linear.then(|| 0.1 / excess);
                }
            }
        }
        let solved = if linear { None } else { self.state_print()? };
        if let Some(assembled) = self.assembled.as_mut().filter(|_| monitor.groups.fits(report.unknowns)) {
            (assembled.noise, assembled.solved) = (monitor.into_noise(), solved);
        }
        Ok(())
    }

    /// Tells the state of a steady problem from any other, so that solving it again need do nothing.
    fn state_print(&self) -> Result<Option<(u128, Newton)>, ProblemError> {
        if self.is_running() {
            return Ok(None);
        }
        let state = [self.unknown_values()?, self.current()?.residuals.clone()].concat();
        Ok(Some((linear::fingerprint(&state), self.newton)))
    }

    /// Whether every residual is only rounding error, in a problem where that can hide no load.
    fn is_exact(&self) -> Result<bool, ProblemError> {
        let residuals = self.current()?.residuals.iter();
        Ok(self.meshes.iter().all(|mesh| mesh.layout().position().is_none())
            && residuals.zip(self.terms()?).all(|(residual, terms)| residual.abs() <= ROUNDING * terms))
    }

    fn imprecise(&self, Doubt { label, error }: Doubt) -> ProblemError {
        let labels = self.assembled.as_ref().map_or(&[][..], |assembled| &assembled.labels);
        let field = labels.get(label).map_or_else(String::new, |label| label.describe(labels));
        ProblemError::Imprecise { field, error }
    }

    fn warn_of_rounding(&self, Doubt { label, error }: Doubt) -> Result<(), ProblemError> {
        if error > NOTABLE {
            let labels = &self.current()?.labels;
            let field = labels[label].describe(labels);
            self.warnings.once(format!("rounding in {field}"), || {
                format!("the problem is so ill-conditioned that rounding leaves {field} uncertain by {error:.0e} of its size")
            });
        }
        Ok(())
    }

    /// A solid's unknown is its position, in whose rounding a displacement may be lost. The first step
    /// shows how far it ought to move.
    fn warn_of_lost_displacements(&self, step: &[f64]) -> Result<(), ProblemError> {
        let (assembled, slots) = (self.current()?, self.store.slots());
        for (index, mesh) in
            self.meshes.iter().enumerate().filter(|(_, mesh)| mesh.layout().geometry_offset() > 0)
        {
            let (mut position, mut moved) = (0.0, 0.0);
            for ((&slot, &label), step) in
                assembled.numbering.slots.iter().zip(&assembled.numbering.labels).zip(step)
            {
                let label = &assembled.labels[usize::from(label)];
                if let Some(reference) = label.reference.filter(|_| label.mesh == Some(index)) {
                    position = f64::max(position, slots.read(0, slot).abs());
                    moved = f64::max(
                        moved,
                        (slots.read(0, slot) - slots.read(0, slot.offset(reference)) - step).abs(),
                    );
                }
            }
            let rounding = f64::EPSILON * position;
            // A solid with no load moves by its rounding error too.
            if rounding > NOTABLE * moved && moved > 4.0 * ROUNDING * mesh.view(&self.store).extent() {
                self.warnings.once(format!("displacement of mesh {index}"), || {
                    format!(
                        "mesh {index} moves by {moved:.1e}, and its positions of up to {position:.1e} are rounded \
                         by {rounding:.0e}, so its strains and reactions have few digits; build it near the \
                         origin, or scale up a small load"
                    )
                });
            }
        }
        Ok(())
    }

    /// Subtracts a step from the unknowns, or with a line search a share of it.
    fn take_step(&mut self, step: &[f64], linear: bool, report: &Solve) -> Result<(), ProblemError> {
        let (start, slots) = (self.unknown_values()?, self.current()?.numbering.slots.clone());
        let advance = |problem: &mut Problem, share: f64| {
            let values = problem.store.slots_mut().level_mut(0);
            for (slot, (x, step)) in slots.iter().zip(start.iter().zip(step)) {
                values[slot.index()] = x - share * step;
            }
            problem.run_hooks(Event::AfterNewtonStep)?;
            problem.run_hooks(Event::BeforeConvergenceCheck)
        };
        if linear || !self.newton.line_search {
            return advance(self, 1.0);
        }
        if self.search_line(advance)? {
            Ok(())
        } else {
            Err(report.failure("found no step that lowers the residual"))
        }
    }

    /// Takes the first of 1, 1/2, 1/4, … of the step that lowers the residual enough, if any does.
    ///
    /// Rounding error in a row does not count, so a residual that is nothing else allows the whole step.
    fn search_line(
        &mut self,
        advance: impl Fn(&mut Problem, f64) -> Result<(), ProblemError>,
    ) -> Result<bool, ProblemError> {
        let (scale, terms) = (largest(&self.current()?.residuals), self.terms()?);
        let norm = |residuals: &[f64]| {
            let beyond =
                |(residual, terms): (&f64, &f64)| (residual.abs() - ROUNDING * terms).max(0.0) / scale;
            residuals.iter().zip(&terms).map(|row| beyond(row).powi(2)).sum::<f64>().sqrt()
        };
        let before = if scale > 0.0 { norm(&self.current()?.residuals) } else { 0.0 };
        for share in (0..=HALVINGS).map(|halvings| 0.5f64.powi(halvings)) {
            match advance(self, share).and_then(|()| self.residuals().map(norm)) {
                Ok(after) if before == 0.0 || after <= (1.0 - 1e-4 * share) * before => return Ok(true),
                Ok(_) | Err(ProblemError::Element(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(false)
    }
}
