//! Solving, and what the loops need of the problem.

use oomph_assembly::unstable::{ModelParts, Reach};
use oomph_data::unstable::Slot;
use oomph_linalg::LinearSolver;
use oomph_mesh::Change;

use super::Problem;
use crate::adapt::adapt_to_errors;
use crate::context::Context;
use crate::context::host::{Event, Host};
use crate::error::ProblemError;
use crate::newton::iteration::{STEP_EVENTS, SolverHost};
use crate::newton::linear::Solver;
use crate::newton::report::Solve;
use crate::newton::settings::Newton;
use crate::newton::solve::{check_solver, converge};
use crate::time::host::StepHost;
use crate::time::state::Stepping;

impl Problem {
    /// Replaces the linear solver, which is [`Automatic`](oomph_linalg::Automatic) by default.
    pub fn set_linear_solver(&mut self, solver: impl LinearSolver + 'static) {
        self.solver.set_linear(Box::new(solver));
    }

    /// Replaces the settings of Newton's method.
    pub fn set_newton(&mut self, newton: Newton) {
        self.solver.set_settings(newton);
    }

    /// Solves by Newton's method, from the present values.
    pub fn solve(&mut self) -> Result<Solve, ProblemError> {
        let events = [Event::BeforeNewtonSolve, Event::AfterNewtonSolve];
        let has_hooks = self.has_hooks(&STEP_EVENTS) || self.has_hooks(&events);
        let is_plain = !has_hooks && !self.cx.model.may_link() && !self.cx.is_running();
        self.within(if is_plain { Reach::UnpinnedValues } else { Reach::Anything }, Self::newton_solve)
    }
}

impl SolverHost for Problem {
    fn solver(&self) -> &Solver {
        &self.solver
    }

    fn solver_mut(&mut self) -> (&mut Solver, &mut Context) {
        (&mut self.solver, &mut self.cx)
    }

    fn prediction(&self, slots: &[Slot]) -> Option<Vec<f64>> {
        self.stepping.prediction(&self.cx, slots)
    }
}

impl StepHost for Problem {
    fn stepping(&self) -> &Stepping {
        &self.stepping
    }

    fn stepping_mut(&mut self) -> (&mut Stepping, &mut Context) {
        (&mut self.stepping, &mut self.cx)
    }

    fn newton_solve(&mut self) -> Result<Solve, ProblemError> {
        check_solver(self)?;
        self.stepping.start_new_values(&mut self.cx)?;
        self.run_hooks(Event::BeforeNewtonSolve)?;
        self.apply_conditions()?;
        self.stepping.calm_pinned_rates(&mut self.cx)?;
        let report = converge(self)?;
        if self.cx.current()?.linked {
            self.cx.model.check_walls()?;
        }
        self.stepping.note_values(&mut self.cx);
        self.run_hooks(Event::AfterNewtonSolve)?;
        Ok(report)
    }

    fn adapt_by_errors(&mut self) -> Result<Change, ProblemError> {
        adapt_to_errors(self)
    }

    fn own_error(&self) -> Option<Result<f64, ProblemError>> {
        self.hooks.norm.as_ref().map(|norm| norm.get()(self))
    }

    fn noise_of(&self, slot: Slot) -> f64 {
        self.solver.noise_of(&self.cx, slot)
    }
}
