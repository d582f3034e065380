//! Running expressions: as numbers, as coefficients, and as equations.

pub(crate) mod coefficient;
pub(crate) mod form;
pub(crate) mod program;
pub(crate) mod switches;
mod tape;
