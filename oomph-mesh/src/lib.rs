//! Meshes: elements of one kind with their equations, boundaries and way of moving.
//!
//! Geometry and mathematics are separate. A [`CoarseMesh`] or a domain says where the elements
//! are, and any equations go on either.
//!
//! ```
//! # use oomph_element::{Equations, Integrand, Point, Scalar};
//! # struct Laplace;
//! # impl Equations<2> for Laplace {
//! #     fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
//! #         out.add_gradient(0, at.gradient(0));
//! #     }
//! # }
//! use oomph_data::Store;
//! use oomph_element::QElement;
//! use oomph_mesh::{CoarseMesh, Mesh};
//!
//! let mut store = Store::new();
//! let grid = CoarseMesh::grid([4, 2], [2.0, 1.0])?;
//! let mesh = Mesh::new(&mut store, &grid, QElement::<2, 3>, Laplace)?;
//! mesh.interpolate(&mut store, 0, |x| x[0] * x[1])?;
//! let view = mesh.view(&store);
//! assert!((view.integrate(|at| at.value(0))? - 1.0).abs() < 1e-14);
//! assert!((view.probe(&[0.3, 0.7])?.value(0) - 0.21).abs() < 1e-14);
//! # Ok::<(), oomph_mesh::MeshError>(())
//! ```
//!
//! - Building: [`CoarseMesh`], [`Mesh`], [`Boundary`], [`Terms`], [`Component`].
//! - Reading: [`MeshView`], [`ElementView`], [`Face`], [`Sample`], [`Probe`], [`Locator`], [`Derived`], [`Solution`].
//! - Moving: [`NodeUpdate`], [`Algebraic`], [`Spines`], [`MeshObject`].
//! - Adapting: [`Limits`], [`Mark`].

// Each module uses only those in the groups above its own.
mod error;
mod points;

mod system;
mod topology;

mod groups;

mod coarse;
mod discrete;

mod motion;

mod mesh;

mod build;
mod evaluate;

mod moving;
mod seams;

pub use coarse::CoarseMesh;
pub use discrete::component::Component;
pub use discrete::terms::Terms;
pub use error::MeshError;
pub use evaluate::derived::{Derived, Recovered};
pub use evaluate::integrate::ErrorNorms;
pub use evaluate::locate::Locator;
pub use evaluate::probe::Probe;
pub use evaluate::sample::Sample;
pub use evaluate::solution::Solution;
pub use groups::boundary::Boundary;
pub use mesh::Mesh;
pub use mesh::face::Face;
pub use mesh::limits::Limits;
pub use mesh::view::{ElementView, MeshView};
pub use motion::update::NodeUpdate;
pub use moving::algebraic::Algebraic;
pub use moving::object::MeshObject;
pub use moving::spines::Spines;
pub use topology::element_id::{ElementId, MAX_LEVEL};
pub use topology::transfer::{Change, Mark};

/// What refinement, assembly, ties and files need of a mesh. It may change in any release.
pub mod unstable {
    pub use crate::discrete::component::split_index;
    pub use crate::discrete::{Discretisation, FaceOwner, Form};
    pub use crate::evaluate::accuracy::{geometry_error, refined_kink};
    pub use crate::evaluate::integrate::{Domain, integrate_where};
    pub use crate::evaluate::nodal::NodalValue;
    pub use crate::evaluate::reading::{Input, Partials, Reading, Slopes, gradient_at};
    pub use crate::evaluate::support::Supports;
    pub use crate::groups::rigid::Periodicity;
    pub use crate::mesh::adapt::Refiner;
    pub use crate::mesh::movement::Tie;
    pub use crate::mesh::partition::partition;
    pub use crate::mesh::parts::MeshParts;
    pub use crate::mesh::undo::{MeshState, undoing};
    pub use crate::motion::links::{Links, Term};
    pub use crate::motion::update::Placed;
    pub use crate::moving::anchor::Anchor;
    pub use crate::seams::Seam;
    pub use crate::system::file::{Outlast, replace_file};
    pub use crate::system::memory::memory_short_of;
    pub use crate::topology::leaves::{CellBlock, Topology};
    pub use crate::topology::roots::{Placing, PointKey, Roots};
    pub use crate::topology::transfer::{Move, Provenance, TransferMap};
}
