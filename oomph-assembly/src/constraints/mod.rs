//! Constraints. Each makes a value u = Σ wᵢ uᵢ + g, so that it is no unknown.
//!
//! | Source | Masters | Made by |
//! | --- | --- | --- |
//! | A pin | none | the user, in the store |
//! | A held boundary | none, unless its nodes move | a rule, applied again after each change of mesh or time |
//! | A hanging node | constant | refinement, or the user |
//! | A tie | constant | a rule of periodicity, slip or the user's, through [`eliminate`] |
//! | A link | with slopes that change | a node update or tie, for each assembly |
//!
//! [`rules`], [`ties`] and [`follow`] set the values. [`resolve`] then gives numbering one view of them all.

pub(crate) mod declare;
mod edges;
mod eliminate;
pub(crate) mod follow;
pub(crate) mod means;
pub(crate) mod relations;
pub(crate) mod resolve;
pub(crate) mod rules;
mod slip;
pub(crate) mod ties;
