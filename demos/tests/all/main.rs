//! The tests that use several crates together, as a user would, in one binary to keep builds quick.

mod architecture;
mod bad_input;
mod convergence;
mod coupled;
mod equations;
mod files;
mod first_release;
mod fixtures;
mod flow;
mod forest;
mod linear_systems;
mod meshes;
mod newton;
mod output;
mod reference;
mod restart;
mod simplices;
mod solids;
mod solvers;
mod time;
