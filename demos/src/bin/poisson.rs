//! The Poisson equation on any mesh.

use oomph_demos::scalar::{InAnyDimension, ScalarProblem};
use oomph_element::Equations;
use oomph_poisson::Poisson;

/// Solves ∇²u = f on a built-in mesh or one from Gmsh.
#[derive(clap::Parser)]
#[command(
    name = "poisson",
    version,
    after_help = "Example:\n  poisson --mesh sector --source=-4 --adapt 3 --exact '1 - x^2 - y^2' --dirichlet wall=0"
)]
struct Flags {
    #[command(flatten)]
    problem: ScalarProblem,
}

impl InAnyDimension for Flags {
    fn equations<const D: usize>(&self) -> impl Equations<D> {
        Poisson::new(self.problem.scalar.source())
    }
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(|flags: Flags| flags.problem.solve(&flags, "poisson"))
}
