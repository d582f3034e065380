//! Formulas and weak forms given as text, as ordinary [`Equations`](oomph_element::Equations) and coefficients.
//!
//! A form gets the exact Jacobian, vector instructions and threads as a compiled one does, and is found to be
//! linear or symmetric in the same way. The manual's page on problem files gives the language.
//!
//! ```
//! use oomph_element::{Field, QElement};
//! use oomph_form::Scope;
//! use oomph_mesh::{CoarseMesh, Mesh};
//! use oomph_problem::{Constraint, Problem};
//!
//! let mut problem = Problem::new();
//! let heating = problem.store_mut().add_parameter(8.0);
//! let mut scope = Scope::new(1);
//! scope.add_field(Field::scalar("T"))?;
//! scope.add_parameter("q", heating)?;
//! let form = scope.weak_form("dot(grad(T), grad(test(T))) - q*test(T)")?;
//!
//! let mesh = Mesh::new(problem.store_mut(), &CoarseMesh::grid([4], [1.0])?, QElement::<1, 3>, form)?;
//! let rod = problem.add_mesh(mesh);
//! problem.constrain(rod, Constraint::dirichlet("all", "T", scope.coefficient("q*x")?))?;
//! problem.solve()?;
//! assert!((problem.view(rod).values_at("T", &[0.5])?[0] - 5.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! - A [`Scope`] holds the names, and makes a [`WeakForm`] or a coefficient of a [`Formula`].
//! - An [`Expression`] is a formula of position and time that needs no scope.

// Each module uses only those in the groups above its own.
mod error;
mod graph;

mod syntax;
mod tensor;

mod run;

mod lower;

mod expression;
mod scope;

pub use error::FormError;
pub use expression::Expression;
pub use run::form::WeakForm;
pub use scope::Scope;
pub use syntax::{Formula, IntoFormula};

/// What problem files need of formulas. It may change in any release.
pub mod unstable {
    pub use crate::error::{nearest, suggest};
    pub use crate::graph::Leaf;
    pub use crate::lower::products::Weak;
    pub use crate::lower::reductions::{Reducer, Reduction};
    pub use crate::lower::{Compiler, Purpose};
    pub use crate::run::program::Program;
    pub use crate::run::switches::Switches;
    pub use crate::tensor::{Extent, Tensor};
}
