//! Users' steps inside the library's loops.

use crate::shared::Shared;
use crate::{Problem, ProblemError};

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

type Hook = Box<dyn FnMut(&mut Problem) -> Result<(), ProblemError> + Send>;

#[derive(Clone, Default)]
pub(crate) struct Hooks(Vec<(Event, Shared<Hook>)>);

impl Hooks {
    pub fn any(&self, events: &[Event]) -> bool {
        self.0.iter().any(|(event, _)| events.contains(event))
    }
}

impl Problem {
    /// Runs `hook` at each such event, after those added before it. Its error fails the whole call.
    pub fn on(
        &mut self,
        event: Event,
        hook: impl FnMut(&mut Problem) -> Result<(), ProblemError> + Send + 'static,
    ) {
        self.hooks.0.push((event, Shared::new(Box::new(hook))));
    }

    pub(crate) fn run_hooks(&mut self, event: Event) -> Result<(), ProblemError> {
        let due: Vec<_> = self.hooks.0.iter().filter(|entry| entry.0 == event).cloned().collect();
        for (_, hook) in due {
            // A hook can use the problem, but cannot call itself.
            if let Some(mut hook) = hook.get_if_idle() {
                let result = hook(self);
                self.team.agree(result)?;
            }
        }
        Ok(())
    }
}
