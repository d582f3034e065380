//! The state of Newton's method, and its linear solves. A Jacobian that has not changed keeps its factors.

use std::sync::Arc;
use std::time::Instant;

use oomph_assembly::unstable::Assembled;
use oomph_data::unstable::Slot;
use oomph_linalg::{Automatic, Factorisation, LinearSolver, SolveError, System};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::groups::Groups;
use super::kept::{Carried, Kept, pattern_print, quicken, worth};
use super::monitor::Noise;
use super::origin::Meshes;
use super::report::Solve;
use super::settings::Newton;
use super::singular;
use super::trend::Trend;
use crate::context::Context;
use crate::context::shared::Shared;
use crate::error::{ProblemError, require};

/// An estimate of the error needs only its first digit.
const ONE_DIGIT: f64 = 0.1;

/// Tells matrices apart by every bit of their entries, barring a 128-bit collision.
pub(super) fn fingerprint(values: &[f64]) -> u128 {
    let parts: Vec<_> = values.par_chunks(1 << 14).map(|part| xxh3_128(bytemuck::cast_slice(part))).collect();
    xxh3_128(bytemuck::cast_slice(&parts))
}

/// What has been learnt about the system of one pattern.
#[derive(Default)]
pub(super) struct Memory {
    pattern: Option<u64>,
    /// The fingerprint of the Jacobian that the linear solver was last prepared for, and which fill it was.
    prepared: Option<(u128, u64)>,
    /// Whether the factors have solved a linear problem with far less error than is allowed.
    pub trusted: bool,
    /// A fingerprint of the state in which the last steady solve ended, and that solve's settings.
    pub solved: Option<(u128, Newton)>,
    /// Whether it has passed the checks that only a new numbering needs.
    pub checked: bool,
    pub noise: Noise,
    /// Whether the linear solver may have kept an earlier preconditioner.
    is_updated: bool,
    /// A fingerprint of the pattern, which unlike its name is the same in another process.
    pattern_print: Option<u128>,
}

impl Memory {
    fn is_for(&self, assembled: &Assembled) -> bool {
        self.pattern == Some(assembled.numbering.pattern())
    }

    pub fn keep_only_for(&mut self, assembled: &Assembled) {
        if !self.is_for(assembled) {
            *self = Memory { pattern: Some(assembled.numbering.pattern()), ..Memory::default() };
        }
    }

    fn is_prepared_for(&self, assembled: &Assembled) -> bool {
        self.prepared.is_some_and(|(_, fill)| fill == assembled.fills)
    }
}

/// The choices that undoing takes back.
pub(crate) struct Choices(Newton, Shared<Box<dyn LinearSolver>>, Carried);

/// Everything that Newton's method keeps from one solve to the next.
pub(crate) struct Solver {
    pub settings: Newton,
    linear: Shared<Box<dyn LinearSolver>>,
    pub(super) memory: Memory,
    pub(super) trend: Option<Arc<Trend>>,
    pub(super) kept: Option<Kept>,
    /// The factors of that, unless undoing or a restart has lost them.
    kept_factors: Option<Factorisation>,
}

impl Default for Solver {
    fn default() -> Self {
        Solver {
            settings: Newton::default(),
            linear: Shared::new(Box::new(Automatic::default())),
            memory: Memory::default(),
            trend: None,
            kept: None,
            kept_factors: None,
        }
    }
}

fn with_system<R>(
    cx: &Context,
    work: impl FnOnce(&Assembled, &System) -> Result<R, ProblemError>,
) -> Result<R, ProblemError> {
    let assembled = cx.current()?;
    let origin = Meshes { store: cx.store(), meshes: cx.meshes(), assembled };
    let system = System::new(assembled.matrix()?)?
        .with_symmetry(assembled.symmetric)
        .with_pattern(assembled.numbering.pattern())
        .with_origin(&origin);
    work(assembled, &system)
}

impl Solver {
    pub fn set_settings(&mut self, settings: Newton) {
        self.settings = settings;
        self.memory.trusted = false;
    }

    pub fn set_linear(&mut self, solver: Box<dyn LinearSolver>) {
        self.restore(Choices(self.settings, Shared::new(solver), Carried::default()));
    }

    pub fn choices(&self) -> Choices {
        Choices(self.settings, self.linear.clone(), self.carried())
    }

    pub fn restore(&mut self, Choices(settings, linear, carried): Choices) {
        self.settings = settings;
        self.set_carried(carried);
        if !self.linear.is(&linear) {
            self.linear = linear;
            self.memory.prepared = None;
        }
    }

    pub(super) fn is_distributed(&self) -> bool {
        self.linear.get().is_distributed()
    }

    pub(super) fn iterates(&self) -> bool {
        self.linear.get().iterations().is_some()
    }

    pub fn carried(&self) -> Carried {
        Carried { kept: self.kept.clone(), trend: self.trend.clone() }
    }

    pub fn set_carried(&mut self, Carried { kept, trend }: Carried) {
        self.trend = trend;
        let is_same = self
            .kept
            .as_ref()
            .zip(kept.as_ref())
            .is_some_and(|(own, other)| Arc::ptr_eq(&own.jacobian, &other.jacobian));
        self.kept_factors.take_if(|_| !is_same);
        self.kept = kept;
    }

    pub(super) fn forget_kept(&mut self) {
        self.kept = None;
        self.kept_factors = None;
    }

    fn pattern_print(&mut self, cx: &Context) -> Result<u128, ProblemError> {
        let matrix = cx.current()?.matrix()?;
        Ok(*self.memory.pattern_print.get_or_insert_with(|| pattern_print(matrix)))
    }

    /// The factors that have just been made, with what they are worth, if they are dear. A run in time keeps them.
    pub(super) fn keep_factors(
        &mut self,
        cx: &Context,
    ) -> Result<Option<(Factorisation, usize)>, ProblemError> {
        let matrix = cx.current()?.matrix()?;
        let factors = self.linear.get().factorisation().filter(|_| cx.ranks.count() == 1);
        let Some((worth, mut factors)) =
            factors.and_then(|factors| Some((worth(&factors, matrix.rows())?, factors)))
        else {
            return Ok(None);
        };
        if cx.is_running() {
            self.kept = Some(Kept::new(matrix, self.pattern_print(cx)?, &factors));
            factors = quicken(&factors, matrix);
            self.kept_factors = Some(factors.clone());
        }
        Ok(Some((factors, worth)))
    }

    /// The factors of the kept Jacobian, if that has the present pattern.
    pub(super) fn kept_factors(
        &mut self,
        cx: &mut Context,
        report: &mut Solve,
    ) -> Result<Option<Factorisation>, ProblemError> {
        let pattern = self.pattern_print(cx)?;
        let Some(kept) = self.kept.as_ref().filter(|kept| kept.jacobian.pattern == pattern) else {
            return Ok(None);
        };
        if self.kept_factors.is_none() {
            let start = Instant::now();
            self.kept_factors = with_system(cx, |_, system| Ok(kept.factorise(system)))?;
            cx.timings.factorisation += start.elapsed();
            report.factorisations += 1;
        }
        Ok(self.kept_factors.clone())
    }

    /// Counts a solve with those, and lets them go once new ones would pay.
    pub(super) fn count_kept(&mut self, substitutions: usize, worth: usize) {
        if !self.kept.as_mut().is_some_and(|kept| kept.still_pays(substitutions, worth)) {
            self.forget_kept();
        }
    }

    /// How much of a value the last solve could not tell from rounding error.
    pub fn noise_of(&self, cx: &Context, slot: Slot) -> f64 {
        let is_known = cx.engine.current().is_some_and(|assembled| self.memory.is_for(assembled));
        cx.slots().equation(slot).filter(|_| is_known).map_or(0.0, |unknown| self.memory.noise.of(unknown))
    }

    /// Makes the linear solver ready for the present Jacobian, which `is_similar` to the last of this solve or not.
    pub(super) fn prepare(
        &mut self,
        cx: &mut Context,
        groups: &Groups,
        is_similar: bool,
        report: &mut Solve,
    ) -> Result<(), ProblemError> {
        if self.memory.is_prepared_for(cx.current()?) {
            return Ok(());
        }
        self.forget_kept();
        let prepared = self.memory.prepared.take().map(|(print, _)| print);
        // A solve starts with its own preconditioner, so that it does not depend on one that a restart file lacks.
        let is_first = report.factorisations == 0;
        let is_similar = is_similar && !is_first && prepared.is_some();
        let must_renew = is_first && self.memory.is_updated;
        let start = Instant::now();
        let print = with_system(cx, |assembled, system| {
            let print = fingerprint(system.matrix().data());
            if cx.ranks.any(prepared != Some(print) || must_renew) {
                if report.iterations() == 0 {
                    singular::check_columns(assembled, system.matrix(), &cx.ranks)?;
                }
                let outcome = if is_similar {
                    self.linear.get().update(system)
                } else {
                    self.linear.get().prepare(system)
                };
                cx.ranks.agree(outcome.map_err(ProblemError::from))?;
                report.factorisations += 1;
            }
            if !self.memory.checked {
                let solve = |source: &[f64]| self.substitute(cx, system, source, Some(1e-12)).ok();
                singular::check_multipliers(assembled, groups, &cx.ranks, solve)?;
                singular::check_contrast(assembled, groups, &cx.ranks, solve)?;
            }
            Ok(print)
        });
        cx.timings.factorisation += start.elapsed();
        self.memory.trusted &= print.as_ref().ok() == prepared.as_ref();
        self.memory.prepared = Some((print?, cx.current()?.fills));
        self.memory.checked = true;
        self.memory.is_updated = is_similar;
        Ok(())
    }

    fn substitute(
        &self,
        cx: &Context,
        system: &System,
        rhs: &[f64],
        reduction: Option<f64>,
    ) -> Result<Vec<f64>, ProblemError> {
        let solved = match reduction {
            Some(reduction) => self.linear.get().solve_roughly(system, rhs, reduction),
            None => self.linear.get().solve(system, rhs),
        };
        let x = cx.ranks.agree(solved.map_err(ProblemError::from))?;
        require(x.len() == system.size() && x.iter().all(|x| x.is_finite()), || {
            format!("the linear solver must return {} finite numbers", system.size())
        })?;
        Ok(x)
    }

    /// Solves for the negative of a step: in full, or so far as to shrink the residual by `reduction`.
    pub(super) fn solve_for_step(
        &self,
        cx: &mut Context,
        reduction: Option<f64>,
        report: &mut Solve,
    ) -> Result<Vec<f64>, ProblemError> {
        let start = Instant::now();
        let step =
            with_system(cx, |assembled, system| self.substitute(cx, system, &assembled.residuals, reduction));
        cx.timings.linear_solve += start.elapsed();
        let solver = self.linear.get();
        report.solver = solver.describe();
        if let Some(iterations) = solver.iterations() {
            *report.linear_iterations.get_or_insert(0) += iterations;
        }
        step
    }

    /// The correction that the last Jacobian gives for the present residual, if it is still at hand.
    pub(super) fn next_correction(
        &self,
        cx: &mut Context,
        report: &mut Solve,
    ) -> Result<Option<Vec<f64>>, ProblemError> {
        let assembled = cx.current()?;
        if !self.memory.is_prepared_for(assembled) {
            return Ok(None);
        }
        // The steps of a linear run need not each find out again that their factors are good.
        if self.memory.trusted && assembled.linear && report.iterations() == 0 {
            return Ok(Some(vec![0.0; assembled.residuals.len()]));
        }
        match self.solve_for_step(cx, Some(ONE_DIGIT), report) {
            Err(ProblemError::Solver(
                SolveError::Singular | SolveError::Stalled { .. } | SolveError::Exhausted,
            )) => Ok(None),
            result => result.map(Some),
        }
    }
}
