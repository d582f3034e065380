//! Small symmetric systems, one in each SIMD lane.

use oomph_kernel::Lanes;

/// A pivot below this share of its diagonal entry marks a function that the others already span.
const DEPENDENT: f64 = 1e-12;

/// The sum of products, as far as the shorter list goes.
#[inline(always)]
pub(crate) fn dot(first: &[Lanes], second: &[Lanes]) -> Lanes {
    let mut sum = Lanes::ZERO;
    for (&a, &b) in first.iter().zip(second) {
        sum += a * b;
    }
    sum
}

/// Replaces the lower triangle of an `n` × `n` matrix by its Cholesky factor, with the diagonal
/// inverted. A dependent function gets a zero there, which leaves it out of every solution.
#[inline(always)]
pub(crate) fn factorise(matrix: &mut [Lanes], n: usize) {
    for i in 0..n {
        for j in 0..=i {
            let (entry, mut rest) = (matrix[i * n + j], matrix[i * n + j]);
            for k in 0..j {
                rest -= matrix[i * n + k] * matrix[j * n + k];
            }
            matrix[i * n + j] = if j < i {
                rest * matrix[j * n + j]
            } else {
                let inverse = Lanes::splat(1.0) / rest.sqrt();
                Lanes::from_fn(|lane| if rest[lane] > DEPENDENT * entry[lane] { inverse[lane] } else { 0.0 })
            };
        }
    }
}

/// Applies the inverse of the factor.
#[inline(always)]
pub(crate) fn forward(factor: &[Lanes], vector: &mut [Lanes]) {
    let n = vector.len();
    for i in 0..n {
        let mut rest = vector[i];
        for k in 0..i {
            rest -= factor[i * n + k] * vector[k];
        }
        vector[i] = rest * factor[i * n + i];
    }
}

/// Applies the inverse of the factorised matrix.
#[inline(always)]
pub(crate) fn solve(factor: &[Lanes], vector: &mut [Lanes]) {
    forward(factor, vector);
    let n = vector.len();
    for i in (0..n).rev() {
        let mut rest = vector[i];
        for k in i + 1..n {
            rest -= factor[k * n + i] * vector[k];
        }
        vector[i] = rest * factor[i * n + i];
    }
}
