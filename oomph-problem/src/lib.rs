//! The problem: meshes and elements joined into one system, and the loops that solve it.
//!
//! ```
//! # use oomph_element::{Equations, Integrand, Point, Scalar};
//! # struct Laplace;
//! # impl Equations<2> for Laplace {
//! #     fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
//! #         out.add_gradient(0, at.gradient(0));
//! #     }
//! # }
//! use oomph_element::QElement;
//! use oomph_mesh::{Boundary, CoarseMesh, Mesh};
//! use oomph_problem::Problem;
//!
//! let mut problem = Problem::new();
//! let grid = CoarseMesh::grid([4, 4], [1.0, 1.0])?;
//! let mesh = Mesh::new(problem.store_mut(), &grid, QElement::<2, 3>, Laplace)?;
//! let square = problem.add_mesh(mesh);
//! problem.dirichlet(square, Boundary::All, |x, _t| x[0] * x[0] - x[1] * x[1])?;
//! problem.solve()?;
//! assert!((problem.view(square).probe(&[0.7, 0.2])?.value(0) - 0.45).abs() < 1e-13);
//! # Ok::<(), oomph_problem::ProblemError>(())
//! ```
//!
//! A [`Problem`] numbers its unknowns again whenever pins, constraints or meshes have changed. A
//! call that fails or panics leaves the problem as it was. Results do not depend on the number of
//! threads, which is that of the current rayon pool.
//!
//! - [`Newton`] holds the settings of a solve, and [`Solve`] reports on one.
//! - [`Problem::step`] and [`Problem::step_adaptively`] move on in time, and [`Step`] reports on that.
//! - [`Problem::save`] and [`Problem::restore`] write and read restart files.
//! - [`Event`] names the moments at which hooks run.
//! - [`Timings`] says where the time went.

mod adapt;
mod assemble;
mod continuation;

mod dirichlet;
mod error;
mod follow;
mod hierarchy;
mod hooks;
mod levels;
mod newton;
mod numbering;
mod origin;
mod pattern;
mod problem;
mod ranks;
mod restart;
mod scatter;
mod shared;
mod time;
mod timings;
mod undo;
mod warnings;

pub use error::ProblemError;
pub use hooks::Event;
pub use newton::{Newton, Solve};
pub use problem::{GeneralisedId, MeshId, Problem};
pub use ranks::Ranks;
pub use time::{Start, Step};
pub use timings::Timings;
