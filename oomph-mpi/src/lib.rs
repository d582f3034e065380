//! Runs a problem across processes, with MPI and hypre. It needs the cargo feature `mpi`.
//!
//! One line makes a program distributed. Start it with `mpirun`, or alone as one rank.
//!
//! ```
//! # #[cfg(feature = "mpi")] {
//! use std::io::Write;
//!
//! let mut problem = oomph_problem::Problem::new();
//! oomph_mpi::Mpi::new()?.share(&mut problem);
//! // Meshes, conditions, solves, adaptation, steps and restarts are as for one process.
//! problem.on_first_rank(|problem| writeln!(std::io::stdout(), "{} ranks", problem.rank_count()))?;
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Every rank holds the whole mesh, and only its share of the Jacobian and of the solver's vectors. The default solver
//! is the library's own multigrid, for flow too. For solids and scalar fields, BoomerAMG takes its coarsest levels.

#[cfg(feature = "mpi")]
mod boomer;
#[cfg(feature = "mpi")]
mod ffi;
#[cfg(feature = "mpi")]
mod session;
#[cfg(feature = "mpi")]
mod world;

#[cfg(feature = "mpi")]
pub use session::Mpi;
