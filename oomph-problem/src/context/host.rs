//! What a loop needs of the problem that runs it.
//!
//! A hook may change anything, so a loop keeps no reference across one. It asks its host again.

use super::Context;
use crate::error::ProblemError;

/// A moment at which hooks run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Event {
    /// At the start of each Newton solve.
    BeforeNewtonSolve,
    /// Before each look at the residual: on entry, and after every change of the unknowns.
    BeforeConvergenceCheck,
    /// Before the Jacobian of each step is assembled.
    BeforeNewtonStep,
    /// After the unknowns have changed; in a line search, after each trial.
    AfterNewtonStep,
    /// After convergence.
    AfterNewtonSolve,
    /// Before meshes are refined or adapted.
    BeforeAdapt,
    /// After meshes are refined or adapted.
    AfterAdapt,
    /// At the start of a run, after the history has been filled, and again if the first step adapts.
    InitialCondition,
    /// In each attempt at a time step, after the clock has moved on and before the nodes follow.
    BeforeTimeStep,
    /// After a time step has been accepted.
    AfterTimeStep,
}

pub(crate) trait Host: Sized {
    fn cx(&self) -> &Context;

    fn cx_mut(&mut self) -> &mut Context;

    fn run_hooks(&mut self, event: Event) -> Result<(), ProblemError>;

    fn has_hooks(&self, events: &[Event]) -> bool;

    /// Does `work`, and if it fails or panics, undoes it.
    fn undoing<R, E>(&mut self, work: impl FnOnce(&mut Self) -> Result<R, E>) -> Result<R, E>;

    /// Does `work` only for what it returns, and undoes it in any case.
    fn trial<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let Err(result) = self.undoing(|host| Err::<std::convert::Infallible, R>(work(host)));
        result
    }
}
