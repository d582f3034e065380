//! What can go wrong with a step.

/// A scheme, step or limit that cannot be used.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum StepError {
    /// An argument is not usable.
    #[error("{0}")]
    Invalid(String),
    /// Adaptive stepping needs a step below its minimum.
    #[error("the time step fell below the minimum of {minimum:e} at time {time}, because {cause}")]
    #[non_exhaustive]
    TooSmall {
        /// The time reached.
        time: f64,
        /// The least step allowed.
        minimum: f64,
        /// Why the last step was rejected.
        cause: String,
    },
}

/// The message, since this is what `?` in `main` and `unwrap` print.
impl std::fmt::Debug for StepError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), StepError> {
    if holds { Ok(()) } else { Err(StepError::Invalid(message())) }
}
