//! The sparse matrix: its pattern, and the scatter that fills it.

pub(crate) mod mask;
pub(crate) mod pattern;
pub(crate) mod rates;
pub(crate) mod scatter;

/// A sparse matrix. Those of this crate are stored by rows.
pub type Matrix = sprs::CsMatI<f64, u32>;
