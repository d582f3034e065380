//! Steady flow past an elastic bar behind a cylinder: case FSI1 of Turek and Hron.

use oomph_demos::report::Row;
use oomph_demos::run::RunFlags;
use oomph_demos::turek_hron::{self, HEIGHT, TIP};
use oomph_demos::{Outcome, positive};
use oomph_element::QElement;
use oomph_fsi::Interface;
use oomph_mesh::{Boundary, Mesh};
use oomph_navier_stokes::NavierStokes;
use oomph_refine::{Refineable, Z2};
use oomph_solid::{Elasticity, Moduli, PseudoSolid, StVenantKirchhoff};

const DENSITY: f64 = 1000.0;
const MEAN_SPEED: f64 = 0.2;

/// Solves Navier-Stokes, the elasticity of the bar and the motion of the mesh in one Newton iteration.
#[derive(clap::Parser)]
#[command(name = "fsi_flag", version, after_help = "Example:\n  fsi_flag --shear-modulus 1e5")]
struct Flags {
    /// The bar's shear modulus; Poisson's ratio is 0.4
    #[arg(long, value_name = "MU", default_value = "5e5", value_parser = positive, allow_hyphen_values = true)]
    shear_modulus: f64,
    /// Split every element of the fluid N times, and those near the bodies more
    #[arg(long, value_name = "N", default_value_t = 3)]
    refine: usize,
    #[command(flatten)]
    run: RunFlags,
}

type Fluid = PseudoSolid<NavierStokes<2>, 2>;

fn run(flags: Flags) -> Outcome {
    let (mut problem, mut reporter) = flags.run.start()?;
    let store = problem.store_mut();
    let (bar, channel) = (turek_hron::bar(store), turek_hron::channel(store));
    let solid = Elasticity::new(StVenantKirchhoff::new(Moduli::from_shear(flags.shear_modulus, 0.4)?));
    let bar = Mesh::from_domain(store, bar, QElement::<2, 4>, solid)?;
    let mut channel =
        Mesh::from_domain(store, channel, QElement::<2, 3>, Fluid::new(NavierStokes::crouzeix_raviart()))?;

    // This line is the whole coupling. The two meshes have different degrees and nodes.
    Interface::new(bar.view(store).boundary_object("wet")?).attach(&mut channel, "bar")?;

    let [bar, channel] = [bar, channel].map(|mesh| problem.add_mesh(Refineable::new(mesh, Z2::default())));
    problem.mesh(channel).check_room(flags.refine)?;
    for mesh in [bar; 2].into_iter().chain(std::iter::repeat_n(channel, flags.refine)) {
        problem.refine_where(mesh, |_| true)?;
    }
    let near = |x: [f64; 3], point: [f64; 2], reach: f64| (x[0] - point[0]).hypot(x[1] - point[1]) < reach;
    problem.refine_where(channel, |element| {
        near(element.centre(), [0.2, 0.2], 0.1) || near(element.centre(), TIP, 0.06)
    })?;
    for reach in [0.03, 0.02] {
        problem.refine_where(channel, |element| near(element.centre(), TIP, reach))?;
    }

    problem.clamp(bar, "root")?;
    problem.clamp(channel, Boundary::All.except("bar"))?;
    problem.dirichlet_vector(channel, "inlet", 0, |x, _| {
        [6.0 * MEAN_SPEED * x[1] * (HEIGHT - x[1]) / HEIGHT.powi(2), 0.0]
    })?;
    problem.dirichlet_vector(channel, ["wall", "cylinder"], 0, |_, _| [0.0; 2])?;

    let solve = problem.solve_by_continuation(0.0, DENSITY, |problem, density| {
        reporter.status(format!("density {density}"));
        problem.equations_mut::<Fluid>(channel).map(|fluid| fluid.inner_mut().set_density(density))
    })?;

    let force = |axis| problem.view(channel).reaction(["cylinder", "bar"], axis).map(|on_fluid| -on_fluid);
    let row = turek_hron::with_tip(Row::counting(&problem, &solve), problem.view(bar))?
        .with("drag", force(0)?)
        .with("lift", force(1)?);
    reporter.row(row, &mut problem, &solve)?;
    reporter.write("fsi_flag", problem.view(channel), None)?;
    reporter.write("fsi_flag_bar", problem.view(bar), None)?;
    reporter.draw("fsi_flag", oomph_io::Picture::new(problem.view(channel)).with_mesh(problem.view(bar)))?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
