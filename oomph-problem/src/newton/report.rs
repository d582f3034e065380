//! What a solve reports.

use crate::error::ProblemError;

/// A report on one Newton solve.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Solve {
    /// The number of unknowns.
    pub unknowns: usize,
    /// The largest residual at the start and after each step.
    pub residuals: Vec<f64>,
    /// How many Jacobians were assembled.
    pub assemblies: usize,
    /// How many Jacobians were factorised, or given a preconditioner.
    pub factorisations: usize,
    /// The method of the last linear solve; empty if there was none.
    pub solver: String,
    /// The iterations of all linear solves together, if they iterated.
    pub linear_iterations: Option<usize>,
}

impl Solve {
    /// The number of Newton steps.
    pub fn iterations(&self) -> usize {
        self.residuals.len().saturating_sub(1)
    }

    pub(super) fn failure(&self, reason: impl Into<String>) -> ProblemError {
        ProblemError::NotConverged { reason: reason.into(), residuals: self.residuals.clone() }
    }
}

/// The size of the largest entry.
pub(crate) fn largest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |size, x| if x.abs() > size { x.abs() } else { size })
}
