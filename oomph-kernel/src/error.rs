//! The kernels fail with the errors of elements.

use oomph_element::ElementError;

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), ElementError> {
    if holds { Ok(()) } else { Err(ElementError::Invalid(message())) }
}
