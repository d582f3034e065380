//! From the tables that state a problem to the library's calls.

pub(crate) mod equations;
pub(crate) mod fields;
pub(crate) mod fixes;
pub(crate) mod groups;
pub(crate) mod initial;
pub(crate) mod mesh;
pub(crate) mod model;
pub(crate) mod parameters;
