//! Flow in a box whose lid slides.

use oomph_demos::Formula;
use oomph_demos::adaptive::RefineFlags;
use oomph_demos::geometry::{Geometry, GeometryFlags};
use oomph_demos::lid::Lid;
use oomph_demos::report::Reporter;
use oomph_demos::run::RunFlags;
use oomph_demos::{Outcome, not_negative};
use oomph_mesh::{Boundary, MeshError};
use oomph_navier_stokes::NavierStokes;
use oomph_problem::Problem;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Pair {
    /// A continuous pressure, linear between the corners
    TaylorHood,
    /// A linear pressure in each element
    CrouzeixRaviart,
}

/// Solves Re u · ∇u = -∇p + ∇ · (∇u + ∇uᵀ), ∇ · u = 0 in the unit square or cube, or on any mesh.
#[derive(clap::Parser)]
#[command(
    name = "driven_cavity",
    version,
    after_help = "Example:\n  driven_cavity --re 1000 --cells 16 --adapt 3"
)]
struct Flags {
    /// The Reynolds number
    #[arg(long, default_value_t = 100.0, value_parser = not_negative, allow_hyphen_values = true)]
    re: f64,
    /// The speed of the lid towards x, except where it meets the walls. The lid is the boundary `top`, or else whatever faces up
    #[arg(long, value_name = "EXPR", default_value = "1", allow_hyphen_values = true)]
    lid: Formula,
    /// The interpolation of the pressure
    #[arg(long, value_enum, default_value = "taylor-hood")]
    element: Pair,
    #[command(flatten)]
    geometry: GeometryFlags,
    #[command(flatten)]
    refine: RefineFlags,
    #[command(flatten)]
    run: RunFlags,
}

fn solve<const D: usize>(
    flags: Flags,
    geometry: Geometry,
    mut problem: Problem,
    mut reporter: Reporter,
) -> Outcome {
    let fluid = match flags.element {
        Pair::TaylorHood => NavierStokes::<D>::taylor_hood(),
        Pair::CrouzeixRaviart => NavierStokes::crouzeix_raviart(),
    };
    let mesh = geometry.mesh(problem.store_mut(), flags.refine.degree(), fluid)?;
    let cavity = flags.refine.add_mesh(&mut problem, mesh)?;

    // The later condition wins, so the lid's corners belong to the walls.
    let lid = Lid::of(&mut problem, cavity)?;
    problem.dirichlet_vector::<D>(cavity, "top", 0, move |x, t| {
        let direction = lid.direction(x);
        std::array::from_fn(|axis| flags.lid.at(x, t) * direction[axis])
    })?;
    problem.dirichlet_vector(cavity, Boundary::All.except("top"), 0, |_, _| [0.0; D])?;
    problem.fix_level(cavity, D, 0.0)?;

    reporter.set_style(|picture| picture.with_streamlines("velocity").without_edges().cut_open());
    let from_rest = |problem: &mut Problem| {
        problem.solve_by_continuation(0.0, flags.re, |problem, re| {
            problem.equations_mut::<NavierStokes<D>>(cavity).map(|fluid| fluid.set_density(re))
        })
    };
    flags.refine.solve(&mut problem, cavity, &mut reporter, "driven_cavity", from_rest, |row, view| {
        let [volume, pressure, speed] =
            view.integrate_many(|at| [1.0, at.value(D), (0..D).map(|i| at.value(i).powi(2)).sum()])?;
        let variance = view.integrate(|at| (at.value(D) - pressure / volume).powi(2))? / volume;
        let row = row.with("kinetic_energy", 0.5 * speed).with("pressure_rms", variance.sqrt());
        let [low, high] = view.bounds();
        match view.probe(&[0, 1, 2].map(|axis| 0.5 * (low[axis] + high[axis]))) {
            Ok(centre) => Ok(row.with("u_centre", centre.value(0)).with("v_centre", centre.value(1))),
            // The middle may be in a hole.
            Err(MeshError::Outside(_)) => Ok(row),
            Err(error) => Err(error.into()),
        }
    })?;
    reporter.finish()
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(|flags: Flags| {
        let (mut problem, reporter) = flags.run.start()?;
        let geometry = flags.geometry.geometry(problem.store_mut())?;
        match geometry.dimension() {
            2 => solve::<2>(flags, geometry, problem, reporter),
            3 => solve::<3>(flags, geometry, problem, reporter),
            _ => Err("a cavity needs a mesh in two or three dimensions".into()),
        }
    })
}
