//! The linear solves of Newton's method. A Jacobian that has not changed keeps its factors.

use oomph_linalg::{SolveError, System};
use rayon::prelude::*;

use super::groups::Groups;
use super::{Solve, singular};
use crate::assemble::{Assembled, not_assembled};
use crate::error::require;
use crate::origin::Discretisation;
use crate::timings::timed;
use crate::{Problem, ProblemError};

/// An estimate of the error needs only its first digit.
const ONE_DIGIT: f64 = 0.1;

/// Tells matrices apart by every bit of their entries, barring a 128-bit collision.
pub(super) fn fingerprint(values: &[f64]) -> u128 {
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

impl Problem {
    fn with_system<R>(
        &self,
        work: impl FnOnce(&Assembled, &System) -> Result<R, ProblemError>,
    ) -> Result<R, ProblemError> {
        let assembled = self.current()?;
        let Assembled { numbering, labels, .. } = assembled;
        let origin = Discretisation { store: &self.store, meshes: &self.meshes, numbering, labels };
        let system = System::new(assembled.jacobian()?)?
            .with_symmetry(assembled.symmetric)
            .with_pattern(numbering.pattern())
            .with_origin(&origin);
        work(assembled, &system)
    }

    /// Makes the solver ready for the present Jacobian.
    pub(super) fn prepare_solver(&mut self, groups: &Groups, report: &mut Solve) -> Result<(), ProblemError> {
        let assembled = self.assembled.as_mut().ok_or_else(not_assembled)?;
        if assembled.prepared.is_some() && !assembled.refilled {
            return Ok(());
        }
        let (prepared, mut spent) = (assembled.prepared.take(), self.timings.factorisation);
        let print = timed(&mut spent, || {
            self.with_system(|assembled, system| {
                let print = fingerprint(system.matrix().data());
                if self.team.any(prepared != Some(print)) {
                    if report.iterations() == 0 {
                        singular::check_columns(assembled, system.matrix(), &self.team)?;
                    }
                    self.team.agree(self.solver.get().prepare(system).map_err(ProblemError::from))?;
                    report.factorisations += 1;
                }
                if !assembled.checked {
                    let solve = |source: &[f64]| self.substitute(system, source, Some(1e-12)).ok();
                    singular::check_multipliers(assembled, groups, &self.team, solve)?;
                    singular::check_contrast(assembled, groups, &self.team, solve)?;
                }
                Ok(print)
            })
        });
        self.timings.factorisation = spent;
        let assembled = self.assembled.as_mut().ok_or_else(not_assembled)?;
        assembled.trusted &= print.as_ref().ok() == prepared.as_ref();
        (assembled.prepared, assembled.refilled, assembled.checked) = (Some(print?), false, true);
        Ok(())
    }

    fn substitute(
        &self,
        system: &System,
        rhs: &[f64],
        reduction: Option<f64>,
    ) -> Result<Vec<f64>, ProblemError> {
        let solved = match reduction {
            Some(reduction) => self.solver.get().solve_roughly(system, rhs, reduction),
            None => self.solver.get().solve(system, rhs),
        };
        let x = self.team.agree(solved.map_err(ProblemError::from))?;
        require(x.len() == system.size() && x.iter().all(|x| x.is_finite()), || {
            format!("the linear solver must return {} finite numbers", system.size())
        })?;
        Ok(x)
    }

    /// Solves for the negative of a step: in full, or so far as to shrink the residual by `reduction`.
    pub(super) fn solve_for_step(
        &mut self,
        reduction: Option<f64>,
        report: &mut Solve,
    ) -> Result<Vec<f64>, ProblemError> {
        let mut spent = self.timings.linear_solve;
        let step = timed(&mut spent, || {
            self.with_system(|assembled, system| self.substitute(system, &assembled.residuals, reduction))
        });
        self.timings.linear_solve = spent;
        let solver = self.solver.get();
        report.solver = solver.describe();
        if let Some(iterations) = solver.iterations() {
            *report.linear_iterations.get_or_insert(0) += iterations;
        }
        step
    }

    /// The correction that the last Jacobian gives for the present residual, if it is still at hand.
    pub(super) fn next_correction(&mut self, report: &mut Solve) -> Result<Option<Vec<f64>>, ProblemError> {
        let assembled = self.current()?;
        if assembled.prepared.is_none() || assembled.refilled {
            return Ok(None);
        }
        // The steps of a linear run need not each find out again that their factors are good.
        if assembled.trusted && assembled.linear && report.iterations() == 0 {
            return Ok(Some(vec![0.0; assembled.residuals.len()]));
        }
        match self.solve_for_step(Some(ONE_DIGIT), report) {
            Err(ProblemError::Solver(SolveError::Singular | SolveError::Stalled { .. })) => Ok(None),
            result => result.map(Some),
        }
    }
}
