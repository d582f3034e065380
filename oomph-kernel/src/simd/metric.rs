//! Inverting the mapping of a batch of elements at one point.

use super::lanes::Lanes;

#[inline(always)]
pub(crate) fn dot<const D: usize>(a: &[Lanes; D], b: &[Lanes; D]) -> Lanes {
    let mut sum = a[0] * b[0];
    for k in 1..D {
        sum += a[k] * b[k];
    }
    sum
}

/// The inverse of the transpose, and the determinant.
#[inline(always)]
pub(crate) fn invert<const D: usize>(m: &[[Lanes; D]; D]) -> ([[Lanes; D]; D], Lanes) {
    let mut cofactors = [[Lanes::splat(1.0); D]; D];
    for i in 0..D {
        for j in 0..D {
            let (a, b, c, d) = ((i + 1) % D, (i + 2) % D, (j + 1) % D, (j + 2) % D);
            match D {
                1 => {}
                2 => cofactors[i][j] = if i == j { m[a][c] } else { -m[a][c] },
                _ => cofactors[i][j] = m[a][c] * m[b][d] - m[a][d] * m[b][c],
            }
        }
    }
    let determinant = dot(&m[0], &cofactors[0]);
    let scale = Lanes::splat(1.0) / determinant;
    for cofactor in cofactors.as_flattened_mut() {
        *cofactor = *cofactor * scale;
    }
    (cofactors, determinant)
}

/// The same for an element with only `rank` tangents, through its metric tensor.
pub(crate) fn invert_embedded<const D: usize>(
    tangents: [[Lanes; D]; D],
    rank: usize,
) -> ([[Lanes; D]; D], Lanes) {
    use std::array::from_fn;
    let entry = |a: usize, b: usize| {
        if a == b && a >= rank { Lanes::splat(1.0) } else { dot(&tangents[a], &tangents[b]) }
    };
    let (inverse, determinant) = invert::<D>(&from_fn(|a| from_fn(|b| entry(a, b))));
    (from_fn(|a| from_fn(|k| dot(&inverse[a], &from_fn(|b| tangents[b][k])))), determinant.sqrt())
}
