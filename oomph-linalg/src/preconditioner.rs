//! The interface of preconditioners, and the simplest one.

use crate::error::SolveError;
use crate::operator::{diagonal_of, system_of};
use crate::vector::update;
use crate::{Operator, System};

/// A cheap approximate inverse. For conjugate gradients it must be symmetric and positive.
pub trait Preconditioner: Send {
    /// Does the work that depends only on the matrix.
    fn prepare(&mut self, system: &System) -> Result<(), SolveError>;

    /// Overwrites `correction` with the approximate solution for `residual`.
    fn apply(&mut self, system: &System, residual: &[f64], correction: &mut [f64]) -> Result<(), SolveError>;

    /// [`prepare`](Self::prepare) for any operator. By default that must have a matrix.
    fn prepare_operator(&mut self, operator: &dyn Operator) -> Result<(), SolveError> {
        self.prepare(&system_of(operator)?)
    }

    /// [`apply`](Self::apply) likewise.
    fn apply_operator(
        &mut self,
        operator: &dyn Operator,
        residual: &[f64],
        correction: &mut [f64],
    ) -> Result<(), SolveError> {
        self.apply(&system_of(operator)?, residual, correction)
    }

    /// Says what it is.
    fn describe(&self) -> String {
        std::any::type_name::<Self>().to_owned()
    }

    /// Whether it takes an operator that ranks share.
    #[doc(hidden)]
    fn takes_shares(&self) -> bool {
        false
    }
}

pub(crate) fn inverse_diagonal(operator: &dyn Operator) -> Result<Vec<f64>, SolveError> {
    let inverse: Vec<_> = diagonal_of(operator)?.into_iter().map(f64::recip).collect();
    operator.sharing().require(inverse.iter().all(|entry| entry.is_finite()), || {
        "the matrix has a zero on its diagonal, which this preconditioner cannot take; use the direct solver"
            .into()
    })?;
    Ok(inverse)
}

/// Division by the diagonal.
#[derive(Clone, Debug, Default)]
pub struct Jacobi {
    inverse: Vec<f64>,
}

impl Preconditioner for Jacobi {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.prepare_operator(system)
    }

    fn apply(&mut self, system: &System, residual: &[f64], correction: &mut [f64]) -> Result<(), SolveError> {
        self.apply_operator(system, residual, correction)
    }

    fn prepare_operator(&mut self, operator: &dyn Operator) -> Result<(), SolveError> {
        self.inverse = inverse_diagonal(operator)?;
        Ok(())
    }

    fn apply_operator(
        &mut self,
        _: &dyn Operator,
        residual: &[f64],
        correction: &mut [f64],
    ) -> Result<(), SolveError> {
        update(correction, residual, |_, r| r);
        update(correction, &self.inverse, |r, inverse| r * inverse);
        Ok(())
    }

    fn describe(&self) -> String {
        "Jacobi".into()
    }

    fn takes_shares(&self) -> bool {
        true
    }
}
