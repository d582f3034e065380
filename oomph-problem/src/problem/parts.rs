//! What the analysis of modes and branches needs of a problem.

use oomph_assembly::Weighting;
use oomph_assembly::unstable::ModelParts;
use oomph_linalg::{Matrix, Origin};

use super::Problem;
use crate::context::host::Host;
use crate::error::{ProblemError, require};
use crate::newton::origin::Meshes;
use crate::time::host::StepHost;

/// A problem's state as one vector, and its matrices with their origin.
pub trait ProblemParts: Sized {
    /// Every present value of the store: unknown, held or a coordinate.
    fn state(&self) -> &[f64];

    /// The same for changing. Call [`settle`](Self::settle) afterwards.
    fn state_mut(&mut self) -> &mut [f64];

    /// Where each unknown is in that.
    fn places(&mut self) -> Result<Vec<usize>, ProblemError>;

    /// Moves the nodes and applies the conditions. Unlike `update_nodes`, it undoes nothing on failure.
    fn settle(&mut self) -> Result<(), ProblemError>;

    /// The residuals and a matrix, with whether that is symmetric. Fails on several ranks.
    fn linearise(&mut self, weighting: Weighting) -> Result<(Vec<f64>, Matrix, bool), ProblemError>;

    /// Lends the origin of the matrices, once one has been made.
    fn with_origin<R>(&self, work: impl FnOnce(&dyn Origin) -> R) -> Result<R, ProblemError>;

    /// The highest time derivative that any equations read.
    fn time_order(&mut self) -> Result<usize, ProblemError>;

    /// Does `work` only for what it returns, and undoes it.
    fn only_trying<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R;

    /// Whether a smaller step might avoid an error.
    fn may_be_overreach(error: &ProblemError) -> bool;
}

impl ProblemParts for Problem {
    fn state(&self) -> &[f64] {
        self.cx.slots().level(0)
    }

    fn state_mut(&mut self) -> &mut [f64] {
        self.cx.slots_mut().level_mut(0)
    }

    fn places(&mut self) -> Result<Vec<usize>, ProblemError> {
        Ok(self
            .cx
            .engine
            .number(&mut self.cx.model)?
            .numbering
            .slots
            .iter()
            .map(|slot| slot.index())
            .collect())
    }

    fn settle(&mut self) -> Result<(), ProblemError> {
        self.stepping.forget_places();
        let (store, meshes) = self.cx.model.split_mut();
        meshes.iter().try_for_each(|mesh| mesh.update_nodes(store))?;
        self.apply_conditions()?;
        Ok(self.cx.engine.follow_and_number(&mut self.cx.model, Weighting::Jacobian).map(drop)?)
    }

    fn linearise(&mut self, weighting: Weighting) -> Result<(Vec<f64>, Matrix, bool), ProblemError> {
        require(self.cx.ranks.count() == 1, || {
            "modes and branches need the whole matrix, and so one process".into()
        })?;
        let assembled = self.cx.fill(Some(weighting))?;
        Ok((assembled.residuals.clone(), assembled.matrix()?.clone(), assembled.symmetric))
    }

    fn with_origin<R>(&self, work: impl FnOnce(&dyn Origin) -> R) -> Result<R, ProblemError> {
        Ok(work(&Meshes::of(&self.cx)?))
    }

    fn time_order(&mut self) -> Result<usize, ProblemError> {
        self.unknown_count()?;
        self.cx.time_order()
    }

    fn only_trying<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        self.trial(work)
    }

    fn may_be_overreach(error: &ProblemError) -> bool {
        error.may_be_overreach()
    }
}
