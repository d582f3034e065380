//! The crate's tests, in one binary to keep builds quick.

mod geometry;
mod jacobians;
mod weightings;
