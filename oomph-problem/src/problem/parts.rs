//! What the analysis of modes, branches and goals needs of a problem.

use oomph_assembly::MeshId;
use oomph_assembly::Weighting;
use oomph_assembly::unstable::{ModelParts, moving_meshes, pull_back, spread};
use oomph_linalg::{Matrix, Origin};
use oomph_mesh::MeshView;
use oomph_mesh::unstable::Slopes;

use super::Problem;
use crate::context::host::Host;
use crate::error::{ProblemError, require};
use crate::newton::adjoint::solve_transposed;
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

    /// A mesh's view. Fails if it is not this problem's.
    fn checked_view(&self, mesh: MeshId) -> Result<MeshView<'_>, ProblemError>;

    /// The meshes whose geometry depends on unknowns.
    fn moving_meshes(&mut self) -> Result<Vec<MeshId>, ProblemError>;

    /// At a solution that has just been found, the weight of each equation in a number with these slopes: by how
    /// much that falls for each unit that is added to the residual. Fails on several ranks.
    fn adjoint(&mut self, slopes: Slopes) -> Result<Vec<f64>, ProblemError>;

    /// For each equation of the Jacobian that was last filled, the sum of the sizes of its terms.
    fn terms(&self) -> Result<Vec<f64>, ProblemError>;

    /// A test function at every place of the state, from its weights at those that follow no others.
    fn spread(&mut self, weights: &[f64]) -> Result<Vec<f64>, ProblemError>;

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
            .all_slots()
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

    fn checked_view(&self, mesh: MeshId) -> Result<MeshView<'_>, ProblemError> {
        Ok(self.cx.view(self.check(mesh)?))
    }

    fn moving_meshes(&mut self) -> Result<Vec<MeshId>, ProblemError> {
        let moving = moving_meshes(&mut self.cx.model)?;
        Ok(self.mesh_ids().zip(moving).filter(|own| own.1).map(|own| own.0).collect())
    }

    fn adjoint(&mut self, slopes: Slopes) -> Result<Vec<f64>, ProblemError> {
        require(self.cx.ranks.count() == 1, || {
            "an adjoint needs the whole matrix, and so one process".into()
        })?;
        let count = self.unknown_count()?;
        let rhs = pull_back(&mut self.cx.model, slopes, count)?;
        require(rhs.iter().all(|slope| slope.is_finite()), || {
            "the goal has no finite slope in the solution; look for a root or a logarithm of zero in it"
                .into()
        })?;
        solve_transposed(self, &rhs)
    }

    fn terms(&self) -> Result<Vec<f64>, ProblemError> {
        self.cx.terms()
    }

    fn spread(&mut self, weights: &[f64]) -> Result<Vec<f64>, ProblemError> {
        Ok(spread(&mut self.cx.model, weights)?)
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
