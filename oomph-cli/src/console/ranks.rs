//! A program as one of several MPI ranks.

use std::sync::{Mutex, PoisonError};

use oomph_problem::{Problem, Ranks};

use super::Outcome;

/// Keeps MPI running until the first rank has said what went wrong, if anything did.
static RANKS: Mutex<Option<Ranks>> = Mutex::new(None);

/// The ranks of this program.
pub fn all() -> Ranks {
    RANKS.lock().unwrap_or_else(PoisonError::into_inner).clone().unwrap_or_default()
}

#[cfg(feature = "mpi")]
pub fn distribute(problem: &mut Problem) -> Outcome {
    oomph_mpi::Mpi::new()?.distribute(problem);
    *RANKS.lock().unwrap_or_else(PoisonError::into_inner) = Some(problem.ranks().clone());
    Ok(())
}

#[cfg(not(feature = "mpi"))]
pub fn distribute(_: &mut Problem) -> Outcome {
    Err("--mpi needs a build with MPI: cargo build --release --features mpi".into())
}

/// Whether this process is the one that prints and writes.
pub fn is_first() -> bool {
    all().rank() == 0
}

pub fn end() {
    RANKS.lock().unwrap_or_else(PoisonError::into_inner).take();
}
