//! Elements: what a small group of values adds to the residual and its Jacobian.
//!
//! Write a weak form once, at one point, by implementing [`Equations`]. The library differentiates
//! it exactly and evaluates it for several elements at a time in SIMD lanes.
//!
//! ```
//! use oomph_element::{Equations, Integrand, Point, QElement, Quadrature, Scalar};
//!
//! /// ∇·((1 + u²)∇u) = 0
//! struct Diffusion;
//!
//! impl<const D: usize> Equations<D> for Diffusion {
//!     #[inline(always)]
//!     fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
//!         let u = at.value(0);
//!         out.add_gradient(0, at.gradient(0) * (u * u + 1.0));
//!     }
//! }
//!
//! // Shape functions and quadrature also work alone.
//! let shape = QElement::<2, 3>.shape();
//! let rule = Quadrature::gauss(2, 3)?;
//! let bubble: f64 = rule.iter().map(|(s, weight)| weight * shape.functions(s).values()[4]).sum();
//! assert!((bubble - 16.0 / 9.0).abs() < 1e-14);
//! # Ok::<(), oomph_element::ElementError>(())
//! ```
//!
//! - Geometry: [`QElement`], [`TElement`], [`HermiteElement`], [`Shape`], [`Cell`], [`Mapping`] and [`Quadrature`].
//! - Mathematics: [`Equations`], [`Coupled`], [`FreeNodes`], [`Field`], [`Coefficient`], [`Scalar`], [`Vector`] and [`Matrix`].
//! - Elements without geometry: [`GeneralisedElement`].

mod basis;
mod cell;
mod coefficient;
mod coupled;
mod equations;
mod error;
mod field;
mod free_nodes;
mod functions;
mod generalised;
mod history;
mod inputs;
mod isa;
mod mapping;
mod pyramid;
mod q_element;
mod quadrature;
mod scalar;
mod shape;
mod symbolic;
mod tensor;

pub use cell::Cell;
pub use coefficient::Coefficient;
pub use coupled::{Coupled, NoTerms};
pub use equations::{AnyDimension, Equations, Integrand, Point};
pub use error::{ElementError, Place};
pub use field::{Field, Interpolation};
pub use free_nodes::FreeNodes;
pub use functions::ShapeFunctions;
pub use generalised::{GeneralisedElement, LocalJacobian, LocalState};
pub use isa::InstructionSet;
pub use mapping::Mapping;
pub use q_element::{Element, HermiteElement, QElement, Swirl, TElement};
pub use quadrature::Quadrature;
pub use scalar::Scalar;
pub use shape::Shape;
pub use tensor::{Matrix, Vector};

/// What the kernels and meshes need of this crate. It may change in any release.
pub mod unstable {
    pub use crate::basis::Basis;
    pub use crate::coefficient::Sampling;
    pub use crate::error::list;
    pub use crate::generalised::Gathering;
    pub use crate::history::{EARLIER_STEPS, History};
    pub use crate::inputs::{AllPoints, Inputs, Notes};
    pub use crate::isa::Dispatch;
    pub use crate::scalar::Sealed;
    pub use crate::shape::NodeGrid;
    pub use crate::symbolic::Symbolic;
}
