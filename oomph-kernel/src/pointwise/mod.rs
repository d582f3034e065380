//! Running the equations at points, on scalars that trace or differentiate them.

pub(crate) mod dual;
pub(crate) mod erased;
pub(crate) mod recall;
pub(crate) mod revolved;
pub(crate) mod structure;
pub(crate) mod trace;
