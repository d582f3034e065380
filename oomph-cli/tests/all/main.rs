//! The crate's tests, in one binary to keep builds quick.

mod answers;
mod control;
mod files;
mod invariance;
mod keeping;
mod folder;
mod geometry;
mod mistakes;
mod restart;
mod second_release;
mod solving;
mod studies;
