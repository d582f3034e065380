//! What `oomph` and the demo programs share: flags, rows, result files and warnings.
//!
//! It is no library to build on. It is a crate so that a demo need not compile the reader of problem files.

pub mod flags;
mod ranks;
pub mod report;
pub mod warnings;

use std::process::ExitCode;

/// What a program's work returns.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Parses the command line and does the work. Warnings go to standard error, and so does an error, with status 1.
pub fn main<Flags: clap::Parser>(work: impl FnOnce(Flags) -> Outcome) -> ExitCode {
    let matches = Flags::command().get_matches();
    let flags = Flags::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    warnings::start(matches);
    let error = work(flags).err();
    error.iter().for_each(|error| ranks::complain(&error.to_string()));
    if error.is_some() { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
