//! The multigrid V-cycle.
//!
//! Coarse spaces come from the system's origin, and from aggregation where those run out while
//! still large. Coarse matrices are Galerkin products, so any equations and hanging nodes need no
//! code of their own.

pub(crate) mod aggregation;
mod bundled;
mod lines;
pub(crate) mod segmented;
pub(crate) mod smoother;

use crate::error::{SolveError, require, unprepared};
use crate::multigrid::aggregation::Motions;
use crate::multigrid::smoother::Smoother;
use crate::sparse::{Rows, galerkin, with_transpose};
use crate::vector::{largest, update};
use crate::{Direct, LinearSolver, Matrix, Preconditioner, System};

/// A level with at most this many unknowns is factorised.
const COARSEST: usize = 1000;
/// A level with no coarser mesh is aggregated if it has more unknowns than this.
const AGGREGATE_FROM: usize = 5000;
/// A matrix whose diagonal varies by more than this factor needs its residuals in full precision.
const CONTRAST: f64 = 1e4;

/// One V-cycle with a direct solve on the coarsest level, for elliptic problems.
#[derive(Default)]
pub struct Multigrid {
    /// The origin's prolongations with their transposes, and the pattern that they belong to.
    transfers: (Option<u64>, Vec<(Matrix, Matrix)>),
    levels: Vec<Level>,
    coarsest: Direct,
    /// Whether residuals come from the matrices themselves. The smoother's rounded copies lose the soft modes
    /// of a slender solid, or of a stiff part within a soft one.
    is_exact: bool,
}

struct Level {
    smoother: Smoother,
    /// The prolongation and its transpose, if they come from aggregation.
    aggregated: Option<(Matrix, Matrix)>,
    /// The next level's matrix, if residuals need that.
    coarse: Option<Matrix>,
}

/// Overwrites `x` with an approximate solution for `b`. With the first level's `exact` matrix, residuals come from that.
fn cycle(
    levels: &mut [Level],
    exact: Option<Rows>,
    transfers: &[(Matrix, Matrix)],
    coarsest: &Direct,
    b: &[f64],
    x: &mut [f64],
) -> Result<(), SolveError> {
    let Some((level, coarser)) = levels.split_first_mut() else {
        return coarsest.apply(b).map(|solution| update(x, &solution, |_, x| x));
    };
    update(x, b, |_, b| b);
    let Level { smoother, aggregated, coarse } = level;
    let (prolongation, restriction) = aggregated.as_ref().or(transfers.first()).ok_or_else(unprepared)?;
    // Replaces a residual by its coarse correction.
    let mut correct = |vector: &mut [f64]| {
        let [mut residual, mut correction] = [(); 2].map(|()| vec![0.0; restriction.rows()]);
        Rows::of(restriction).multiply(vector, &mut residual);
        cycle(
            coarser,
            coarse.as_ref().map(Rows::of),
            transfers.get(1..).unwrap_or_default(),
            coarsest,
            &residual,
            &mut correction,
        )?;
        Rows::of(prolongation).multiply(&correction, vector);
        Ok(())
    };
    let Some(matrix) = exact else { return smoother.around(x, correct) };
    let mut work = vec![0.0; x.len()];
    smoother.apply(matrix, x);
    matrix.find_residual(b, x, &mut work);
    correct(&mut work)?;
    update(x, &work, |x, correction| x + correction);
    matrix.find_residual(b, x, &mut work);
    smoother.apply(matrix, &mut work);
    update(x, &work, |x, correction| x + correction);
    Ok(())
}

impl Preconditioner for Multigrid {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.levels.clear();
        if system.pattern().is_none() || system.pattern() != self.transfers.0 {
            self.transfers =
                (system.pattern(), system.origin().prolongations().into_iter().map(with_transpose).collect());
        }
        let mut matrix: Option<Matrix> = None;
        let mut motions = Motions::of(system);
        self.is_exact = motions.is_some();
        loop {
            let rows = matrix.as_ref().map_or(system.rows(), Rows::of);
            let given = self.transfers.1.get(self.levels.len());
            if rows.len() <= if given.is_some() { COARSEST } else { AGGREGATE_FROM } {
                break;
            }
            let has_lines =
                system.is_symmetric() && motions.is_none() && (self.is_exact || self.levels.is_empty());
            let mut level =
                Level { smoother: Smoother::new(rows, has_lines)?, aggregated: None, coarse: None };
            let Smoother { inverse_diagonal, radius, lines, .. } = &level.smoother;
            if self.levels.is_empty() {
                let most = largest(inverse_diagonal);
                self.is_exact |=
                    lines.is_some() || inverse_diagonal.iter().any(|inverse| CONTRAST * inverse.abs() < most);
            }
            let aggregated;
            (aggregated, motions) = match (given, motions) {
                (Some(given), motions) => (
                    None,
                    motions
                        .filter(|own| own.len() == given.0.rows())
                        .and_then(|own| Some(own.select(&aggregation::kept_by(&given.0)?))),
                ),
                (None, Some(own)) => aggregation::of_motions(rows, inverse_diagonal, *radius, &own)?.unzip(),
                (None, None) => (aggregation::prolongation(rows, inverse_diagonal, *radius)?, None),
            };
            level.aggregated = aggregated.map(with_transpose);
            let Some((prolongation, restriction)) = given.or(level.aggregated.as_ref()) else { break };
            require(prolongation.is_csr() && prolongation.rows() == rows.len(), || {
                "a prolongation does not fit its level".into()
            })?;
            let coarse = galerkin(restriction, rows, prolongation)?;
            if let (own, Some(finer)) =
                (matrix.replace(coarse), self.levels.last_mut().filter(|_| self.is_exact))
            {
                finer.coarse = own;
            }
            self.levels.push(level);
        }
        match &matrix {
            Some(matrix) => self.coarsest.prepare(&System::new(matrix)?.with_symmetry(system.is_symmetric())),
            None => self.coarsest.prepare(system),
        }
    }

    fn apply(&mut self, system: &System, residual: &[f64], correction: &mut [f64]) -> Result<(), SolveError> {
        if self.levels.first().is_some_and(|level| {
            [residual.len(), correction.len(), system.size()] != [level.smoother.inverse_diagonal.len(); 3]
        }) {
            return Err(unprepared());
        }
        cycle(
            &mut self.levels,
            self.is_exact.then(|| system.rows()),
            &self.transfers.1,
            &self.coarsest,
            residual,
            correction,
        )
    }

    fn describe(&self) -> String {
        format!("{}-level multigrid", self.levels.len() + 1)
    }
}
