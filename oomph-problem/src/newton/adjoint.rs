//! Solving for the transpose of the Jacobian.

use std::time::Instant;

use oomph_assembly::Weighting;
use oomph_linalg::{Accuracy, System};

use super::iteration::{SolverHost, reassemble};
use super::jacobian::with_operator;
use super::origin::Meshes;
use super::report::Solve;
use crate::error::{ProblemError, require};

/// At a solution that has just been found. It takes the factors or the preconditioner of that solve, if they serve.
pub(crate) fn solve_transposed(host: &mut impl SolverHost, rhs: &[f64]) -> Result<Vec<f64>, ProblemError> {
    let assembled = host.cx().current()?;
    if !(assembled.linear && host.solver().memory.is_prepared_for(assembled)) {
        reassemble(host, &mut Solve::default())?;
    }
    let (border, sharing) = (host.cx().exact_border()?.transposed(), host.cx().sharing().clone());
    let mut x = solve_without_border(host, rhs)?;
    if let Some(border) = border.prepare(&sharing, |rhs| solve_without_border(host, rhs))? {
        border.correct(&mut x)?;
    }
    Ok(x)
}

fn solve_without_border(host: &mut impl SolverHost, rhs: &[f64]) -> Result<Vec<f64>, ProblemError> {
    let ((solver, cx), start) = (host.solver_mut(), Instant::now());
    let found = with_operator(cx, |_, operator| Ok(solver.linear.get().solve_transposed(operator, rhs)))?;
    cx.timings.linear_solve += start.elapsed();
    if let Some(x) = found {
        return Ok(x);
    }
    if cx.current()?.matrix().is_err() {
        cx.fill(Some(Weighting::Jacobian))?;
    }
    solver.forget_prepared();
    let (origin, start) = (Meshes::of(cx)?, Instant::now());
    let transposed = origin.assembled.matrix()?.transpose_view().to_csr();
    let system = System::new(&transposed)?.with_symmetry(origin.assembled.symmetric).with_origin(&origin);
    solver.linear.get().prepare_operator(&system)?;
    let x = solver.linear.get().solve_operator(&system, rhs, Accuracy::Error(1e-8))?;
    cx.timings.linear_solve += start.elapsed();
    require(x.len() == rhs.len(), || format!("the linear solver must return {} numbers", rhs.len()))?;
    Ok(x)
}
