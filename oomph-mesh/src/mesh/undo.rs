//! Taking a mesh back to an earlier state.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use oomph_element::InstructionSet;

use rustc_hash::FxHashSet;

use super::Mesh;
use super::adapt::Refiner;
use super::limits::Limits;
use crate::discrete::Rules;
use crate::groups::boundary::Boundaries;
use crate::groups::region::Region;
use crate::motion::update::Motion;
use crate::topology::element_id::ElementId;
use crate::topology::leaves::Topology;

/// All that can change in a mesh, apart from its equations. It shares the large parts, so it is cheap.
pub struct MeshState {
    topology: Arc<Topology>,
    boundaries: Arc<Boundaries>,
    regions: Arc<Vec<Region>>,
    rules: Arc<Vec<Rules>>,
    isa: InstructionSet,
    motion: Motion,
    refiner: Option<Arc<dyn Refiner>>,
    limits: Limits,
    kept_split: Arc<FxHashSet<ElementId>>,
    /// Ties and further equations are only ever added.
    ties: usize,
    additions: usize,
    revision: u64,
}

/// Does `work` on a `subject`. If that fails or panics, `undo` gets the subject first.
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

impl MeshState {
    /// A mesh's present state.
    pub fn of(mesh: &Mesh) -> Self {
        let discrete = &mesh.discrete;
        MeshState {
            topology: discrete.topology().clone(),
            boundaries: discrete.boundaries.clone(),
            regions: discrete.regions.clone(),
            rules: discrete.rules.clone(),
            isa: discrete.isa,
            motion: mesh.motion.clone(),
            refiner: mesh.refiner.clone(),
            limits: mesh.limits,
            kept_split: mesh.kept_split.clone(),
            ties: mesh.ties.len(),
            additions: discrete.additions.len(),
            revision: discrete.revision,
        }
    }

    /// Takes the mesh back to it. Any other mesh stays as it is.
    pub fn restore(self, mesh: &mut Mesh) {
        let discrete = &mut mesh.discrete;
        // Roots never change, so they tell the mesh from any that has taken its place.
        if !Arc::ptr_eq(discrete.topology().roots(), self.topology.roots()) {
            return;
        }
        discrete.boundaries = self.boundaries;
        discrete.regions = self.regions;
        discrete.rules = self.rules;
        discrete.isa = self.isa;
        discrete.additions.truncate(self.additions);
        if discrete.revision != self.revision {
            discrete.set_topology(self.topology);
        }
        mesh.motion = self.motion;
        mesh.refiner = self.refiner;
        mesh.limits = self.limits;
        mesh.kept_split = self.kept_split;
        mesh.ties.truncate(self.ties);
    }
}
