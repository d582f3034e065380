//! A bar that sags or swings under its own weight: cases CSM1 and CSM3 of Turek and Hron.

use oomph_demos::report::Row;
use oomph_demos::run::RunFlags;
use oomph_demos::swing::Swing;
use oomph_demos::{Outcome, positive, turek_hron};
use oomph_element::QElement;
use oomph_mesh::Mesh;
use oomph_problem::Problem;
use oomph_refine::{Refineable, Z2};
use oomph_solid::{Elasticity, Moduli, StVenantKirchhoff};
use oomph_timestep::Newmark;

const DENSITY: f64 = 1000.0;
/// Density times gravity.
const WEIGHT: f64 = DENSITY * 2.0;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Case {
    /// At rest under its weight
    Csm1,
    /// Let go from straight, without damping
    Csm3,
}

/// Solves ∇ · (F S) = ρ g ŷ for a clamped St Venant-Kirchhoff bar in plane strain.
#[derive(clap::Parser)]
#[command(name = "flag", version, after_help = "Example:\n  flag --shear-modulus 2e4")]
struct Flags {
    /// The benchmark
    #[arg(long, value_enum, default_value = "csm1")]
    case: Case,
    /// The time step of csm3
    #[arg(long, default_value_t = 0.005, value_parser = positive, allow_hyphen_values = true)]
    dt: f64,
    /// The time at which csm3 ends
    #[arg(long, value_name = "T", default_value_t = 10.0, value_parser = positive, allow_hyphen_values = true)]
    until: f64,
    /// The shear modulus; Poisson's ratio is 0.4
    #[arg(long, value_name = "MU", default_value = "5e5", value_parser = positive, allow_hyphen_values = true)]
    shear_modulus: f64,
    /// Split every element N times, and those at the root once more
    #[arg(long, value_name = "N", default_value_t = 2)]
    refine: usize,
    #[command(flatten)]
    run: RunFlags,
}

fn run(flags: Flags) -> Outcome {
    let (mut problem, mut reporter) = flags.run.start()?;
    let solid = Elasticity::new(StVenantKirchhoff::new(Moduli::from_shear(flags.shear_modulus, 0.4)?));
    let solid = if flags.case == Case::Csm3 { solid.with_density(DENSITY) } else { solid };
    let domain = turek_hron::bar(problem.store_mut());
    let mesh = Mesh::from_domain(problem.store_mut(), domain, QElement::<2, 4>, solid)?;
    let bar = problem.add_mesh(Refineable::new(mesh, Z2::default()));
    problem.refine_uniformly(flags.refine)?;
    problem.refine_where(bar, |element| element.centre()[0] < 0.255)?;
    problem.clamp(bar, "root")?;

    let set_weight = |problem: &mut Problem, weight: f64| {
        let solid = problem.equations_mut::<Elasticity<StVenantKirchhoff, 2>>(bar);
        solid.map(|solid| solid.set_body_force([0.0, -weight]))
    };
    if flags.case == Case::Csm1 {
        let solve = problem.solve_by_continuation(0.0, WEIGHT, set_weight)?;
        let row = turek_hron::with_tip(Row::counting(&problem, &solve), problem.view(bar))?;
        reporter.row(row, &mut problem, &solve)?;
    } else {
        set_weight(&mut problem, WEIGHT)?;
        problem.set_time_stepper(Newmark::default())?;
        let mut swing = Swing::default();
        while problem.time() < flags.until {
            let step = problem.step_towards(flags.until, flags.dt)?;
            let row = Row::counting(&problem, &step.solve).with("time", step.time);
            let row = turek_hron::with_swing(row, problem.view(bar), &mut swing)?;
            reporter.row(row, &mut problem, &step.solve)?;
            reporter.progress(step.time / flags.until)?;
        }
    }
    reporter.write("flag", problem.view(bar), None)?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
