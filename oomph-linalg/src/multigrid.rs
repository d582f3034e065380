//! The multigrid V-cycle.
//!
//! Coarse spaces come from the system's origin, and from aggregation where those run out while
//! still large. Coarse matrices are Galerkin products, so any equations and hanging nodes need no
//! code of their own. The smoother is a Chebyshev polynomial in the diagonally scaled matrix.

use crate::error::{SolveError, require, unprepared};
use crate::preconditioner::inverse_diagonal;
use crate::segmented::{Segmented, WIDE};
use crate::sparse::{Rows, galerkin};
use crate::vector::{dot, update};
use crate::{Direct, LinearSolver, Matrix, Preconditioner, System, aggregation};

/// A level with at most this many unknowns is factorised.
const COARSEST: usize = 1000;
/// A level with no coarser mesh is aggregated if it has more unknowns than this.
const AGGREGATE_FROM: usize = 5000;
/// The number of products in each smoothing.
const DEGREE: usize = 3;
/// The smoother damps eigenvalues from the largest down to this share of it.
const SMOOTHED_SHARE: f64 = 1.0 / 12.0;

/// One V-cycle with a direct solve on the coarsest level, for elliptic problems.
#[derive(Default)]
pub struct Multigrid {
    /// The origin's prolongations with their transposes, and the pattern that they belong to.
    transfers: (Option<u64>, Vec<(Matrix, Matrix)>),
    levels: Vec<Level>,
    coarsest: Direct,
}

struct Level {
    /// The matrix, each row divided by its diagonal entry.
    scaled: Segmented,
    inverse_diagonal: Vec<f64>,
    /// A bound on the eigenvalues of the scaled matrix.
    radius: f64,
    /// The prolongation and its transpose, if they come from aggregation.
    aggregated: Option<(Matrix, Matrix)>,
    /// The scaled right-hand side, and a vector for the iterates to alternate with.
    rhs: Vec<f64>,
    spare: Vec<f64>,
}

fn with_transpose(prolongation: Matrix) -> (Matrix, Matrix) {
    let restriction = prolongation.transpose_view().to_other_storage();
    (prolongation, restriction)
}

impl Level {
    fn new(rows: Rows) -> Result<Self, SolveError> {
        let inverse_diagonal = inverse_diagonal(rows)?;
        let scaled = Segmented::new(rows, &inverse_diagonal);
        let radius = spectral_radius(&scaled, &inverse_diagonal);
        let (rhs, spare) = (vec![0.0; rows.len()], vec![0.0; rows.len() + WIDE]);
        Ok(Level { scaled, inverse_diagonal, radius, aggregated: None, rhs, spare })
    }
}

/// An upper estimate from ten Lanczos steps, in the inner product that the diagonal weights.
fn spectral_radius(scaled: &Segmented, inverse_diagonal: &[f64]) -> f64 {
    let noise = |k: usize| {
        ((k as u64 + 1)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(31)
            .wrapping_mul(0xbf58_476d_1ce4_e5b9)
            >> 40) as f64
    };
    let mut current: Vec<_> = (0..inverse_diagonal.len())
        .map(|k| (noise(k) - f64::from(1 << 23)) * inverse_diagonal[k].abs().sqrt())
        .chain([0.0; WIDE])
        .collect();
    let (mut previous, mut weighted) = (vec![0.0; current.len()], vec![0.0; current.len()]);
    let (mut diagonal, mut beside) = (Vec::new(), Vec::new());
    for step in 0..10 {
        weighted.copy_from_slice(&current);
        update(&mut weighted, inverse_diagonal, |x, inverse| x / inverse.abs());
        let length = dot(&current, &weighted).sqrt();
        if step > 0 && length <= 1e-6 {
            break;
        }
        beside.push(if step > 0 { length } else { 0.0 });
        current.iter_mut().for_each(|x| *x /= length);
        scaled.apply(&current, &mut previous, |_, earlier, product| product - length * earlier);
        diagonal.push(dot(&previous, &weighted) / length);
        update(&mut previous, &current, |x, v| x - diagonal[step] * v);
        std::mem::swap(&mut previous, &mut current);
    }
    // Bisect on whether the tridiagonal matrix, shifted down, is negative definite.
    let is_above = |shift: f64| {
        let pivot =
            |last: f64, (a, b): (&f64, &f64)| Some(shift - a - b * b / last).filter(|&pivot| pivot > 0.0);
        diagonal.iter().zip(&beside).try_fold(1.0, pivot).is_some()
    };
    let mut bounds = (0.0, diagonal.iter().chain(&beside).map(|x| 2.0 * x.abs()).sum());
    for _ in 0..30 {
        let middle = 0.5 * (bounds.0 + bounds.1);
        *(if is_above(middle) { &mut bounds.1 } else { &mut bounds.0 }) = middle;
    }
    1.1 * bounds.1
}

/// Improves `x` by the three-term Chebyshev recurrence. If `fresh`, it starts from zero.
fn smooth(scaled: &Segmented, radius: f64, rhs: &[f64], x: &mut Vec<f64>, spare: &mut Vec<f64>, fresh: bool) {
    let (centre, half_width) = (0.5 * radius * (1.0 + SMOOTHED_SHARE), 0.5 * radius * (1.0 - SMOOTHED_SHARE));
    if fresh {
        x.fill(0.0);
        update(spare, rhs, |_, b| b / centre);
    } else {
        scaled.apply(x, spare, |row, _, product| x[row] + (rhs[row] - product) / centre);
    }
    std::mem::swap(x, spare);
    let mut ratio = half_width / centre;
    for _ in 1..DEGREE {
        let next = 1.0 / (2.0 * centre / half_width - ratio);
        let (momentum, step) = (next * ratio, 2.0 * next / half_width);
        scaled.apply(x, spare, |row, earlier, product| {
            x[row] + momentum * (x[row] - earlier) + step * (rhs[row] - product)
        });
        std::mem::swap(x, spare);
        ratio = next;
    }
}

fn cycle(
    levels: &mut [Level],
    transfers: &[(Matrix, Matrix)],
    coarsest: &Direct,
    b: &[f64],
) -> Result<Vec<f64>, SolveError> {
    let Some((level, coarser)) = levels.split_first_mut() else { return coarsest.apply(b) };
    let Level { scaled, inverse_diagonal, radius, aggregated, rhs, spare } = level;
    let (prolongation, restriction) = aggregated.as_ref().or(transfers.first()).ok_or_else(unprepared)?;
    update(rhs, b, |_, b| b);
    update(rhs, inverse_diagonal, |b, inverse| b * inverse);
    let (mut x, mut coarse) = (vec![0.0; spare.len()], vec![0.0; restriction.rows()]);
    smooth(scaled, *radius, rhs, &mut x, spare, true);
    scaled.apply(&x, spare, |row, _, product| (rhs[row] - product) / inverse_diagonal[row]);
    Rows::of(restriction).multiply(spare, &mut coarse);
    let correction = cycle(coarser, transfers.get(1..).unwrap_or_default(), coarsest, &coarse)?;
    Rows::of(prolongation).apply(&correction, &mut x[..b.len()], |_, x, product| x + product);
    smooth(scaled, *radius, rhs, &mut x, spare, false);
    Ok(x)
}

impl Preconditioner for Multigrid {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.levels.clear();
        if system.pattern().is_none() || system.pattern() != self.transfers.0 {
            self.transfers =
                (system.pattern(), system.origin().prolongations().into_iter().map(with_transpose).collect());
        }
        let mut matrix: Option<Matrix> = None;
        loop {
            let rows = matrix.as_ref().map_or(system.rows(), Rows::of);
            let given = self.transfers.1.get(self.levels.len());
            if rows.len() <= if given.is_some() { COARSEST } else { AGGREGATE_FROM } {
                break;
            }
            let mut level = Level::new(rows)?;
            if given.is_none() {
                level.aggregated = aggregation::prolongation(rows, &level.inverse_diagonal, level.radius)?
                    .map(with_transpose);
            }
            let Some((prolongation, restriction)) = given.or(level.aggregated.as_ref()) else { break };
            require(prolongation.is_csr() && prolongation.rows() == rows.len(), || {
                "a prolongation does not fit its level".into()
            })?;
            matrix = Some(galerkin(restriction, rows, prolongation)?);
            self.levels.push(level);
        }
        match &matrix {
            Some(matrix) => self.coarsest.prepare(&System::new(matrix)?.with_symmetry(system.is_symmetric())),
            None => self.coarsest.prepare(system),
        }
    }

    fn apply(&mut self, _: &System, residual: &[f64], correction: &mut [f64]) -> Result<(), SolveError> {
        if self.levels.first().is_some_and(|level| level.rhs.len() != residual.len()) {
            return Err(unprepared());
        }
        update(correction, &cycle(&mut self.levels, &self.transfers.1, &self.coarsest, residual)?, |_, x| x);
        Ok(())
    }

    fn describe(&self) -> String {
        format!("{}-level multigrid", self.levels.len() + 1)
    }
}
