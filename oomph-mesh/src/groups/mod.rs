//! Named sets of faces and of elements. Both are sets of roots, so they hold through refinement.

pub(crate) mod boundary;
pub(crate) mod names;
pub(crate) mod region;
pub(crate) mod rigid;
pub(crate) mod strands;
