//! Heat and advection-diffusion, with oomph-lib's sign for the source:
//!
//! ∇·(κ∇u) = ∂u/∂t + **w** · ∇u + f
//!
//! ```
//! use oomph_element::Coefficient;
//! use oomph_transport::{AdvectionDiffusion, Heat, Robin};
//!
//! let heated = Heat::new(-1.0).with_diffusivity(0.1);
//! let shear = [Coefficient::of_position(|x| x[1]), 0.0.into()];
//! let carried = AdvectionDiffusion::new(shear, 0.0).with_supg(2);
//! let cooling = Robin::new(5.0, 5.0 * 20.0);
//! ```
//!
//! The time derivative is at a fixed point in space, also on a moving mesh, and is zero in a
//! steady problem.

mod advection;
mod heat;
mod robin;

pub use advection::AdvectionDiffusion;
pub use heat::Heat;
pub use robin::Robin;
