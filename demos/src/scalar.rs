//! The demos of one scalar field, on any mesh in any dimension.

use oomph_element::Equations;
use oomph_problem::{Constraint, MeshId, Problem};

use crate::Outcome;
use crate::adaptive::RefineFlags;
use crate::conditions::{ScalarFlags, scalar_results};
use crate::geometry::{Geometry, GeometryFlags};
use crate::run::RunFlags;

/// Gives a demo's equations, once the dimension of its mesh is known.
pub trait InAnyDimension {
    /// The equations in `D` dimensions.
    fn equations<const D: usize>(&self) -> impl Equations<D>;
}

/// The flags that describe a scalar problem.
#[derive(Clone, Debug, clap::Args)]
pub struct ScalarProblem {
    /// The mesh.
    #[command(flatten)]
    pub geometry: GeometryFlags,
    /// Its refinement.
    #[command(flatten)]
    pub refine: RefineFlags,
    /// The source and conditions.
    #[command(flatten)]
    pub scalar: ScalarFlags,
    /// Make the mesh periodic where its Gmsh file says so
    #[arg(long, help_heading = "Mesh")]
    periodic: bool,
    /// Threads and output.
    #[command(flatten)]
    pub run: RunFlags,
}

impl ScalarProblem {
    /// Adds the mesh, with a demo's equations and the boundary conditions.
    pub fn set_up(&self, problem: &mut Problem, demo: &impl InAnyDimension) -> Outcome<MeshId> {
        let geometry = self.geometry.geometry(problem.store_mut())?;
        match geometry.dimension() {
            1 => self.add::<1>(problem, geometry, demo.equations()),
            2 => self.add::<2>(problem, geometry, demo.equations()),
            _ => self.add::<3>(problem, geometry, demo.equations()),
        }
    }

    fn add<const D: usize>(
        &self,
        problem: &mut Problem,
        geometry: Geometry,
        equations: impl Equations<D>,
    ) -> Outcome<MeshId> {
        if !self.periodic && matches!(&geometry, Geometry::Cells(cells) if cells.has_periodicity()) {
            log::warn!(
                "the mesh's file has periodic sides, which are ordinary boundaries without --periodic"
            );
        }
        let mesh = geometry.mesh::<D>(problem.store_mut(), self.refine.degree(), equations)?;
        let mesh = self.refine.add_mesh(problem, mesh)?;
        if self.periodic {
            problem.constrain(mesh, Constraint::periodic_as_meshed())?;
        }
        self.scalar.impose::<D>(problem, mesh)?;
        Ok(mesh)
    }

    /// Sets up and solves a steady problem, and writes files of this name.
    pub fn solve(&self, demo: &impl InAnyDimension, name: &str) -> Outcome {
        let (mut problem, mut reporter) = self.run.start()?;
        reporter.join_pieces();
        let mesh = self.set_up(&mut problem, demo)?;
        self.refine.solve(&mut problem, mesh, &mut reporter, name, Problem::solve, |row, view| {
            scalar_results(row, view, self.scalar.exact.as_ref())
        })?;
        reporter.finish()
    }
}
