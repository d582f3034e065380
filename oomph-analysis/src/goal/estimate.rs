//! The error in a goal, and adaptation to it.
//!
//! The problem is solved once more with every element split. The error is the change in the goal, so it includes that
//! of the geometry and the data. The adjoint on the finer mesh says which elements it comes from.

use oomph_mesh::Change;
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{MeshId, Problem, ProblemError};

use super::shares::shares;
use super::{Goal, solve};

/// Shares that cancel by chance leave about this much of their root sum of squares in the finer solution.
const LEFT: f64 = 0.125;
/// An element whose share is below this part of the largest in any mesh is not split.
const NEGLIGIBLE: f64 = 1e-4;

/// A goal's value on the present meshes, and how far it is thought to be from the exact one.
#[derive(Clone, Debug)]
pub struct Estimate {
    value: f64,
    error: f64,
    shares: Vec<(MeshId, Vec<f64>)>,
}

/// The errors that mark elements with these `shares`. Errors add in squares, and shares as they are.
///
/// The largest count almost alike. So a round, which is dear, never goes to one element, whose error may come from a
/// coarser neighbour.
fn as_errors(shares: &[f64], least: f64) -> Vec<f64> {
    let mut sorted = shares.to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let cap = sorted.get((shares.len() / 16).max(4)).or(sorted.last()).map_or(least, |own| own.max(least));
    shares
        .iter()
        .map(|&own| if own > cap { cap * (1.0 + 0.01 * (own / cap).ln()) } else { own }.sqrt())
        .collect()
}

impl Estimate {
    /// The goal's value.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The size of its error.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// The size of what each element of a mesh adds to that; none unless the mesh is refineable.
    pub fn shares(&self, mesh: MeshId) -> Option<&[f64]> {
        self.shares.iter().find(|own| own.0 == mesh).map(|own| &own.1[..])
    }

    /// Splits the elements that have most of the error, within each mesh's limits on levels and unknowns.
    ///
    /// Fails if the meshes have other numbers of elements by now.
    pub fn adapt(&self, problem: &mut Problem) -> Result<Change, ProblemError> {
        let least =
            NEGLIGIBLE * self.shares.iter().flat_map(|own| &own.1).fold(0.0, |most: f64, &own| most.max(own));
        problem.transaction(|problem| {
            let mut change = Change::default();
            for &(mesh, ref shares) in &self.shares {
                let limits = problem.try_view(mesh)?.mesh().limits();
                let budget = limits.max_unknowns().unwrap_or(usize::MAX);
                problem
                    .mesh_mut(mesh)
                    .set_limits(limits.with_errors(0.0, least.sqrt())?.with_max_unknowns(budget));
                change += problem.adapt_to_errors(mesh, &as_errors(shares, least))?;
                problem.mesh_mut(mesh).set_limits(limits);
            }
            Ok(change)
        })
    }
}

impl Goal<'_> {
    /// Solves the steady problem, and estimates the goal's error.
    ///
    /// That takes the time and memory of a solve with every element split. Fails unless a mesh can be refined locally.
    pub fn estimate(&self, problem: &mut Problem) -> Result<Estimate, ProblemError> {
        let meshes: Vec<_> = problem.mesh_ids().filter(|&id| problem.mesh(id).is_refineable()).collect();
        meshes.iter().try_for_each(|&id| problem.mesh(id).check_local_refinement())?;
        solve(problem)?;
        let value = self.value(problem)?;
        problem.only_trying(|problem| {
            problem.refine_uniformly(1)?;
            problem.settle()?;
            let (places, mut residuals) = (problem.places()?, vec![0.0; problem.state().len()]);
            places.iter().zip(problem.residuals()?).for_each(|(&place, &own)| residuals[place] = own);
            problem.solve()?;
            let (finer, slopes) = self.linearise(problem)?;
            // The adjoint of a reaction goes smoothly to the negative of its weight on the boundary.
            let mut adjoint: Vec<_> = slopes.of_residuals.iter().map(|weight| -weight).collect();
            places.iter().zip(problem.adjoint(slopes)?).for_each(|(&place, own)| adjoint[place] += own);
            let adjoint = problem.spread(&adjoint)?;
            let shares: Vec<_> =
                meshes.iter().map(|&id| (id, shares(problem.view(id), &adjoint, &residuals))).collect();
            let scatter = shares.iter().flat_map(|own| &own.1).fold(0.0, |sum: f64, &own| sum.hypot(own));
            Ok(Estimate { value, error: (finer - value).abs().max(LEFT * scatter), shares })
        })
    }

    /// Solves, and then up to `adaptations` times adapts and solves again, until the error is within a `tolerance`.
    ///
    /// Returns the estimate for each solve. The last shows whether the meshes' limits allowed that.
    pub fn solve_within(
        &self,
        problem: &mut Problem,
        tolerance: f64,
        adaptations: usize,
    ) -> Result<Vec<Estimate>, ProblemError> {
        if tolerance.is_nan() || tolerance < 0.0 {
            return Err(ProblemError::Invalid(format!("a tolerance must be zero or more, not {tolerance}")));
        }
        problem.transaction(|problem| {
            let mut all = Vec::new();
            loop {
                let last = self.estimate(problem)?;
                let is_done =
                    last.error <= tolerance || all.len() == adaptations || last.adapt(problem)?.is_none();
                all.push(last);
                if is_done {
                    return Ok(all);
                }
            }
        })
    }
}
