//! Reading results. Every field is evaluated by the kernels' sampler, and seen as a [`Sample`](sample::Sample).

pub(crate) mod accuracy;
pub(crate) mod derived;
mod fit;
pub(crate) mod integrate;
pub(crate) mod locate;
pub(crate) mod nodal;
pub(crate) mod probe;
pub(crate) mod project;
pub(crate) mod reaction;
pub(crate) mod reading;
pub(crate) mod sample;
pub(crate) mod self_test;
pub(crate) mod solution;
pub(crate) mod support;
