//! The crate's tests, in one binary to keep builds quick.

mod branches;
mod geometry;
mod goals;
mod modes;
