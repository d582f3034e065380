//! The product of elements' Jacobians with their local values, from the slopes at the points.
//!
//! Sweeps carry each component to the points and differentiate it there. The slopes turn those parts into the
//! integrand's, and the transposed sweeps test that. All sizes are constants, so no index is computed.

use std::marker::PhantomData;

use pulp::{Simd, WithSimd};

use super::lanes::Lanes;
use super::line::{Line, Square};
use super::precision::Precision;

/// The slopes between the local gradients of two components: where each is stored.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GradientTerm {
    pub row: usize,
    pub column: usize,
    pub stored: [[usize; 3]; 3],
}

/// The slope of one part in another, of which one or both are values. A part is counted through all components.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ValueTerm {
    pub row: usize,
    pub column: usize,
    pub stored: usize,
}

pub(crate) struct Action<'a, T> {
    pub line: &'a Line,
    pub components: usize,
    /// Those of each component with itself come first.
    pub gradient_terms: &'a [GradientTerm],
    pub value_terms: &'a [ValueTerm],
    /// Slope by slope, then point by point.
    pub slopes: &'a [Lanes],
    /// Function by function, then component by component. The products take their place.
    pub values: &'a mut [Lanes],
    /// Room for all parts at all points, twice.
    pub work: &'a mut [Lanes],
    pub precision: PhantomData<T>,
}

/// Which entries of a matrix need no work, on a line of three points. The middle one is then a node.
const FULL: u8 = 0;
const MIDDLE_ROW: u8 = 1;
const MIDDLE_COLUMN: u8 = 2;
const NO_CENTRE: u8 = 3;

/// Multiplies by a matrix along the axis whose entries are `step` apart, and with `ADD` adds to the target.
/// Without a `source` it works in place.
#[inline(always)]
fn sweep<S: Simd, T: Precision, const N: usize, const M: usize, const FORM: u8, const ADD: bool>(
    simd: S,
    matrix: &[[T::Vector<S>; N]; N],
    step: usize,
    source: Option<&[T::Vector<S>; M]>,
    target: &mut [T::Vector<S>; M],
) {
    let form = if N == 3 { FORM } else { FULL };
    for outer in 0..M / (N * step) {
        for inner in 0..step {
            let first = outer * N * step + inner;
            let mut given = [matrix[0][0]; N];
            for k in 0..N {
                given[k] = source.unwrap_or(target)[first + k * step];
            }
            for i in 0..N {
                let entry = &mut target[first + i * step];
                if form == MIDDLE_ROW && i == 1 {
                    *entry = given[1];
                    continue;
                }
                let mut sum = match form {
                    MIDDLE_COLUMN if i == 1 => T::fused(simd, matrix[1][0], given[0], given[1]),
                    _ if ADD => T::fused(simd, matrix[i][0], given[0], *entry),
                    _ => T::product(simd, matrix[i][0], given[0]),
                };
                for k in 1..N {
                    if k != 1 || !(form == MIDDLE_COLUMN || form == NO_CENTRE && i == 1) {
                        sum = T::fused(simd, matrix[i][k], given[k], sum);
                    }
                }
                *entry = sum;
            }
        }
    }
}

#[inline(always)]
fn spread<S: Simd, T: Precision, const N: usize>(
    simd: S,
    matrix: &Square,
    transposed: bool,
) -> [[T::Vector<S>; N]; N] {
    let mut entries = [[T::splat(simd, 0.0); N]; N];
    for i in 0..N {
        for k in 0..N {
            entries[i][k] = T::splat(simd, if transposed { matrix[k][i] } else { matrix[i][k] });
        }
    }
    entries
}

#[inline(always)]
fn piece_of<S: Simd, T: Precision>(lanes: &Lanes, piece: usize) -> T::Vector<S> {
    bytemuck::cast_slice(&lanes.0)[piece]
}

impl<T: Precision> Action<'_, T> {
    /// For `N` points along each of `D` axes, which makes `M`.
    #[inline(always)]
    fn run<S: Simd, const N: usize, const D: usize, const M: usize>(self, simd: S) {
        let Action { line, components, gradient_terms, value_terms, slopes, values, work, .. } = self;
        let slopes = slopes.as_chunks::<M>().0;
        let work = bytemuck::cast_slice_mut::<_, T::Vector<S>>(work).as_chunks_mut::<M>().0;
        let (inputs, outputs) = work.split_at_mut(components * (D + 1));
        for piece in 0..size_of::<Lanes>() / size_of::<T::Vector<S>>() {
            for (component, parts) in inputs.chunks_exact_mut(D + 1).enumerate() {
                let [at_points, derivatives @ ..] = parts else { continue };
                for (value, lanes) in at_points.iter_mut().zip(values.chunks_exact(components)) {
                    *value = piece_of::<S, T>(&lanes[component], piece);
                }
                let matrix = spread::<S, T, N>(simd, &line.parts[0], false);
                sweep::<S, T, N, M, MIDDLE_ROW, false>(simd, &matrix, 1, None, at_points);
                sweep::<S, T, N, M, MIDDLE_ROW, false>(simd, &matrix, N, None, at_points);
                if D == 3 {
                    sweep::<S, T, N, M, MIDDLE_ROW, false>(simd, &matrix, N * N, None, at_points);
                }
                let (matrix, source) = (spread::<S, T, N>(simd, &line.differences, false), Some(&*at_points));
                sweep::<S, T, N, M, NO_CENTRE, false>(simd, &matrix, 1, source, &mut derivatives[0]);
                sweep::<S, T, N, M, NO_CENTRE, false>(simd, &matrix, N, source, &mut derivatives[1]);
                if D == 3 {
                    sweep::<S, T, N, M, NO_CENTRE, false>(simd, &matrix, N * N, source, &mut derivatives[2]);
                }
                outputs[component * (D + 1)] = [T::splat(simd, 0.0); M];
            }
            for term in gradient_terms {
                let from = &inputs[term.column * (D + 1) + 1..][..D];
                let to = &mut outputs[term.row * (D + 1) + 1..][..D];
                let mut factors = [[&slopes[0]; D]; D];
                for k in 0..D * D {
                    factors[k / D][k % D] = &slopes[term.stored[k / D][k % D]];
                }
                for point in 0..M {
                    let mut given = [from[0][point]; D];
                    for b in 1..D {
                        given[b] = from[b][point];
                    }
                    for a in 0..D {
                        let mut sum =
                            T::product(simd, piece_of::<S, T>(&factors[a][0][point], piece), given[0]);
                        for b in 1..D {
                            sum =
                                T::fused(simd, piece_of::<S, T>(&factors[a][b][point], piece), given[b], sum);
                        }
                        to[a][point] =
                            if term.row == term.column { sum } else { T::sum(simd, sum, to[a][point]) };
                    }
                }
            }
            for term in value_terms {
                let (from, to, factors) =
                    (&inputs[term.column], &mut outputs[term.row], &slopes[term.stored]);
                for point in 0..M {
                    to[point] =
                        T::fused(simd, piece_of::<S, T>(&factors[point], piece), from[point], to[point]);
                }
            }
            for (component, parts) in outputs.chunks_exact_mut(D + 1).take(components).enumerate() {
                let [at_points, derivatives @ ..] = parts else { continue };
                let matrix = spread::<S, T, N>(simd, &line.differences, true);
                sweep::<S, T, N, M, NO_CENTRE, true>(simd, &matrix, 1, Some(&derivatives[0]), at_points);
                sweep::<S, T, N, M, NO_CENTRE, true>(simd, &matrix, N, Some(&derivatives[1]), at_points);
                if D == 3 {
                    sweep::<S, T, N, M, NO_CENTRE, true>(
                        simd,
                        &matrix,
                        N * N,
                        Some(&derivatives[2]),
                        at_points,
                    );
                }
                let matrix = spread::<S, T, N>(simd, &line.parts[0], true);
                sweep::<S, T, N, M, MIDDLE_COLUMN, false>(simd, &matrix, 1, None, at_points);
                sweep::<S, T, N, M, MIDDLE_COLUMN, false>(simd, &matrix, N, None, at_points);
                if D == 3 {
                    sweep::<S, T, N, M, MIDDLE_COLUMN, false>(simd, &matrix, N * N, None, at_points);
                }
                for (value, lanes) in at_points.iter().zip(values.chunks_exact_mut(components)) {
                    bytemuck::cast_slice_mut(&mut lanes[component].0)[piece] = *value;
                }
            }
        }
    }
}

impl<T: Precision> WithSimd for Action<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match (self.line.length, self.line.dimension) {
            (3, 2) => self.run::<S, 3, 2, 9>(simd),
            (3, _) => self.run::<S, 3, 3, 27>(simd),
            (_, 2) => self.run::<S, 4, 2, 16>(simd),
            _ => self.run::<S, 4, 3, 64>(simd),
        }
    }
}
