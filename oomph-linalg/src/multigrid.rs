//! The multigrid V-cycle.
//!
//! Coarse spaces come from the system's origin, and from aggregation where those run out while
//! still large. Coarse matrices are Galerkin products, so any equations and hanging nodes need no
//! code of their own. The smoother is a Chebyshev polynomial in the diagonally scaled matrix.

use crate::aggregation::Motions;
use crate::error::{SolveError, require, unprepared};
use crate::preconditioner::inverse_diagonal;
use crate::segmented::{Segmented, WIDE};
use crate::sparse::{Rows, galerkin};
use crate::vector::{dot, largest, update};
use crate::{Direct, LinearSolver, Matrix, Preconditioner, System, aggregation};

/// A level with at most this many unknowns is factorised.
const COARSEST: usize = 1000;
/// A level with no coarser mesh is aggregated if it has more unknowns than this.
const AGGREGATE_FROM: usize = 5000;
/// The number of products in each smoothing.
const DEGREE: usize = 4;
/// The smoother damps eigenvalues from the largest down to this share of it.
const SMOOTHED_SHARE: f64 = 1.0 / 22.0;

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
    /// The matrix, each row divided by its diagonal entry.
    scaled: Segmented,
    inverse_diagonal: Vec<f64>,
    /// A bound on the eigenvalues of the scaled matrix.
    radius: f64,
    /// The prolongation and its transpose, if they come from aggregation.
    aggregated: Option<(Matrix, Matrix)>,
    /// The next level's matrix, if residuals need that.
    coarse: Option<Matrix>,
    /// The scaled right-hand side, the iterate, and a vector for it to alternate with.
    rhs: Vec<f32>,
    x: Vec<f32>,
    spare: Vec<f32>,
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
        let [rhs, x, spare] = [0, WIDE, WIDE].map(|padding| vec![0.0; rows.len() + padding]);
        Ok(Level { scaled, inverse_diagonal, radius, aggregated: None, coarse: None, rhs, x, spare })
    }

    /// Smooths from zero for a residual, which it overwrites. Returns the unit that `x` is then in.
    fn start(&mut self, residual: &mut [f64]) -> f64 {
        update(residual, &self.inverse_diagonal, |b, inverse| b * inverse);
        let unit = round(residual, &mut self.rhs);
        self.smooth(true);
        unit
    }

    /// Improves `x` by the three-term Chebyshev recurrence. If `fresh`, it starts from zero.
    fn smooth(&mut self, fresh: bool) {
        let Level { scaled, radius, rhs, x, spare, .. } = self;
        let [centre, half_width] =
            [1.0 + SMOOTHED_SHARE, 1.0 - SMOOTHED_SHARE].map(|share| (0.5 * *radius * share) as f32);
        if fresh {
            x.fill(0.0);
            update(spare, rhs, |_, b| b / centre);
        } else {
            scaled.apply(x, rhs, spare, move |_, product, x, b| x + (b - product) / centre);
        }
        std::mem::swap(x, spare);
        let mut ratio = half_width / centre;
        for _ in 1..DEGREE {
            let next = 1.0 / (2.0 * centre / half_width - ratio);
            let (momentum, step) = (next * ratio, 2.0 * next / half_width);
            scaled.apply(x, rhs, spare, move |earlier, product, x, b| {
                x + momentum * (x - earlier) + step * (b - product)
            });
            std::mem::swap(x, spare);
            ratio = next;
        }
    }
}

/// Rounds a vector to single precision, in units that keep it in range, and returns the unit.
fn round(exact: &[f64], rounded: &mut [f32]) -> f64 {
    let unit = largest(exact).max(f64::MIN_POSITIVE);
    update(rounded, exact, |_, x| (x * unit.recip()) as f32);
    unit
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
        .collect();
    let mut rounded = vec![0.0; current.len() + WIDE];
    let (mut previous, mut weighted) = (vec![0.0; current.len()], vec![0.0; current.len()]);
    let (mut diagonal, mut beside) = (Vec::new(), Vec::new());
    for step in 0..10 {
        weighted.copy_from_slice(&current);
        update(&mut weighted, inverse_diagonal, |x, inverse| x / inverse.abs());
        let length = dot(&current, &weighted).sqrt();
        if step > 0 && length <= 1e-5 {
            break;
        }
        beside.push(if step > 0 { length } else { 0.0 });
        current.iter_mut().for_each(|x| *x /= length);
        let unit = round(&current, &mut rounded);
        scaled.apply(&rounded, &rounded, &mut previous, move |earlier, product, _, _| {
            unit * f64::from(product) - length * earlier
        });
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

/// Sets `residual` to `b` less a matrix times `x`.
fn find_residual(matrix: Rows, b: &[f64], x: &[f64], residual: &mut [f64]) {
    matrix.multiply(x, residual);
    update(residual, b, |product, b| b - product);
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
    let unit = level.start(x);
    let Level { scaled, inverse_diagonal, aggregated, coarse, rhs, .. } = &*level;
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
    let Some(matrix) = exact else {
        scaled.apply(&level.x, rhs, x, |_, product, _, b| f64::from(b - product));
        update(x, inverse_diagonal, |residual, inverse| residual / inverse);
        correct(x)?;
        update(&mut level.x, x, |x, correction| x + correction as f32);
        level.smooth(false);
        update(x, &level.x, |_, x| unit * f64::from(x));
        return Ok(());
    };
    let mut work = vec![0.0; x.len()];
    update(x, &level.x, |_, x| unit * f64::from(x));
    find_residual(matrix, b, x, &mut work);
    correct(&mut work)?;
    update(x, &work, |x, correction| x + correction);
    find_residual(matrix, b, x, &mut work);
    let unit = level.start(&mut work);
    update(x, &level.x, |x, correction| x + unit * f64::from(correction));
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
            let mut level = Level::new(rows)?;
            let Level { inverse_diagonal, radius, .. } = &level;
            if self.levels.is_empty() {
                let most = largest(inverse_diagonal);
                self.is_exact |= inverse_diagonal.iter().any(|inverse| CONTRAST * inverse.abs() < most);
            }
            let aggregated;
            (aggregated, motions) = match (given, motions) {
                (Some(given), motions) => (
                    None,
                    motions.filter(|own| own.len() == given.0.rows()).and_then(|own| own.among(&given.0)),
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
        if self
            .levels
            .first()
            .is_some_and(|level| [residual.len(), correction.len(), system.size()] != [level.rhs.len(); 3])
        {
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
