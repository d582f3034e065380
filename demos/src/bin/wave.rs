//! The wave equation, written here as a user would write it, with Newmark's scheme.

use oomph_demos::Formula;
use oomph_demos::Outcome;
use oomph_demos::conditions::scalar_results;
use oomph_demos::scalar::{InAnyDimension, ScalarProblem};
use oomph_demos::stepping::TimeFlags;
use oomph_element::{Coefficient, Equations, Integrand, Point, Scalar};
use oomph_timestep::Newmark;

/// Solves ∇²u = ∂²u/∂t² + f on a mesh at rest.
#[derive(clap::Parser)]
#[command(
    name = "wave",
    version,
    after_help = "Example:\n  wave --mesh fish --refine 4 --initial 'exp(-40*((x-0.5)^2+y^2))' --steps 100"
)]
struct Flags {
    /// u around t = 0; its slope in t is the initial velocity
    #[arg(long, value_name = "EXPR", default_value = "sin(pi*x)*sin(pi*y)", allow_hyphen_values = true)]
    initial: Formula,
    #[command(flatten)]
    time: TimeFlags,
    #[command(flatten)]
    problem: ScalarProblem,
}

struct Wave {
    source: Coefficient,
}

impl<const D: usize> Equations<D> for Wave {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_value(0, at.acceleration(0) + at.sample(&self.source));
        out.add_gradient(0, at.gradient(0));
    }
}

impl InAnyDimension for Flags {
    fn equations<const D: usize>(&self) -> impl Equations<D> {
        Wave { source: self.problem.scalar.source() }
    }
}

fn run(flags: Flags) -> Outcome {
    if flags.problem.geometry.wobble() != 0.0 {
        return Err("--wobble does not apply: this wave equation is for a mesh at rest".into());
    }
    let (mut problem, reporter) = flags.problem.run.start()?;
    let mesh = flags.problem.set_up(&mut problem, &flags)?;
    problem.set_time_stepper(Newmark::default())?;
    problem.set_initial_condition(mesh, 0, move |x, t| flags.initial.at(x, t))?;

    flags.time.run(&flags.problem, (problem, reporter), mesh, "wave", |row, view| {
        let twice = view
            .integrate(|at| at.nodal_rate(0).powi(2) + at.gradient(0).iter().map(|g| g * g).sum::<f64>())?;
        Ok(scalar_results(row, view, flags.problem.scalar.exact.as_ref())?.with("total_energy", 0.5 * twice))
    })
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
