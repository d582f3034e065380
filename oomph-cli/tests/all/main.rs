//! The crate's tests, in one binary to keep builds quick.

mod files;
mod folder;
mod geometry;
mod mistakes;
mod restart;
mod second_release;
mod solving;
mod studies;
