//! Ctrl-C, which ends a run after its next row, so that the last state is written.

use std::sync::atomic::{AtomicBool, Ordering};

use oomph_console::Outcome;
use oomph_problem::Problem;

static HAS_ROW: AtomicBool = AtomicBool::new(false);
static IS_ASKED: AtomicBool = AtomicBool::new(false);

/// The status of a program that the signal has ended.
const STATUS: i32 = 130;

/// A second Ctrl-C, or one before anything has been solved, ends the run at once.
pub(super) fn listen() {
    // If the signal is ignored or taken, it stays so.
    _ = ctrlc::try_set_handler(|| {
        if IS_ASKED.swap(true, Ordering::Relaxed) || !HAS_ROW.load(Ordering::Relaxed) {
            std::process::exit(STATUS);
        }
        log::warn!("the run ends after the present solve; press Ctrl-C again to end it at once");
    });
}

/// Call it after each row and its checkpoint. Fails if the run is to end.
pub(super) fn check(problem: &Problem) -> Outcome {
    HAS_ROW.store(true, Ordering::Relaxed);
    if problem.ranks().greatest_of(f64::from(IS_ASKED.load(Ordering::Relaxed))) > 0.0 {
        return Err("the run was interrupted; its results are those of the last row".into());
    }
    Ok(())
}
