//! The unknowns, residuals and matrices.

use oomph_assembly::Weighting;
use oomph_data::{Store, ValueId};
use oomph_linalg::Matrix;

use super::Problem;
use crate::context::sharing::widened;
use crate::error::ProblemError;

impl Problem {
    /// Numbers the unknowns if need be, and returns how many there are.
    pub fn unknown_count(&mut self) -> Result<usize, ProblemError> {
        Ok(self.cx.engine.number(&mut self.cx.model)?.numbering.all_slots().len())
    }

    /// The unknowns, in the order of their equations.
    pub fn unknowns(&mut self) -> Result<Vec<ValueId>, ProblemError> {
        let slots = self.cx.engine.number(&mut self.cx.model)?.numbering.all_slots();
        Ok(slots.iter().map(|&slot| self.cx.model.store().slots().id(slot)).collect())
    }

    /// Lets `reorder` permute the unknowns each time that they are numbered.
    pub fn set_renumbering(&mut self, reorder: impl Fn(&Store, &mut [ValueId]) + Send + 'static) {
        self.cx.model.set_renumbering(reorder);
    }

    /// The residual of each equation, at the present values.
    pub fn residuals(&mut self) -> Result<&[f64], ProblemError> {
        self.cx.fill(None)?;
        self.cx.whole_residuals()
    }

    /// The residuals and their Jacobian, at the present values.
    ///
    /// Only the pattern is kept from one call to the next. On several ranks, the Jacobian is the part
    /// that this one's elements give.
    pub fn assemble(&mut self) -> Result<(&[f64], &Matrix), ProblemError> {
        self.cx.fill(Some(Weighting::Jacobian))?;
        self.cx.whole_system()
    }

    /// A weighted sum of stiffness, damping and mass at the present values, with the Jacobian's unknowns.
    ///
    /// It needs no time-stepping scheme. On several ranks, it is the part that this one's elements give.
    pub fn matrix(&mut self, weighting: Weighting) -> Result<Matrix, ProblemError> {
        self.cx.fill(Some(weighting))?;
        let part = self.cx.current()?.matrix()?;
        Ok(if self.rank_count() == 1 { part.clone() } else { widened(part, self.cx.sharing()) })
    }

    /// The [`matrix`](Self::matrix) of the highest time derivative that the equations read: of ∂u/∂t for heat
    /// or flow, and of ∂²u/∂t² for waves or solids. Fails if they read neither.
    pub fn mass_matrix(&mut self) -> Result<Matrix, ProblemError> {
        self.unknown_count()?;
        match self.cx.time_order()? {
            0 => Err(ProblemError::Invalid(
                "the equations read no time derivative, so they have no mass matrix".into(),
            )),
            1 => self.matrix(Weighting::DAMPING),
            _ => self.matrix(Weighting::MASS),
        }
    }
}
