//! What a solver's loops need of a model.

use oomph_data::Store;
use oomph_element::GeneralisedElement;
use oomph_mesh::Mesh;
use oomph_mesh::unstable::MeshParts;

use super::Model;
use crate::constraints::means;
use crate::constraints::rules::{Condition, apply_all};
use crate::constraints::ties::check_walls;
use crate::error::AssemblyError;

/// The parts behind a [`Model`].
pub trait ModelParts {
    /// Its meshes, in the order added.
    fn meshes(&self) -> &[Mesh];

    /// Its store and meshes, for changing both.
    fn split_mut(&mut self) -> (&mut Store, &mut [Mesh]);

    /// Its generalised elements.
    fn elements(&self) -> &[Box<dyn GeneralisedElement>];

    /// Its rules, in the order added.
    fn conditions(&self) -> &[Condition];

    /// Holds what its rules ask for, on the present meshes and at the present time.
    fn apply_constraints(&mut self) -> Result<(), AssemblyError>;

    /// Shifts each field whose mean is fixed back to that, after a step.
    fn restore_means(&mut self) -> Result<(), AssemblyError>;

    /// For each such mean, the volume and the field's integral over one rank's elements.
    fn mean_integrals(&self, is_own: impl Fn(usize, usize) -> bool) -> Result<Vec<[f64; 2]>, AssemblyError>;

    /// [`restore_means`](Self::restore_means), given the sums of those over all ranks.
    fn shift_to_means(&mut self, integrals: &[[f64; 2]]) -> Result<(), AssemblyError>;

    /// Fails if a solve has moved a wall that a vector slips on.
    fn check_walls(&self) -> Result<(), AssemblyError>;

    /// Whether anything could follow an unknown. A lone mesh, with nothing else to solve for, cannot.
    fn may_link(&self) -> bool;
}

impl ModelParts for Model {
    fn meshes(&self) -> &[Mesh] {
        &self.meshes
    }

    fn split_mut(&mut self) -> (&mut Store, &mut [Mesh]) {
        (&mut self.store, &mut self.meshes)
    }

    fn elements(&self) -> &[Box<dyn GeneralisedElement>] {
        &self.elements
    }

    fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    fn apply_constraints(&mut self) -> Result<(), AssemblyError> {
        apply_all(&self.conditions, &mut self.store, &self.meshes)
    }

    fn restore_means(&mut self) -> Result<(), AssemblyError> {
        let integrals = self.mean_integrals(|_, _| true)?;
        self.shift_to_means(&integrals)
    }

    fn mean_integrals(&self, is_own: impl Fn(usize, usize) -> bool) -> Result<Vec<[f64; 2]>, AssemblyError> {
        means::integrals(&self.conditions, &self.store, &self.meshes, is_own)
    }

    fn shift_to_means(&mut self, integrals: &[[f64; 2]]) -> Result<(), AssemblyError> {
        means::shift(&self.conditions, &mut self.store, &self.meshes, integrals)
    }

    fn check_walls(&self) -> Result<(), AssemblyError> {
        check_walls(&self.conditions, &self.store, &self.meshes)
    }

    fn may_link(&self) -> bool {
        let may_follow = |mesh: &Mesh| {
            mesh.may_follow_itself()
                || mesh.layout().position().is_some()
                || mesh.discrete().has_shared_fields()
        };
        self.meshes.len() > 1
            || !self.elements.is_empty()
            || !self.global.is_empty()
            || self.meshes.iter().any(may_follow)
    }
}
