//! The fish, whose back is raised against a spring by the solution inside it.

use oomph_data::ValueId;
use oomph_demos::adaptive::RefineFlags;
use oomph_demos::conditions::scalar_results;
use oomph_demos::run::RunFlags;
use oomph_demos::{Outcome, finite};
use oomph_element::{Element, Equations, Field, GeneralisedElement, Integrand, LocalState, Point, Scalar};
use oomph_geom::{Circle, FishDomain};
use oomph_mesh::{Boundary, Mesh};
use oomph_poisson::Poisson;
use oomph_problem::{Problem, ProblemError};

/// Solves ∇²u = -1 on the fish, together with k y = ∫u for the height y of the centre of its back.
#[derive(clap::Parser)]
#[command(
    name = "free_boundary_fish",
    version,
    after_help = "Example:\n  free_boundary_fish --stiffness 3 --refine 1 --adapt 3"
)]
struct Flags {
    /// The stiffness k of the spring; any but zero
    #[arg(long, value_name = "K", default_value_t = 3.0, value_parser = finite, allow_hyphen_values = true)]
    stiffness: f64,
    /// The height from which Newton's method starts
    #[arg(long, value_name = "Y", default_value_t = 0.0, value_parser = finite, allow_hyphen_values = true)]
    y_centre: f64,
    #[command(flatten)]
    refine: RefineFlags,
    #[command(flatten)]
    run: RunFlags,
}

/// Poisson's equation, which also adds -∫u to the equation of the height.
struct Loading {
    poisson: Poisson,
    height: ValueId,
}

impl Equations<2> for Loading {
    fn fields(&self) -> Vec<Field> {
        vec![Field::scalar("u"), Field::shared("y_centre", self.height)]
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        self.poisson.integrand(at, out);
        out.add_value(1, -at.value(0));
    }
}

/// Adds k y to that equation.
struct Spring {
    stiffness: f64,
    height: ValueId,
}

impl GeneralisedElement for Spring {
    fn external(&self) -> Vec<ValueId> {
        vec![self.height]
    }

    fn add_residuals(&self, state: &LocalState, residuals: &mut [f64]) {
        residuals[0] += self.stiffness * state.values()[0];
    }
}

fn run(flags: Flags) -> Outcome {
    if !flags.stiffness.is_normal() {
        return Err("--stiffness must not be zero".into());
    }
    let (mut problem, mut reporter) = flags.run.start()?;

    // Freeing a parameter of the geometry is all it takes for the nodes to follow it in the Jacobian.
    let back = Circle::new(problem.store_mut(), [0.5, flags.y_centre], 1.0);
    let height = back.centre()[1];
    problem.store_mut().unpin(height)?;
    let spring = problem.add_element(Spring { stiffness: flags.stiffness, height });

    let (element, equations) =
        (Element::of_degree(flags.refine.degree())?, Loading { poisson: Poisson::new(-1.0), height });
    let mesh = Mesh::from_domain(problem.store_mut(), FishDomain::new(back), element, equations)?;
    let fish = flags.refine.add_mesh(&mut problem, mesh)?;
    problem.dirichlet(fish, Boundary::All, |_, _| 0.0)?;

    // A rigid spring leaves the height at zero. From there it is softened, in steps if need be.
    let soften = |problem: &mut Problem| {
        let solved = problem.solve_by_continuation(0.0, 1.0, |problem, share| {
            problem.element_mut::<Spring>(spring).map(|spring| spring.stiffness = flags.stiffness / share)
        });
        solved.or_else(|error| match problem.element_mut::<Spring>(spring)?.stiffness {
            softest if softest.is_finite() => Err(ProblemError::Invalid(format!(
                "a spring softer than {softest:.4} cannot hold the fish: there its back has reached the height {:.3e}",
                problem.store().value(height)?
            ))),
            _ => Err(error),
        })
    };
    flags.refine.solve(&mut problem, fish, &mut reporter, "free_boundary_fish", soften, |row, view| {
        scalar_results(row.with("y_centre", view.store().value(height)?), view, None)
    })?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
