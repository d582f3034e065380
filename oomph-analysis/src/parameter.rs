//! What a branch is followed in, or a goal differentiated by.

use std::sync::Arc;

use oomph_data::{Status, ValueId};
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Problem, ProblemError};

type Setter = dyn Fn(&mut Problem, f64) -> Result<(), ProblemError> + Send + Sync;

/// A number that the equations, the conditions or the geometry depend on.
#[derive(Clone)]
pub struct Parameter {
    value: f64,
    /// Where the store has it, if it does.
    id: Option<ValueId>,
    set: Arc<Setter>,
}

impl Parameter {
    /// A pinned value of the problem's store.
    ///
    /// Derivatives by it are exact where it acts as a coefficient or in a formula. Through a closure or the geometry
    /// they are differences, whose step is found by their convergence.
    ///
    /// Fails if it is not pinned, or the handle is stale.
    pub fn of(problem: &Problem, id: ValueId) -> Result<Self, ProblemError> {
        if problem.store().status(id)? != Status::Pinned {
            return Err(ProblemError::Invalid(
                "a parameter must be pinned, so that no equation decides it".into(),
            ));
        }
        let set = move |problem: &mut Problem, value| Ok(problem.store_mut().set_value(id, value)?);
        Ok(Parameter { id: Some(id), ..Self::new(problem.store().value(id)?, set) })
    }

    /// One that starts at a `value`, and that `set` gives to the problem, as through `equations_mut`.
    pub fn new(
        value: f64,
        set: impl Fn(&mut Problem, f64) -> Result<(), ProblemError> + Send + Sync + 'static,
    ) -> Self {
        Parameter { value, id: None, set: Arc::new(set) }
    }

    /// Where the store has it, if it does.
    pub(crate) fn id(&self) -> Option<ValueId> {
        self.id
    }

    /// What the store has now, or else the value that it was made with.
    pub(crate) fn value(&self, problem: &Problem) -> Result<f64, ProblemError> {
        Ok(self.id.map_or(Ok(self.value), |id| problem.store().value(id))?)
    }

    /// Gives it a value.
    pub(crate) fn impose(&self, problem: &mut Problem, value: f64) -> Result<(), ProblemError> {
        (self.set)(problem, value)
    }

    /// Does that, and brings the nodes and conditions up to date.
    pub(crate) fn set(&self, problem: &mut Problem, value: f64) -> Result<(), ProblemError> {
        self.impose(problem, value)?;
        problem.settle()
    }
}

impl std::fmt::Debug for Parameter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Parameter").field("value", &self.value).finish_non_exhaustive()
    }
}
