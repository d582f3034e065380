//! The batched kernels: from pointwise equations to the residuals and matrices of elements.
//!
//! Programs that state equations and solve them need nothing from here. It is for code that holds
//! elements and assembles systems, as `oomph-mesh` and `oomph-assembly` do. **Apart from [`Weighting`],
//! its interface is unstable**, and may change in any release.
//!
//! ```
//! use oomph_data::Store;
//! use oomph_element::{Equations, InstructionSet, Integrand, Point, QElement, Scalar};
//! use oomph_kernel::{AnyEquations, Block, Cells, FiniteBlock, LANES, Layout, Weighting};
//!
//! /// ∂²u/∂t² = ∂²u/∂x²
//! struct Wave;
//!
//! impl Equations<1> for Wave {
//!     fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
//!         out.add_value(0, at.acceleration(0));
//!         out.add_gradient(0, at.gradient(0));
//!     }
//! }
//!
//! let equations = AnyEquations::new(Wave);
//! let layout = Layout::new(QElement::<1, 2>.shape(), 1, equations.fields())?;
//! let mut store = Store::new();
//! let nodes = [0.0, 6.0].map(|x| store.add_node(layout.node(), &[x]));
//! let cells = Cells::new(&store, &layout, &nodes, &[]);
//! let block = FiniteBlock::new(cells, &layout.shape().rule(0)?, &equations, InstructionSet::default())?;
//! let mut worker = block.worker();
//! let mass = worker.evaluate(0..1, Some(Weighting::MASS))?.jacobian;
//! for (entry, exact) in mass.iter().step_by(LANES).zip([2.0, 1.0, 1.0, 2.0]) {
//!     assert!((entry - exact).abs() < 1e-14);
//! }
//! # Ok::<(), oomph_element::ElementError>(())
//! ```
//!
//! A batch is [`LANES`] elements, one in each SIMD lane, and goes through four steps:
//!
//! 1. Gather coordinates and values, honouring hanging constraints.
//! 2. Interpolate them to the integration points, and invert the mapping.
//! 3. Run the equations on dual numbers, once for each input that they depend on. Costly functions are
//!    evaluated in the first of those passes only.
//! 4. Contract the results with the test functions, skipping blocks that are zero or mirrored.
//!
//! Only step 3 is compiled for each set of equations. The others are driven by tables, so they
//! are compiled once for each dimension and instruction set. On quadratic and cubic quadrilaterals
//! and bricks, steps 2 and 4 sum along one axis at a time.
//!
//! - Elements: a [`Layout`] says where their values are, and [`Cells`] lists them.
//! - Steps 1 and 2: [`Sampler`], which also serves every integral, probe and file; and [`FluxSampler`].
//! - All four: a [`Block`] and its [`Worker`], for a [`FiniteBlock`] or a [`GeneralisedBlock`].
//! - In place of step 4: [`JacobianTerms`] multiplies by a Jacobian that is never formed.

mod blocks;
mod elements;
mod error;
mod pointwise;
mod sample;
mod simd;

pub use blocks::block::{Block, Contribution, Couplings, Worker};
pub use blocks::finite::FiniteBlock;
pub use blocks::generalised::GeneralisedBlock;
pub use blocks::tangent::Tangent;
pub use blocks::terms::JacobianTerms;
pub use blocks::weighting::Weighting;
pub use elements::cells::{Cells, Regions};
pub use elements::layout::{Layout, Space, Storage};
pub use pointwise::erased::AnyEquations;
pub use sample::flux::FluxSampler;
pub use sample::sampler::Sampler;
pub use simd::lanes::{LANES, Lanes};
pub use simd::precision::Precision;
