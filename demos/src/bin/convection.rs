//! Convection in a box heated from one side, from the equations of flow and of heat and their coupling.

use oomph_demos::report::Row;
use oomph_demos::run::RunFlags;
use oomph_demos::{Outcome, not_negative};
use oomph_element::{Coupled, Equations, Integrand, Point, QElement, Scalar};
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_navier_stokes::NavierStokes;
use oomph_refine::{Refineable, Z2};
use oomph_transport::Heat;

const PRANDTL: f64 = 0.71;
/// The temperature follows the two components of velocity and the pressure.
const TEMPERATURE: usize = 3;

/// Solves u · ∇u / Pr = -∇p + ∇²u + Ra T ŷ, ∇ · u = 0 and u · ∇T = ∇²T in the unit square, with Pr = 0.71.
#[derive(clap::Parser)]
#[command(name = "convection", version, after_help = "Example:\n  convection --ra 1e6")]
struct Flags {
    /// The Rayleigh number
    #[arg(long, default_value_t = 1e4, value_parser = not_negative, allow_hyphen_values = true)]
    ra: f64,
    /// After reaching it, N times split every element and solve again
    #[arg(long, value_name = "N", default_value_t = 1)]
    refine: usize,
    #[command(flatten)]
    run: RunFlags,
}

/// Warm fluid rises, and the flow carries heat.
struct Buoyancy {
    rayleigh: f64,
}

impl Equations<2> for Buoyancy {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        out.add_value(1, at.value(TEMPERATURE) * -self.rayleigh);
        out.add_value(TEMPERATURE, at.vector(0).dot(at.gradient(TEMPERATURE)));
    }
}

type Boussinesq = Coupled<NavierStokes<2>, Heat, Buoyancy, 2>;

fn run(flags: Flags) -> Outcome {
    let (mut problem, mut reporter) = flags.run.start()?;
    let fluid = NavierStokes::crouzeix_raviart().with_density(1.0 / PRANDTL);
    let equations = Boussinesq::new(fluid, Heat::default(), Buoyancy { rayleigh: 0.0 });
    let mesh =
        Mesh::new(problem.store_mut(), &CoarseMesh::grid([16; 2], [1.0; 2])?, QElement::<2, 3>, equations)?;
    let mesh = problem.add_mesh(Refineable::new(mesh, Z2::default()));
    for layer in [0.19, 0.06] {
        problem.refine_where(mesh, |element| (element.centre()[0] - 0.5).abs() > 0.5 - layer)?;
    }
    problem.mesh(mesh).check_room(flags.refine)?;
    problem.dirichlet_vector(mesh, Boundary::All, 0, |_, _| [0.0; 2])?;
    problem.fix_level(mesh, 2, 0.0)?;
    problem.dirichlet_component(mesh, ["left", "right"], TEMPERATURE, |x, _| 0.5 - x[0])?;
    problem.interpolate(mesh, TEMPERATURE, |x| 0.5 - x[0])?;

    let mut solve = problem.solve_by_continuation(0.0, flags.ra, |problem, rayleigh| {
        reporter.status(format!("Rayleigh number {rayleigh:.3e}"));
        problem
            .equations_mut::<Boussinesq>(mesh)
            .map(|equations| equations.coupling_mut().rayleigh = rayleigh)
    })?;
    for refinements in 0..=flags.refine {
        if refinements > 0 {
            problem.refine_uniformly(1)?;
            solve = problem.solve()?;
        }
        let nusselt = problem.view(mesh).reaction("left", TEMPERATURE)?;
        reporter.row(Row::counting(&problem, &solve).with("nusselt", nusselt), &mut problem, &solve)?;
    }
    reporter.write("convection", problem.view(mesh), None)?;
    reporter.draw("convection_temperature", oomph_io::Picture::new(problem.view(mesh)).with_field("u"))?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
