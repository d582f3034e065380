//! Starting programs, on ranks or alone.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use oomph_demos::Outcome;
use serde_json::Value;

/// Runs on this machine alone, over shared memory, and ends a run that hangs.
pub fn mpirun(ranks: usize) -> Command {
    let mut command = Command::new("timeout");
    command.args(["--kill-after=2", "120", "mpirun"]);
    command.args("--oversubscribe --allow-run-as-root --mca pml ob1 --mca btl self,vader -n".split(' '));
    command.arg(ranks.to_string()).current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/ranks"));
    command.env("OMPI_MCA_btl_vader_single_copy_mechanism", "none").env("OMPI_MCA_mpi_yield_when_idle", "1");
    command.env("OMPI_MCA_odls_base_sigkill_timeout", "0");
    command
}

/// A path beside the programs.
pub fn built(name: &str) -> Outcome<PathBuf> {
    Ok(std::env::current_exe()?.with_file_name("..").join(name))
}

/// Runs a command line on some ranks, or with none, without MPI. Problem files are in this folder.
pub fn run(ranks: usize, line: &str) -> Outcome<Output> {
    let (name, flags) = line.split_once(' ').ok_or("no flags")?;
    let mut command = mpirun(ranks);
    if ranks == 0 {
        let folder = command.get_current_dir().ok_or("no folder")?.to_owned();
        command = Command::new(built(name)?);
        command.current_dir(folder).args(flags.split(' '));
    } else {
        command.arg(built(name)?).args(flags.split(' ')).arg("--mpi");
    }
    Ok(command.arg("--json").output()?)
}

pub fn rows(ranks: usize, line: &str) -> Outcome<Vec<Value>> {
    let output = run(ranks, line)?;
    assert!(output.status.success(), "{line} on {ranks}: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?.lines().map(serde_json::from_str).collect::<Result<_, _>>()?)
}

/// The job has ended with status 1, and not by the time limit, and has said something once.
#[track_caller]
pub fn assert_fails_with(output: &Output, part: &str) {
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && complaint.matches(part).count() == 1, "{part}: {complaint}");
}
