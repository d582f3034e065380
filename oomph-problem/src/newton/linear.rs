//! The state of Newton's method, and its linear solves. A Jacobian that has not changed keeps its factors.

use std::time::Instant;

use oomph_assembly::unstable::Assembled;
use oomph_data::unstable::Slot;
use oomph_linalg::{Automatic, LinearSolver, SolveError, System};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::groups::Groups;
use super::monitor::Noise;
use super::origin::Meshes;
use super::report::Solve;
use super::settings::Newton;
use super::singular;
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
pub(crate) struct Choices(Newton, Shared<Box<dyn LinearSolver>>);

/// Everything that Newton's method keeps from one solve to the next.
pub(crate) struct Solver {
    pub settings: Newton,
    linear: Shared<Box<dyn LinearSolver>>,
    pub(super) memory: Memory,
}

impl Default for Solver {
    fn default() -> Self {
        Solver {
            settings: Newton::default(),
            linear: Shared::new(Box::new(Automatic::default())),
            memory: Memory::default(),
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
        self.restore(Choices(self.settings, Shared::new(solver)));
    }

    pub fn choices(&self) -> Choices {
        Choices(self.settings, self.linear.clone())
    }

    pub fn restore(&mut self, Choices(settings, linear): Choices) {
        self.settings = settings;
        if !self.linear.is(&linear) {
            self.linear = linear;
            self.memory.prepared = None;
        }
    }

    pub(super) fn is_distributed(&self) -> bool {
        self.linear.get().is_distributed()
    }

    /// How much of a value the last solve could not tell from rounding error.
    pub fn noise_of(&self, cx: &Context, slot: Slot) -> f64 {
        let is_known = cx.engine.current().is_some_and(|assembled| self.memory.is_for(assembled));
        cx.slots().equation(slot).filter(|_| is_known).map_or(0.0, |unknown| self.memory.noise.of(unknown))
    }

    /// Makes the linear solver ready for the present Jacobian.
    pub(super) fn prepare(
        &mut self,
        cx: &mut Context,
        groups: &Groups,
        report: &mut Solve,
    ) -> Result<(), ProblemError> {
        if self.memory.is_prepared_for(cx.current()?) {
            return Ok(());
        }
        let prepared = self.memory.prepared.take().map(|(print, _)| print);
        let start = Instant::now();
        let print = with_system(cx, |assembled, system| {
            let print = fingerprint(system.matrix().data());
            if cx.ranks.any(prepared != Some(print)) {
                if report.iterations() == 0 {
                    singular::check_columns(assembled, system.matrix(), &cx.ranks)?;
                }
                cx.ranks.agree(self.linear.get().prepare(system).map_err(ProblemError::from))?;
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
            Err(ProblemError::Solver(SolveError::Singular | SolveError::Stalled { .. })) => Ok(None),
            result => result.map(Some),
        }
    }
}
