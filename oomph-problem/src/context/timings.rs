//! The time that a problem has spent in each phase.

use std::time::Duration;

/// Wall-clock time by phase.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timings {
    /// Splitting and merging elements.
    pub adaptation: Duration,
    /// Numbering the unknowns and finding the Jacobian's pattern.
    pub numbering: Duration,
    /// Filling residuals and Jacobians.
    pub assembly: Duration,
    /// Factorising, or setting up a preconditioner.
    pub factorisation: Duration,
    /// Substituting or iterating.
    pub linear_solve: Duration,
    /// Estimating errors.
    pub estimation: Duration,
}
