//! The state of a finite-element problem: values, nodes, hanging constraints and the clock.
//!
//! One [`Store`] owns every number that a problem can solve for or depend on. Nodal positions and
//! the parameters of geometric objects are values like any other, so they have history, can hang,
//! and become unknowns when they are unpinned. Everything else holds small `Copy` handles.
//!
//! ```
//! use oomph_data::Store;
//!
//! let mut store = Store::new();
//! let ends = store.add_data(&[1.0, 3.0]);
//! let middle = store.add_value(0.0);
//! let masters: Vec<_> = ends.values().map(|end| (end, 0.5)).collect();
//! store.hang(middle, &masters)?;
//! assert_eq!(store.value(middle)?, 2.0);
//! # Ok::<(), oomph_data::DataError>(())
//! ```
//!
//! - [`Store`] checks every handle, and reports one whose owner adaptation has removed.
//! - [`Clock`], [`Moment`] and [`Weights`] give values their place in time.

mod attachments;
mod clock;
mod error;
mod handle;
mod node;
mod slots;
mod store;

pub use clock::{Clock, Moment, StepperId, Weights};
pub use error::DataError;
pub use handle::{DataId, NodeId, ValueId};
pub use node::{Node, NodeLayout};
pub use slots::Status;
pub use store::Store;

/// The unchecked table of values, on which the other crates work. It may change in any release.
pub mod unstable {
    pub use crate::attachments::{Attachments, Key};
    pub use crate::clock::{Reads, Watching};
    pub use crate::handle::Slot;
    pub use crate::slots::Slots;
}
