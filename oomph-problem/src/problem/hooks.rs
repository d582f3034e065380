//! Users' steps inside the library's loops.

use oomph_assembly::unstable::Reach;

use super::Problem;
use crate::context::Context;
use crate::context::host::{Event, Host};
use crate::context::shared::Shared;
use crate::error::ProblemError;

type Hook = Box<dyn FnMut(&mut Problem) -> Result<(), ProblemError> + Send>;
type Norm = Box<dyn Fn(&Problem) -> Result<f64, ProblemError> + Send>;

/// The user's closures that take the whole problem.
#[derive(Clone, Default)]
pub(super) struct Hooks {
    events: Vec<(Event, Shared<Hook>)>,
    /// The norm of the error in time.
    pub norm: Option<Shared<Norm>>,
}

impl Problem {
    /// Runs `hook` at each such event, after those added before it. Its error fails the whole call, and
    /// one of your own goes in [`ProblemError::Hook`].
    pub fn on(
        &mut self,
        event: Event,
        hook: impl FnMut(&mut Problem) -> Result<(), ProblemError> + Send + 'static,
    ) {
        self.hooks.events.push((event, Shared::new(Box::new(hook))));
    }
}

impl Host for Problem {
    fn cx(&self) -> &Context {
        &self.cx
    }

    fn cx_mut(&mut self) -> &mut Context {
        &mut self.cx
    }

    fn run_hooks(&mut self, event: Event) -> Result<(), ProblemError> {
        let due: Vec<_> = self.hooks.events.iter().filter(|entry| entry.0 == event).cloned().collect();
        for (_, hook) in due {
            // A hook can use the problem, but cannot call itself.
            if let Some(mut hook) = hook.get_if_idle() {
                self.cx.gather_values();
                let result = hook(self);
                self.cx.ranks.agree(result)?;
            }
        }
        Ok(())
    }

    fn has_hooks(&self, events: &[Event]) -> bool {
        self.hooks.events.iter().any(|(event, _)| events.contains(event))
    }

    fn undoing<R, E>(&mut self, work: impl FnOnce(&mut Self) -> Result<R, E>) -> Result<R, E> {
        self.within(Reach::Anything, work)
    }
}
