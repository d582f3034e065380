//! The crate's tests, in one binary to keep builds quick.

mod flow;
mod free_surface;
mod viscosity;
