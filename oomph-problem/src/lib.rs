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
//! - [`Problem::assemble`], [`Problem::mass_matrix`] and [`Problem::matrix`] give the sparse matrices.
//! - [`Timings`] says where the time went.

// Each module uses only those in the groups above its own.
mod error;

mod context;

mod newton;

mod time;

mod adapt;
mod restart;

mod problem;

pub use context::host::Event;
pub use context::timings::Timings;
pub use error::{ProblemError, RestartFault};
pub use newton::report::Solve;
pub use newton::settings::Newton;
pub use oomph_assembly::{Constraint, GeneralisedId, MeshId, Relations, Weighting};
pub use problem::Problem;
pub use time::state::Start;
pub use time::step::Step;

/// What `oomph-analysis` and the programs need. It may change in any release.
pub mod unstable {
    pub use crate::context::ranks::Ranks;
    pub use crate::problem::parts::{Linearised, ProblemParts};
}
