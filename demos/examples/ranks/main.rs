//! Runs on 1, 2 and 3 ranks against a run in one process.
//!
//! This program is its own harness, because it also starts itself under `mpirun`. Build the programs that it runs
//! with it, as `.ci/run` does.

mod launch;
mod library;
mod programs;

use oomph_demos::Outcome;

use self::launch::{assert_fails_with, mpirun};

fn main() -> Outcome {
    if let Some(role) = std::env::args().nth(1) {
        return library::as_rank(&role);
    }
    let program = std::env::current_exe()?;
    assert!(mpirun(3).arg(&program).arg("checking").status()?.success());
    assert!(mpirun(2).arg(&program).arg("pooling").status()?.success());
    assert_fails_with(&mpirun(3).arg(&program).arg("failing").output()?, "a fault of rank 1 alone");
    assert_fails_with(&mpirun(3).arg(&program).arg("leaving").output()?, "rank 1 has ended early");

    programs::any_number_of_ranks_gives_the_serial_results()?;
    programs::a_run_restarts_on_another_number_of_ranks()?;
    programs::each_rank_writes_its_own_piece()?;
    programs::an_error_of_all_ranks_is_reported_once()?;
    programs::a_file_that_one_rank_lacks_ends_the_job()?;
    println!("1, 2 and 3 ranks agree with one process");
    Ok(())
}
