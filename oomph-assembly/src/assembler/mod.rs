//! From a model to its residual and matrices.

pub(crate) mod assembled;
pub(crate) mod engine;
mod gram;
pub(crate) mod means;
pub(crate) mod parameters;
pub(crate) mod slopes;

use oomph_data::ValueId;
use oomph_element::{Equations, Field, Interpolation};
use oomph_kernel::{AnyEquations, Weighting};
use oomph_mesh::unstable::MeshParts;

use self::engine::Engine;
use crate::error::{AssemblyError, require};
use crate::model::Model;
use crate::model::ids::MeshId;
use crate::model::parts::ModelParts;
use crate::sparse::Matrix;

/// Gives the residual and matrices of a [`Model`], with a row and column for each unknown.
///
/// It keeps the numbering and pattern from call to call, and makes them again when the model has changed.
/// Each assembly first applies the constraints at the store's present time, and moves whatever follows the
/// unknowns. Results do not depend on the number of threads, which is that of the current rayon pool.
///
/// Calls fail if an element is inverted, a number is not finite, or constraints form a cycle.
#[derive(Default)]
pub struct Assembler(Engine);

impl Assembler {
    /// One that has assembled nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The unknowns, in the order of their equations. This changes no value and moves no node.
    pub fn unknowns(&mut self, model: &mut Model) -> Result<Vec<ValueId>, AssemblyError> {
        let slots = &self.0.number(model)?.numbering.slots;
        Ok(slots.iter().map(|&slot| model.store.slots().id(slot)).collect())
    }

    /// The residual of each equation, at the present values.
    pub fn residuals(&mut self, model: &mut Model) -> Result<&[f64], AssemblyError> {
        model.apply_constraints()?;
        Ok(&self.0.fill(model, None)?.residuals)
    }

    /// The residuals, and a weighted sum of their derivatives in the unknowns, their rates and accelerations.
    pub fn assemble(
        &mut self,
        model: &mut Model,
        weighting: Weighting,
    ) -> Result<(&[f64], &Matrix), AssemblyError> {
        self.fill(model, weighting, None)
    }

    /// The same for other equations on the elements of one mesh, in place of all the model's own.
    ///
    /// They see that mesh's fields and regions, and have the same unknowns and constraints. The pattern widens for
    /// good if they couple components that the model's own do not. Fails if they use a component that it does not have.
    pub fn assemble_form<const D: usize>(
        &mut self,
        model: &mut Model,
        mesh: MeshId,
        equations: impl Equations<D>,
        weighting: Weighting,
    ) -> Result<(&[f64], &Matrix), AssemblyError> {
        let is_foreign = |field: &Field| {
            let is_own = |own: &Field| own.interpolation() == field.interpolation();
            matches!(field.interpolation(), Interpolation::Shared(_))
                && !model.meshes[mesh.index()].fields().any(is_own)
        };
        model.mesh(mesh)?;
        require(!equations.fields().iter().any(is_foreign), || {
            "a second form can read only the shared values that its mesh's own equations do".into()
        })?;
        let equations =
            AnyEquations::new(equations).beside(model.meshes[mesh.index()].discrete().equations())?;
        self.fill(model, weighting, Some((mesh.index(), &equations)))
    }

    fn fill(
        &mut self,
        model: &mut Model,
        weighting: Weighting,
        form: Option<(usize, &AnyEquations)>,
    ) -> Result<(&[f64], &Matrix), AssemblyError> {
        model.apply_constraints()?;
        let assembled = self.0.fill_with(model, Some(weighting), form)?;
        Ok((&assembled.residuals, assembled.matrix()?))
    }

    /// Subtracts a step from the unknowns, as Newton's method does with the solution of K x = residuals.
    ///
    /// What follows the unknowns moves with them. Fails unless there is one finite number for each.
    pub fn subtract(&mut self, model: &mut Model, step: &[f64]) -> Result<(), AssemblyError> {
        let slots = &self.0.number(model)?.numbering.slots;
        require(step.len() == slots.len() && step.iter().all(|x| x.is_finite()), || {
            format!("a step needs {} finite numbers, one for each unknown", slots.len())
        })?;
        let values = model.store.slots_mut().level_mut(0);
        slots.iter().zip(step).for_each(|(slot, step)| values[slot.index()] -= step);
        model.restore_means()?;
        self.0.follow_and_number(model, Weighting::Jacobian).map(drop)
    }

    /// Coarse spaces for multigrid: the interpolation to each from the next coarser one, the finest first.
    ///
    /// They come from lowering the degree to one and then undoing refinement, down to about 500 unknowns.
    pub fn prolongations(&mut self, model: &mut Model) -> Result<Vec<Matrix>, AssemblyError> {
        Ok(self.0.number(model)?.prolongations(&model.store, &model.meshes))
    }
}
