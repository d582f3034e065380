//! The heat equation on any mesh, which may move and adapt as the run goes on.

use oomph_demos::Formula;
use oomph_demos::Outcome;
use oomph_demos::conditions::{Regional, coefficient, regional, scalar_results};
use oomph_demos::scalar::{InAnyDimension, ScalarProblem};
use oomph_demos::stepping::TimeFlags;
use oomph_element::Equations;
use oomph_problem::Start;
use oomph_timestep::Bdf;
use oomph_transport::Heat;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Scheme {
    Bdf1 = 1,
    Bdf2,
    Bdf3,
    Bdf4,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum StartFrom {
    /// From --initial at the earlier times, so from rest if that has no t in it
    History,
    /// From the first step, which keeps the scheme's order
    #[value(name = "self")]
    Itself,
}

/// Solves ∇²u = ∂u/∂t + f.
#[derive(clap::Parser)]
#[command(
    name = "heat",
    version,
    after_help = "Example:\n  heat --mesh sector --wobble 0.2 --source=-1 --refine 1 --adapt 1 --tolerance 1e-4 --until 1"
)]
struct Flags {
    /// The backward differentiation formula
    #[arg(long, value_enum, default_value = "bdf2")]
    scheme: Scheme,
    /// u at t = 0, and at the earlier times that the scheme needs
    #[arg(long, value_name = "EXPR", default_value = "0", allow_hyphen_values = true)]
    initial: Formula,
    /// Where the scheme gets its history
    #[arg(long, value_enum, default_value = "history")]
    start: StartFrom,
    /// A diffusivity κ, for ∇ · (κ∇u) in place of ∇²u, or with NAME= its value in a region [default: 1]
    #[arg(long, value_name = "[NAME=]EXPR", value_parser = regional, allow_hyphen_values = true)]
    diffusivity: Vec<Regional>,
    #[command(flatten)]
    time: TimeFlags,
    #[command(flatten)]
    problem: ScalarProblem,
}

impl InAnyDimension for Flags {
    fn equations<const D: usize>(&self) -> impl Equations<D> {
        Heat::new(self.problem.scalar.source()).with_diffusivity(coefficient(&self.diffusivity, 1.0))
    }
}

fn run(flags: Flags) -> Outcome {
    let (mut problem, reporter) = flags.problem.run.start()?;
    let mesh = flags.problem.set_up(&mut problem, &flags)?;

    // Positions get the same scheme, which gives the equation the velocity of a moving mesh.
    problem.set_time_stepper(Bdf::new(flags.scheme as usize)?)?;
    problem.set_start(match flags.start {
        StartFrom::History => Start::FromHistory,
        StartFrom::Itself => Start::SelfStarting,
    });
    problem.set_initial_condition(mesh, 0, move |x, t| flags.initial.at(x, t))?;

    let exact = flags.problem.scalar.exact.as_ref();
    flags
        .time
        .run(&flags.problem, (problem, reporter), mesh, "heat", |row, view| scalar_results(row, view, exact))
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
