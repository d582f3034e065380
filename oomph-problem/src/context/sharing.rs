//! Assembly and unknowns on ranks.
//!
//! Each rank assembles its own elements, for the unknowns that it owns and its ghosts. While Newton's method runs, the
//! store is up to date only at those. It is made whole again before any other code reads it: a hook, a node update,
//! or whatever comes after the solve.

use oomph_assembly::Weighting;
use oomph_assembly::unstable::{Assembled, ModelParts, timed};
use oomph_data::unstable::Slot;
use oomph_linalg::Matrix;
use oomph_linalg::unstable::Sharing;

use super::Context;
use crate::error::ProblemError;

/// What a problem on ranks keeps beside its numbering.
#[derive(Default)]
pub(crate) struct Shares {
    sharing: Sharing,
    /// The pattern that this was made for.
    pattern: Option<u64>,
    /// The slots that have been set on this rank alone, if any have on any.
    unsent: Option<Vec<Slot>>,
    /// Whether the equations have turned out to read values beyond their elements.
    reads_afar: bool,
    /// What was last gathered for the user.
    residuals: Vec<f64>,
    matrix: Option<Matrix>,
}

impl Shares {
    /// After undoing, which makes the store whole.
    pub fn follow_undoing(&mut self) {
        self.unsent = None;
    }
}

/// A rank's part of a matrix, with a row and column for the unknowns of all.
pub(crate) fn widened(part: &Matrix, sharing: &Sharing) -> Matrix {
    let size = sharing.whole_count(part.rows());
    let mut entries = oomph_linalg::sprs::TriMatI::with_capacity((size, size), part.nnz());
    for (&entry, (row, column)) in part {
        entries.add_triplet(sharing.number(row as usize), sharing.number(column as usize), entry);
    }
    entries.to_csr()
}

impl Context {
    /// How the ranks share the unknowns of the last fill.
    pub fn sharing(&self) -> &Sharing {
        &self.shares.sharing
    }

    /// Makes the ranks agree on a `result` of the engine's, and follows any change in the unknowns of one.
    pub fn agree_on_numbering<T>(
        &mut self,
        result: Result<T, impl Into<ProblemError>>,
    ) -> Result<T, ProblemError> {
        let result = self.ranks.agree(result.map_err(Into::into))?;
        let Some(ranks) = &self.ranks.0 else {
            self.shares = Shares::default();
            return Ok(result);
        };
        if let Some(assembled) = self.engine.current_mut()
            && self.ranks.any(self.shares.pattern != Some(assembled.numbering.pattern()))
            && let Some(portion) = &assembled.numbering.portion
        {
            self.shares.sharing = Sharing::new(ranks.clone(), portion.starts.clone(), portion.ghosts.clone());
            // Solvers keep what they can while the name lasts, so it must change on all ranks together.
            assembled.rename_pattern();
            self.shares.pattern = Some(assembled.numbering.pattern());
        }
        Ok(result)
    }

    /// Adds up the residual that each rank has just filled, and gives it the multipliers of fixed means.
    fn join_fills(&mut self) {
        let (sharing, Some(assembled)) = (&self.shares.sharing, self.engine.current_mut()) else { return };
        timed(&mut self.timings.assembly, || {
            sharing.add_up(&mut assembled.residuals);
            let mut lacks = [assembled.symmetric, assembled.linear].map(|has| f64::from(!has));
            sharing.greatest(&mut lacks);
            [assembled.symmetric, assembled.linear] = lacks.map(|lack| lack == 0.0);
            let (mut residuals, held): (_, Vec<_>) = (
                std::mem::take(&mut assembled.residuals),
                assembled.means.iter().map(|mean| mean.residual).collect(),
            );
            self.imbalances = super::means::project(assembled, sharing, &mut residuals, &held);
            assembled.residuals = residuals;
        });
    }

    /// Fills the residual, and with a weighting the matrix. On ranks that is this one's part.
    pub fn fill(&mut self, weighting: Option<Weighting>) -> Result<&Assembled, ProblemError> {
        let filled = self.engine.fill(&mut self.model, weighting).map(drop);
        self.agree_on_numbering(filled)?;
        self.join_fills();
        self.current()
    }

    /// Fills the residual, and the Jacobian without a matrix. Says whether that could be done.
    pub fn fill_free(&mut self) -> Result<bool, ProblemError> {
        let filled = self.engine.fill_free(&mut self.model);
        let is_filled = self.agree_on_numbering(filled)?;
        let is_filled = self.sharing().all(is_filled);
        if is_filled {
            self.join_fills();
        }
        Ok(is_filled)
    }

    /// The residuals of the last fill on all ranks.
    pub fn whole_residuals(&mut self) -> Result<&[f64], ProblemError> {
        let assembled = self.engine.current().ok_or_else(super::unassembled)?;
        if self.ranks.count() == 1 {
            return Ok(&assembled.residuals);
        }
        self.shares.residuals = self.shares.sharing.gather(&assembled.residuals);
        Ok(&self.shares.residuals)
    }

    /// Those, and this rank's part of the matrix in their rows and columns.
    pub fn whole_system(&mut self) -> Result<(&[f64], &Matrix), ProblemError> {
        let assembled = self.engine.current().ok_or_else(super::unassembled)?;
        if self.ranks.count() == 1 {
            return Ok((&assembled.residuals, assembled.matrix()?));
        }
        let Shares { sharing, residuals, matrix, .. } = &mut self.shares;
        *residuals = sharing.gather(&assembled.residuals);
        Ok((residuals, matrix.insert(widened(assembled.matrix()?, sharing))))
    }

    /// The size of the largest residual.
    pub fn largest_residual(&self) -> Result<f64, ProblemError> {
        Ok(self.sharing().largest(&self.current()?.residuals))
    }

    /// Gives unknowns these values, and keeps the means that are fixed.
    pub fn set_slots(
        &mut self,
        slots: &[Slot],
        values: impl Iterator<Item = f64>,
    ) -> Result<(), ProblemError> {
        let present = self.slots_mut().level_mut(0);
        slots.iter().zip(values).for_each(|(slot, value)| present[slot.index()] = value);
        if self.ranks.count() == 1 {
            return Ok(self.model.restore_means()?);
        }
        self.shares.unsent = Some(slots.to_vec());
        let own = self.engine.current().filter(|own| !own.linked && !self.shares.reads_afar);
        let Some(cut) = own.and_then(|own| own.cut.clone()) else {
            self.gather_values();
            return Ok(self.model.restore_means()?);
        };
        let integrals = self.model.mean_integrals(|mesh, element| cut.has(mesh, element));
        if integrals.as_ref().is_ok_and(Vec::is_empty) {
            return Ok(());
        }
        let mut integrals = self.ranks.agree(integrals.map_err(ProblemError::from))?;
        self.sharing().sum(integrals.as_flattened_mut());
        Ok(self.model.shift_to_means(&integrals)?)
    }

    /// Makes the store whole again.
    pub fn gather_values(&mut self) {
        let (Some(slots), Some(ranks)) = (self.shares.unsent.take(), self.ranks.0.clone()) else { return };
        let present = self.slots_mut().level_mut(0);
        let pair = |slot: Slot| [slot.index() as u64, present[slot.index()].to_bits()];
        let own: Vec<_> = slots.into_iter().flat_map(pair).collect();
        let counts: Vec<_> = ranks.starts(own.len()).windows(2).map(|ends| ends[1] - ends[0]).collect();
        for &[slot, bits] in ranks.gather(&own, &counts).as_chunks().0 {
            present[slot as usize] = f64::from_bits(bits);
        }
    }

    /// Does that after a solve, and says whether the solution stands.
    ///
    /// It does not if a coefficient has read a value that was out of date. The store is then kept whole from here on.
    pub fn gather_solution(&mut self) -> Result<bool, ProblemError> {
        if self.shares.unsent.is_none() || !self.ranks.any(self.current()?.reads_store) {
            self.gather_values();
            return Ok(true);
        }
        let before = self.fill(None)?.residuals.clone();
        self.gather_values();
        let has_changed = self.fill(None)?.residuals != before;
        self.shares.reads_afar = self.ranks.any(has_changed);
        Ok(!self.shares.reads_afar)
    }
}
