//! What can go wrong with a handle or a constraint.

/// A request that the [`Store`](crate::Store) refused. The store is unchanged.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DataError {
    /// The handle's node or value no longer exists.
    #[error(
        "stale {0} handle: adaptation or a failed transaction removed its owner, or it is from another problem; look it up again"
    )]
    Stale(&'static str),
    /// An index is past the end.
    #[error("there is no {what} {index}: there are {count}, numbered from 0")]
    OutOfRange {
        /// What was indexed.
        what: &'static str,
        /// The index asked for.
        index: usize,
        /// How many there are.
        count: usize,
    },
    /// A value would be among its own masters.
    #[error("the constraint is circular: the value is one of its own masters")]
    CircularConstraint,
    /// A value that another hangs on was to be removed.
    #[error("a value cannot be removed while another hangs on it; lift that constraint with `unhang` first")]
    Master,
    /// A hanging value was written.
    #[error("a hanging value follows its masters and cannot be set; set the masters instead")]
    Hanging,
    /// A number is NaN or infinite.
    #[error("the {0} is not finite")]
    NotFinite(&'static str),
    /// A node's dimension is not 1, 2 or 3.
    #[error("a node has 1, 2 or 3 coordinates, not {0}")]
    Dimension(usize),
}

/// The message, since this is what `?` in `main` and `unwrap` print.
impl std::fmt::Debug for DataError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

pub(crate) fn check_index(what: &'static str, index: usize, count: usize) -> Result<(), DataError> {
    if index < count { Ok(()) } else { Err(DataError::OutOfRange { what, index, count }) }
}
