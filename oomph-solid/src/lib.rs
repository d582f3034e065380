//! Solids: elasticity in two and three dimensions, beams in a plane, and shells.
//!
//! Except in [`LinearElasticity`], the unknown is the nodes' `position`, in components 0 to D - 1. Equations, loads and conditions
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
//! - Bulk: [`Elasticity`] and [`MixedElasticity`], with [`StVenantKirchhoff`], [`NeoHookean`] or your own [`Material`].
//!   An [`Expansion`] reads a temperature. Each solid gives its `stress`, for [`von_mises`].
//! - Loads on faces: [`DeadLoad`], [`Pressure`] and [`EdgeMoment`]. A [`Load`] may be an unknown, which
//!   [`DisplacementControl`] determines.
//! - [`Beam`], [`Shell`], and [`PseudoSolid`] to move the mesh of other equations.

mod beam;
mod body;
mod control;
mod elasticity;
mod expansion;
mod isotropic;
mod linear;
mod load;
mod material;
mod pseudo_solid;
mod shell;
mod stress;

pub use beam::Beam;
pub use control::DisplacementControl;
pub use elasticity::{Elasticity, MixedElasticity};
pub use expansion::{Expanding, Expansion};
pub use linear::LinearElasticity;
pub use load::{DeadLoad, Load, Pressure};
pub use material::{Material, Moduli, NeoHookean, StVenantKirchhoff, Varying};
pub use pseudo_solid::PseudoSolid;
pub use shell::{EdgeMoment, Shell};
pub use stress::von_mises;
