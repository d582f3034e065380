//! How a call that fails or panics is undone: a snapshot before it, and a roll back after.

use oomph_assembly::unstable::{ModelState, Reach};
use oomph_mesh::unstable::undoing;

use super::Problem;
use super::hooks::Hooks;
use crate::context::Context;
use crate::context::ranks::Ranks;
use crate::error::ProblemError;
use crate::newton::linear::Choices;
use crate::time::state::Stepping;

struct Snapshot {
    model: ModelState,
    ranks: Ranks,
    solver: Choices,
    stepping: Stepping,
    hooks: Hooks,
}

impl Snapshot {
    fn of(problem: &Problem, reach: Reach) -> Self {
        // Every field is named, so that a new one cannot be forgotten here.
        let Problem { cx, solver, stepping, hooks } = problem;
        let Context { model, ranks, engine: _, shares: _, imbalances: _, timings: _, warnings: _ } = cx;
        Snapshot {
            model: ModelState::of(model, reach),
            ranks: ranks.clone(),
            solver: solver.choices(),
            stepping: stepping.clone(),
            hooks: hooks.clone(),
        }
    }

    fn restore(self, problem: &mut Problem) {
        let Problem { cx, solver, stepping, hooks } = problem;
        self.model.restore(&mut cx.model);
        cx.set_ranks(self.ranks);
        cx.engine.follow_undoing(&mut cx.model);
        cx.shares.follow_undoing();
        solver.restore(self.solver);
        *stepping = self.stepping;
        *hooks = self.hooks;
    }
}

impl Problem {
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
    pub(super) fn within<R, E>(
        &mut self,
        reach: Reach,
        work: impl FnOnce(&mut Problem) -> Result<R, E>,
    ) -> Result<R, E> {
        let snapshot = Snapshot::of(self, reach);
        undoing(self, work, |problem| snapshot.restore(problem))
    }
}
