//! Solvers for sparse linear systems, behind one interface.
//!
//! ```
//! use oomph_linalg::{Automatic, LinearSolver, Matrix, System};
//!
//! let matrix = Matrix::new((2, 2), vec![0, 2, 4], vec![0, 1, 0, 1], vec![2.0, -1.0, -1.0, 2.0]);
//! let system = System::new(&matrix)?.with_symmetry(true);
//! let mut solver = Automatic::default();
//! solver.prepare(&system)?;
//! let x = solver.solve(&system, &[0.0, 3.0])?;
//! assert!((x[0] - 1.0).abs() + (x[1] - 2.0).abs() < 1e-14);
//! # Ok::<(), oomph_linalg::SolveError>(())
//! ```
//!
//! - [`Direct`] factorises, in the order of a nested dissection if the system can give one.
//! - [`Krylov`] iterates, with a [`Preconditioner`] such as [`Multigrid`] or [`SaddlePoint`].
//! - [`Automatic`] chooses between them.
//! - [`Pencil`] finds eigenvalues.
//!
//! They take a [`System`], or any [`Operator`] that gives what they need. Each checks its answer,
//! and gives the same bits on any number of threads.

mod arch;
mod automatic;
mod border;
mod direct;
mod dissection;
mod eigen;
mod error;
mod krylov;
mod multigrid;
mod operator;
mod preconditioner;
mod ranks;
mod saddle;
mod solver;
mod sparse;
mod system;
mod vector;

use direct::Factorisation;
use dissection::Dissection;

pub use automatic::Automatic;
pub use direct::Direct;
pub use eigen::{Complex, Eigenpair, Pencil};
pub use error::SolveError;
pub use krylov::Krylov;
pub use multigrid::Multigrid;
pub use operator::Operator;
pub use preconditioner::{Jacobi, Preconditioner};
pub use saddle::SaddlePoint;
pub use solver::{Accuracy, LinearSolver};
pub use sprs;
pub use system::{Origin, System};

/// A sparse matrix. Those of this library are stored by rows.
pub type Matrix = sprs::CsMatI<f64, u32>;

/// What a discretisation and Newton's method need of the solvers. It may change in any release.
pub mod unstable {
    pub use crate::border::{Border, Woodbury};
    pub use crate::direct::Factorisation;
    pub use crate::dissection::{Clique, Dissection};
    pub use crate::ranks::communicator::{AlgebraicSystem, Communicator, Cycle};
    pub use crate::ranks::sharing::Sharing;
    pub use crate::system::Residual;
}
