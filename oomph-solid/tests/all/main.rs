//! The crate's tests, in one binary to keep builds quick.

mod everyday;
mod shells;
mod solids;
