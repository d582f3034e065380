//! Reaching a hard value of a parameter through easier ones.

use oomph_mesh::unstable::MeshParts;

use super::Problem;
use crate::error::{ProblemError, require};
use crate::newton::report::Solve;
use crate::time::host::StepHost;

/// A solve that needs more Newton steps than this is better given a smaller step in the parameter.
const PATIENCE: usize = 9;
/// The least step, as a share of the whole way.
const SMALLEST: f64 = 1e-6;

impl Problem {
    /// Moves a parameter `from` one value `to` another, solving on the way, and returns the last solve.
    ///
    /// `set` gives the problem a value of the parameter. The whole way is tried first. The step is cut
    /// whenever Newton's method fails or an element inverts, and grows again after a success.
    ///
    /// If the step falls below a millionth of the way, as it does at a fold, this fails with the last
    /// error. Parameter and values are then those of the last solve that converged.
    pub fn solve_by_continuation(
        &mut self,
        from: f64,
        to: f64,
        mut set: impl FnMut(&mut Problem, f64) -> Result<(), ProblemError>,
    ) -> Result<Solve, ProblemError> {
        require((to - from).is_finite(), || format!("a parameter cannot go from {from} to {to}"))?;
        let (settings, mut reached, mut step) = (self.solver.settings, from, to - from);
        // A step that bends a beam or shell first stretches it, so its corrections grow before they shrink.
        let is_slender =
            self.cx.meshes().iter().any(|mesh| mesh.shape().kinds() > 1 && mesh.layout().is_undeformed());
        let patience = if is_slender { 2 * PATIENCE } else { PATIENCE };
        loop {
            let next = if step.abs() >= (to - reached).abs() { to } else { reached + step };
            let result = self.transaction(|problem| {
                if !settings.line_search {
                    problem.solver.settings.max_iterations = settings.max_iterations.min(patience);
                    problem.solver.settings.is_wary = !is_slender;
                }
                set(problem, next).and_then(|()| problem.newton_solve())
            });
            self.solver.settings = settings;
            log::info!("continuation to {next}: {}", if result.is_ok() { "converged" } else { "failed" });
            step = next - reached;
            match result {
                Ok(solve) if next == to => return Ok(solve),
                Ok(solve) => {
                    (reached, step) =
                        (next, step * if 3 * solve.iterations() <= 2 * patience { 3.0 } else { 1.5 })
                }
                Err(error)
                    if error.may_be_overreach()
                        && step.abs() > SMALLEST * (to - from).abs()
                        && reached + step / 4.0 != reached =>
                {
                    step /= 4.0
                }
                Err(error) => {
                    set(self, reached)?;
                    return Err(match error {
                        ProblemError::NotConverged { reason, residuals } => ProblemError::NotConverged {
                            reason: format!("{reason} beyond the parameter's value {reached}"),
                            residuals,
                        },
                        error => error,
                    });
                }
            }
        }
    }
}
