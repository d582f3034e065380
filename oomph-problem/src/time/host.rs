//! What the loops in time need of the problem that runs them.

use oomph_data::Clock;
use oomph_data::unstable::Slot;
use oomph_mesh::Change;

use super::state::Stepping;
use crate::context::Context;
use crate::context::host::Host;
use crate::error::ProblemError;
use crate::newton::report::Solve;

pub(crate) trait StepHost: Host {
    fn stepping(&self) -> &Stepping;

    fn stepping_mut(&mut self) -> (&mut Stepping, &mut Context);

    fn newton_solve(&mut self) -> Result<Solve, ProblemError>;

    fn adapt_by_errors(&mut self) -> Result<Change, ProblemError>;

    /// The error of the last step in the user's norm, if there is one.
    fn own_error(&self) -> Option<Result<f64, ProblemError>>;

    /// How much of a value the last solve could not tell from rounding error. Only a rank that has it knows.
    fn noise_of(&self, slot: Slot) -> f64;

    /// How large a change in some values may be due to the rounding of the last solves.
    fn noise_in_change(&self, slots: &[Slot]) -> f64 {
        16.0 * self.cx().ranks.greatest_of(slots.iter().map(|&slot| self.noise_of(slot)).fold(0.0, f64::max))
    }

    fn set_clock(&mut self, clock: Clock) -> Result<(), ProblemError> {
        let (stepping, cx) = self.stepping_mut();
        stepping.set_clock(cx, clock)
    }

    fn take_in_changes(&mut self) -> Result<(), ProblemError> {
        let (stepping, cx) = self.stepping_mut();
        stepping.take_in_changes(cx)
    }

    fn apply_conditions(&mut self) -> Result<(), ProblemError> {
        let (stepping, cx) = self.stepping_mut();
        stepping.apply_conditions(cx)
    }
}
