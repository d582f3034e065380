//! The command line.

mod check;
mod info;
mod new;

use std::io::Write;
use std::path::PathBuf;

use oomph_form::Expression;

use crate::job::read_job;
use crate::text::source::Source;
use oomph_console::Outcome;
use oomph_console::flags::RunFlags;

/// Solves any weak form from a text file, by finite elements.
#[derive(Debug, clap::Parser)]
#[command(name = "oomph", version, after_help = "Example:\n  oomph new bracket\n  oomph run bracket.toml")]
pub enum Command {
    /// Runs the steps of a problem file
    Run {
        /// The problem.
        #[command(flatten)]
        problem: ProblemFlags,
        /// Go on from the restart file that a step's `checkpoint` has written
        #[arg(long, value_name = "FILE")]
        restart: Option<PathBuf>,
        /// Threads and output.
        #[command(flatten)]
        flags: RunFlags,
    },
    /// Reads and checks a problem file, prints its sizes, and solves nothing
    Check {
        /// The problem.
        #[command(flatten)]
        problem: ProblemFlags,
        /// Print one JSON object instead
        #[arg(long)]
        json: bool,
    },
    /// Lists a mesh file's cells, bounds, quality and groups
    Info {
        /// The mesh
        mesh: PathBuf,
        /// Print one JSON object instead
        #[arg(long)]
        json: bool,
    },
    /// Lists the examples, or writes one with its mesh in the present folder
    New {
        /// The example
        name: Option<String>,
    },
    /// Prints the script that completes these commands in a shell
    #[command(
        after_help = "Example:\n  oomph completions bash > ~/.local/share/bash-completion/completions/oomph"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// A problem file and its parameters.
#[derive(Debug, clap::Args)]
pub struct ProblemFlags {
    /// The problem file
    file: PathBuf,
    /// Give a parameter another value; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    set: Vec<(String, f64)>,
}

fn setting(text: &str) -> Result<(String, f64), String> {
    let (name, formula) = text.split_once('=').ok_or("expected a parameter and a number, as in nu=0.01")?;
    let value =
        formula.parse::<Expression>().map_err(|error| error.to_string())?.at(&[f64::NAN; 3], f64::NAN);
    if value.is_finite() {
        Ok((name.trim().to_owned(), value))
    } else {
        Err(format!("`{formula}` is not a finite number"))
    }
}

impl Command {
    /// Carries it out.
    pub fn run(self) -> Outcome {
        match self {
            Command::Run { problem, restart, flags } => {
                let source = Source::read(&problem.file)?;
                let (plan, wanted) = read_job(&source, flags.problem()?, &problem.set)?;
                plan.run(&source, &wanted, &flags, restart.as_deref())
            }
            Command::Check { problem, json } => check::check(&problem.file, &problem.set, json),
            Command::Info { mesh, json } => info::info(&mesh, json),
            Command::New { name } => name.as_deref().map_or_else(new::list, new::write),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(
                    shell,
                    &mut <Self as clap::CommandFactory>::command(),
                    "oomph",
                    &mut script,
                );
                Ok(std::io::stdout().write_all(&script)?)
            }
        }
    }
}
