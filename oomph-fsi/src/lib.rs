//! Fluid-structure interaction, in one Newton iteration with the exact coupling terms.
//!
//! An [`Interface`] joins a boundary of a fluid's mesh to a solid's boundary or to a beam. Their
//! nodes need not match, and either side may adapt.
//!
//! ```
//! use oomph_data::Store;
//! use oomph_element::{HermiteElement, QElement};
//! use oomph_fsi::Interface;
//! use oomph_geom::Line;
//! use oomph_mesh::{CoarseMesh, Mesh};
//! use oomph_navier_stokes::NavierStokes;
//! use oomph_solid::{Beam, PseudoSolid};
//!
//! let mut store = Store::new();
//! let top = Line::new(&mut store, [0.0, 1.0], [4.0, 1.0]);
//! let beam = Mesh::on_curve(&mut store, top, [0.0, 1.0], 5, HermiteElement::IN_PLANE, Beam::new(1e4, 1.0))?;
//! let channel = CoarseMesh::grid([8, 2], [4.0, 1.0])?;
//! let mut fluid = Mesh::new(&mut store, &channel, QElement::<2, 3>, PseudoSolid::new(NavierStokes::taylor_hood()))?;
//! Interface::new(beam.view(&store).as_object()?).attach(&mut fluid, "top")?;
//! # Ok::<(), oomph_mesh::MeshError>(())
//! ```
//!
//! [`NoSlip`] is for a wall whose motion does not depend on the fluid's force.

mod interface;
mod no_slip;
mod spread;

pub use interface::Interface;
pub use no_slip::NoSlip;
