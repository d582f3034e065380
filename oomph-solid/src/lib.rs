//! Solids with large displacements: elasticity in two and three dimensions, and beams in a plane.
//!
//! The unknown is the nodes' `position`, in components 0 to D - 1. Equations, loads and conditions
//! are functions of the Lagrangian coordinates, which are where the mesh was built.
//!
//! ```
//! use oomph_solid::{Elasticity, Moduli, NeoHookean, Pressure};
//!
//! let rubber = NeoHookean::new(Moduli::from_young(1e6, 0.45)?);
//! let hanging = Elasticity::new(rubber).with_density(1100.0).with_body_force([0.0, -9.81 * 1100.0]);
//! let inflated = Pressure::new(2e4);
//! # Ok::<(), oomph_element::ElementError>(())
//! ```
//!
//! - Bulk: [`Elasticity`], with [`StVenantKirchhoff`], [`NeoHookean`] or your own [`Material`].
//! - Loads on faces: [`DeadLoad`] and [`Pressure`]. A [`Load`] may be an unknown, which
//!   [`DisplacementControl`] determines.
//! - [`Beam`], and [`PseudoSolid`] to move the mesh of other equations.

mod beam;
mod control;
mod elasticity;
mod load;
mod material;
mod pseudo_solid;

pub use beam::Beam;
pub use control::DisplacementControl;
pub use elasticity::Elasticity;
pub use load::{DeadLoad, Load, Pressure};
pub use material::{Material, Moduli, NeoHookean, StVenantKirchhoff, Varying};
pub use pseudo_solid::PseudoSolid;
