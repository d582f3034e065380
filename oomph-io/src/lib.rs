//! Files: meshes from Gmsh, and results for ParaView.
//!
//! ```no_run
//! # use oomph_element::{Equations, Integrand, Point, Scalar};
//! # struct Laplace;
//! # impl Equations<2> for Laplace {
//! #     fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
//! #         out.add_gradient(0, at.gradient(0));
//! #     }
//! # }
//! use oomph_data::Store;
//! use oomph_element::QElement;
//! use oomph_io::{read_gmsh, write_vtu};
//! use oomph_mesh::Mesh;
//!
//! let mut store = Store::new();
//! let mesh = Mesh::new(&mut store, &read_gmsh("plate.msh")?, QElement::<2, 3>, Laplace)?;
//! write_vtu("plate.vtu", mesh.view(&store))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod file;
mod gmsh;
mod pvd;
mod vtu;

pub use error::IoError;
pub use gmsh::{parse_gmsh, read_gmsh};
pub use pvd::write_pvd;
pub use vtu::{Vtu, write_vtu};
