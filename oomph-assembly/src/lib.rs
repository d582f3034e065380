//! Assembly: from meshes, equations and constraints to a residual and sparse matrices, for any solver.
//!
//! This crate has no solver and no Newton iteration; `oomph-problem` adds those. The example solves
//! -u'' = 2 with a few lines of its own, and then assembles a second form on the same mesh.
//!
//! ```
//! use oomph_assembly::{Assembler, Constraint, Matrix, Model, Weighting};
//! use oomph_element::{Equations, Integrand, Point, QElement, Scalar};
//! use oomph_mesh::{CoarseMesh, Mesh};
//!
//! struct Poisson;
//!
//! impl Equations<1> for Poisson {
//!     fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
//!         out.add_gradient(0, at.gradient(0));
//!         out.add_value(0, S::from(-2.0));
//!     }
//! }
//!
//! /// ∫ u v
//! struct Product;
//!
//! impl Equations<1> for Product {
//!     fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
//!         out.add_value(0, at.value(0));
//!     }
//! }
//!
//! /// Your solver. This one is Gauss-Seidel's iteration.
//! fn solve(matrix: &Matrix, rhs: &[f64]) -> Vec<f64> {
//!     let mut x = vec![0.0; rhs.len()];
//!     for _ in 0..1000 {
//!         for (i, row) in matrix.outer_iterator().enumerate() {
//!             let product: f64 = row.iter().map(|(j, entry)| entry * x[j]).sum();
//!             x[i] += (rhs[i] - product) / row.get(i).unwrap_or(&1.0);
//!         }
//!     }
//!     x
//! }
//!
//! let mut model = Model::new();
//! let mesh = Mesh::new(model.store_mut(), &CoarseMesh::grid([4], [1.0])?, QElement::<1, 3>, Poisson)?;
//! let line = model.add_mesh(mesh);
//! model.constrain(line, Constraint::dirichlet("all", 0, 0.0))?;
//!
//! let mut assembler = Assembler::new();
//! let (residuals, stiffness) = assembler.assemble(&mut model, Weighting::STIFFNESS)?;
//! let step = solve(stiffness, residuals);
//! assembler.subtract(&mut model, &step)?;
//! assert!((model.view(line)?.probe(&[0.3])?.value(0) - 0.3 * 0.7).abs() < 1e-12);
//!
//! // The solution is x (1 - x), whose square has the integral 1/30.
//! let (_, product) = assembler.assemble_form(&mut model, line, Product, Weighting::STIFFNESS)?;
//! let square: f64 = product.iter().map(|(entry, (i, j))| entry * step[i as usize] * step[j as usize]).sum();
//! assert!((square - 1.0 / 30.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! - A [`Model`] holds what is assembled, and each [`Constraint`] on it.
//! - An [`Assembler`] gives the residual, and any [`Weighting`] of stiffness, damping and mass.

// Each module uses only those in the groups above its own.
mod error;

mod constraints;

mod model;

mod numbering;

mod sparse;

mod free;

mod coarse;

mod assembler;

pub use assembler::Assembler;
pub use constraints::declare::Constraint;
pub use constraints::relations::Relations;
pub use error::AssemblyError;
pub use model::Model;
pub use model::ids::{GeneralisedId, MeshId};
pub use oomph_kernel::Weighting;
pub use sparse::Matrix;
pub use sprs;

/// What Newton's method and the time loop need of assembly. It may change in any release.
pub mod unstable {
    pub use crate::assembler::assembled::Assembled;
    pub use crate::assembler::engine::{Engine, timed};
    pub use crate::assembler::means::MeanTerms;
    pub use crate::assembler::parameters::{
        are_transparent, coefficients, held_derivatives, held_parameters,
    };
    pub use crate::assembler::slopes::{moving_meshes, pull_back, spread};
    pub use crate::constraints::rules::{Condition, Hold, Site, supports};
    pub use crate::free::MatrixFree;
    pub use crate::model::parts::ModelParts;
    pub use crate::model::undo::{ModelState, Reach};
    pub use crate::numbering::Numbering;
    pub use crate::numbering::cut::Cut;
    pub use crate::numbering::labels::{Label, Labelled};
    pub use crate::numbering::portion::Portion;
}
