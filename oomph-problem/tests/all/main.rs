//! The crate's tests, in one binary to keep builds quick.

mod accuracy;
mod bad_input;
mod handles;
mod history;
mod invariance;
mod levels;
mod names;
mod newton;
mod restart;
mod solvers;
mod time;
mod undoing;
