//! A program as one of several MPI ranks.

use std::sync::OnceLock;

use oomph_problem::Problem;
use oomph_problem::unstable::Ranks;

use crate::Outcome;

static RANKS: OnceLock<Ranks> = OnceLock::new();

/// The ranks of this program.
pub fn all() -> Ranks {
    RANKS.get().cloned().unwrap_or_default()
}

/// Whether it runs with MPI, even as one rank.
pub fn are_started() -> bool {
    RANKS.get().is_some()
}

#[cfg(feature = "mpi")]
pub fn share(problem: &mut Problem) -> Outcome {
    oomph_mpi::Mpi::new()?.share(problem);
    RANKS.get_or_init(|| problem.ranks().clone());
    Ok(())
}

#[cfg(not(feature = "mpi"))]
pub fn share(_: &mut Problem) -> Outcome {
    Err("--mpi needs a build with MPI: cargo build --release --features mpi".into())
}

/// Whether this process is the one that prints and writes.
pub fn is_first() -> bool {
    all().rank() == 0
}

/// Prints the error that ends this process. One that all ranks have is printed once.
pub fn complain(error: &str) {
    use std::io::Write;

    let place = if is_first() { String::new() } else { format!(" on rank {}", all().rank()) };
    let print = || _ = std::io::stderr().write_all(format!("error{place}: {error}\n").as_bytes());
    #[cfg(feature = "mpi")]
    if let Some(Ok(mpi)) = are_started().then(oomph_mpi::Mpi::new) {
        return mpi.complain(error, print);
    }
    print();
}
