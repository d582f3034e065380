//! The state of Newton's method, and its linear solves. A Jacobian that has not changed keeps its factors.

use std::time::Instant;

use oomph_assembly::Weighting;
use oomph_assembly::unstable::Assembled;
use oomph_data::unstable::Slot;
use oomph_linalg::unstable::{Factorisation, Woodbury};
use oomph_linalg::{Accuracy, Automatic, LinearSolver, Operator, SolveError};

use super::groups::Groups;
use super::jacobian::{jacobian_print, with_operator};
use super::kept::Carried;
use super::monitor::Noise;
use super::origin::Meshes;
use super::report::Solve;
use super::settings::Newton;
use super::singular;

use crate::context::Context;
use crate::context::shared::Shared;
use crate::error::{ProblemError, require};

/// An estimate of the error needs only its first digit.
const ONE_DIGIT: Accuracy = Accuracy::Trial(0.1);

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
    /// Whether the last Jacobian was of a step in time, which may be regular where the steady one is not.
    pub was_running: bool,
    pub noise: Noise,
    /// Whether the linear solver has kept the preconditioner of an earlier Jacobian.
    is_reused: bool,
    /// Whether the equations or the solver have turned out to need a matrix.
    pub needs_matrix: bool,
    /// A fingerprint of the pattern, which unlike its name is the same in another process.
    pub pattern_print: Option<u128>,
    /// What fixed means add to the Jacobian that the linear solver was prepared for.
    pub border: Option<Woodbury>,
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

    pub(super) fn is_prepared_for(&self, assembled: &Assembled) -> bool {
        self.prepared.is_some_and(|(_, fill)| fill == assembled.fills)
    }
}

/// The choices that undoing takes back.
pub(crate) struct Choices(Newton, Shared<Box<dyn LinearSolver>>, Carried);

/// Everything that Newton's method keeps from one solve to the next.
pub(crate) struct Solver {
    pub settings: Newton,
    pub(super) linear: Shared<Box<dyn LinearSolver>>,
    pub(super) memory: Memory,
    pub carried: Carried,
    /// The factors of the Jacobian in that, unless undoing or a restart has lost them.
    pub(super) kept_factors: Option<Factorisation>,
}

impl Default for Solver {
    fn default() -> Self {
        Solver {
            settings: Newton::default(),
            linear: Shared::new(Box::new(Automatic::default())),
            memory: Memory::default(),
            carried: Carried::default(),
            kept_factors: None,
        }
    }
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
        Choices(self.settings, self.linear.clone(), self.carried.clone())
    }

    pub fn restore(&mut self, Choices(settings, linear, carried): Choices) {
        self.settings = settings;
        self.set_carried(carried);
        if !self.linear.is(&linear) {
            self.linear = linear;
            self.memory.prepared = None;
        }
    }

    /// For a linear solver that is about to be prepared for something else.
    pub(super) fn forget_prepared(&mut self) {
        self.forget_kept();
        self.memory.prepared = None;
    }

    pub(super) fn runs_on_ranks(&self) -> bool {
        self.linear.get().takes_shares()
    }

    pub(super) fn iterates(&self) -> bool {
        self.linear.get().iterations().is_some()
    }

    pub(super) fn factorisation(&self) -> Option<Factorisation> {
        self.linear.get().factorisation()
    }

    /// Fills the residual and the Jacobian without a matrix, if the linear solver prefers that and it can be done.
    pub(super) fn fill_free(&mut self, cx: &mut Context) -> Result<bool, ProblemError> {
        // Links would be followed twice, and rule it out in any case.
        if self.carried.kept.is_some() || cx.engine.current().is_some_and(|own| own.linked) {
            return Ok(false);
        }
        let numbered = cx.engine.follow_and_number(&mut cx.model, Weighting::Jacobian).map(drop);
        cx.agree_on_numbering(numbered)?;
        let assembled = cx.current()?;
        self.memory.keep_only_for(assembled);
        // The test of convergence takes how fields act on each other from a matrix.
        let is_preferred = !self.memory.needs_matrix
            && self.linear.get().prefers_no_matrix(assembled.numbering.all_slots().len(), &Meshes::of(cx)?)
            && Groups::new(assembled, cx.sharing()).count() == 1;
        let is_preferred = cx.sharing().all(is_preferred);
        if is_preferred {
            self.memory.needs_matrix = !cx.fill_free()?;
        }
        Ok(is_preferred && !self.memory.needs_matrix)
    }

    /// How much of a value the last solve could not tell from rounding error.
    pub fn noise_of(&self, cx: &Context, slot: Slot) -> f64 {
        let known = cx.engine.current().filter(|assembled| self.memory.is_for(assembled));
        known
            .and_then(|own| own.numbering.place_of(cx.slots(), slot))
            .map_or(0.0, |unknown| self.memory.noise.of(unknown))
    }

    /// Makes the linear solver ready for the present Jacobian, which `is_similar` to the last of this solve or not.
    ///
    /// The first of a solve never is. It gets its own preconditioner, so as not to depend on one that a restart file lacks.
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
        let was_reused = std::mem::take(&mut self.memory.is_reused);
        let start = Instant::now();
        let print = with_operator(cx, |assembled, operator| {
            let print = jacobian_print(assembled)?;
            let has_changed = cx.ranks.any(prepared != Some(print));
            self.memory.trusted &= !has_changed;
            if has_changed || was_reused {
                self.memory.border = None;
                if report.iterations() == 0 {
                    singular::check_columns(assembled, operator)?;
                    if !self.memory.checked {
                        super::rigid::check_rotations(cx, operator)?;
                    }
                }
                self.memory.is_reused =
                    is_similar && prepared.is_some() && self.linear.get().reuse_for(operator);
                if !self.memory.is_reused {
                    cx.ranks
                        .agree(self.linear.get().prepare_operator(operator).map_err(ProblemError::from))?;
                    report.factorisations += 1;
                }
                self.memory.border = cx
                    .border()?
                    .prepare(cx.sharing(), |rhs| self.substitute(cx, operator, rhs, Accuracy::Full))?;
            }
            if !self.memory.checked || self.memory.was_running && !cx.is_running() {
                let solve =
                    |source: &[f64]| self.substitute(cx, operator, source, Accuracy::Rough(1e-12)).ok();
                singular::check_multipliers(cx, groups, solve)?;
                singular::check_contrast(assembled, operator, groups, solve)?;
            }
            Ok(print)
        });
        cx.timings.factorisation += start.elapsed();
        self.memory.trusted &= print.is_ok();
        self.memory.prepared = Some((print?, cx.current()?.fills));
        (self.memory.checked, self.memory.was_running) = (true, cx.is_running());

        Ok(())
    }

    fn substitute(
        &self,
        cx: &Context,
        operator: &dyn Operator,
        rhs: &[f64],
        accuracy: Accuracy,
    ) -> Result<Vec<f64>, ProblemError> {
        let mut x = cx
            .ranks
            .agree(self.linear.get().solve_operator(operator, rhs, accuracy).map_err(ProblemError::from))?;
        require(cx.sharing().all(x.len() == operator.size() && x.iter().all(|x| x.is_finite())), || {
            format!(
                "the linear solver must return {} finite numbers",
                cx.sharing().whole_count(operator.size())
            )
        })?;
        self.memory.border.iter().try_for_each(|border| border.correct(&mut x))?;
        Ok(x)
    }

    /// Solves for the negative of a step.
    pub(super) fn solve_for_step(
        &self,
        cx: &mut Context,
        accuracy: Accuracy,
        report: &mut Solve,
    ) -> Result<Vec<f64>, ProblemError> {
        let start = Instant::now();
        let step = with_operator(cx, |assembled, operator| {
            self.substitute(cx, operator, &assembled.residuals, accuracy)
        });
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
        match self.solve_for_step(cx, ONE_DIGIT, report) {
            Err(ProblemError::Solver(
                SolveError::Singular
                | SolveError::Stalled { .. }
                | SolveError::Exhausted
                | SolveError::NeedsMatrix,
            )) => Ok(None),
            result => result.map(Some),
        }
    }
}
