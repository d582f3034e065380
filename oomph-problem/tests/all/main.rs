//! The crate's tests, in one binary to keep builds quick.

mod accuracy;
mod alpha;
mod axisymmetry;
mod bad_input;
mod defaults;
mod handles;
mod history;
mod invariance;
mod levels;
mod names;
mod newton;
mod operators;
mod periodic;
mod regions;
mod restart;
mod saddle;
mod shortcuts;
mod slip;
mod solvers;
mod time;
mod undoing;
