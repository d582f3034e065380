//! Exact geometry: curves and surfaces, and domains that they bound.
//!
//! A [`GeomObject`] maps coordinates ξ to a position. Its parameters are values in the store, so
//! they have history and can be unknowns. A [`Domain`] is a few large quadrilaterals or bricks,
//! the macro elements, whose edges and faces may follow such objects. Meshes put their nodes on
//! the macro elements' maps, so refinement converges to the true boundary.
//!
//! ```
//! use oomph_data::Store;
//! use oomph_geom::{Circle, Domain};
//!
//! // A piece of a ring between two circles.
//! let mut store = Store::new();
//! let mut domain = Domain::new(2);
//! let [a, d] = domain.curve(Circle::new(&mut store, [0.0, 0.0], 1.0), [0.0, 1.0]);
//! let [b, c] = domain.curve(Circle::new(&mut store, [0.0, 0.0], 2.0), [0.0, 1.0]);
//! domain.element([a, b, c, d]).boundary("inner", [a, d]);
//!
//! let elements = domain.macro_elements(&store)?;
//! let [x, y, _] = elements[0].position(store.now(), [0.0, 0.3, 0.0]);
//! assert!((x.hypot(y) - 1.5).abs() < 1e-14);
//! # Ok::<(), oomph_geom::GeomError>(())
//! ```
//!
//! - Objects: [`Line`], [`Circle`], [`Ellipse`], [`Cylinder`], and [`Parametric`] for a formula.
//! - Domains: [`FishDomain`], [`SectorDomain`], [`PipeDomain`], and [`Domain`] for your own.

mod conformity;
mod domain;
mod error;
mod macro_element;
mod object;
mod primitives;
mod stock;

pub use domain::{Corner, Domain};
pub use error::GeomError;
pub use macro_element::MacroElement;
pub use object::{GeomObject, Parametric};
pub use primitives::{Circle, Cylinder, Ellipse, Line};
pub use stock::{FishDomain, PipeDomain, SectorDomain};

/// What a mesh needs of a domain. It may change in any release.
pub mod unstable {
    pub use crate::domain::{BoundaryFace, DomainBoundary};
}
