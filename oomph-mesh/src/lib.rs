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
//! - Building: [`CoarseMesh`], [`Mesh`], [`Boundary`].
//! - Reading: [`MeshView`], [`ElementView`], [`Face`], [`Sample`], [`Probe`], [`Locator`].
//! - Moving: [`NodeUpdate`], [`Algebraic`], [`Spines`], [`MeshObject`].
//! - Adapting:  [`Limits`], [`Mark`].

mod accuracy;
mod adapt;
mod algebraic;
mod boundary;
mod build;
mod capacity;
mod coarse;
mod curve;
mod element_id;
mod error;
mod face_mesh;
mod integrate;
mod link;
mod locate;
mod memory;
mod mesh;
mod nodal;
mod object;
mod reaction;
mod region;
mod roots;
mod self_test;
mod spines;
mod undo;
mod update;
mod view;

pub use adapt::{Change, Limits, Mark, Refiner};
pub use algebraic::Algebraic;
pub use boundary::{Boundary, Face};
pub use coarse::CoarseMesh;
pub use element_id::{ElementId, MAX_LEVEL};
pub use error::MeshError;
pub use integrate::{ErrorNorms, Sample};
pub use link::{Links, Term, Tie};
pub use locate::{Locator, Probe};
pub use memory::memory_short_of;
pub use mesh::{Connectivity, Mesh};
pub use nodal::NodalValue;
pub use object::{Anchor, MeshObject};
pub use roots::{PointKey, Roots};
pub use spines::Spines;
pub use undo::{MeshState, undoing};
pub use update::{NodeUpdate, Placed};
pub use view::{ElementView, MeshView};
