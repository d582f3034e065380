//! What the analysis of modes, branches and goals needs of a problem.

use oomph_assembly::MeshId;
use oomph_assembly::Weighting;
use oomph_assembly::unstable::{ModelParts, moving_meshes, pull_back, spread, supports};
use oomph_data::ValueId;
use oomph_linalg::unstable::Border;
use oomph_linalg::{Matrix, Origin};
use oomph_mesh::unstable::{Slopes, Supports};

use super::Problem;
use crate::context::host::Host;
use crate::error::{ProblemError, require};
use crate::newton::adjoint::solve_transposed;
use crate::newton::origin::Meshes;
use crate::time::host::StepHost;

/// A problem's residuals and one of its matrices, at some state.
pub struct Linearised {
    /// One for each unknown.
    pub residuals: Vec<f64>,
    /// The sparse part of the matrix.
    pub matrix: Matrix,
    /// What fixed means add to that.
    pub border: Border,
    /// Whether the whole is symmetric.
    pub is_symmetric: bool,
    /// Whether the residuals are known to be affine in the unknowns.
    pub is_linear: bool,
}

impl Linearised {
    /// The matrix with its border, times a vector.
    pub fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut product: Vec<f64> =
            self.matrix.outer_iterator().map(|row| row.iter().map(|(k, entry)| entry * x[k]).sum()).collect();
        self.border.add_product(x, &mut product);
        product
    }
}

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

    /// The residuals and a matrix. Fails on several ranks.
    fn linearise(&mut self, weighting: Weighting) -> Result<Linearised, ProblemError>;

    /// Lends the origin of the matrices, once one has been made.
    fn with_origin<R>(&self, work: impl FnOnce(&dyn Origin) -> R) -> Result<R, ProblemError>;

    /// Shifts a change of the unknowns so that it keeps every fixed mean.
    fn keep_means(&self, change: &mut [f64]) -> Result<(), ProblemError>;

    /// The change of the unknowns from one state to another, without the shifts that have kept the means.
    fn change_between(&self, from: &[f64], to: &[f64]) -> Result<Vec<f64>, ProblemError>;

    /// Where conditions hold a component of a mesh.
    fn supports(&self, mesh: MeshId, component: usize) -> Result<Supports, ProblemError>;

    /// Whether a run in time is under way.
    fn is_running(&self) -> bool;

    /// Whether the derivatives by some parameters of the store are known exactly.
    fn are_transparent(&mut self, parameters: &[ValueId]) -> Result<bool, ProblemError>;

    /// The parameters that move a jump in the equations or conditions, or are at a kink of theirs.
    fn switched_by(&self) -> Result<Vec<ValueId>, ProblemError>;

    /// The derivative of each residual by a transparent parameter, once the residuals have been filled.
    fn residual_derivatives(&self, parameter: ValueId) -> Result<Vec<f64>, ProblemError>;

    /// For a number with these `slopes` and this `adjoint`, what each of some transparent parameters adds to it through
    /// the equations and conditions.
    fn implicit_derivatives(
        &mut self,
        slopes: &Slopes,
        adjoint: &[f64],
        parameters: &[ValueId],
    ) -> Result<Vec<f64>, ProblemError>;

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

    fn linearise(&mut self, weighting: Weighting) -> Result<Linearised, ProblemError> {
        require(self.cx.ranks.count() == 1, || {
            "modes and branches need the whole matrix, and so one process".into()
        })?;
        self.cx.fill(Some(weighting))?;
        let assembled = self.cx.current()?;
        Ok(Linearised {
            residuals: assembled.residuals.clone(),
            matrix: assembled.matrix()?.clone(),
            border: self.cx.exact_border()?,
            is_symmetric: assembled.symmetric,
            is_linear: assembled.linear,
        })
    }

    fn with_origin<R>(&self, work: impl FnOnce(&dyn Origin) -> R) -> Result<R, ProblemError> {
        Ok(work(&Meshes::of(&self.cx)?))
    }

    fn keep_means(&self, change: &mut [f64]) -> Result<(), ProblemError> {
        self.cx.keep_means(change).map(drop)
    }

    fn change_between(&self, from: &[f64], to: &[f64]) -> Result<Vec<f64>, ProblemError> {
        let (assembled, of_slot) =
            (self.cx.current()?, |slot: &oomph_data::unstable::Slot| to[slot.index()] - from[slot.index()]);
        let mut change: Vec<_> = assembled.numbering.slots.iter().map(of_slot).collect();
        for mean in &assembled.means {
            mean.constant.iter().for_each(|&unknown| change[unknown as usize] -= of_slot(&mean.slot));
        }
        Ok(change)
    }

    fn supports(&self, mesh: MeshId, component: usize) -> Result<Supports, ProblemError> {
        let index = self.check(mesh)?;
        Ok(supports(self.cx.model.conditions(), self.cx.mesh(index), index, component))
    }

    fn is_running(&self) -> bool {
        self.cx.is_running()
    }

    fn are_transparent(&mut self, parameters: &[ValueId]) -> Result<bool, ProblemError> {
        super::parameters::are_transparent(self, parameters)
    }

    fn switched_by(&self) -> Result<Vec<ValueId>, ProblemError> {
        super::parameters::switched_by(&self.cx)
    }

    fn residual_derivatives(&self, parameter: ValueId) -> Result<Vec<f64>, ProblemError> {
        super::parameters::residual_derivatives(&self.cx, parameter)
    }

    fn implicit_derivatives(
        &mut self,
        slopes: &Slopes,
        adjoint: &[f64],
        parameters: &[ValueId],
    ) -> Result<Vec<f64>, ProblemError> {
        super::parameters::implicit_derivatives(&mut self.cx, slopes, adjoint, parameters)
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
