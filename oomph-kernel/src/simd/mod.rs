//! Arithmetic on batches, in the machine's vector instructions.

pub(crate) mod action;
pub(crate) mod contract;
pub(crate) mod lanes;
pub(crate) mod line;
pub(crate) mod metric;
pub(crate) mod operators;
pub(crate) mod pairs;
pub(crate) mod precision;
pub(crate) mod spread;
