//! Newton's method.
//!
//! If tracing shows that all equations are linear and no hook can change them, the residual after
//! a step follows from the Jacobian. Such a problem takes one assembly and one factorisation.

use oomph_element::ElementError;
use oomph_linalg::{SolveError, System};
use rayon::prelude::*;

use crate::assemble::{Assembled, not_assembled};
use crate::convergence::{Check, Monitor};
use crate::origin::Discretisation;
use crate::timings::timed;
use crate::{Event, Problem, ProblemError, singular};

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

/// Tells matrices apart by every bit of their entries, barring a 128-bit collision.
fn fingerprint(values: &[f64]) -> u128 {
    let mix = |state: u128, word: u128| {
        (state ^ word).wrapping_mul(0x2360_ed05_1fc6_5da4_4385_df64_9fcc_f645).rotate_left(61)
    };
    let word = |pair: &[f64]| pair.iter().fold(0, |word, x| word << 64 | u128::from(x.to_bits()));
    // Four independent chains keep the multiplier busy.
    let part = |chunk: &[f64]| {
        let (groups, rest) = chunk.as_chunks::<8>();
        let mut chains = [1; 4];
        for group in groups {
            for k in 0..4 {
                chains[k] = mix(chains[k], word(&group[2 * k..][..2]));
            }
        }
        chains.into_iter().chain(rest.chunks(2).map(word)).fold(1, mix)
    };
    let parts: Vec<_> = values.par_chunks(1 << 14).map(part).collect();
    parts.into_iter().fold(1, mix)
}

fn largest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |size, x| if x.abs() > size { x.abs() } else { size })
}

impl Problem {
    /// Solves by Newton's method, from the present values.
    pub fn solve(&mut self) -> Result<Solve, ProblemError> {
        if self.hooks.any(&STEP_EVENTS)
            || self.hooks.any(&[Event::BeforeNewtonSolve, Event::AfterNewtonSolve])
        {
            self.transaction(Self::newton_solve)
        } else if self.may_link() {
            self.keeping_values(Self::newton_solve)
        } else {
            self.keeping_unpinned(Self::newton_solve)
        }
    }

    fn current(&self) -> Result<&Assembled, ProblemError> {
        self.assembled.as_ref().ok_or_else(not_assembled)
    }

    fn unknown_values(&self) -> Result<Vec<f64>, ProblemError> {
        let values = self.store.slots().level(0);
        Ok(self.current()?.numbering.slots.iter().map(|slot| values[slot.index()]).collect())
    }

    fn reassemble(&mut self, report: &mut Solve) -> Result<(), ProblemError> {
        report.unknowns = self.fill(true)?.residuals.len();
        report.assemblies += 1;
        Ok(())
    }

    pub(crate) fn newton_solve(&mut self) -> Result<Solve, ProblemError> {
        self.newton.validate()?;
        crate::error::require(self.rank_count() == 1 || self.solver.is_distributed(), || {
            "a problem on several ranks needs a distributed linear solver".into()
        })?;
        self.run_hooks(Event::BeforeNewtonSolve)?;
        self.apply_conditions()?;
        self.run_hooks(Event::BeforeConvergenceCheck)?;
        let (mut report, mut monitor, mut step) = (Solve::default(), Monitor::default(), None::<Vec<f64>>);
        self.reassemble(&mut report)?;
        let linear = self.current()?.linear && !self.hooks.any(&STEP_EVENTS);
        let mut terms = Vec::new();
        loop {
            let assembled = self.current()?;
            if !linear {
                terms = self.team.residual(assembled, &self.unknown_values()?)?.scales;
            }
            let check = Check { residuals: &assembled.residuals, terms: &terms, step: step.as_deref() };
            report.residuals.push(largest(check.residuals));
            log::debug!(
                "Newton step {}: largest residual {:e}",
                report.iterations(),
                largest(check.residuals)
            );
            // A linear problem always takes a step, so that it is found out if it is singular. So does a
            // solid, whose load may be lost in the rounding of its positions and yet displace it.
            let solid = self.meshes.iter().any(|mesh| mesh.layout().position().is_some());
            let must_step = (linear || solid)
                && report.iterations() == 0
                && report.unknowns > 0
                && self.newton.absolute_tolerance.is_none();
            if monitor.has_converged(&self.newton, assembled, self.store.slots(), check) && !must_step {
                break;
            }
            if let Some(reason) = self.newton.objection(&report.residuals) {
                return Err(report.failure(reason));
            }
            let taken = if linear {
                self.linear_step(&mut report, &mut terms)
            } else {
                self.newton_step(&mut report)
            };
            step = taken.map_err(|error| match error {
                ProblemError::Element(ElementError::NotFinite { .. }) => {
                    report.failure("reached values where the residual is not finite")
                }
                ProblemError::Solver(SolveError::Singular) if report.iterations() > 0 => {
                    report.failure("reached a singular Jacobian")
                }
                error => error,
            })?;
        }
        // Equations in Lagrangian coordinates can be satisfied by a solid that is turned inside out.
        let mut solids = self.meshes.iter().filter(|mesh| mesh.layout().geometry_offset() > 0);
        solids.try_for_each(|mesh| mesh.view(&self.store).check_orientation())?;
        self.run_hooks(Event::AfterNewtonSolve)?;
        Ok(report)
    }

    /// Takes a step, and finds the new residual from the Jacobian. The first step sets `terms`.
    fn linear_step(
        &mut self,
        report: &mut Solve,
        terms: &mut Vec<f64>,
    ) -> Result<Option<Vec<f64>>, ProblemError> {
        let step = self.linear_solve(report)?;
        let (assembled, values) =
            (self.assembled.as_mut().ok_or_else(not_assembled)?, self.store.slots_mut().level_mut(0));
        assembled.numbering.slots.iter().zip(&step).for_each(|(slot, step)| values[slot.index()] -= step);
        let residual = self.team.residual(assembled, &step)?;
        assembled.residuals = residual.values;
        if terms.is_empty() {
            *terms = residual.scales;
        }
        Ok(Some(step))
    }

    /// Takes a step and assembles again. Returns the step if it was a whole one.
    fn newton_step(&mut self, report: &mut Solve) -> Result<Option<Vec<f64>>, ProblemError> {
        if self.hooks.any(&[Event::BeforeNewtonStep]) {
            self.run_hooks(Event::BeforeNewtonStep)?;
            self.reassemble(report)?;
        }
        let (step, start) = (self.linear_solve(report)?, self.unknown_values()?);
        let slots = self.current()?.numbering.slots.clone();
        let advance = |problem: &mut Problem, share: f64| {
            let values = problem.store.slots_mut().level_mut(0);
            slots
                .iter()
                .zip(start.iter().zip(&step))
                .for_each(|(slot, (x, step))| values[slot.index()] = x - share * step);
            problem.run_hooks(Event::AfterNewtonStep)?;
            problem.run_hooks(Event::BeforeConvergenceCheck)
        };
        let share = if self.newton.line_search {
            self.search_line(advance)?
                .ok_or_else(|| report.failure("found no step that lowers the residual"))?
        } else {
            advance(self, 1.0).map(|()| 1.0)?
        };
        self.reassemble(report)?;
        Ok((share == 1.0).then_some(step))
    }

    /// The first of 1, 1/2, 1/4, … of the step that lowers the residual enough.
    fn search_line(
        &mut self,
        advance: impl Fn(&mut Problem, f64) -> Result<(), ProblemError>,
    ) -> Result<Option<f64>, ProblemError> {
        let scale = largest(&self.current()?.residuals);
        let norm = |residuals: &[f64]| residuals.iter().map(|r| (r / scale).powi(2)).sum::<f64>().sqrt();
        let before = norm(&self.current()?.residuals);
        for share in (0..=HALVINGS).map(|halvings| 0.5f64.powi(halvings)) {
            match advance(self, share).and_then(|()| self.residuals().map(norm)) {
                Ok(after) if after <= (1.0 - 1e-4 * share) * before => return Ok(Some(share)),
                Ok(_) | Err(ProblemError::Element(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    /// Solves for the negative of the step. A Jacobian that has not changed keeps its factors.
    fn linear_solve(&mut self, report: &mut Solve) -> Result<Vec<f64>, ProblemError> {
        let prepared = self.assembled.as_mut().and_then(|assembled| assembled.prepared.take());
        let assembled = self.assembled.as_ref().ok_or_else(not_assembled)?;
        let origin =
            Discretisation { store: &self.store, meshes: &self.meshes, numbering: &assembled.numbering };
        let jacobian = assembled.jacobian()?;
        let system = System::new(jacobian)?
            .with_symmetry(assembled.symmetric)
            .with_pattern(assembled.numbering.pattern())
            .with_origin(&origin);
        let print = timed(&mut self.timings.factorisation, || {
            let print = fingerprint(jacobian.data());
            if self.team.any(prepared != Some(print)) {
                if report.iterations() == 0 {
                    singular::check(assembled, jacobian, &self.team)?;
                }
                self.team.agree(self.solver.prepare(&system).map_err(ProblemError::from))?;
                report.factorisations += 1;
            }
            Ok::<_, ProblemError>(print)
        })?;
        let step = timed(&mut self.timings.linear_solve, || {
            self.team.agree(self.solver.solve(&system, &assembled.residuals).map_err(ProblemError::from))
        })?;
        crate::error::require(step.len() == system.size() && step.iter().all(|x| x.is_finite()), || {
            format!("the linear solver must return {} finite numbers", system.size())
        })?;
        report.solver = self.solver.describe();
        if let Some(iterations) = self.solver.iterations() {
            *report.linear_iterations.get_or_insert(0) += iterations;
        }
        self.assembled.iter_mut().for_each(|assembled| assembled.prepared = Some(print));
        Ok(step)
    }
}
