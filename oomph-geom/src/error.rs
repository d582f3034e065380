//! What can be wrong with a domain.

/// A domain whose description does not hold together.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GeomError {
    /// Parts that should touch do not.
    #[error("the macro elements do not meet: {0}")]
    Mismatch(String),
    /// The description is incomplete or contradicts itself.
    #[error("the domain is not valid: {0}")]
    Invalid(String),
}

/// The message, since this is what `?` in `main` and `unwrap` print.
impl std::fmt::Debug for GeomError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), GeomError> {
    if holds { Ok(()) } else { Err(GeomError::Invalid(message())) }
}
