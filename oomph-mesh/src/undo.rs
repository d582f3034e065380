//! Taking a mesh back to an earlier state.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use oomph_element::{InstructionSet, Quadrature};

use crate::boundary::NamedBoundary;
use crate::region::Region;
use crate::{Connectivity, Limits, Mesh, NodeUpdate, Refiner, Roots};

/// All that can change in a mesh, apart from its equations. It shares the large parts, so it is cheap.
#[doc(hidden)]
pub struct MeshState {
    /// These never change, so they tell the mesh from any that has taken its place.
    roots: Arc<Roots>,
    connectivity: Arc<Connectivity>,
    boundaries: Arc<Vec<NamedBoundary>>,
    regions: Arc<Vec<Region>>,
    rule: Quadrature,
    face_rule: Quadrature,
    isa: InstructionSet,
    update: Option<Arc<dyn NodeUpdate>>,
    later_update: bool,
    refiner: Option<Arc<dyn Refiner>>,
    limits: Limits,
    /// Ties and face meshes are only ever added.
    ties: usize,
    face_meshes: usize,
    revision: u64,
}

/// Does `work` on a `subject`. If that fails or panics, `undo` gets the subject first.
#[doc(hidden)]
pub fn undoing<S, R, E>(
    subject: &mut S,
    work: impl FnOnce(&mut S) -> Result<R, E>,
    undo: impl FnOnce(&mut S),
) -> Result<R, E> {
    // Whatever a panic leaves half done, `undo` replaces.
    let outcome = catch_unwind(AssertUnwindSafe(|| work(subject)));
    if !matches!(outcome, Ok(Ok(_))) {
        undo(subject);
    }
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

impl Mesh {
    /// Its present state.
    #[doc(hidden)]
    pub fn state(&self) -> MeshState {
        MeshState {
            roots: self.roots.clone(),
            connectivity: self.connectivity.clone(),
            boundaries: self.boundaries.clone(),
            regions: self.regions.clone(),
            rule: self.rule.clone(),
            face_rule: self.face_rule.clone(),
            isa: self.isa,
            update: self.update.clone(),
            later_update: self.later_update,
            refiner: self.refiner.clone(),
            limits: self.limits,
            ties: self.ties.len(),
            face_meshes: self.face_meshes.len(),
            revision: self.revision,
        }
    }

    /// Goes back to a state of its own. That of another mesh changes nothing.
    #[doc(hidden)]
    pub fn roll_back(&mut self, state: MeshState) {
        if !Arc::ptr_eq(&self.roots, &state.roots) {
            return;
        }
        self.boundaries = state.boundaries;
        self.regions = state.regions;
        self.rule = state.rule;
        self.face_rule = state.face_rule;
        self.isa = state.isa;
        self.update = state.update;
        self.later_update = state.later_update;
        self.refiner = state.refiner;
        self.limits = state.limits;
        self.ties.truncate(state.ties);
        self.face_meshes.truncate(state.face_meshes);
        if self.revision != state.revision {
            self.replace_connectivity(state.connectivity);
        }
    }
}
