//! What a run gives: reports, outputs, rows, pictures and plots.

pub(crate) mod evaluate;
pub(crate) mod figures;
pub(crate) mod keeping;
pub(crate) mod quantities;
pub(crate) mod recorder;
pub(crate) mod rows;
mod slopes;
