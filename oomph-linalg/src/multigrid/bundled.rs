//! The smoother's copy of rows that share their columns, as those of one node do.
//!
//! A bundle of such rows reads the columns and the vector once for all of them. Its segments are as short as a
//! node, so they are nearly full on any mesh, and two of them make one vector instruction.

use oomph_machine::hints::prefetch_line;

use crate::arch::Arch;
use crate::multigrid::segmented::{GROUP, Portable, RUN, Segments, WIDE, round_row};
use crate::sparse::Rows;

const SHORT: usize = WIDE / 2;

pub(super) struct Bundles {
    /// The number of rows in each bundle, and of its pairs of segments.
    sizes: Vec<(usize, usize)>,
    /// The first column of each segment.
    columns: Vec<u32>,
    /// Pair by pair, then row by row.
    values: Vec<[i16; WIDE]>,
    pub units: Vec<f32>,
}

impl Bundles {
    /// The rows from `first` on, each times its scale. Gives nothing unless most are in threes or fours.
    #[inline(always)]
    pub fn new(rows: Rows, first: usize, scales: &[f64]) -> Option<Self> {
        let columns_of = |row: usize| &rows.columns[rows.range(first + row)];
        let (mut sizes, mut start) = (Vec::new(), 0);
        while start < scales.len() {
            let others = (start + 1..scales.len().min(start + GROUP))
                .take_while(|&row| columns_of(row) == columns_of(start));
            let count = 1 + others.count();
            sizes.push((count, 0));
            start += count;
            if 5 * sizes.len() > 2 * scales.len() {
                return None;
            }
        }

        let (mut columns, mut values, mut units, mut places) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (count, pairs) in &mut sizes {
            let (before, mut end) = (columns.len(), 0);
            places.clear();
            for &column in columns_of(units.len()) {
                if column >= end {
                    columns.push(column);
                    end = column + SHORT as u32;
                }
                places.push((columns.len() - before) * SHORT - (end - column) as usize);
            }
            columns.resize(columns.len().next_multiple_of(2), 0);
            *pairs = (columns.len() - before) / 2;
            let base = values.len();
            values.resize(base + *pairs * *count, [0; WIDE]);
            for row in 0..*count {
                let store = |k: usize, value| {
                    values[base + places[k] / WIDE * *count + row][places[k] % WIDE] = value
                };
                let unit = round_row(&rows.values[rows.range(first + units.len())], store);
                units.push((scales[units.len()] * unit) as f32);
            }
        }
        columns.shrink_to_fit();
        values.shrink_to_fit();
        Some(Bundles { sizes, columns, values, units })
    }

    /// Each row's product, in its units.
    pub fn products(&self, x: &[f32]) -> [f32; RUN + 1] {
        let mut products = [0.0; RUN + 1];
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            Arch::new().run(
                #[inline(always)]
                || self.multiply(x, &mut products, simd),
            );
            return products;
        }
        self.multiply(x, &mut products, Portable);
        products
    }

    #[inline(always)]
    pub fn multiply(&self, x: &[f32], mut products: &mut [f32], simd: impl Segments<WIDE>) {
        let (mut columns, mut values) = (self.columns.as_chunks::<2>().0, &self.values[..]);
        for &(count, pairs) in &self.sizes {
            let (own, entries) = (&columns[..pairs], &values[..pairs * count]);
            let totals = match count {
                1 => sums::<1>(own, entries, x, simd),
                2 => sums::<2>(own, entries, x, simd),
                3 => sums::<3>(own, entries, x, simd),
                _ => sums::<4>(own, entries, x, simd),
            };
            products.iter_mut().zip(totals).for_each(|(product, total)| *product = total);
            (columns, values, products) =
                (&columns[pairs..], &values[pairs * count..], &mut products[count..]);
        }
    }
}

/// The products of a bundle of `R` rows, followed by zeros.
#[inline(always)]
fn sums<const R: usize>(
    columns: &[[u32; 2]],
    values: &[[i16; WIDE]],
    x: &[f32],
    simd: impl Segments<WIDE>,
) -> [f32; GROUP] {
    let mut sums = [simd.zero(); GROUP];
    for (&[first, second], values) in columns.iter().zip(values.as_chunks::<R>().0) {
        prefetch_line(values, 2048);
        let mut both = [0.0; WIDE];
        both[..SHORT].copy_from_slice(&x[first as usize..first as usize + SHORT]);
        both[SHORT..].copy_from_slice(&x[second as usize..second as usize + SHORT]);
        for row in 0..R {
            sums[row] = simd.add(sums[row], &values[row], &both);
        }
    }
    simd.totals(sums)
}
