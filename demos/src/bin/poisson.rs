//! The Poisson equation on any mesh.

use oomph_demos::Outcome;
use oomph_demos::adaptive::RefineFlags;
use oomph_demos::conditions::{ScalarFlags, scalar_results};
use oomph_demos::geometry::{Geometry, GeometryFlags};
use oomph_demos::report::RunFlags;
use oomph_poisson::Poisson;
use oomph_problem::{MeshId, Problem};

/// Solves ∇²u = f on a built-in mesh or one from Gmsh.
#[derive(clap::Parser)]
#[command(
    name = "poisson",
    version,
    after_help = "Example:\n  poisson --mesh sector --source=-4 --adapt 3 --exact '1 - x^2 - y^2' --dirichlet wall=0"
)]
struct Flags {
    #[command(flatten)]
    geometry: GeometryFlags,
    #[command(flatten)]
    refine: RefineFlags,
    #[command(flatten)]
    scalar: ScalarFlags,
    #[command(flatten)]
    run: RunFlags,
}

fn set_up<const D: usize>(problem: &mut Problem, geometry: Geometry, flags: &Flags) -> Outcome<MeshId> {
    let poisson = Poisson::new(&flags.scalar.source);
    let mesh = geometry.mesh::<D>(problem.store_mut(), flags.refine.degree(), poisson)?;
    let mesh = flags.refine.add_mesh(problem, mesh)?;
    flags.scalar.impose::<D>(problem, mesh)?;
    Ok(mesh)
}

fn main() -> std::process::ExitCode {
    oomph_demos::main(|flags: Flags| {
        let (mut problem, mut reporter) = flags.run.start()?;
        let geometry = flags.geometry.geometry(problem.store_mut())?;
        let mesh = match geometry.dimension() {
            1 => set_up::<1>(&mut problem, geometry, &flags),
            2 => set_up::<2>(&mut problem, geometry, &flags),
            _ => set_up::<3>(&mut problem, geometry, &flags),
        }?;
        let exact = flags.scalar.exact.as_ref();
        flags.refine.solve(&mut problem, mesh, &mut reporter, "poisson.vtu", |row, view| {
            scalar_results(row, view, exact)
        })?;
        reporter.finish(&["poisson.vtu"])
    })
}
