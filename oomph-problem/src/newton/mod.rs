//! Newton's method.
//!
//! After each step comes the true residual, and from it the next correction, by which `monitor`
//! judges the error. If tracing shows that all equations are linear and no hook can change them, the
//! Jacobian is assembled and factorised once.

pub(crate) mod adjoint;
mod balance;
mod checks;
mod chord;
mod components;
mod dissection;
mod groups;
pub(crate) mod iteration;
mod jacobian;
pub(crate) mod kept;
pub(crate) mod linear;
mod monitor;
pub(crate) mod origin;
mod pace;
pub(crate) mod report;
mod rigid;
pub(crate) mod settings;
mod singular;
pub(crate) mod solve;
pub(crate) mod trend;
