//! The product of elements' Jacobians with their local values, from the slopes at the points.
//!
//! Sweeps carry each component to the points and differentiate it there. The slopes turn those parts into the
//! integrand's, and the transposed sweeps test that. All sizes are constants, so no index is computed.

use std::marker::PhantomData;

use pulp::{Simd, WithSimd};

use super::lanes::Lanes;
use super::line::Line;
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
    /// Component by component, then function by function. The products take their place.
    pub values: &'a mut [Lanes],
    /// Room for all parts at all points, twice.
    pub work: &'a mut [Lanes],
    pub precision: PhantomData<T>,
}

/// The kinds of sweep: from functions to points and its transpose; to the derivative, and its transpose, which adds.
const INTERPOLATE: u8 = 0;
const TEST: u8 = 1;
const DIFFERENTIATE: u8 = 2;
const ADD_TESTED: u8 = 3;

/// Does `$body` for each `$index` below a constant `$count`. Written out, it keeps small arrays in registers.
macro_rules! unroll {
    ($index:ident < $count:expr, $body:block) => {
        unroll!($index, $count, $body, 0 1 2 3)
    };
    ($index:ident, $count:expr, $body:block, $($number:literal)*) => {$({
        let $index: usize = std::convert::identity($number);
        if $index < $count $body
    })*};
}

/// Arithmetic on the `M` points of an element that has `N` along each of `D` axes.
struct Grid<S: Simd, T: Precision, const N: usize, const D: usize, const M: usize> {
    simd: S,
    /// From the functions of a line to its points, and from there to the derivative.
    values: [[T::Vector<S>; N]; N],
    differences: [[T::Vector<S>; N]; N],
}

impl<S: Simd, T: Precision, const N: usize, const D: usize, const M: usize> Grid<S, T, N, D, M> {
    #[inline(always)]
    fn new(simd: S, line: &Line) -> Self {
        let (mut values, mut differences) = ([[T::splat(simd, 0.0); N]; N], [[T::splat(simd, 0.0); N]; N]);
        unroll!(i < N, {
            unroll!(k < N, {
                // The line is symmetric about its middle, so half the entries serve for the others.
                let (row, column) = if i * N + k < N * N / 2 { (i, k) } else { (N - 1 - i, N - 1 - k) };
                values[i][k] = T::splat(simd, line.parts[0][row][column]);
                differences[i][k] = T::splat(simd, line.differences[i][k]);
            });
        });
        Grid { simd, values, differences }
    }

    /// Multiplies the entries of one line. On a line of three points, the middle one is a node.
    #[inline(always)]
    fn line<const KIND: u8>(
        &self,
        given: [T::Vector<S>; N],
        mut sums: [T::Vector<S>; N],
    ) -> [T::Vector<S>; N] {
        let matrix = if KIND < DIFFERENTIATE { &self.values } else { &self.differences };
        unroll!(i < N, {
            let mut sum = match KIND {
                INTERPOLATE | TEST if N == 3 && i == 1 => Some(given[1]),
                ADD_TESTED => Some(sums[i]),
                _ => None,
            };
            unroll!(k < N, {
                let (row, column) = if KIND == TEST || KIND == ADD_TESTED { (k, i) } else { (i, k) };
                let is_done = N == 3 && row == 1 && (KIND < DIFFERENTIATE || column == 1);
                if !is_done {
                    sum = Some(match sum {
                        Some(sum) => T::fused(self.simd, matrix[row][column], given[k], sum),
                        None => T::product(self.simd, matrix[row][column], given[k]),
                    });
                }
            });
            sums[i] = sum.unwrap_or(sums[i]);
        });
        sums
    }

    /// Does that for every line along an `AXIS`.
    #[inline(always)]
    fn sweep<const KIND: u8, const AXIS: usize>(
        &self,
        source: &[T::Vector<S>; M],
        target: &mut [T::Vector<S>; M],
    ) {
        let [step, across, beyond] = [[1, N, N * N], [N, 1, N * N], [N * N, 1, N]][AXIS];
        for layer in 0..if AXIS < D { M / (N * N) } else { 0 } {
            unroll!(row < N, {
                let first = layer * beyond + row * across;
                let (mut given, mut sums) = ([source[0]; N], [source[0]; N]);
                unroll!(k < N, {
                    (given[k], sums[k]) = (source[first + k * step], target[first + k * step])
                });
                sums = self.line::<KIND>(given, sums);
                unroll!(k < N, { target[first + k * step] = sums[k] });
            });
        }
    }

    /// Does it along all axes, in place. The first two go together, a layer at a time.
    #[inline(always)]
    fn sweep_all<const KIND: u8>(&self, entries: &mut [T::Vector<S>; M]) {
        for layer in entries.as_chunks_mut::<N>().0.as_chunks_mut::<N>().0 {
            let mut rows = *layer;
            unroll!(j < N, { rows[j] = self.line::<KIND>(rows[j], rows[j]) });
            unroll!(i < N, {
                let mut column = rows[0];
                unroll!(j < N, { column[j] = rows[j][i] });
                column = self.line::<KIND>(column, column);
                unroll!(j < N, { layer[j][i] = column[j] });
            });
        }
        for first in 0..if D == 3 { N * N } else { 0 } {
            let mut column = [entries[0]; N];
            unroll!(k < N, { column[k] = entries[first + k * N * N] });
            column = self.line::<KIND>(column, column);
            unroll!(k < N, { entries[first + k * N * N] = column[k] });
        }
    }

    /// Takes one piece of the local values to all parts at the points.
    #[inline(always)]
    fn to_points(&self, values: &[Lanes; M], piece: usize, parts: &mut Parts<S, T, M>) {
        let [at_points, x, y, z] = parts;
        for function in 0..M {
            at_points[function] = piece_of::<S, T>(&values[function], piece);
        }
        self.sweep_all::<INTERPOLATE>(at_points);
        self.sweep::<DIFFERENTIATE, 0>(at_points, x);
        self.sweep::<DIFFERENTIATE, 1>(at_points, y);
        self.sweep::<DIFFERENTIATE, 2>(at_points, z);
    }

    /// The transpose of that. It spoils the parts.
    #[inline(always)]
    fn to_functions(&self, parts: &mut Parts<S, T, M>, piece: usize, values: &mut [Lanes; M]) {
        let [at_points, x, y, z] = parts;
        self.sweep::<ADD_TESTED, 0>(x, at_points);
        self.sweep::<ADD_TESTED, 1>(y, at_points);
        self.sweep::<ADD_TESTED, 2>(z, at_points);
        self.sweep_all::<TEST>(at_points);
        for function in 0..M {
            bytemuck::cast_slice_mut(&mut values[function].0)[piece] = at_points[function];
        }
    }

    /// The slopes of a term at one point, times the gradient among some parts.
    #[inline(always)]
    fn flux(&self, factors: &Factors<D, M>, at: [usize; 2], parts: &Parts<S, T, M>) -> [T::Vector<S>; D] {
        let ([point, piece], mut flux) = (at, [parts[0][0]; D]);
        unroll!(a < D, {
            flux[a] = T::product(self.simd, piece_of::<S, T>(&factors[a][0][point], piece), parts[1][point]);
            unroll!(b < D - 1, {
                let factor = piece_of::<S, T>(&factors[a][1 + b][point], piece);
                flux[a] = T::fused(self.simd, factor, parts[2 + b][point], flux[a]);
            });
        });
        flux
    }
}

/// The value and local derivatives of a component at all points.
type Parts<S, T, const M: usize> = [[<T as Precision>::Vector<S>; M]; 4];
/// The slopes of a [`GradientTerm`].
type Factors<'a, const D: usize, const M: usize> = [[&'a [Lanes; M]; D]; D];

#[inline(always)]
fn factors<'a, const D: usize, const M: usize>(
    term: &GradientTerm,
    slopes: &'a [[Lanes; M]],
) -> Factors<'a, D, M> {
    let mut factors = [[&slopes[0]; D]; D];
    unroll!(a < D, {
        unroll!(b < D, { factors[a][b] = &slopes[term.stored[a][b]] });
    });
    factors
}

#[inline(always)]
fn piece_of<S: Simd, T: Precision>(lanes: &Lanes, piece: usize) -> T::Vector<S> {
    bytemuck::cast_slice(&lanes.0)[piece]
}

impl<T: Precision> Action<'_, T> {
    #[inline(always)]
    fn run<S: Simd, const N: usize, const D: usize, const M: usize>(self, simd: S) {
        let Action { line, components, gradient_terms, value_terms, slopes, values, work, .. } = self;
        let (grid, zero) = (Grid::<S, T, N, D, M>::new(simd, line), T::splat(simd, 0.0));
        let (slopes, values) = (slopes.as_chunks::<M>().0, &mut values.as_chunks_mut::<M>().0[..components]);
        let work =
            bytemuck::cast_slice_mut::<_, T::Vector<S>>(work).as_chunks_mut::<M>().0.as_chunks_mut::<4>().0;
        let (inputs, outputs) = work.split_at_mut(components);
        for piece in 0..size_of::<Lanes>() / size_of::<T::Vector<S>>() {
            for (values, parts) in values.iter().zip(&mut *inputs) {
                grid.to_points(values, piece, parts);
            }
            for term in gradient_terms {
                let (from, to, factors) =
                    (&inputs[term.column], &mut outputs[term.row], factors::<D, M>(term, slopes));
                if term.row == term.column {
                    for point in 0..M {
                        let flux = grid.flux(&factors, [point, piece], from);
                        to[0][point] = zero;
                        unroll!(a < D, { to[1 + a][point] = flux[a] });
                    }
                } else {
                    for point in 0..M {
                        let flux = grid.flux(&factors, [point, piece], from);
                        unroll!(a < D, { to[1 + a][point] = T::sum(simd, to[1 + a][point], flux[a]) });
                    }
                }
            }
            for &ValueTerm { row, column, stored } in value_terms {
                let from = &inputs[column / (D + 1)][column % (D + 1)];
                let (to, factors) = (&mut outputs[row / (D + 1)][row % (D + 1)], &slopes[stored]);
                for point in 0..M {
                    to[point] =
                        T::fused(simd, piece_of::<S, T>(&factors[point], piece), from[point], to[point]);
                }
            }
            for (values, parts) in values.iter_mut().zip(&mut *outputs) {
                grid.to_functions(parts, piece, values);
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
