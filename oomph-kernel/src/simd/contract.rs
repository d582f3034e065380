//! The one dense product of the kernels: a table of numbers times a matrix of batches.
//!
//! Interpolation, residuals and Jacobians are all of this form. It works in tiles that fill the
//! vector registers, with fused multiply-adds where the machine has them.

use oomph_element::InstructionSet;
use oomph_element::unstable::Dispatch;
use pulp::{Simd, WithSimd};

use super::lanes::{LANES, Lanes, set_piece};

/// `out[i, j] = Σₖ table[k, i] batches[k, j]`.
pub(crate) struct Product<'a> {
    /// The entries, and the distance between values of k.
    pub table: (&'a [f64], usize),
    /// The entries, and the distance between values of k.
    pub batches: (&'a [Lanes], usize),
    /// The entries, and the distances between values of i and of j.
    pub out: (&'a mut [Lanes], usize, usize),
    /// How many values i, j and k take.
    pub sizes: [usize; 3],
    /// Whether entries with j < i may be left out.
    pub upper: bool,
}

impl Product<'_> {
    #[inline(never)]
    pub fn compute(self, isa: InstructionSet) {
        isa.arch().dispatch(self);
    }

    #[inline(always)]
    fn tile<S: Simd, const M: usize, const N: usize>(&mut self, simd: S, i: usize, j: usize) {
        let ((table, table_step), (batches, batch_step)) = (self.table, self.batches);
        let pieces = LANES / S::F64_LANES;
        for piece in 0..pieces {
            let mut sums = [[simd.splat_f64s(0.0); N]; M];
            for k in 0..self.sizes[2] {
                let numbers = &table[k * table_step + i..][..M];
                let row: &[S::f64s] = bytemuck::cast_slice(&batches[k * batch_step + j..][..N]);
                for m in 0..M {
                    let number = simd.splat_f64s(numbers[m]);
                    for n in 0..N {
                        sums[m][n] = simd.mul_add_e_f64s(number, row[n * pieces + piece], sums[m][n]);
                    }
                }
            }
            for m in 0..M {
                for n in 0..N {
                    let out = &mut self.out.0[(i + m) * self.out.1 + (j + n) * self.out.2];
                    set_piece::<S>(out, piece, sums[m][n]);
                }
            }
        }
    }

    #[inline(always)]
    fn columns<S: Simd, const N: usize>(&mut self, simd: S, j: usize) {
        let rows = if self.upper { self.sizes[0].min(j + N) } else { self.sizes[0] };
        let mut i = 0;
        while i < rows {
            i += match rows - i {
                // Sixteen registers hold a tile of 3 × 3 or 4 × 2 sums without spilling; thirty-two hold 6 × 3.
                6.. if S::REGISTER_COUNT >= 32 || N == 1 => {
                    self.tile::<S, 6, N>(simd, i, j);
                    6
                }
                4.. if S::REGISTER_COUNT >= 32 || N < 3 => {
                    self.tile::<S, 4, N>(simd, i, j);
                    4
                }
                3.. => {
                    self.tile::<S, 3, N>(simd, i, j);
                    3
                }
                2 => {
                    self.tile::<S, 2, N>(simd, i, j);
                    2
                }
                _ => {
                    self.tile::<S, 1, N>(simd, i, j);
                    1
                }
            };
        }
    }
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let columns = self.sizes[1];
        for j in (0..columns).step_by(3) {
            match columns - j {
                1 => self.columns::<S, 1>(simd, j),
                2 => self.columns::<S, 2>(simd, j),
                _ => self.columns::<S, 3>(simd, j),
            }
        }
    }
}
