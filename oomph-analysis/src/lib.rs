//! Modes, branches and adjoints of any problem, from the same equations that it is solved with.
//!
//! ```
//! use oomph_analysis::Modes;
//! use oomph_element::QElement;
//! use oomph_mesh::{CoarseMesh, Mesh};
//! use oomph_problem::Problem;
//! use oomph_transport::Heat;
//!
//! let mut problem = Problem::new();
//! let rod = Mesh::new(problem.store_mut(), &CoarseMesh::grid([20], [std::f64::consts::PI])?, QElement::<1, 4>, Heat::default())?;
//! let rod = problem.add_mesh(rod);
//! problem.dirichlet(rod, "all", |_, _| 0.0)?;
//! let modes = Modes::new(2).find(&mut problem)?;
//! assert!((modes[1].growth_rate() + 4.0).abs() < 1e-7);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! - [`Modes`] finds each [`Mode`] of the equations, linearised about a solution.
//! - [`Branch`] follows solutions in a [`Parameter`] by arc length, and finds each [`Critical`] point on the way.
//! - A [`Goal`] is a number that a [`Gauge`] reads from the solution. It gives its derivatives in parameters, and
//!   adapts the meshes to an [`Estimate`] of its own error.

mod branch;
mod difference;
mod goal;
mod modes;
mod parameter;

pub use branch::{Bookmark, Branch, BranchState, Critical};
pub use goal::{Estimate, Gauge, Goal};
pub use modes::{Mode, Modes};
pub use parameter::Parameter;
