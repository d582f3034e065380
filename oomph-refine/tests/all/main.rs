//! The crate's tests, in one binary to keep builds quick.

mod cells;
mod constraints;
mod estimates;
mod forest;
