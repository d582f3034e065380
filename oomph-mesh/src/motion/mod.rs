//! What moves nodes, and how values follow the unknowns.

pub(crate) mod hermite;
pub(crate) mod links;
pub(crate) mod update;
