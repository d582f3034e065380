//! Geometry and fields at the points of a batch.

pub(crate) mod coefficients;
mod confined;
pub(crate) mod flux;
mod history;
pub(crate) mod motion;
mod parameters;
mod point;
pub(crate) mod sampler;
pub(crate) mod second;
mod slopes;
