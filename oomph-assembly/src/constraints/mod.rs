//! Constraints. Each makes a value u = Σ wᵢ uᵢ + g, so that it is no unknown.
//!
//! | Source | Masters | Made by |
//! | --- | --- | --- |
//! | A pin | none | the user, in the store |
//! | A held boundary | none, unless its nodes move | a rule, applied again after each change of mesh or time |
//! | A hanging node | constant | refinement, or the user |
//! | A link | with slopes that change | a node update or tie, for each assembly |
//!
//! [`rules`] and [`follow`] set the values. [`resolve`] then gives numbering one view of all four.

pub(crate) mod declare;
pub(crate) mod follow;
pub(crate) mod resolve;
pub(crate) mod rules;
