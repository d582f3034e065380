//! The interface of solvers.

use crate::operator::system_of;
use crate::{Factorisation, Operator, Origin, SolveError, System};

/// How well a system is to be solved. It is always right to solve in full.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Accuracy {
    /// As well as the solver is set to, and checked.
    Full,
    /// So far as to shrink the residual by this factor. The caller checks the answer.
    Rough(f64),
    /// The same, for a caller who would rather have an early failure than a costly success.
    #[doc(hidden)]
    Trial(f64),
    /// In full, or until the error is thought to be below this share of the solution. The caller checks that.
    #[doc(hidden)]
    Error(f64),
}

/// Solves linear systems. Implement it to bring your own solver.
///
/// The methods for an [`Operator`] are the general ones, which Newton's method calls. By default they take its matrix
/// to those for a [`System`], and fail with [`SolveError::NeedsMatrix`] if it has none.
pub trait LinearSolver: Send {
    /// Does the work that depends only on the matrix, such as factorising it.
    fn prepare(&mut self, system: &System) -> Result<(), SolveError>;

    /// Solves the system that was last prepared. An answer that is not accurate is an error.
    fn solve(&mut self, system: &System, rhs: &[f64]) -> Result<Vec<f64>, SolveError>;

    /// Solves the same system only so far as to shrink the residual by `reduction`, and need not check
    /// the answer. Newton's method estimates its error with this. By default it is [`solve`](Self::solve).
    #[doc(hidden)]
    fn solve_roughly(
        &mut self,
        system: &System,
        rhs: &[f64],
        _reduction: f64,
    ) -> Result<Vec<f64>, SolveError> {
        self.solve(system, rhs)
    }

    /// Whether it would rather have an operator of this size and origin without its matrix.
    fn prefers_no_matrix(&self, _size: usize, _origin: &dyn Origin) -> bool {
        false
    }

    /// [`prepare`](Self::prepare) for any operator.
    fn prepare_operator(&mut self, operator: &dyn Operator) -> Result<(), SolveError> {
        self.prepare(&system_of(operator)?)
    }

    /// Says whether what it has prepared can also serve this operator, which differs little from the last.
    /// If so, it takes that as prepared.
    #[doc(hidden)]
    fn reuse_for(&mut self, _operator: &dyn Operator) -> bool {
        false
    }

    /// Solves for the operator that was last prepared.
    fn solve_operator(
        &mut self,
        operator: &dyn Operator,
        rhs: &[f64],
        accuracy: Accuracy,
    ) -> Result<Vec<f64>, SolveError> {
        match accuracy {
            Accuracy::Full | Accuracy::Error(_) => self.solve(&system_of(operator)?, rhs),
            Accuracy::Rough(reduction) | Accuracy::Trial(reduction) => {
                self.solve_roughly(&system_of(operator)?, rhs, reduction)
            }
        }
    }

    /// Solves for the transpose of an operator with what it has prepared for that one or for a similar one. Gives nothing
    /// unless that leads to an accurate answer, which by default it does not.
    #[doc(hidden)]
    fn solve_transposed(&mut self, _operator: &dyn Operator, _rhs: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Says which method the last solve used.
    fn describe(&self) -> String {
        std::any::type_name::<Self>().to_owned()
    }

    /// How many iterations the last solve took, if it iterated.
    fn iterations(&self) -> Option<usize> {
        None
    }

    /// The factors that it has prepared, if Newton's method may go on using them for later Jacobians.
    #[doc(hidden)]
    fn factorisation(&self) -> Option<Factorisation> {
        None
    }

    /// Whether it takes an operator that ranks share, with only each one's own entries and ghosts in its vectors.
    #[doc(hidden)]
    fn takes_shares(&self) -> bool {
        false
    }
}
