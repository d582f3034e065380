//! A bar that sags under its own weight: case CSM1 of Turek and Hron.

use oomph_demos::report::Row;
use oomph_demos::run::RunFlags;
use oomph_demos::{Outcome, positive, turek_hron};
use oomph_element::QElement;
use oomph_mesh::Mesh;
use oomph_refine::{Refineable, Z2};
use oomph_solid::{Elasticity, Moduli, StVenantKirchhoff};

/// Density times gravity.
const WEIGHT: f64 = 1000.0 * 2.0;

/// Solves ∇ · (F S) = ρ g ŷ for a clamped St Venant-Kirchhoff bar in plane strain.
#[derive(clap::Parser)]
#[command(name = "flag", version, after_help = "Example:\n  flag --shear-modulus 2e4")]
struct Flags {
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
    let domain = turek_hron::bar(problem.store_mut());
    let mesh = Mesh::from_domain(problem.store_mut(), domain, QElement::<2, 4>, solid)?;
    let bar = problem.add_mesh(Refineable::new(mesh, Z2::default()));
    problem.refine_uniformly(flags.refine)?;
    problem.refine_where(bar, |element| element.centre()[0] < 0.255)?;
    problem.clamp(bar, "root")?;

    let solve = problem.solve_by_continuation(0.0, WEIGHT, |problem, weight| {
        problem
            .equations_mut::<Elasticity<StVenantKirchhoff, 2>>(bar)
            .map(|solid| solid.set_body_force([0.0, -weight]))
    })?;

    let row = turek_hron::with_tip(Row::counting(&problem, &solve), problem.view(bar))?;
    reporter.row(row, &mut problem, &solve)?;
    reporter.write("flag", problem.view(bar), None)?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
