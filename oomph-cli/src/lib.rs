//! The `oomph` program, which solves any weak form from a text file.
//!
//! Its commands and the format of its files are the interface. This library is not one to build on.

// Each module uses only those in the groups above its own.
mod text;

mod setup;

mod results;

mod steps;

mod job;

pub mod commands;
