//! The crate's tests, in one binary to keep builds quick.

mod building;
mod results;
mod sampling;
mod simplices;
