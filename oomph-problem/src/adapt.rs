//! Refining and adapting a problem's meshes.
//!
//! Each of these calls fails, changing nothing, if a mesh would be too large or too deep, or would
//! have an inverted element.

use oomph_mesh::{Change, ElementView, Mark, MeshError};

use crate::timings::timed;
use crate::{Event, MeshId, Problem, ProblemError, Solve};

impl Problem {
    fn refineable(&self) -> Result<Vec<MeshId>, ProblemError> {
        let all: Vec<_> = self.mesh_ids().filter(|&id| self.mesh(id).is_refineable()).collect();
        if all.is_empty() { Err(MeshError::NotRefineable.into()) } else { Ok(all) }
    }

    /// Runs `work` between the hooks, and then checks the meshes and applies the conditions.
    fn adapting(
        &mut self,
        work: impl FnOnce(&mut Problem) -> Result<Change, ProblemError>,
    ) -> Result<Change, ProblemError> {
        self.run_hooks(Event::BeforeAdapt)?;
        let between_steps = self.is_between_steps();
        self.take_in_changes()?;
        let change = work(self)?;
        if !change.is_none() {
            self.assembled = None;
            timed(&mut self.timings.adaptation, || {
                self.meshes.iter().try_for_each(|mesh| mesh.view(&self.store).check_orientation())
            })?;
            self.apply_conditions()?;

            if self.store.slots().has_user_constraints() && change.split > 0 {
                self.warnings.once("user's constraints", || {
                    "the constraints made with `Store::hang` are kept, but the new nodes have none; \
                     give them theirs in an `Event::AfterAdapt` hook"
                        .into()
                });
            }
        }
        self.note_adapted_values(between_steps);
        self.run_hooks(Event::AfterAdapt)?;
        Ok(change)
    }

    fn apply(&mut self, id: MeshId, marks: &[Mark]) -> Result<Change, ProblemError> {
        let change =
            timed(&mut self.timings.adaptation, || self.meshes[id.0].apply_marks(&mut self.store, marks))?;
        log::info!(
            "mesh {}: split {}, merged {}, now {} elements",
            id.0,
            change.split,
            change.merged,
            self.mesh(id).element_count()
        );
        Ok(change)
    }

    /// Splits every element of every refineable mesh, `times` over.
    pub fn refine_uniformly(&mut self, times: usize) -> Result<Change, ProblemError> {
        let meshes = self.refineable()?;
        meshes.iter().try_for_each(|&id| self.mesh(id).check_room(times))?;
        let work = |problem: &mut Problem| {
            let mut change = Change::default();
            for &id in (0..times).flat_map(|_| &meshes) {
                change += problem.apply(id, &vec![Mark::Split; problem.mesh(id).element_count()])?;
            }
            Ok(change)
        };
        self.transaction(|problem| problem.adapting(work))
    }

    /// Splits the elements of a mesh for which `chosen` is true.
    pub fn refine_where(
        &mut self,
        id: MeshId,
        mut chosen: impl FnMut(ElementView) -> bool,
    ) -> Result<Change, ProblemError> {
        self.check(id)?;
        let marks: Vec<_> = self
            .view(id)
            .elements()
            .map(|element| if chosen(element) { Mark::Split } else { Mark::Keep })
            .collect();
        self.adapt_marked(id, &marks)
    }

    /// Carries out one mark for each element of a mesh.
    pub fn adapt_marked(&mut self, id: MeshId, marks: &[Mark]) -> Result<Change, ProblemError> {
        self.check(id)?;
        self.transaction(|problem| problem.adapting(|problem| problem.apply(id, marks)))
    }

    /// The estimated error of each element of a refineable mesh.
    pub fn estimate_errors(&mut self, id: MeshId) -> Result<Vec<f64>, ProblemError> {
        self.check(id)?;
        self.meshes[id.0].follow_equations()?;
        Ok(timed(&mut self.timings.estimation, || self.meshes[id.0].view(&self.store).estimate_errors())?)
    }

    /// Splits and merges the elements of every refineable mesh, by their errors and its limits.
    pub fn adapt(&mut self) -> Result<Change, ProblemError> {
        self.transaction(Self::adapt_by_errors)
    }

    pub(crate) fn adapt_by_errors(&mut self) -> Result<Change, ProblemError> {
        let meshes = self.refineable()?;
        meshes.iter().try_for_each(|&id| self.mesh(id).check_local_refinement())?;
        self.adapting(|problem| {
            let mut change = Change::default();
            for id in meshes {
                let errors = problem.estimate_errors(id)?;
                change += problem.apply(id, &problem.view(id).marks(&errors))?;
            }
            Ok(change)
        })
    }

    /// Solves, and then up to `adaptations` times adapts and solves again, until nothing changes.
    pub fn solve_adaptively(&mut self, adaptations: usize) -> Result<Vec<Solve>, ProblemError> {
        self.transaction(|problem| {
            let mut solves = vec![problem.newton_solve()?];
            while solves.len() <= adaptations && !problem.adapt_by_errors()?.is_none() {
                solves.push(problem.newton_solve()?);
            }
            Ok(solves)
        })
    }
}
