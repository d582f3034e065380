//! The crate's tests, in one binary to keep builds quick.

mod gmsh;
mod writing;
