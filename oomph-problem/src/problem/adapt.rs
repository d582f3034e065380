//! Refining and adapting a problem's meshes.
//!
//! Each of these calls fails, changing nothing, if a mesh would be too large or too deep, or would
//! have an inverted element.

use oomph_assembly::MeshId;
use oomph_mesh::{Change, ElementView, Mark};

use super::Problem;
use crate::adapt::{adapting, apply_marks, budget, estimate, refineable, split_all};
use crate::error::ProblemError;
use crate::newton::report::Solve;
use crate::time::host::StepHost;

impl Problem {
    /// Splits every element of every refineable mesh, `times` over.
    pub fn refine_uniformly(&mut self, times: usize) -> Result<Change, ProblemError> {
        let meshes = refineable(&self.cx)?;
        meshes.iter().try_for_each(|&mesh| self.cx.mesh(mesh).check_room(times))?;
        self.transaction(|problem| adapting(problem, |problem| split_all(&mut problem.cx, &meshes, times)))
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
        let mesh = self.check(id)?;
        self.transaction(|problem| adapting(problem, |problem| apply_marks(&mut problem.cx, mesh, marks)))
    }

    /// The estimated error of each element of a refineable mesh.
    pub fn estimate_errors(&mut self, id: MeshId) -> Result<Vec<f64>, ProblemError> {
        let mesh = self.check(id)?;
        estimate(&mut self.cx, mesh)
    }

    /// Splits and merges the elements of one mesh by these errors and its limits, within any budget of unknowns.
    pub fn adapt_to_errors(&mut self, id: MeshId, errors: &[f64]) -> Result<Change, ProblemError> {
        let mesh = self.check(id)?;
        self.transaction(|problem| adapting(problem, |problem| budget::adapt_to(problem, mesh, errors)))
    }

    /// Splits and merges the elements of every refineable mesh, by their errors and its limits.
    pub fn adapt(&mut self) -> Result<Change, ProblemError> {
        self.transaction(Self::adapt_by_errors)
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
