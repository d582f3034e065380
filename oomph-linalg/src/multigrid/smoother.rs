//! Multigrid's smoother: a Chebyshev polynomial in the matrix, scaled by its diagonal or by its lines.

use crate::error::SolveError;
use crate::multigrid::lines::Lines;
use crate::multigrid::segmented::{Segmented, WIDE};
use crate::preconditioner::inverse_diagonal;
use crate::sparse::Rows;
use crate::vector::{dot, largest, noise, update};

/// The number of products in each smoothing.
const DEGREE: usize = 4;
/// The smoother damps eigenvalues from the largest down to this share of it.
const SMOOTHED_SHARE: f64 = 1.0 / 22.0;

pub(crate) struct Smoother {
    /// The matrix, each row divided by its diagonal entry.
    scaled: Segmented,
    pub inverse_diagonal: Vec<f64>,
    /// A bound on the eigenvalues of the scaled matrix.
    pub radius: f64,
    /// Where cells are stretched, these take the place of the diagonal.
    pub lines: Option<Lines>,
    /// The scaled right-hand side, the iterate, and a vector for it to alternate with.
    rhs: Vec<f32>,
    x: Vec<f32>,
    spare: Vec<f32>,
}

impl Smoother {
    pub fn new(rows: Rows, may_have_lines: bool) -> Result<Self, SolveError> {
        let inverse_diagonal = inverse_diagonal(rows)?;
        let scaled = Segmented::new(rows, &inverse_diagonal);
        let radius = spectral_radius(&scaled, &inverse_diagonal);
        let [rhs, x, spare] = [0, WIDE, WIDE].map(|padding| vec![0.0; rows.len() + padding]);
        let lines = may_have_lines.then(|| Lines::find(rows, &inverse_diagonal)).flatten();
        Ok(Smoother { scaled, inverse_diagonal, radius, lines, rhs, x, spare })
    }

    /// Replaces a residual of the `matrix` by its correction.
    pub fn apply(&mut self, matrix: Rows, vector: &mut [f64]) {
        match &self.lines {
            Some(lines) => lines.smooth(matrix, vector),
            None => self.apply_by_points(vector),
        }
    }

    /// The same without any lines.
    pub fn apply_by_points(&mut self, vector: &mut [f64]) {
        let unit = self.start(vector);
        update(vector, &self.x, |_, x| unit * f64::from(x));
    }

    /// The same before and after a step that `correct`s the residual between, all with the rounded matrix.
    pub fn around(
        &mut self,
        vector: &mut [f64],
        correct: impl FnOnce(&mut [f64]) -> Result<(), SolveError>,
    ) -> Result<(), SolveError> {
        let unit = self.start(vector);
        self.scaled.apply(&self.x, &self.rhs, vector, |_, product, _, b| f64::from(b - product));
        update(vector, &self.inverse_diagonal, |residual, inverse| residual / inverse);
        correct(vector)?;
        update(&mut self.x, vector, |x, correction| x + correction as f32);
        self.smooth(false);
        update(vector, &self.x, |_, x| unit * f64::from(x));
        Ok(())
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
        let Smoother { scaled, radius, rhs, x, spare, .. } = self;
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
pub(crate) fn round(exact: &[f64], rounded: &mut [f32]) -> f64 {
    let unit = largest(exact).max(f64::MIN_POSITIVE);
    update(rounded, exact, |_, x| (x * unit.recip()) as f32);
    unit
}

/// An upper estimate from ten Lanczos steps, in the inner product that the diagonal weights.
fn spectral_radius(scaled: &Segmented, inverse_diagonal: &[f64]) -> f64 {
    let mut current: Vec<_> =
        (0..inverse_diagonal.len()).map(|k| noise(k) * inverse_diagonal[k].abs().sqrt()).collect();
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
