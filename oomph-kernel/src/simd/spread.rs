//! The first half of a block of the Jacobian: the equations' slopes, pulled back to local
//! coordinates, times the column's basis.
//!
//! It is written in the machine's own vectors. Left to itself, the compiler vectorises across basis
//! functions instead of across lanes, and spends most of its time on transposing.

use std::ops::Range;

use oomph_element::InstructionSet;
use oomph_element::unstable::Dispatch;
use pulp::{Simd, WithSimd};

use super::lanes::{LANES, Lanes, piece_of, set_piece};
use super::pairs::PARTS as ALL_PARTS;
use crate::elements::table::Table;
use crate::pointwise::dual::Dual;

/// Mirrored entries that differ by less than this, relative to their neighbours, count as equal.
pub(crate) const SYMMETRY_TOLERANCE: f64 = 8.0 * f64::EPSILON;

const VALUE: u8 = 1;
const GRADIENT: u8 = 2;

pub(crate) struct Spread<'a> {
    /// Of every point; or, for only the slopes, of the first few.
    pub weights: &'a [Lanes],
    pub inverse: &'a [Lanes],
    /// The outputs at all points, for the pass of each part of the column.
    pub passes: &'a [Vec<Dual>],
    /// Where the row's outputs start at a point, and the number of outputs that a point has.
    pub row: (usize, usize),
    pub table: &'a Table,
    /// The result: part by part of the row, then point by point, then function by function.
    pub factor: &'a mut [Lanes],
    /// Whether the result is instead the slopes themselves, as `Pairs` takes them.
    pub slopes_only: bool,
    pub dimension: usize,
    /// The parts of the row and of the column that are coupled.
    pub parts: [&'a Range<usize>; 2],
}

#[inline(always)]
const fn has<const D: usize, const PARTS: u8>(part: usize) -> bool {
    part <= D && PARTS & (if part == 0 { VALUE } else { GRADIENT }) != 0
}

/// Does `$body` for each of the `$parts`. Written out, it keeps small arrays in registers.
macro_rules! for_parts {
    ($part:ident, $parts:ident, $body:block) => {
        for_parts!($part, $parts, $body, 0 1 2 3)
    };
    ($part:ident, $parts:ident, $body:block, $($number:literal)*) => {$({
        let $part = $number;
        if has::<D, $parts>($part) $body
    })*};
}

/// Turns factors of the gradient in space into factors of the local derivatives.
#[inline(always)]
fn to_local<S: Simd, const D: usize, const PARTS: u8>(
    simd: S,
    inverse: &[[S::f64s; D]; D],
    factors: [S::f64s; 4],
) -> [S::f64s; 4] {
    let mut local = factors;
    for a in 0..if PARTS & GRADIENT == 0 { 0 } else { D } {
        local[1 + a] = simd.mul_f64s(inverse[a][0], factors[1]);
        for axis in 1..D {
            local[1 + a] = simd.mul_add_e_f64s(inverse[a][axis], factors[1 + axis], local[1 + a]);
        }
    }
    local
}

impl Spread<'_> {
    /// Fills `factor`, and says whether the slopes are symmetric.
    #[inline(never)]
    pub fn compute(self, isa: InstructionSet) -> bool {
        isa.arch().dispatch(self)
    }

    /// The weighted slopes at one point, between parts in local coordinates.
    #[inline(always)]
    fn pull_back<S: Simd, const D: usize, const ROWS: u8, const COLUMNS: u8>(
        &self,
        simd: S,
        point: usize,
        piece: usize,
    ) -> [[S::f64s; 4]; 4] {
        let (zero, weight, given) = (
            simd.splat_f64s(0.0),
            piece_of::<S>(&self.weights[point], piece),
            &self.inverse[point * D * D..][..D * D],
        );
        let (mut inverse, mut half) = ([[zero; D]; D], [[zero; 4]; 4]);
        for k in 0..D * D {
            inverse[k / D][k % D] = piece_of::<S>(&given[k], piece);
        }
        for_parts!(b, COLUMNS, {
            let (outputs, mut slopes) =
                (&self.passes[b][point * self.row.1 + self.row.0..][..D + 1], [zero; 4]);
            for_parts!(a, ROWS, {
                slopes[a] = simd.mul_f64s(piece_of::<S>(&outputs[a].slope, piece), weight)
            });
            let local = to_local::<S, D, ROWS>(simd, &inverse, slopes);
            for_parts!(a, ROWS, { half[a][b] = local[a] });
        });
        for_parts!(a, ROWS, { half[a] = to_local::<S, D, COLUMNS>(simd, &inverse, half[a]) });
        half
    }

    #[inline(always)]
    fn fill<S: Simd, const D: usize, const ROWS: u8, const COLUMNS: u8>(&mut self, simd: S) -> bool {
        let (points, functions, pieces, zero) =
            (self.weights.len(), self.table.functions, LANES / S::F64_LANES, simd.splat_f64s(0.0));
        let mut excess = zero;
        for point in 0..points {
            let mut basis = [&self.table.by_row[..functions]; 4];
            for_parts!(b, COLUMNS, {
                basis[b] = &self.table.by_row[(b * points + point) * functions..][..functions]
            });
            for piece in 0..pieces {
                let slopes = self.pull_back::<S, D, ROWS, COLUMNS>(simd, point, piece);
                if ROWS == COLUMNS {
                    let (mut size, mut skew) = (zero, zero);
                    for_parts!(a, ROWS, {
                        size = simd.add_f64s(size, simd.abs_f64s(slopes[a][a]));
                        for_parts!(b, ROWS, {
                            if b < a {
                                skew = simd
                                    .add_f64s(skew, simd.abs_f64s(simd.sub_f64s(slopes[a][b], slopes[b][a])))
                            }
                        });
                    });
                    excess = simd.max_f64s(
                        excess,
                        simd.mul_add_e_f64s(size, simd.splat_f64s(-SYMMETRY_TOLERANCE), skew),
                    );
                }
                if self.slopes_only {
                    for_parts!(a, ROWS, {
                        for_parts!(b, COLUMNS, {
                            set_piece::<S>(
                                &mut self.factor[(a * ALL_PARTS + b) * points + point],
                                piece,
                                slopes[a][b],
                            )
                        });
                    });
                    continue;
                }
                for_parts!(a, ROWS, {
                    let factor = &mut self.factor[(a * points + point) * functions..][..functions];
                    for j in 0..functions {
                        let mut sum = zero;
                        for_parts!(b, COLUMNS, {
                            sum = simd.mul_add_e_f64s(slopes[a][b], simd.splat_f64s(basis[b][j]), sum)
                        });
                        set_piece::<S>(&mut factor[j], piece, sum);
                    }
                });
            }
        }
        ROWS == COLUMNS && simd.reduce_max_f64s(excess) <= 0.0
    }

    #[inline(always)]
    fn in_dimension<S: Simd, const D: usize>(&mut self, simd: S) -> bool {
        let [rows, columns] =
            self.parts.map(|parts| u8::from(parts.start == 0) * VALUE + u8::from(parts.end > 1) * GRADIENT);
        macro_rules! choose {
            ($($rows:tt $columns:tt),*) => {
                match (rows, columns) {
                    $(($rows, $columns) => self.fill::<S, D, $rows, $columns>(simd),)*
                    _ => self.fill::<S, D, 3, 3>(simd),
                }
            };
        }
        choose!(1 1, 1 2, 1 3, 2 1, 2 2, 2 3, 3 1, 3 2)
    }
}

impl WithSimd for Spread<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> bool {
        match self.dimension {
            1 => self.in_dimension::<S, 1>(simd),
            2 => self.in_dimension::<S, 2>(simd),
            _ => self.in_dimension::<S, 3>(simd),
        }
    }
}
