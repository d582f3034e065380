//! Whole vectors for a [distributed](LinearSolver::is_distributed) solver that does not take shares, such as a user's own.

use std::ops::Range;

use oomph_linalg::{Accuracy, LinearSolver, Matrix, Origin, SolveError, System};

use super::origin::Meshes;
use crate::context::Context;
use crate::context::sharing::widened;
use crate::error::ProblemError;

/// This rank's part of the Jacobian, in the rows and columns of all.
pub(super) struct WholeSystem {
    part: Matrix,
    components: Vec<usize>,
}

struct WholeOrigin<'a> {
    meshes: Meshes<'a>,
    components: &'a [usize],
}

impl Origin for WholeOrigin<'_> {
    fn dimension(&self) -> Option<usize> {
        self.meshes.dimension()
    }

    fn components(&self) -> Option<Vec<usize>> {
        Some(self.components.to_vec())
    }

    fn prolongations(&self) -> Vec<Matrix> {
        self.meshes.prolongations()
    }

    fn own_rows(&self) -> Option<Range<usize>> {
        self.meshes.own_rows()
    }
}

impl WholeSystem {
    pub fn new(cx: &Context) -> Result<Self, ProblemError> {
        let components = Meshes::of(cx)?.components().unwrap_or_default();
        let components: Vec<_> = components.into_iter().map(|own| own as f64).collect();
        Ok(WholeSystem {
            part: widened(cx.current()?.matrix()?, cx.sharing()),
            components: cx.sharing().gather(&components).into_iter().map(|own| own as usize).collect(),
        })
    }

    fn with_system<R>(
        &self,
        cx: &Context,
        work: impl FnOnce(&System) -> Result<R, SolveError>,
    ) -> Result<R, ProblemError> {
        let (assembled, origin) =
            (cx.current()?, WholeOrigin { meshes: Meshes::of(cx)?, components: &self.components });
        let system = System::new(&self.part)?.with_symmetry(assembled.symmetric);
        Ok(work(&system.with_pattern(assembled.numbering.pattern()).with_origin(&origin))?)
    }

    pub fn prepare(&self, cx: &Context, solver: &mut dyn LinearSolver) -> Result<(), ProblemError> {
        self.with_system(cx, |system| solver.prepare_operator(system))
    }

    /// Takes and gives this rank's entries.
    pub fn solve(
        &self,
        cx: &Context,
        solver: &mut dyn LinearSolver,
        rhs: &[f64],
        accuracy: Accuracy,
    ) -> Result<Vec<f64>, ProblemError> {
        let whole = cx.sharing().gather(rhs);
        let x = self.with_system(cx, |system| solver.solve_operator(system, &whole, accuracy))?;
        let entry = |row: usize| if x.len() == whole.len() { x[cx.sharing().number(row)] } else { f64::NAN };
        Ok((0..rhs.len()).map(entry).collect())
    }
}
