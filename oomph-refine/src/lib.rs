//! Refinement of elements by halving their edges, with hanging nodes.
//!
//! Wrapping a mesh in [`Refineable`] is all that any equations need. Neighbours may differ by any
//! number of levels, and the first elements may meet in any orientation. A mesh with
//! pyramids can only be refined uniformly.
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
//! use oomph_mesh::{CoarseMesh, Mark, Mesh};
//! use oomph_refine::{Refineable, Z2};
//!
//! let mut store = Store::new();
//! let mesh = Mesh::new(&mut store, &CoarseMesh::grid([2, 1], [2.0, 1.0])?, QElement::<2, 3>, Laplace)?;
//! let mut mesh = Mesh::from(Refineable::new(mesh, Z2::default()));
//! mesh.adapt(&mut store, &[Mark::Split, Mark::Keep])?;
//! let hanging = mesh.nodes().iter().filter(|&&id| store.node(id).is_ok_and(|node| node.is_hanging()));
//! assert_eq!((mesh.element_count(), hanging.count()), (5, 2));
//! # Ok::<(), oomph_mesh::MeshError>(())
//! ```
//!
//! A new node takes its values and history from its father's interpolation, and its position
//! from the mesh's node update if there is one. A value is pinned if those that it comes from all
//! are. For a linear field that holds only on a boundary, or where a whole element is pinned.

mod carry;
mod dense;
mod family;
mod hanging;
mod hermite;
mod hooks;
mod internal;
mod parts;
mod walk;

mod rebuild;
mod refineable;
mod z2;

pub use hooks::{ErrorEstimator, Member, Transfer};
pub use refineable::Refineable;
pub use z2::Z2;
