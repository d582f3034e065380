//! The tables `[[step]]`, and carrying them out.

pub(crate) mod checkpoint;
pub(crate) mod plan;
pub(crate) mod runner;
pub(crate) mod study;
