//! Steady flow past a cylinder in a channel: case 2D-1 of Schäfer and Turek.

use std::f64::consts::FRAC_PI_4;

use oomph_data::Store;
use oomph_demos::report::Row;
use oomph_demos::run::RunFlags;
use oomph_demos::{Outcome, positive};
use oomph_element::QElement;
use oomph_geom::{Circle, Domain};
use oomph_mesh::Mesh;
use oomph_navier_stokes::{NavierStokes, ViscousForm};
use oomph_refine::{Refineable, Z2};

const HEIGHT: f64 = 0.41;
const MEAN_SPEED: f64 = 0.2;
const DIAMETER: f64 = 0.1;
const VISCOSITY: f64 = 0.001;

/// Solves ρ u · ∇u = -∇p + μ∇²u, ∇ · u = 0 around a cylinder, and reports its drag and lift coefficients.
#[derive(clap::Parser)]
#[command(name = "cylinder", version, after_help = "Example:\n  cylinder --re 40")]
struct Flags {
    /// The Reynolds number, from the mean speed and the diameter; it sets the density
    #[arg(long, default_value_t = 20.0, value_parser = positive, allow_hyphen_values = true)]
    re: f64,
    /// Split every element N times, and those near the cylinder up to three times more
    #[arg(long, value_name = "N", default_value_t = 5)]
    refine: usize,
    #[command(flatten)]
    run: RunFlags,
}

/// Four macro elements around the cylinder, and three behind it.
fn channel(store: &mut Store) -> Domain {
    let (mut domain, circle) = (Domain::new(2), Circle::new(store, [0.2, 0.2], DIAMETER / 2.0));
    let [a, b, c, d] = domain.curve(circle, [-3.0, -1.0, 1.0, 3.0].map(|k| k * FRAC_PI_4));
    domain.bend_edge(circle, [(d, 3.0 * FRAC_PI_4), (a, 5.0 * FRAC_PI_4)]);
    let [floor, roof] = [0.0, HEIGHT].map(|y| [0.0, 0.4, 0.8, 1.3, 2.2].map(|x| domain.corner([x, y])));
    domain
        .element([floor[0], floor[1], b, a])
        .element([floor[1], roof[1], c, b])
        .element([roof[1], roof[0], d, c])
        .element([roof[0], floor[0], a, d]);
    for k in 1..4 {
        domain.element([floor[k], floor[k + 1], roof[k + 1], roof[k]]);
    }
    domain
        .boundary("inlet", [floor[0], roof[0]])
        .boundary("wall", floor)
        .boundary("wall", roof)
        .boundary("cylinder", [a, b, c, d]);
    domain
}

fn run(flags: Flags) -> Outcome {
    let (mut problem, mut reporter) = flags.run.start()?;
    let fluid = NavierStokes::taylor_hood().with_viscosity(VISCOSITY).with_form(ViscousForm::Laplacian);
    let domain = channel(problem.store_mut());
    let mesh = Mesh::from_domain(problem.store_mut(), domain, QElement::<2, 3>, fluid)?;
    let mesh = problem.add_mesh(Refineable::new(mesh, Z2::default()));
    problem.refine_uniformly(flags.refine)?;
    for reach in [0.08, 0.06, 0.054] {
        problem.refine_where(mesh, |element| {
            (element.centre()[0] - 0.2).hypot(element.centre()[1] - 0.2) < reach
        })?;
    }
    problem.dirichlet_vector(mesh, "inlet", 0, |x, _| {
        [6.0 * MEAN_SPEED * x[1] * (HEIGHT - x[1]) / HEIGHT.powi(2), 0.0]
    })?;
    problem.dirichlet_vector(mesh, ["wall", "cylinder"], 0, |_, _| [0.0; 2])?;

    let density = flags.re * VISCOSITY / (MEAN_SPEED * DIAMETER);
    let solve = problem.solve_by_continuation(0.0, density, |problem, density| {
        reporter.status(format!("density {density}"));
        problem.equations_mut::<NavierStokes<2>>(mesh).map(|fluid| fluid.set_density(density))
    })?;

    // The reaction is the force on the fluid, so its negative is the force on the cylinder.
    let (view, scale) = (problem.view(mesh), -2.0 / (density * MEAN_SPEED.powi(2) * DIAMETER));
    let row = Row::counting(&problem, &solve)
        .with("drag", scale * view.reaction("cylinder", 0)?)
        .with("lift", scale * view.reaction("cylinder", 1)?)
        .with("pressure_difference", view.probe(&[0.15, 0.2])?.value(2) - view.probe(&[0.25, 0.2])?.value(2));
    reporter.write("cylinder", view, None)?;
    reporter.row(row, &mut problem, &solve)?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
