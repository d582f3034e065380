//! Why a system was not set up or assembled.

use oomph_data::DataError;
use oomph_element::ElementError;
use oomph_mesh::MeshError;

/// A call on a [`Model`](crate::Model) or [`Assembler`](crate::Assembler) that failed.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum AssemblyError {
    /// A value is constrained, through others, to itself.
    #[error("a node update or tie depends on the values that it sets: {value} follows itself")]
    #[non_exhaustive]
    Cycle {
        /// Which value, and where it is.
        value: String,
    },
    /// Constraints ask for different things of one value.
    #[error("the constraints on {value} conflict: {reason}")]
    #[non_exhaustive]
    Conflict {
        /// Which value, and where it is.
        value: String,
        /// What disagrees.
        reason: String,
    },
    /// An argument is not usable.
    #[error("{0}")]
    Invalid(String),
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

/// The message, since this is what `?` in `main` and `unwrap` print.
impl std::fmt::Debug for AssemblyError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

/// An inverted element is the same error whether a mesh or the assembly finds it.
impl From<MeshError> for AssemblyError {
    fn from(error: MeshError) -> Self {
        match error {
            MeshError::Element(error) => AssemblyError::Element(error),
            MeshError::Data(error) => AssemblyError::Data(error),
            error => AssemblyError::Mesh(error),
        }
    }
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), AssemblyError> {
    if holds { Ok(()) } else { Err(AssemblyError::Invalid(message())) }
}
