//! Incompressible flow in two or three dimensions, steady or not, on fixed or moving meshes:
//!
//! ρ (St ∂**u**/∂t + **u** · ∇**u**) = -∇p + ∇ · (μ (∇**u** + ∇**u**ᵀ)) + **f**, ∇ · **u** = 0
//!
//! ```
//! use oomph_navier_stokes::{NavierStokes, Traction};
//!
//! let water = NavierStokes::taylor_hood().with_density(1000.0).with_viscosity(1e-3).with_body_force([0.0, -9810.0]);
//! let at_reynolds_100 = NavierStokes::<3>::crouzeix_raviart().with_density(100.0);
//! let pushed = Traction::new([8.0, 0.0]);
//! ```
//!
//! Components 0 to D - 1 are the velocity and component D is the pressure. Elements need degree 2
//! or more. A boundary with no condition is free of traction; if there is none such, fix the level
//! of the pressure.

mod contact_angle;
mod flow;
mod free_surface;
mod traction;
mod viscosity;

pub use contact_angle::ContactAngle;
pub use flow::{NavierStokes, ViscousForm};
pub use free_surface::FreeSurface;
pub use traction::Traction;
pub use viscosity::{Carreau, GeneralisedNewtonian, ViscosityLaw};
