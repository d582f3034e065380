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
    /// Runs `hook` at each such event, after those added before it. Its error fails the whole call.
    pub fn on(
        &mut self,
        event: Event,
        hook: impl FnMut(&mut Problem) -> Result<(), ProblemError> + Send + 'static,
    ) {
        self.hooks.events.push((event, Shared::new(Box::new(hook))));
    }

    /// As [`on`](Self::on), for a hook that uses `?` on any error. One that is no [`ProblemError`] becomes a
    /// [`Hook`](ProblemError::Hook).
    pub fn add_hook(
        &mut self,
        event: Event,
        mut hook: impl FnMut(&mut Problem) -> Result<(), Box<dyn std::error::Error + Send + Sync>>
        + Send
        + 'static,
    ) {
        self.on(event, move |problem| {
            hook(problem).map_err(|error| error.downcast().map_or_else(ProblemError::Hook, |own| *own))
        });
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
