//! Systems that several processes share.
//!
//! Each unknown has one *owner*, and is a *ghost* on the other ranks that use it. A rank lists its own unknowns first.
//!
//! - A vector has the same entries on every rank that has them.
//! - A matrix is a sum of *parts*, one on each rank, in that rank's unknowns. So a product is the part's product, added
//!   up between neighbours, and a Galerkin product needs no messages at all.
//!
//! The solvers are the serial ones, which ask a [`Sharing`](sharing::Sharing) for each sum. Every branch in them
//! must depend only on what all ranks agree on.

pub(crate) mod algebraic;
pub(crate) mod communicator;
pub(crate) mod rows;
pub(crate) mod sharing;
