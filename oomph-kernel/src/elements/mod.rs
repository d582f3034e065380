//! The elements that a kernel works on: their fields, nodes and tables of functions.

pub(crate) mod cells;
pub(crate) mod layout;
pub(crate) mod table;
