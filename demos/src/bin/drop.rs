//! A viscous drop on a floor, which spreads or draws in until it meets that at its contact angle.

use std::f64::consts::PI;

use oomph_demos::report::Row;
use oomph_demos::run::RunFlags;
use oomph_demos::{Outcome, positive};
use oomph_element::{Element, FreeNodes, QElement, Swirl};
use oomph_geom::{Circle, SectorDomain};
use oomph_mesh::{Mesh, Spines};
use oomph_navier_stokes::{ContactAngle, FreeSurface, NavierStokes};
use oomph_refine::{Refineable, Z2};
use oomph_timestep::{Bdf, StepControl};

/// The drop is at rest once the edge of its base is slower than this.
const REST: f64 = 1e-6;

/// Solves axisymmetric Stokes flow in a drop that is at first the hemisphere of radius 1, with viscosity and surface
/// tension 1 and no gravity. It slips along the floor.
#[derive(clap::Parser)]
#[command(name = "drop", version, after_help = "Example:\n  drop --angle 120")]
struct Flags {
    /// The contact angle, in degrees through the liquid
    #[arg(long, value_name = "DEGREES", default_value_t = 60.0, value_parser = positive, allow_hyphen_values = true)]
    angle: f64,
    /// Split every element N times
    #[arg(long, value_name = "N", default_value_t = 2)]
    refine: usize,
    #[command(flatten)]
    run: RunFlags,
}

fn run(flags: Flags) -> Outcome {
    if flags.angle >= 180.0 {
        return Err("--angle must be below 180".into());
    }
    let (mut problem, mut reporter) = flags.run.start()?;
    let store = problem.store_mut();
    let domain = SectorDomain::new(Circle::new(store, [0.0; 2], 1.0));
    let liquid = FreeNodes::new(NavierStokes::<3>::taylor_hood().with_density(0.0));
    let mut mesh =
        Mesh::from_domain(store, domain, Element::axisymmetric(QElement::<2, 3>, Swirl::Without), liquid)?;
    // The spines fan out from the centre of the base. A pseudo-solid would tear where the contact line pulls on it.
    let spine = |[r, z]: [f64; 2]| [[0.0; 2], [z.atan2(r).cos(), z.atan2(r).sin()]];
    Spines::new("wall", spine).attach(&mut mesh)?;
    mesh.add_face_mesh::<3>("wall", FreeSurface::on_spines(1.0))?;
    mesh.add_face_mesh::<3>("bottom", ContactAngle::new(1.0, flags.angle.to_radians())?)?;
    let drop = problem.add_mesh(Refineable::new(mesh, Z2::default()));
    problem.refine_uniformly(flags.refine)?;
    for reach in [0.3, 0.12] {
        problem
            .refine_where(drop, |element| (element.centre()[0] - 1.0).hypot(element.centre()[1]) < reach)?;
    }

    problem.dirichlet_component(drop, "left", 0, |_, _| 0.0)?;
    problem.dirichlet_component(drop, "bottom", 1, |_, _| 0.0)?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.set_step_control(StepControl::new(3e-6, 1e-4)?);

    let (mut radius, mut speed) = (1.0, f64::INFINITY);
    while speed > REST || problem.time() < 1.0 {
        let step = problem.step_adaptively(f64::INFINITY)?;
        let view = problem.view(drop);
        let [volume, pressure] = view.integrate_many(|at| [1.0, at.value(2)])?;
        let reached = (view.integrate_over("bottom", |_| 1.0)? / PI).sqrt();
        (radius, speed) = (reached, (reached - radius).abs() / step.size);
        let row =
            Row::counting(&problem, &step.solve).with("time", step.time).with("pressure", pressure / volume);
        reporter.row(row.with("base_radius", radius).with("volume", volume), &mut problem, &step.solve)?;
        if step.time > 1e4 {
            return Err("the drop does not come to rest; try a larger --refine".into());
        }
    }
    reporter.write("drop", problem.view(drop), None)?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(run)
}
