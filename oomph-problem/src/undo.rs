//! How a call that fails or panics is undone: a snapshot before it, and a roll back after.

use oomph_data::{Slot, Store, ValueId};
use oomph_mesh::{MeshState, undoing};

use crate::dirichlet::Dirichlet;
use crate::hooks::Hooks;
use crate::numbering::Renumbering;
use crate::problem::Solver;
use crate::ranks::Team;
use crate::time::Stepping;
use crate::{Newton, Problem, ProblemError};

/// How much of the store some work may change. A large steady solve should not need a copy of it all.
#[derive(Clone, Copy)]
pub(crate) enum Reach {
    Anything,
    /// The present values that the user has not pinned, which leaves out most coordinates.
    UnpinnedValues,
}

enum Values {
    All(Box<Store>),
    Unpinned(Vec<f64>),
}

struct Snapshot {
    values: Values,
    meshes: Vec<MeshState>,
    /// Generalised elements are only ever added.
    elements: usize,
    global: Vec<ValueId>,
    conditions: Vec<Dirichlet>,
    renumbering: Option<Renumbering>,
    newton: Newton,
    solver: Solver,
    hooks: Hooks,
    stepping: Stepping,
    team: Team,
    edition: u64,
}

impl Problem {
    fn snapshot(&self, reach: Reach) -> Snapshot {
        // Every field is named, so that a new one cannot be forgotten here.
        let Problem {
            store,
            meshes,
            elements,
            global,
            conditions,
            renumbering,
            newton,
            solver,
            hooks,
            stepping,
            team,
            edition,
            mesh_tags: _,
            element_tags: _,
            assembled: _,
            timings: _,
            warnings: _,
        } = self;
        let slots = store.slots();
        Snapshot {
            values: match reach {
                Reach::Anything => Values::All(Box::new(store.clone())),
                Reach::UnpinnedValues => {
                    Values::Unpinned(slots.unpinned().map(|slot| slots.level(0)[slot.index()]).collect())
                }
            },
            meshes: meshes.iter().map(|mesh| mesh.state()).collect(),
            elements: elements.len(),
            global: global.clone(),
            conditions: conditions.clone(),
            renumbering: renumbering.clone(),
            newton: *newton,
            solver: solver.clone(),
            hooks: hooks.clone(),
            stepping: stepping.clone(),
            team: team.clone(),
            edition: *edition,
        }
    }

    fn roll_back(&mut self, snapshot: Snapshot) {
        match snapshot.values {
            Values::All(store) => self.store.roll_back(*store),
            Values::Unpinned(values) => {
                let slots: Vec<Slot> = self.store.slots().unpinned().collect();
                for (slot, value) in slots.into_iter().zip(values) {
                    self.store.slots_mut().write(0, slot, value);
                }
            }
        }
        self.meshes.truncate(snapshot.meshes.len());
        self.mesh_tags.truncate(snapshot.meshes.len());
        self.meshes.iter_mut().zip(snapshot.meshes).for_each(|(mesh, state)| mesh.roll_back(state));
        self.elements.truncate(snapshot.elements);
        self.element_tags.truncate(snapshot.elements);
        if !self.solver.is(&snapshot.solver) {
            self.use_solver(snapshot.solver);
        }
        self.global = snapshot.global;
        self.conditions = snapshot.conditions;
        self.renumbering = snapshot.renumbering;
        self.newton = snapshot.newton;
        self.hooks = snapshot.hooks;
        self.stepping = snapshot.stepping;
        self.team = snapshot.team;
        // Revisions only rise, so a system that was assembled for anything now undone is out of date.
        self.edition += u64::from(self.edition != snapshot.edition);
        let revisions = self.revisions();
        self.assembled.take_if(|assembled| assembled.revisions != revisions);
        if let Some(assembled) = &self.assembled {
            self.store.slots_mut().number(&assembled.numbering.slots);
        }
    }

    /// Does `work`, and if it fails or panics, undoes it.
    ///
    /// That restores the store with its clock, the meshes, the conditions, the hooks and every setting.
    /// Handles to whatever the work added are stale from then on. The library cannot copy equations or
    /// generalised elements, so a change made through [`equations_mut`](Self::equations_mut) or
    /// [`element_mut`](Self::element_mut) remains.
    pub fn transaction<R>(
        &mut self,
        work: impl FnOnce(&mut Problem) -> Result<R, ProblemError>,
    ) -> Result<R, ProblemError> {
        self.within(Reach::Anything, work)
    }

    /// A [`transaction`](Self::transaction) for work of a known reach.
    pub(crate) fn within<R>(
        &mut self,
        reach: Reach,
        work: impl FnOnce(&mut Problem) -> Result<R, ProblemError>,
    ) -> Result<R, ProblemError> {
        let snapshot = self.snapshot(reach);
        undoing(self, work, |problem| problem.roll_back(snapshot))
    }

    /// Does `work` only for what it returns, and undoes it in any case.
    pub(crate) fn trial<R>(&mut self, work: impl FnOnce(&mut Problem) -> R) -> R {
        let snapshot = self.snapshot(Reach::Anything);
        let always_fails = |problem: &mut Problem| Err::<std::convert::Infallible, R>(work(problem));
        let Err(result) = undoing(self, always_fails, |problem| problem.roll_back(snapshot));
        result
    }
}
