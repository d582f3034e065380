//! The crate's tests, in one binary to keep builds quick.

mod answers;
mod control;
mod files;
mod folder;
mod geometry;
mod invariance;
#[cfg(target_os = "linux")]
mod keeping;
mod mistakes;
mod restart;
mod scales;
mod second_release;
mod solving;
mod studies;
