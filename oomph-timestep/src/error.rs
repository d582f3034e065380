//! What can go wrong with a step.

/// A scheme, step or limit that cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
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

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), StepError> {
    if holds { Ok(()) } else { Err(StepError::Invalid(message())) }
}
