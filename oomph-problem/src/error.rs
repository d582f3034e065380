//! Why a problem was not set up, solved or adapted.

use oomph_assembly::AssemblyError;
use oomph_data::DataError;
use oomph_element::ElementError;
use oomph_linalg::SolveError;
use oomph_mesh::MeshError;
use oomph_timestep::StepError;

/// A call on a [`Problem`](crate::Problem) that failed.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum ProblemError {
    /// The equations leave some unknowns undetermined.
    #[error("the problem is singular: {0}")]
    Singular(String),
    /// Newton's method gave up.
    #[error(
        "Newton's method {reason}{}. Try a line search or a better start",
if residuals.is_empty() { String::new() } else { format!("; its residuals were {}", list(residuals)) }
    )]
    NotConverged {
        /// What made it stop.
        reason: String,
        /// The largest residual at the start and after each step.
        residuals: Vec<f64>,
    },
    /// Newton's method has brought the residual down to rounding error, and still cannot find the solution.
    #[error(
        "rounding leaves too few digits: however well the equations hold, {field} is \
         uncertain by {error:.0e} of its size. The problem is singular or nearly so; check its conditions, \
         and try a coarser mesh, a less slender body or a smaller contrast"
    )]
    #[non_exhaustive]
    Imprecise {
        /// The least certain field.
        field: String,
        /// Its relative error.
        error: f64,
    },
    /// The equation that [`fix_level`](crate::Problem::fix_level) leaves out does not hold.
    #[error(
        "the data do not balance: the equations of {field} sum to {net:.3e}, and interpolation explains at most \
         {explained:.1e}. With `fix_level`, that would be lost. Make inflow equal outflow, or the \
         source equal the flux; or if a condition already sets the level, leave out `fix_level`"
    )]
    #[non_exhaustive]
    Unbalanced {
        /// The field whose level is fixed.
        field: String,
        /// The net source or inflow.
        net: f64,
        /// How much of that the discretisation of balanced data could cause.
        explained: f64,
    },
    /// An argument is not usable.
    #[error("{0}")]
    Invalid(String),
    /// A user's hook failed.
    #[error(transparent)]
    Hook(#[from] Box<dyn std::error::Error + Send + Sync>),
    /// A time step is not usable, or adaptive steps have become too small.
    #[error(transparent)]
    Step(#[from] StepError),
    /// A restart file cannot be written, read or used.
    #[error("restart file {}: {reason}", path.display())]
    #[non_exhaustive]
    Restart {
        /// The file.
        path: std::path::PathBuf,
        /// The kind of fault.
        fault: RestartFault,
        /// What is wrong.
        reason: String,
    },
    /// The constraints contradict each other.
    #[error(transparent)]
    Assembly(AssemblyError),
    /// The linear solver failed.
    #[error(transparent)]
    Solver(#[from] SolveError),
    /// A mesh could not do what was asked.
    #[error(transparent)]
    Mesh(MeshError),
    /// An element could not be evaluated.
    #[error(transparent)]
    Element(#[from] ElementError),
    /// A handle is stale.
    #[error(transparent)]
    Data(#[from] DataError),
}

/// Why a restart file cannot be written, read or used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum RestartFault {
    /// There is no such file.
    Missing,
    /// The system refused to read or write it, or your own state cannot be serialised.
    Access,
    /// It is cut short, altered, or no restart file.
    Damaged,
    /// A later release wrote it.
    Newer,
    /// It does not fit the problem as that is set up.
    Foreign,
}

/// The message, since this is what `?` in `main` and `unwrap` print.
impl std::fmt::Debug for ProblemError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

impl ProblemError {
    /// Whether a smaller step in time or in a parameter might avoid it.
    pub(crate) fn may_be_overreach(&self) -> bool {
        use ElementError::{Inverted, NotFinite};
        matches!(
            self,
            ProblemError::NotConverged { .. }
                | ProblemError::Imprecise { .. }
                | ProblemError::Element(Inverted { .. } | NotFinite { .. })
                | ProblemError::Mesh(MeshError::Detached { .. })
                | ProblemError::Solver(SolveError::Stalled { .. } | SolveError::Exhausted)
        )
    }
}

/// An inverted element is the same error whether a mesh or the assembly finds it.
impl From<MeshError> for ProblemError {
    fn from(error: MeshError) -> Self {
        match error {
            MeshError::Element(error) => ProblemError::Element(error),
            MeshError::Data(error) => ProblemError::Data(error),
            error => ProblemError::Mesh(error),
        }
    }
}

/// So is one that assembly finds.
impl From<AssemblyError> for ProblemError {
    fn from(error: AssemblyError) -> Self {
        match error {
            AssemblyError::Invalid(message) => ProblemError::Invalid(message),
            AssemblyError::Mesh(error) => error.into(),
            AssemblyError::Element(error) => error.into(),
            AssemblyError::Data(error) => error.into(),
            error => ProblemError::Assembly(error),
        }
    }
}

fn list(residuals: &[f64]) -> String {
    residuals.iter().map(|residual| format!("{residual:.2e}")).collect::<Vec<_>>().join(", ")
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), ProblemError> {
    if holds { Ok(()) } else { Err(ProblemError::Invalid(message())) }
}
