//! The crate's tests, in one binary to keep builds quick.

mod expressions;
mod forms;
mod mistakes;
