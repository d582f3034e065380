//! Solving for the transpose of a matrix with its factors, or with those of one that is near it.
//!
//! Each correction is combined with the earlier ones so that the residual is least, as in GCR. Each of its entries is
//! taken relative to the largest in that column of the matrix.

use super::Factors;
use crate::sparse::Rows;
use crate::vector::{dot, largest, update};

/// Each two corrections must shrink the residual by this factor, or new factors would be quicker.
const PROGRESS: f64 = 0.3;
/// The residual to reach, and the one to accept when it falls no further, as shares of its terms.
const AIM: f64 = 1e-14;
const ENOUGH: f64 = 1e-12;

/// For each column, the sum of a `term` of each entry and the row's `x`.
fn down_columns(rows: Rows, x: &[f64], term: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut sums = vec![0.0; x.len()];
    for (row, x) in x.iter().enumerate() {
        rows.entries(row).for_each(|(column, entry)| sums[column] += term(entry * x));
    }
    sums
}

/// Refines until the residual is rounding error. Gives nothing if that takes too long.
pub(super) fn solve_and_refine(factors: &dyn Factors, rows: Rows, rhs: &[f64]) -> Option<Vec<f64>> {
    let (mut x, mut sizes) = (factors.solve_transposed(rhs), vec![0.0; rhs.len()]);
    for (column, entry) in (0..rhs.len()).flat_map(|row| rows.entries(row)) {
        sizes[column] = entry.abs().max(sizes[column]);
    }
    let relative = |all: &[f64]| all.iter().zip(&sizes).map(|(own, size)| own / size).collect::<Vec<_>>();
    let terms = largest(&relative(&down_columns(rows, &x, f64::abs)));
    let (mut errors, mut earlier) = ([f64::INFINITY; 2], Vec::<[Vec<f64>; 2]>::new());
    while largest(&x).is_finite() {
        let mut residual = down_columns(rows, &x, |term| -term);
        update(&mut residual, rhs, |own, given| own + given);
        let scaled = relative(&residual);
        let error = largest(&scaled);
        if error <= AIM * terms || error.is_nan() || error >= PROGRESS * errors[0] {
            return (error <= ENOUGH * terms).then_some(x);
        }
        errors = [errors[1], error];
        // At unit size, squares stay in range.
        let mut step: Vec<_> =
            factors.solve_transposed(&residual).into_iter().map(|own| own / error).collect();
        let mut effect = relative(&down_columns(rows, &step, |term| term));
        for [other_step, other] in &earlier {
            let share = dot(other, &effect) / dot(other, other);
            update(&mut effect, other, |own, other| own - share * other);
            update(&mut step, other_step, |own, other| own - share * other);
        }
        let length = dot(&effect, &scaled) / dot(&effect, &effect);
        update(&mut x, &step, |own, step| own + length * step);
        earlier.push([step, effect]);
    }
    None
}
