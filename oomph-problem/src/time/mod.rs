//! Time: which scheme each value has, how a run starts, and its steps.
//!
//! `Stepping` is the state. What needs only that and the context is a method of it, and what solves or
//! runs hooks is a function of a `StepHost`.

pub(crate) mod adaptive;
mod advance;
mod changes;
mod error_norm;
mod first_step;
mod held;
pub(crate) mod host;
mod look_ahead;
mod self_start;
mod start;
pub(crate) mod state;
pub(crate) mod step;
mod switches;
