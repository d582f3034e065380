//! Solving for the transpose of a matrix with its factors, or with those of one that is near it.

use super::Factors;
use crate::sparse::Rows;
use crate::vector::{largest, update};

/// Each refinement must shrink the residual by this factor, or new factors would be quicker.
const PROGRESS: f64 = 0.2;

/// Refines until the residual is rounding error. Gives nothing if that takes too long.
pub(super) fn solve_and_refine(factors: &dyn Factors, rows: Rows, rhs: &[f64]) -> Option<Vec<f64>> {
    let mut x = factors.solve_transposed(rhs);
    let mut last = f64::INFINITY;
    while largest(&x).is_finite() {
        // For each column: its residual, the sum of the sizes of its terms, and its largest entry.
        let mut columns: Vec<_> = rhs.iter().map(|&given| [given, given.abs(), 0.0]).collect();
        for (row, x) in x.iter().enumerate() {
            for (column, entry) in rows.entries(row) {
                let [residual, terms, size] = &mut columns[column];
                *residual -= entry * x;
                *terms += (entry * x).abs();
                *size = entry.abs().max(*size);
            }
        }
        let [error, terms] =
            [0, 1].map(|k| columns.iter().map(|own| own[k].abs() / own[2]).fold(0.0, f64::max));
        if error <= 16.0 * f64::EPSILON * terms || error >= PROGRESS * last {
            return (error <= 1e-12 * terms).then_some(x);
        }
        last = error;
        let residuals: Vec<_> = columns.iter().map(|own| own[0]).collect();
        update(&mut x, &factors.solve_transposed(&residuals), |x, correction| x + correction);
    }
    None
}
