//! Which elements a mesh has and how they are joined, with no positions and no fields.

pub(crate) mod element_id;
pub(crate) mod leaves;
pub(crate) mod roots;
pub(crate) mod sheet;
pub(crate) mod transfer;
