//! Ready-made ways to move a mesh, and a mesh as the geometry of another.

pub(crate) mod algebraic;
pub(crate) mod anchor;
pub(crate) mod object;
pub(crate) mod spines;
