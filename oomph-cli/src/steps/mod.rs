//! The tables `[[step]]`, and carrying them out.

pub(crate) mod checkpoint;
mod interrupt;
pub(crate) mod plan;
pub(crate) mod runner;
pub(crate) mod study;
pub(crate) mod timing;
