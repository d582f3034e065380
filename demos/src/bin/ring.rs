//! A thin ring that buckles into two lobes. The displacement is given and the pressure is unknown.

use std::f64::consts::FRAC_PI_2;

use oomph_demos::report::Row;
use oomph_demos::run::RunFlags;
use oomph_demos::{Outcome, not_negative};
use oomph_element::HermiteElement;
use oomph_geom::Circle;
use oomph_mesh::Mesh;
use oomph_solid::{Beam, DisplacementControl};

const THICKNESS: f64 = 0.01;

/// Solves the Kirchhoff-Love equations for a quarter of a ring of radius 1 and EI = 1 under outside pressure.
#[derive(clap::Parser)]
#[command(name = "ring", version, after_help = "Example:\n  ring --gap 0.2")]
struct Flags {
    /// The least distance from the centre to the wall, from 0 to 1
    #[arg(long, default_value_t = 0.5, value_parser = not_negative, allow_hyphen_values = true)]
    gap: f64,
    /// The number of elements in the quarter
    #[arg(long, value_name = "N", default_value_t = 64)]
    cells: usize,
    #[command(flatten)]
    run: RunFlags,
}

fn run(flags: Flags) -> Outcome {
    if flags.gap > 1.0 {
        return Err("--gap is at most 1, the radius of the ring".into());
    }
    let (mut problem, mut reporter) = flags.run.start()?;
    let store = problem.store_mut();
    let (circle, pressure) = (Circle::new(store, [0.0, 0.0], 1.0), store.add_value(3.0));
    let beam = Beam::new(12.0 / THICKNESS.powi(2), 1.0).with_pressure(pressure);
    let mesh = Mesh::on_curve(store, circle, [0.0, FRAC_PI_2], flags.cells, HermiteElement::IN_PLANE, beam)?;
    let neck = store.node(mesh.boundary_nodes("end")?[0])?.coordinate_id(0, 1)?;
    let ring = problem.add_mesh(mesh);

    // By symmetry each end stays on its axis, and crosses it at a right angle.
    for (end, across) in [("start", 1), ("end", 0)] {
        problem.clamp_coordinate(ring, end, 0, across)?;
        problem.clamp_coordinate(ring, end, 1, 1 - across)?;
    }

    // The circle is a solution too, so start from a little of the mode that buckles first, at p = 3.
    let first = flags.gap.max(0.995);
    problem.interpolate(ring, 0, |xi| xi[0] + (1.0 - first) * xi[0].powi(3))?;
    problem.interpolate(ring, 1, |xi| xi[1] - (1.0 - first) * xi[1].powi(3))?;
    let control = problem.add_element(DisplacementControl::new(pressure, neck, first));

    let (steps, mut reached) = (((first - flags.gap) / 0.05).ceil() as usize, first);
    for left in (0..=steps).rev() {
        let gap = flags.gap + (first - flags.gap) * left as f64 / steps.max(1) as f64;
        let solve = problem.solve_by_continuation(reached, gap, |problem, gap| {
            problem.element_mut::<DisplacementControl>(control).map(|control| control.set_target(gap))
        })?;
        reached = gap;
        let row = Row::counting(&problem, &solve)
            .with("gap", gap)
            .with("pressure", problem.store().value(pressure)?);
        reporter.row(row, &mut problem, &solve)?;
    }
    reporter.plot("ring_pressure", oomph_io::Plot::new("gap", "pressure"), "gap", &["pressure"])?;
    reporter.write("ring", problem.view(ring), None)?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
