//! The flags that every program that solves has.

use std::path::PathBuf;

use oomph_linalg::{Direct, Jacobi, Krylov, Multigrid};
use oomph_problem::Problem;

use crate::report::Reporter;
use crate::{Outcome, ranks};

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Solver {
    /// Chosen by symmetry, dimension and size
    Auto,
    /// Sparse Cholesky or LU
    Direct,
    /// Conjugate gradients with multigrid
    Cg,
    /// GMRES with multigrid
    Gmres,
    /// Conjugate gradients with the diagonal
    CgJacobi,
}

/// The flags that every program that solves has.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Running and output")]
pub struct RunFlags {
    /// Print one JSON object a line instead of a table
    #[arg(long)]
    json: bool,
    /// Folder for result files [default: output, or none with --json]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Also write a Tecplot file, with N points along each side of an element
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(2..=100))]
    tecplot: Option<u8>,

    /// Number of threads [default: all cores, or 1 with --mpi]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Linear solver
    #[arg(long, value_enum, default_value = "auto")]
    solver: Solver,
    /// Share the work between the processes of mpirun
    #[arg(long, conflicts_with = "solver")]
    mpi: bool,
}

impl RunFlags {
    /// Starts the threads and makes the output folder. Returns an empty problem and the reporter.
    pub fn start(&self) -> Outcome<(Problem, Reporter)> {
        Ok((self.problem()?, self.reporter()?))
    }

    /// Starts the threads, and returns an empty problem.
    pub fn problem(&self) -> Outcome<Problem> {
        // The main thread is one of the pool, so that a single thread never waits for another.
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.map_or(self.mpi.into(), usize::from))
            .use_current_thread()
            .build_global()?;
        let mut problem = Problem::new();
        if self.mpi {
            ranks::share(&mut problem)?;
        }
        match self.solver {
            Solver::Auto => {}
            Solver::Direct => problem.set_linear_solver(Direct::default()),
            Solver::Cg => problem.set_linear_solver(Krylov::cg(Multigrid::default())),
            Solver::Gmres => problem.set_linear_solver(Krylov::gmres(Multigrid::default())),
            Solver::CgJacobi => {
                problem.set_linear_solver(Krylov::cg(Jacobi::default()).with_max_iterations(50_000))
            }
        }
        Ok(problem)
    }

    /// Makes the output folder, and returns the reporter.
    pub fn reporter(&self) -> Outcome<Reporter> {
        let folder = self.output.clone().or_else(|| (!self.json).then(|| "output".into()));
        if folder.is_none() {
            crate::warnings::ignored(&["tecplot"], "with --json, unless there is an --output");
        }
        Reporter::new(self.json, folder, self.tecplot)
    }
}
