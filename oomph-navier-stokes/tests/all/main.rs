//! The crate's tests, in one binary to keep builds quick.

mod drops;
mod flow;
mod free_surface;
mod viscosity;
