//! Batched evaluation of elements, for the crates that hold meshes and assemble systems.
//!
//! Programs that only state equations and solve them need nothing from here.
//!
//! A batch is [`LANES`] elements, one in each SIMD lane, and goes through four steps:
//!
//! 1. Gather coordinates and values, honouring hanging constraints.
//! 2. Interpolate them to the integration points, and invert the mapping.
//! 3. Run the equations on dual numbers, once for each input that they depend on.
//! 4. Contract the results with the test functions, skipping blocks that are zero or mirrored.
//!
//! Only step 3 is compiled for each set of equations. The others are driven by tables, so they
//! are compiled once for each dimension and instruction set. On quadratic and cubic quadrilaterals
//! and bricks, steps 2 and 4 sum along one axis at a time.

mod block;
mod cells;
mod contract;
mod erased;
mod finite;
mod flux;
pub(crate) mod isa;
mod lanes;
mod layout;
mod line;
mod linearise;
mod metric;
mod motion;
mod pairs;
mod sampler;
mod second;
mod spread;
mod structure;
mod table;

pub use crate::generalised::GeneralisedBlock;
pub use block::{Block, Contribution, Worker};
pub use cells::{Cells, Regions};
pub use erased::AnyEquations;
pub use finite::FiniteBlock;
pub use flux::FluxSampler;
pub use lanes::{LANES, Lanes};
pub use layout::{Basis, Layout, Space, Storage};
pub use sampler::Sampler;
