//! The crate's tests, in one binary to keep builds quick.

mod dialects;
mod formats;
mod gmsh;
mod mistakes;
mod writing;
