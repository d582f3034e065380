//! The smoother's copy of a matrix, in a form whose products need no gathers.
//!
//! Each row is covered by segments of consecutive columns, padded with zeros. Neighbouring
//! unknowns have near numbers, so a wide segment holds several entries and costs one vector
//! instruction. The product is then limited by memory, so entries are rounded to 16-bit multiples
//! of a unit for each row. Each passes its rounding error to the next, which keeps the row's sum.

use rayon::prelude::*;

use crate::arch::Arch;
use crate::sparse::Rows;

/// The rows in one task.
const RUN: usize = 1024;
/// The entries in a wide segment, and so the padding that a vector needs at its end.
pub(crate) const WIDE: usize = 8;
/// The entries in a segment of rows whose columns are scattered.
const NARROW: usize = 2;

/// Consecutive rows.
struct Run {
    width: usize,
    /// The number of segments in each row, and the first column of each segment.
    counts: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<i16>,
    units: Vec<f64>,
}

impl Run {
    fn new(rows: Rows, first: usize, scales: &[f64], segments: &mut Vec<u32>) -> Self {
        let all = rows.range(first).start..rows.range(first + scales.len() - 1).end;
        let mut cover = |width: usize| {
            let (mut counts, mut columns, mut count) =
                (Vec::with_capacity(scales.len()), vec![0; all.len() + 1], 0);
            segments.clear();
            for row in first..first + scales.len() {
                let (before, mut end) = (count, 0);
                segments.extend(rows.columns[rows.range(row)].iter().map(|&column| {
                    // Writing always and counting only new segments avoids a branch that would mispredict.
                    columns[count] = column;
                    count += usize::from(column >= end);
                    end = std::hint::select_unpredictable(column >= end, column + width as u32, end);
                    (count * width) as u32 - (end - column)
                }));
                counts.push((count - before) as u32);
            }
            Run { width, counts, columns: columns[..count].to_vec(), values: Vec::new(), units: Vec::new() }
        };
        let mut run = Some(cover(WIDE))
            .filter(|run| 2 * run.columns.len() <= all.len())
            .unwrap_or_else(|| cover(NARROW));
        run.values = vec![0; run.columns.len() * run.width];
        for (row, scale) in (first..).zip(scales) {
            let (range, mut total, mut rounded) = (rows.range(row), 0.0, 0);
            let values = &rows.values[range.clone()];
            let size = f64::from_bits(values.iter().fold(0, |bits, x| bits.max(x.abs().to_bits())));
            let per_unit = f64::from(i16::MAX - 1) / size;
            for (&place, value) in segments[range.start - all.start..].iter().zip(values) {
                total += value * per_unit;
                // Adding 1.5 × 2⁵² leaves the nearest integer in the low bits.
                let next = (total + 6_755_399_441_055_744.0).to_bits() as i16;
                run.values[place as usize] = next.wrapping_sub(std::mem::replace(&mut rounded, next));
            }
            run.units.push(scale / per_unit);
        }
        run
    }

    #[inline(always)]
    fn multiply<const W: usize>(&self, x: &[f64], products: &mut [f64]) {
        let (mut columns, mut values) = (&self.columns[..], self.values.as_chunks::<W>().0);
        for ((product, &count), unit) in products.iter_mut().zip(&self.counts).zip(&self.units) {
            let (own_columns, own_values);
            ((own_columns, columns), (own_values, values)) =
                (columns.split_at(count as usize), values.split_at(count as usize));
            let mut sums = [0.0; W];
            for (&column, values) in own_columns.iter().zip(own_values) {
                let x = &x[column as usize..column as usize + W];
                (0..W).for_each(|k| sums[k] += f64::from(values[k]) * x[k]);
            }
            // Hiding the sums keeps the compiler from splitting the loop above to suit their total.
            *product = unit * total(std::hint::black_box(sums));
        }
    }
}

#[inline(always)]
fn total<const W: usize>(sums: [f64; W]) -> f64 {
    let half = |first: usize| {
        if W == WIDE {
            (sums[first] + sums[first + 4]) + (sums[first + 2] + sums[first + 6])
        } else {
            sums[first]
        }
    };
    half(0) + half(1)
}

pub(crate) struct Segmented(Vec<Run>);

impl Segmented {
    /// The matrix with each row times its scale.
    pub fn new(rows: Rows, scales: &[f64]) -> Self {
        let run = |segments: &mut Vec<u32>, (run, scales)| Run::new(rows, run * RUN, scales, segments);
        Segmented(scales.par_chunks(RUN).enumerate().map_init(Vec::new, run).collect())
    }

    /// Sets each `y[row]` to `finish(row, y[row], that row times x)`. `x` ends with [`WIDE`] zeros.
    pub fn apply(&self, x: &[f64], y: &mut [f64], finish: impl Fn(usize, f64, f64) -> f64 + Sync) {
        let arch = Arch::new();
        self.0.par_iter().zip(y.par_chunks_mut(RUN)).enumerate().for_each(|(number, (run, y))| {
            let mut products = [0.0; RUN];
            arch.run(
                #[inline(always)]
                || {
                    if run.width == WIDE {
                        run.multiply::<WIDE>(x, &mut products)
                    } else {
                        run.multiply::<NARROW>(x, &mut products)
                    }
                    for (k, (y, &product)) in y.iter_mut().zip(&products[..run.counts.len()]).enumerate() {
                        *y = finish(number * RUN + k, *y, product);
                    }
                },
            );
        });
    }
}
