//! The Lagrange functions of a pyramid.
//!
//! No polynomials match both a square's functions on the base and a triangle's on each side. With w = 1 - z, those of
//! degree P are combinations of (x / w)ⁱ (y / w)ʲ wᵏ for i, j ≤ k ≤ P, which include all polynomials of that degree.
//! Their gradients depend on the direction from which the apex is approached, and there they take that of the axis.

use std::sync::LazyLock;

use crate::cell::Cell;
use crate::functions::ShapeFunctions;

/// The exponents i, j and k of each term.
fn exponents(degree: usize) -> impl Iterator<Item = [i32; 3]> {
    (0..=degree as i32).flat_map(|k| (0..=k).flat_map(move |j| (0..=k).map(move |i| [i, j, k])))
}

/// The value and derivatives of each term. Its powers are of coordinates that run from -1 to 1 across the pyramid.
fn terms(degree: usize, [x, y, z]: [f64; 3]) -> impl Iterator<Item = [f64; 4]> {
    let w = 1.0 - z;
    let [a, b] = [x, y].map(|own| if w.abs() > 1e-14 { 2.0 * own / w - 1.0 } else { 0.0 });
    let power =
        |base: f64, n: i32| (base.powi(n), if n == 0 { 0.0 } else { f64::from(n) * base.powi(n - 1) });
    exponents(degree).map(move |[i, j, k]| {
        let ((p, dp), (q, dq), below) = (power(a, i), power(b, j), w.powi((k - 1).max(0)));
        let dz = (a + 1.0) * dp * q + (b + 1.0) * p * dq - f64::from(k) * p * q;
        [p * q * w.powi(k), 2.0 * dp * q * below, 2.0 * p * dq * below, dz * below]
    })
}

/// For each node, the factor of each term: the inverse of the terms' values at the nodes, by elimination.
fn factors(degree: usize) -> Vec<Vec<f64>> {
    let nodes: Vec<_> =
        Cell::Pyramid.lattice(degree).map(|steps| steps.map(|own| own as f64 / degree as f64)).collect();
    let values: Vec<Vec<_>> = nodes.iter().map(|&s| terms(degree, s).map(|term| term[0]).collect()).collect();
    let count = nodes.len();
    let row = |term: usize| {
        values.iter().map(|own| own[term]).chain((0..count).map(|k| f64::from(k == term))).collect()
    };
    let mut rows: Vec<Vec<_>> = (0..count).map(row).collect();
    for column in 0..count {
        let best = (column..count).max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()));
        rows.swap(column, best.unwrap_or(column));
        let pivot: Vec<_> = rows[column].iter().map(|entry| entry / rows[column][column]).collect();
        for row in &mut rows {
            let factor = row[column];
            row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        rows[column] = pivot;
    }
    // The exact factors are multiples of a power of a half.
    rows.iter()
        .map(|row| row[count..].iter().map(|factor| (4096.0 * factor).round() / 4096.0).collect())
        .collect()
}

pub(crate) fn functions(degree: usize, s: [f64; 3]) -> ShapeFunctions {
    static FACTORS: LazyLock<[Vec<Vec<f64>>; 3]> = LazyLock::new(|| [1, 2, 3].map(factors));
    let terms: Vec<_> = terms(degree, s).collect();
    ShapeFunctions::collect(FACTORS[degree - 1].iter().map(|factors| {
        let sum =
            |part: usize| factors.iter().zip(&terms).map(|(factor, term)| factor * term[part]).sum::<f64>();
        // Callers tell which nodes are felt at a point by these zeros.
        (if sum(0).abs() < 1e-13 { 0.0 } else { sum(0) }, [sum(1), sum(2), sum(3)])
    }))
}
