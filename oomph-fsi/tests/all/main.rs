//! The crate's tests, in one binary to keep builds quick.

mod fine_walls;
mod walls;
