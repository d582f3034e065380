//! Residuals and matrices of batches of elements.

pub(crate) mod block;
pub(crate) mod finite;
pub(crate) mod generalised;
pub(crate) mod linearise;
pub(crate) mod tangent;
pub(crate) mod terms;
mod uniform;
pub(crate) mod weighting;
