//! The crate's tests, in one binary to keep builds quick.

mod files;
mod folder;
mod mistakes;
mod restart;
mod solving;
