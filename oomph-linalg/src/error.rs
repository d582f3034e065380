//! Why a linear system was not solved.

/// A linear solve that gave no answer.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The matrix has no inverse, to working precision.
    #[error(
        "the matrix is singular, or so nearly that rounding leaves no digits; check that the boundary conditions determine the solution"
    )]
    Singular,
    /// An iteration stopped short of its tolerance.
    #[error(
        "{method} stalled after {iterations} iterations at a relative residual of {residual:.1e}; try the direct solver"
    )]
    Stalled {
        /// The method's name.
        method: &'static str,
        /// How many iterations it took.
        iterations: usize,
        /// How far it got.
        residual: f64,
    },
    /// The factors do not fit in memory.
    #[error("the factors of the matrix do not fit in memory; try an iterative solver or a coarser mesh")]
    OutOfMemory,
    /// Iterating has failed, and the factors do not fit in memory either, or on ranks are too many for one to find.
    #[error(
        "multigrid does not converge on this system, and it is too large to factorise; try a coarser or better shaped mesh, or a smaller step in time or in a parameter"
    )]
    Exhausted,
    /// Eigenvalues were not found to full accuracy.
    #[error("the modes did not converge: {0}")]
    NoModes(String),
    /// The operator has no matrix, and the solver cannot do without.
    #[error(
        "this solver needs the matrix of the operator; assemble it, or iterate with a preconditioner that needs none"
    )]
    NeedsMatrix,
    /// The system does not suit the solver, or is malformed.
    #[error("{0}")]
    Unsuitable(String),
}

/// The message, since this is what `?` in `main` and `unwrap` print.
impl std::fmt::Debug for SolveError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), SolveError> {
    if holds { Ok(()) } else { Err(SolveError::Unsuitable(message())) }
}

pub(crate) fn unprepared() -> SolveError {
    SolveError::Unsuitable("the solver has not been prepared for this system".into())
}
