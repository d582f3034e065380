//! Files: meshes from Gmsh and other programs; results for ParaView and Tecplot; and pictures that need no other software.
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
//! use oomph_io::{Picture, parse_gmsh, write_vtu};
//! use oomph_mesh::Mesh;
//!
//! // `read_mesh` takes a path instead, and any format.
//! let triangle = b"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n\
//!                  $Elements\n1\n1 2 0 1 2 3\n$EndElements\n";
//! let mut store = Store::new();
//! let mesh = Mesh::new(&mut store, &parse_gmsh(triangle)?, QElement::<2, 3>, Laplace)?;
//! mesh.interpolate(&mut store, 0, |x| x[0] * x[1])?;
//! write_vtu(std::env::temp_dir().join("triangle.vtu"), mesh.view(&store))?;
//! Picture::new(mesh.view(&store)).write(std::env::temp_dir().join("triangle.svg"))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod file;

mod lattice;
mod picture;
mod pvd;
mod read;
mod results;
mod tecplot;
mod text;
mod vtk_arrays;
mod vtk_cells;
mod vtu;

pub use error::IoError;
pub use picture::{Colours, Picture, Plot};
pub use pvd::{Pvd, write_pvd};
pub use read::{ResultFile, parse_gmsh, read_mesh};
pub use tecplot::{Tecplot, write_tecplot};
pub use text::text_of;
pub use vtu::{Vtu, write_vtu};
