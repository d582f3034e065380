//! What a branch is followed in.

use std::sync::Arc;

use oomph_data::ValueId;
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Problem, ProblemError};

type Setter = dyn Fn(&mut Problem, f64) -> Result<(), ProblemError> + Send + Sync;

/// A number that the equations, the conditions or the geometry depend on.
#[derive(Clone)]
pub struct Parameter {
    pub(crate) value: f64,
    set: Arc<Setter>,
}

impl Parameter {
    /// A pinned value of the problem's store. Fails if the handle is stale.
    pub fn of(problem: &Problem, id: ValueId) -> Result<Self, ProblemError> {
        Ok(Self::new(problem.store().value(id)?, move |problem, value| {
            Ok(problem.store_mut().set_value(id, value)?)
        }))
    }

    /// One that starts at a `value`, and that `set` gives to the problem, as through `equations_mut`.
    pub fn new(
        value: f64,
        set: impl Fn(&mut Problem, f64) -> Result<(), ProblemError> + Send + Sync + 'static,
    ) -> Self {
        Parameter { value, set: Arc::new(set) }
    }

    /// Gives it a value, and brings the nodes and conditions up to date.
    pub(crate) fn set(&self, problem: &mut Problem, value: f64) -> Result<(), ProblemError> {
        (self.set)(problem, value)?;
        problem.settle()
    }
}

impl std::fmt::Debug for Parameter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Parameter").field("value", &self.value).finish_non_exhaustive()
    }
}
