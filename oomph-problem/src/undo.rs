//! How a failed call is undone.

use oomph_data::Store;
use oomph_mesh::Connectivity;

use crate::{Problem, ProblemError};

/// Everything that a call may change, apart from the parameters of equations.
struct Snapshot {
    store: Store,
    meshes: Vec<(u64, Connectivity)>,
    /// The numbers of generalised elements, global values and Dirichlet conditions.
    counts: [usize; 3],
}

impl Problem {
    fn counts(&self) -> [usize; 3] {
        [self.elements.len(), self.global.len(), self.conditions.len()]
    }

    fn roll_back(&mut self, Snapshot { store, meshes, counts }: Snapshot) {
        let revisions = meshes.iter().map(|mesh| mesh.0).chain([store.slots().revision()]);
        let same_unknowns = revisions.eq(self.revisions()) && counts == self.counts();
        self.store = store;
        self.stepping.placed.clear();
        self.meshes.truncate(meshes.len());
        for (mesh, (revision, connectivity)) in self.meshes.iter_mut().zip(meshes) {
            if mesh.revision() != revision {
                mesh.replace_connectivity(connectivity);
            }
        }
        self.elements.truncate(counts[0]);
        self.global.truncate(counts[1]);
        self.conditions.truncate(counts[2]);
        let revisions = self.revisions();
        self.assembled.take_if(|assembled| !same_unknowns || assembled.revisions != revisions);
        self.assembled.iter().for_each(|assembled| self.store.slots_mut().number(&assembled.numbering.slots));
    }

    /// Does `work`, and if it fails restores the store, with its clock, and every mesh's elements.
    pub fn transaction<R>(
        &mut self,
        work: impl FnOnce(&mut Problem) -> Result<R, ProblemError>,
    ) -> Result<R, ProblemError> {
        let meshes = self.meshes.iter().map(|mesh| (mesh.revision(), mesh.connectivity().clone())).collect();
        let snapshot = Snapshot { store: self.store.clone(), meshes, counts: self.counts() };
        work(self).inspect_err(|_| self.roll_back(snapshot))
    }

    /// A cheaper [`transaction`](Self::transaction), for work that changes only present values.
    pub(crate) fn keeping_values<R>(
        &mut self,
        work: impl FnOnce(&mut Problem) -> Result<R, ProblemError>,
    ) -> Result<R, ProblemError> {
        let values = self.store.slots().level(0).to_vec();
        work(self).inspect_err(|_| self.store.slots_mut().level_mut(0).copy_from_slice(&values))
    }

    /// The same for work that also leaves pinned values alone, which most coordinates are.
    pub(crate) fn keeping_unpinned<R>(
        &mut self,
        work: impl FnOnce(&mut Problem) -> Result<R, ProblemError>,
    ) -> Result<R, ProblemError> {
        let slots = self.store.slots();
        let values: Vec<_> = slots.unpinned().map(|slot| slots.level(0)[slot.index()]).collect();
        work(self).inspect_err(|_| {
            let slots: Vec<_> = self.store.slots().unpinned().collect();
            slots
                .into_iter()
                .zip(values)
                .for_each(|(slot, value)| self.store.slots_mut().write(0, slot, value));
        })
    }
}
