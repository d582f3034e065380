//! Flow past an elastic bar behind a cylinder, steady or fluttering: cases FSI1 to FSI3 of Turek and Hron.

use std::f64::consts::FRAC_PI_2;

use oomph_demos::report::Row;
use oomph_demos::run::RunFlags;
use oomph_demos::swing::Swing;
use oomph_demos::turek_hron::{self, HEIGHT, TIP};
use oomph_demos::{Outcome, positive};
use oomph_element::QElement;
use oomph_fsi::Interface;
use oomph_mesh::{Boundary, Mesh};
use oomph_navier_stokes::NavierStokes;
use oomph_problem::{Problem, Solve};
use oomph_refine::{Refineable, Z2};
use oomph_solid::{Elasticity, Moduli, PseudoSolid, StVenantKirchhoff};
use oomph_timestep::GeneralisedAlpha;

const DENSITY: f64 = 1000.0;
/// In time, the inflow rises smoothly until then.
const RISE: f64 = 2.0;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Case {
    /// Steady
    Fsi1,
    /// A heavy bar that swings widely
    Fsi2,
    /// A bar as dense as the fluid that flutters quickly
    Fsi3,
}

/// Solves Navier-Stokes, the elasticity of the bar and the motion of the mesh in one Newton iteration.
#[derive(clap::Parser)]
#[command(name = "fsi_flag", version, after_help = "Example:\n  fsi_flag --shear-modulus 1e5")]
struct Flags {
    /// The benchmark
    #[arg(long, value_enum, default_value = "fsi1")]
    case: Case,
    /// The bar's shear modulus; Poisson's ratio is 0.4 [default: 5e5, or 2e6 for fsi3]
    #[arg(long, value_name = "MU", value_parser = positive, allow_hyphen_values = true)]
    shear_modulus: Option<f64>,
    /// Split every element of the fluid N times, and those near the bodies more
    #[arg(long, value_name = "N", default_value_t = 3)]
    refine: usize,
    /// The time step [default: 0.01 for fsi2, 0.005 for fsi3]
    #[arg(long, value_parser = positive, allow_hyphen_values = true)]
    dt: Option<f64>,
    /// The time at which to stop [default: once four periods agree to 0.3%]
    #[arg(long, value_name = "T", value_parser = positive, allow_hyphen_values = true)]
    until: Option<f64>,
    /// What each step leaves of the highest frequencies; 1 damps nothing, like Newmark's scheme
    #[arg(long, value_name = "RHO", default_value_t = 0.5, allow_hyphen_values = true)]
    spectral_radius: f64,
    #[command(flatten)]
    run: RunFlags,
}

type Fluid = PseudoSolid<NavierStokes<2>, 2>;

fn run(flags: Flags) -> Outcome {
    let (mut problem, mut reporter) = flags.run.start()?;
    let (speed, solid_density, shear_modulus, dt) = match flags.case {
        Case::Fsi1 => (0.2, 1e3, 5e5, 0.0),
        Case::Fsi2 => (1.0, 1e4, 5e5, 0.01),
        Case::Fsi3 => (2.0, 1e3, 2e6, 0.005),
    };
    let is_steady = flags.case == Case::Fsi1;
    let store = problem.store_mut();
    let (bar, channel) = (turek_hron::bar(store), turek_hron::channel(store));
    let moduli = Moduli::from_shear(flags.shear_modulus.unwrap_or(shear_modulus), 0.4)?;
    let solid = Elasticity::new(StVenantKirchhoff::new(moduli)).with_density(solid_density);
    let bar = Mesh::from_domain(store, bar, QElement::<2, 4>, solid)?;
    let mut channel =
        Mesh::from_domain(store, channel, QElement::<2, 3>, Fluid::new(NavierStokes::crouzeix_raviart()))?;

    // This line is the whole coupling. The two meshes have different degrees and nodes.
    Interface::new(bar.view(store).boundary_object("wet")?).attach(&mut channel, "bar")?;

    let [bar, channel] = [bar, channel].map(|mesh| problem.add_mesh(Refineable::new(mesh, Z2::default())));
    problem.mesh(channel).check_room(flags.refine)?;
    for mesh in std::iter::repeat_n(bar, if is_steady { 2 } else { 1 })
        .chain(std::iter::repeat_n(channel, flags.refine))
    {
        problem.refine_where(mesh, |_| true)?;
    }
    let near = |x: [f64; 3], point: [f64; 2], reach: f64| (x[0] - point[0]).hypot(x[1] - point[1]) < reach;
    if is_steady {
        problem.refine_where(channel, |element| {
            near(element.centre(), [0.2, 0.2], 0.1) || near(element.centre(), TIP, 0.06)
        })?;
        problem.refine_where(channel, |element| near(element.centre(), TIP, 0.03))?;
    } else {
        // Faster flow has thin layers along the bar, and thinner ones on the cylinder.
        let is_close = |x: [f64; 3]| near(x, [0.2, 0.2], 0.08) || near(x, [x[0].clamp(0.2, 0.62), 0.2], 0.03);
        problem.refine_where(channel, |element| is_close(element.centre()))?;
        problem.refine_where(channel, |element| near(element.centre(), [0.2, 0.2], 0.06))?;
    }
    problem.refine_where(channel, |element| near(element.centre(), TIP, 0.02))?;

    problem.clamp(bar, "root")?;
    problem.clamp(channel, Boundary::All.except("bar"))?;
    problem.dirichlet_vector(channel, "inlet", 0, move |x, t| {
        let share = if is_steady { 1.0 } else { (FRAC_PI_2 * (t / RISE).clamp(0.0, 1.0)).sin().powi(2) };
        [6.0 * speed * share * x[1] * (HEIGHT - x[1]) / HEIGHT.powi(2), 0.0]
    })?;
    problem.dirichlet_vector(channel, ["wall", "cylinder"], 0, |_, _| [0.0; 2])?;

    let set_density = |problem: &mut Problem, density: f64| {
        problem.equations_mut::<Fluid>(channel).map(|fluid| fluid.inner_mut().set_density(density))
    };
    let forces = |problem: &Problem, solve: &Solve| -> Outcome<Row> {
        let force =
            |axis| problem.view(channel).reaction(["cylinder", "bar"], axis).map(|on_fluid| -on_fluid);
        Ok(Row::counting(problem, solve).with("drag", force(0)?).with("lift", force(1)?))
    };
    if is_steady {
        let solve = problem.solve_by_continuation(0.0, DENSITY, set_density)?;
        reporter.row(
            turek_hron::with_tip(forces(&problem, &solve)?, problem.view(bar))?,
            &mut problem,
            &solve,
        )?;
    } else {
        // The mesh has no inertia, so only the scheme's damping keeps its velocity from ringing.
        set_density(&mut problem, DENSITY)?;
        problem.set_time_stepper(GeneralisedAlpha::new(flags.spectral_radius)?)?;
        let (mut swing, until) = (Swing::default(), flags.until.unwrap_or(40.0));
        while problem.time() < until && (flags.until.is_some() || !swing.is_periodic(3e-3)) {
            let step = problem.step_towards(until, flags.dt.unwrap_or(dt))?;
            let row = forces(&problem, &step.solve)?.with("time", step.time);
            reporter.row(
                turek_hron::with_swing(row, problem.view(bar), &mut swing)?,
                &mut problem,
                &step.solve,
            )?;
            reporter.status(format!("time {:.2}", step.time));
        }
        if flags.until.is_none() && !swing.is_periodic(3e-3) {
            log::warn!("the motion is not periodic at the time {until}");
        }
    }
    reporter.write("fsi_flag", problem.view(channel), None)?;
    reporter.write("fsi_flag_bar", problem.view(bar), None)?;
    reporter.draw("fsi_flag", oomph_io::Picture::new(problem.view(channel)).with_mesh(problem.view(bar)))?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
