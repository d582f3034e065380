//! Why a file was not read or written.

use std::path::PathBuf;

use oomph_mesh::MeshError;

/// A file that could not be read or written.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum IoError {
    /// The operating system refused.
    #[error("cannot {action} {}: {cause}", path.display())]
    File {
        /// `read` or `write`.
        action: &'static str,
        /// The file.
        path: PathBuf,
        /// The system's reason.
        cause: std::io::Error,
    },
    /// The content is not what the format requires, or is not supported.
    #[error("{0}")]
    Format(String),
    /// The mesh could not be built or evaluated.
    #[error(transparent)]
    Mesh(#[from] MeshError),
}

/// The message, since this is what `?` in `main` and `unwrap` print.
impl std::fmt::Debug for IoError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}
