//! A demo as one of several MPI ranks.

use std::sync::{Arc, Mutex, PoisonError};

use oomph_problem::{Problem, Ranks};

use crate::Outcome;

/// Keeps MPI running until the first rank has said what went wrong, if anything did.
static RANKS: Mutex<Option<Arc<dyn Ranks>>> = Mutex::new(None);

fn ranks() -> Option<Arc<dyn Ranks>> {
    RANKS.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

#[cfg(feature = "mpi")]
pub fn distribute(problem: &mut Problem) -> Outcome {
    let mpi = oomph_mpi::Mpi::new()?;
    mpi.distribute(problem);
    *RANKS.lock().unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(mpi));
    Ok(())
}

#[cfg(not(feature = "mpi"))]
pub fn distribute(_: &mut Problem) -> Outcome {
    Err("--mpi needs a build with MPI: cargo build --release -p oomph-demos --features mpi".into())
}

/// Whether this process is the one that prints and writes.
pub fn is_first() -> bool {
    ranks().is_none_or(|ranks| ranks.rank() == 0)
}

/// Fails on every rank if `result` is an error on any.
pub fn together<T>(result: Outcome<T>) -> Outcome<T> {
    let message = result.as_ref().err().map(|error| error.to_string().into_bytes());
    match ranks().and_then(|ranks| ranks.first(message)) {
        Some((_, message)) if result.is_ok() => Err(String::from_utf8_lossy(&message).into()),
        _ => result,
    }
}

pub fn end() {
    RANKS.lock().unwrap_or_else(PoisonError::into_inner).take();
}
