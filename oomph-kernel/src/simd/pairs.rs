//! A block of the Jacobian between two bases that are products of a [`Line`].
//!
//! Fix the last index of the row's function and of the column's, and sum over the last axis of
//! points. What is left is a block of one dimension fewer, in which derivatives along that axis
//! have become values. A quadratic brick then costs a quarter of the dense product.

use std::ops::Range;

use oomph_element::InstructionSet;
use oomph_element::unstable::Dispatch;
use pulp::{Simd, WithSimd};

use super::lanes::{Lanes, multiply_add};
use super::line::{Line, on_line};

/// The parts of a function in three dimensions.
pub(crate) const PARTS: usize = 4;

pub(crate) struct Pairs<'a> {
    pub line: &'a Line,
    /// The slopes in local coordinates: by the row's part, of [`PARTS`], by the column's, then by
    /// point. After them comes as much room for partial sums.
    pub slopes: &'a mut [Lanes],
    /// The parts of the row and of the column that are coupled. The other slopes are not read.
    pub parts: [Range<usize>; 2],
    /// The entries, and the distances between rows and between columns.
    pub out: (&'a mut [Lanes], usize, usize),
    /// Whether the block is symmetric, so that about half of it is copied.
    pub mirrored: bool,
}

/// The parts that are left after the sum along the axis of part `last`.
#[inline(always)]
fn remaining(parts: &Range<usize>, last: usize) -> Range<usize> {
    0..parts.end.min(last)
}

impl Pairs<'_> {
    #[inline(never)]
    pub fn compute(self, isa: InstructionSet) {
        isa.arch().dispatch(self);
    }

    #[inline(always)]
    fn run<S: Simd, const N: usize, const D: usize>(&mut self, simd: S) {
        let (slopes, sums) = std::mem::take(&mut self.slopes).split_at_mut(PARTS * PARTS * N.pow(D as u32));
        let (slopes, sums, parts) =
            (slopes.as_chunks::<N>().0, sums.as_chunks_mut::<N>().0, self.parts.clone());
        if D == 2 {
            return self.square::<S, N>(simd, slopes, &parts, [0, 0]);
        }
        let left = [remaining(&parts[0], 3), remaining(&parts[1], 3)];
        for i in 0..N {
            for j in if self.mirrored { i } else { 0 }..N {
                let weights = self.weights::<N>(i, j);
                for a in left[0].clone() {
                    for b in left[1].clone() {
                        for row in 0..N {
                            sums[(a * PARTS + b) * N + row] =
                                sum_along::<S, N, 3>(simd, &weights, slopes, &parts, [a, b], row);
                        }
                    }
                }
                self.square::<S, N>(simd, sums, &left, [i * N * N, j * N * N]);
            }
        }
    }

    /// The product of two functions of the line, for each part of each, at each point.
    #[inline(always)]
    fn weights<const N: usize>(&self, i: usize, j: usize) -> [[[f64; N]; 2]; 2] {
        let mut weights = [[[0.0; N]; 2]; 2];
        for k in 0..4 {
            for q in 0..N {
                weights[k / 2][k % 2][q] = self.line.parts[k / 2][q][i] * self.line.parts[k % 2][q][j];
            }
        }
        weights
    }

    /// The entries of two axes, from the row and column `first`.
    #[inline(always)]
    fn square<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        slopes: &[[Lanes; N]],
        parts: &[Range<usize>; 2],
        first: [usize; 2],
    ) {
        for i in 0..N {
            for j in if self.mirrored && first[0] == first[1] { i } else { 0 }..N {
                let weights = self.weights::<N>(i, j);
                let sums = [
                    [
                        sum_along::<S, N, 2>(simd, &weights, slopes, parts, [0, 0], 0),
                        sum_along::<S, N, 2>(simd, &weights, slopes, parts, [0, 1], 0),
                    ],
                    [
                        sum_along::<S, N, 2>(simd, &weights, slopes, parts, [1, 0], 0),
                        sum_along::<S, N, 2>(simd, &weights, slopes, parts, [1, 1], 0),
                    ],
                ];
                self.segment::<S, N>(simd, &sums, [first[0] + i * N, first[1] + j * N]);
            }
        }
    }

    /// The entries of the first axis.
    #[inline(always)]
    fn segment<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        slopes: &[[[Lanes; N]; 2]; 2],
        first: [usize; 2],
    ) {
        let (basis, (out, down, across)) = (&self.line.parts, &mut self.out);
        for j in 0..N {
            let mut sums = [Lanes::ZERO; N];
            for a in 0..2 {
                for q in 0..N {
                    let trial = multiply_add(
                        simd,
                        basis[1][q][j],
                        &slopes[a][1][q],
                        slopes[a][0][q] * basis[0][q][j],
                    );
                    for i in 0..N {
                        sums[i] = multiply_add(simd, basis[a][q][i], &trial, sums[i]);
                    }
                }
            }
            for i in 0..N {
                let (row, column) = (first[0] + i, first[1] + j);
                out[row * *down + column * *across] = sums[i];
                if self.mirrored {
                    out[column * *down + row * *across] = sums[i];
                }
            }
        }
    }
}

/// One `row` of points of the sum along the last of `D` axes, for a pair of the parts that are left.
#[inline(always)]
fn sum_along<S: Simd, const N: usize, const D: usize>(
    simd: S,
    weights: &[[[f64; N]; 2]; 2],
    slopes: &[[Lanes; N]],
    parts: &[Range<usize>; 2],
    [a, b]: [usize; 2],
    row: usize,
) -> [Lanes; N] {
    let (mut sums, rows) = ([Lanes::ZERO; N], N.pow(D as u32 - 2));
    // The value takes in the derivative along the axis.
    for k in 0..4 {
        let source = [if k / 2 == 0 { a } else { D }, if k % 2 == 0 { b } else { D }];
        if (k / 2 == 0 || a == 0)
            && (k % 2 == 0 || b == 0)
            && parts[0].contains(&source[0])
            && parts[1].contains(&source[1])
        {
            let slopes = &slopes[(source[0] * PARTS + source[1]) * N * rows + row..][..(N - 1) * rows + 1];
            for q in 0..N {
                for point in 0..N {
                    sums[point] =
                        multiply_add(simd, weights[k / 2][k % 2][q], &slopes[q * rows][point], sums[point]);
                }
            }
        }
    }
    sums
}

impl WithSimd for Pairs<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        on_line!(self.line, self.run(simd))
    }
}
