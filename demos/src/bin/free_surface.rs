//! A ripple on a viscous layer, which surface tension flattens.

use std::f64::consts::TAU;

use oomph_demos::report::Row;
use oomph_demos::run::RunFlags;
use oomph_demos::{Outcome, positive};
use oomph_element::{FreeNodes, QElement};
use oomph_mesh::{CoarseMesh, Mesh, Spines};
use oomph_navier_stokes::{FreeSurface, NavierStokes};
use oomph_refine::{Refineable, Z2};
use oomph_timestep::{Bdf, StepControl};

/// Solves Stokes flow under a free surface, with viscosity and surface tension 1 and a ripple of wavelength 1.
#[derive(clap::Parser)]
#[command(
    name = "free_surface",
    version,
    after_help = "Example:\n  free_surface --depth 0.2 --amplitude 0.05"
)]
struct Flags {
    /// The mean depth of the layer
    #[arg(long, default_value_t = 0.5, value_parser = positive, allow_hyphen_values = true)]
    depth: f64,
    /// The first height of the ripple [default: 1e-3 of the depth or wavelength, whichever is less]
    #[arg(long, value_parser = positive, allow_hyphen_values = true)]
    amplitude: Option<f64>,
    #[command(flatten)]
    run: RunFlags,
}

/// The slope of the straight line that fits these points best.
fn slope(points: &[[f64; 2]]) -> f64 {
    let mean = [0, 1].map(|k| points.iter().map(|point| point[k]).sum::<f64>() / points.len() as f64);
    let moment =
        |k: usize| points.iter().map(|point| (point[0] - mean[0]) * (point[k] - mean[k])).sum::<f64>();
    moment(1) / moment(0)
}

fn run(flags: Flags) -> Outcome {
    let (mut problem, mut reporter) = flags.run.start()?;
    let (depth, first) = (flags.depth, flags.amplitude.unwrap_or(1e-3 * flags.depth.min(1.0)));

    // Half a wavelength, between planes of symmetry. The flow is within a wavelength of the surface.
    let grid = CoarseMesh::grid([6, (12.0 * depth).clamp(2.0, 1e9) as usize], [0.5, depth])?;
    let fluid = FreeNodes::new(NavierStokes::taylor_hood().with_density(0.0));
    let mut mesh = Mesh::new(problem.store_mut(), &grid, QElement::<2, 3>, fluid)?;
    Spines::new("top", move |[x, _]| [[x, 0.0], [x, depth]]).attach(&mut mesh)?;
    mesh.add_face_mesh::<2>("top", FreeSurface::on_spines(1.0))?;
    let layer = problem.add_mesh(Refineable::new(mesh, Z2::default()));
    problem.refine_where(layer, |element| element.centre()[1] > depth - 0.3)?;
    problem.dirichlet_component(layer, ["left", "right", "bottom"], 0, |_, _| 0.0)?;
    problem.dirichlet_component(layer, "bottom", 1, |_, _| 0.0)?;

    problem.set_time_stepper(Bdf::new(2)?)?;
    let height = problem.mesh(layer).component("mesh position")? + 1;
    problem.set_initial_condition(layer, height, move |xi, _| {
        xi[1] * (1.0 + first / depth * (TAU * xi[0]).cos())
    })?;
    problem.set_step_control(StepControl::new(3e-6, 1e-3)?);

    // Follow the ripple until half is left, and fit its logarithm once the start from rest has passed.
    let (mut amplitude, mut fitted) = (first, Vec::new());
    while amplitude > 0.5 * first || fitted.len() < 2 {
        let step = problem.step_adaptively(f64::INFINITY)?;
        let view = problem.view(layer);
        let wave = |at: &oomph_mesh::Sample| {
            (at.position()[1] - depth) * (TAU * at.position()[0]).cos() * at.normal()[1]
        };
        amplitude = 4.0 * view.integrate_over("top", wave)?;
        let mut row = Row::counting(&problem, &step.solve)
            .with("time", step.time)
            .with("amplitude", amplitude)
            .with("volume", view.integrate(|_| 1.0)?);
        if amplitude < 0.9 * first {
            fitted.push([step.time, amplitude.ln()]);
        }
        if fitted.len() > 1 {
            row = row.with("decay_rate", -slope(&fitted));
        }
        reporter.row(row, &mut problem, &step.solve)?;
        reporter.progress((first / amplitude).log2())?;
    }
    reporter.set_style(|picture| {
        picture.with_deformation("displacement", None).with_streamlines("velocity").without_edges()
    });
    reporter.write("free_surface", problem.view(layer), None)?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
