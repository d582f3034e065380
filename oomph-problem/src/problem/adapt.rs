//! Refining and adapting a problem's meshes.
//!
//! Each of these calls fails, changing nothing, if a mesh would be too large or too deep, or would
//! have an inverted element.

use oomph_assembly::MeshId;
use oomph_mesh::{Change, ElementView, Mark};

use oomph_mesh::unstable::{MeshParts, refined_kink};

use super::Problem;
use crate::adapt::{adapting, apply_marks, budget, estimate, refineable, split_all};
use crate::error::ProblemError;
use crate::newton::report::Solve;
use crate::time::host::StepHost;

/// Refinement follows a kink once it is so many levels deeper there than the coarsest elements.
const KINK_DEPTH: usize = 3;

impl Problem {
    /// Splits every element of every refineable mesh, `times` over. By default, adaptation does not merge them again.
    pub fn refine_uniformly(&mut self, times: usize) -> Result<Change, ProblemError> {
        let meshes = refineable(&self.cx)?;
        meshes.iter().try_for_each(|&mesh| self.cx.mesh(mesh).check_room(times))?;
        self.transaction(|problem| adapting(problem, |problem| split_all(&mut problem.cx, &meshes, times)))
    }

    /// Splits the elements of a mesh for which `chosen` is true. By default, adaptation does not merge them again.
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
        let split = self
            .view(id)
            .elements()
            .filter(|element| marks[element.index()] == Mark::Split)
            .map(|element| element.id());
        let split: Vec<_> = split.flat_map(|id| std::iter::successors(Some(id), |id| id.father())).collect();
        let change = self.adapt_marked(id, &marks)?;
        self.mesh_mut(id).keep_split(split);
        Ok(change)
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
    ///
    /// It warns if the rounds run out before the errors are within their limit.
    pub fn solve_adaptively(&mut self, adaptations: usize) -> Result<Vec<Solve>, ProblemError> {
        self.transaction(|problem| {
            let mut solves = vec![problem.newton_solve()?];
            while solves.len() <= adaptations && !problem.adapt_by_errors()?.is_none() {
                solves.push(problem.newton_solve()?);
            }
            for id in problem.mesh_ids().filter(|_| adaptations > 0 && solves.len() > adaptations) {
                if problem.mesh(id).is_refineable() {
                    let errors = problem.estimate_errors(id)?;
                    problem.review_adaptation(id, &errors)?;
                }
            }
            Ok(solves)
        })
    }

    /// Warns if adaptation has ended with these `errors` above a mesh's limit, or has followed the kinks of a faceted curve.
    pub fn review_adaptation(&self, id: MeshId, errors: &[f64]) -> Result<(), ProblemError> {
        let (view, largest) = (self.try_view(id)?, errors.iter().copied().fold(0.0, f64::max));
        let limits = view.mesh().limits();
        if let Some(limit) = limits.max_error().filter(|&limit| largest > limit) {
            let cause = match view.marks(errors).contains(&Mark::Split) {
                false => "the greatest level is reached",
                true if limits.max_unknowns().is_some() => "its rounds or its unknowns have run out",
                true => "its rounds have run out",
            };
            self.cx.warnings.once(format!("adaptation: {cause}"), || {
format!("adaptation has ended with an error of {largest:.1e}, above its limit of {limit:.1e}, since {cause}")
});
        }
        if let Some(place) = refined_kink(view, KINK_DEPTH)? {
            self.cx.warnings.once("faceted curve", || format!(
"adaptation is refining into the corners of a faceted curve, as at {}, which a smooth one would not have; mesh it with second-order cells, or more finely",
oomph_element::Place::new(&place[..view.mesh().dimension()])));
        }
        Ok(())
    }
}
