//! The smoother's copy of a matrix, in a form whose products need no gathers.
//!
//! Each row is covered by segments of consecutive columns, padded with zeros. Neighbouring
//! unknowns have near numbers, so a wide segment holds several entries and costs one vector
//! instruction. The product is then limited by memory, so entries are rounded to 16-bit multiples
//! of a unit for each row. Each passes its rounding error to the next, which keeps the row's sum.
//! Vectors are in single precision, and rows with equally many segments are multiplied together.

use std::ops::Range;

use oomph_machine::hints::prefetch_line;
use oomph_machine::threads;

use crate::arch::Arch;
use crate::multigrid::bundled::Bundles;
use crate::sparse::Rows;
use crate::vector::short_largest;

/// The rows in one task.
pub(super) const RUN: usize = 1024;
/// The entries in a wide segment, and so the padding that a vector needs at its end.
pub(crate) const WIDE: usize = 8;
/// The entries in a segment of rows whose columns are scattered.
const NARROW: usize = 2;

/// The rows that are multiplied together.
pub(super) const GROUP: usize = 4;

/// Consecutive rows, sorted into groups by their number of segments.
struct Run {
    width: usize,
    /// The rows of each group, and the number of segments that they are all padded to.
    groups: Vec<([u16; GROUP], u32)>,
    /// The first column of each segment: group by group, segment by segment, then row by row.
    columns: Vec<u32>,
    values: Vec<i16>,
    units: Vec<f32>,
}

/// The segments of a run, row by row.
#[derive(Default)]
struct Cover {
    starts: Vec<usize>,
    columns: Vec<u32>,
    /// How far each entry's value is from the first of its row.
    places: Vec<u32>,
}

impl Cover {
    /// Finds segments of `width`, and returns how many entries they hold on average.
    fn find(&mut self, rows: Rows, run: Range<usize>, width: u32) -> usize {
        let entries = rows.range(run.end - 1).end - rows.range(run.start).start;
        self.columns.resize(entries + 1, 0);
        self.places.clear();
        self.starts.splice(.., [0]);
        let (columns, mut count) = (&mut self.columns[..], 0);
        for row in run {
            let (before, mut end) = (count, 0);
            rows.prefetch_after(row);
            self.places.extend(rows.columns[rows.range(row)].iter().map(|&column| {
                // Writing always and counting only new segments avoids a branch that would mispredict.
                columns[count] = column;
                count += usize::from(column >= end);
                end = std::hint::select_unpredictable(column >= end, column + width, end);
                ((count - before - 1) * GROUP + 1) as u32 * width - (end - column)
            }));
            self.starts.push(count);
        }
        entries / count.max(1)
    }

    fn of(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }
}

/// Gives each entry of a row to `store` as a multiple of a unit, which it returns.
#[inline(always)]
pub(super) fn round_row(given: &[f64], mut store: impl FnMut(usize, i16)) -> f64 {
    let per_unit = f64::from(i16::MAX - 1) / short_largest(given).max(1e-300);
    let (mut total, mut before) = (0.0, 0);
    for (k, value) in given.iter().enumerate() {
        total += value * per_unit;
        // Adding 1.5 × 2⁵² leaves the nearest integer in the low bits.
        let next = (total + 6_755_399_441_055_744.0).to_bits() as i16;
        store(k, next.wrapping_sub(std::mem::replace(&mut before, next)));
    }
    per_unit.recip()
}

impl Run {
    #[inline(always)]
    fn new(rows: Rows, first: usize, scales: &[f64], cover: &mut Cover) -> Self {
        let all = first..first + scales.len();
        let width = if cover.find(rows, all.clone(), WIDE as u32) >= 2 { WIDE } else { NARROW };
        if width == NARROW {
            cover.find(rows, all, NARROW as u32);
        }
        let mut order: Vec<_> = (0..scales.len() as u16).collect();
        order.sort_by_cached_key(|&row| cover.of(row.into()).len());
        let longest = |group: &[u16]| cover.of(group[group.len() - 1].into()).len();
        let total = GROUP * order.chunks(GROUP).map(longest).sum::<usize>();
        let (mut columns, mut values, mut units) =
            (vec![0; total], vec![0; total * width], vec![0.0; scales.len()]);
        let (mut groups, mut firsts, mut start) = (Vec::new(), vec![0; scales.len()], 0);
        for group in order.chunks(GROUP) {
            // The product of a row that only fills its group goes to a spare place.
            groups.push((
                std::array::from_fn(|k| group.get(k).copied().unwrap_or(RUN as u16)),
                longest(group) as u32,
            ));
            group.iter().zip(start..).for_each(|(&row, first)| firsts[usize::from(row)] = first);
            start += GROUP * longest(group);
        }
        let mut places = &cover.places[..];
        for (row, scale) in scales.iter().enumerate().filter(|&(row, _)| !cover.of(row).is_empty()) {
            columns[firsts[row]..]
                .iter_mut()
                .step_by(GROUP)
                .zip(cover.of(row))
                .for_each(|(to, &from)| *to = from);
            let (given, rounded) =
                (&rows.values[rows.range(first + row)], &mut values[firsts[row] * width..]);
            let unit = round_row(given, |k, value| rounded[places[k] as usize] = value);
            places = &places[given.len()..];
            units[row] = (scale * unit) as f32;
        }
        Run { width, groups, columns, values, units }
    }

    /// Each row's product, in its units.
    fn products(&self, x: &[f32]) -> [f32; RUN + 1] {
        let mut products = [0.0; RUN + 1];
        if self.width == NARROW {
            self.multiply::<NARROW>(x, &mut products, Portable);
            return products;
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            Arch::new().run(
                #[inline(always)]
                || self.multiply::<WIDE>(x, &mut products, simd),
            );
            return products;
        }
        self.multiply::<WIDE>(x, &mut products, Portable);
        products
    }

    #[inline(always)]
    fn multiply<const W: usize>(&self, x: &[f32], products: &mut [f32; RUN + 1], simd: impl Segments<W>) {
        let (columns, values) = (self.columns.as_chunks::<GROUP>().0, self.values.as_chunks::<W>().0);
        let (values, mut start) = (values.as_chunks::<GROUP>().0, 0);
        for &(rows, count) in &self.groups {
            let (own, mut sums) = (start..start + count as usize, [simd.zero(); GROUP]);
            start = own.end;
            for (columns, values) in columns[own.clone()].iter().zip(&values[own]) {
                prefetch_line(values, 2048);
                for row in 0..GROUP {
                    let x = &x[columns[row] as usize..columns[row] as usize + W].as_chunks().0[0];
                    sums[row] = simd.add(sums[row], &values[row], x);
                }
            }
            for (row, total) in rows.into_iter().zip(simd.totals(sums)) {
                products[usize::from(row)] = total;
            }
        }
    }
}

/// Arithmetic on segments of width `W`. The compiler does not find the vector instructions by itself.
pub(super) trait Segments<const W: usize>: Copy {
    type Sums: Copy;

    fn zero(self) -> Self::Sums;
    fn add(self, sums: Self::Sums, values: &[i16; W], x: &[f32; W]) -> Self::Sums;
    fn totals(self, sums: [Self::Sums; GROUP]) -> [f32; GROUP];
}

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl<const W: usize> Segments<W> for Portable {
    type Sums = [f32; W];

    #[inline(always)]
    fn zero(self) -> [f32; W] {
        [0.0; W]
    }

    #[inline(always)]
    fn add(self, mut sums: [f32; W], values: &[i16; W], x: &[f32; W]) -> [f32; W] {
        for k in 0..W {
            sums[k] += f32::from(values[k]) * x[k];
        }
        sums
    }

    #[inline(always)]
    fn totals(self, sums: [[f32; W]; GROUP]) -> [f32; GROUP] {
        sums.map(|sums| sums.iter().sum())
    }
}

#[cfg(target_arch = "x86_64")]
impl Segments<WIDE> for pulp::x86::V3 {
    type Sums = pulp::f32x8;

    #[inline(always)]
    fn zero(self) -> pulp::f32x8 {
        self.splat_f32x8(0.0)
    }

    #[inline(always)]
    fn add(self, sums: pulp::f32x8, values: &[i16; WIDE], x: &[f32; WIDE]) -> pulp::f32x8 {
        let values = self.convert_i32x8_to_f32x8(self.convert_i16x8_to_i32x8(pulp::cast(*values)));
        self.mul_add_f32x8(values, pulp::cast(*x), sums)
    }

    #[inline(always)]
    fn totals(self, [a, b, c, d]: [pulp::f32x8; GROUP]) -> [f32; GROUP] {
        let (first, second) = (self.horizontal_add_pack_f32x8(a, b), self.horizontal_add_pack_f32x8(c, d));
        let [low, high] = pulp::cast(self.horizontal_add_pack_f32x8(first, second));
        pulp::cast(self.add_f32x4(low, high))
    }
}

/// Consecutive rows, in whichever form suits them.
enum Part {
    Single(Run),
    Bundled(Bundles),
}

impl Part {
    #[inline(always)]
    fn new(rows: Rows, first: usize, scales: &[f64], cover: &mut Cover) -> Self {
        match Bundles::new(rows, first, scales) {
            Some(bundles) => Part::Bundled(bundles),
            None => Part::Single(Run::new(rows, first, scales, cover)),
        }
    }

    /// Each row's product, and the units that those are in.
    fn products(&self, x: &[f32]) -> ([f32; RUN + 1], &[f32]) {
        match self {
            Part::Single(run) => (run.products(x), &run.units),
            Part::Bundled(bundles) => (bundles.products(x), &bundles.units),
        }
    }
}

pub(crate) struct Segmented(Vec<Part>);

impl Segmented {
    /// The matrix with each row times its scale.
    pub fn new(rows: Rows, scales: &[f64]) -> Self {
        let arch = Arch::new();
        let run = |cover: &mut Cover, (run, scales)| {
            arch.run(
                #[inline(always)]
                || Part::new(rows, run * RUN, scales, cover),
            )
        };
        Segmented(threads::map_with(scales.chunks(RUN).enumerate(), Cover::default, run))
    }

    /// The same with each column times a scale too.
    pub fn with_column_scales(rows: Rows, scales: &[f64], column_scales: &[f64]) -> Self {
        let arch = Arch::new();
        let run = |(cover, starts, values): &mut (Cover, Vec<u32>, Vec<f64>),
                   (run, scales): (usize, &[f64])| {
            arch.run(
                #[inline(always)]
                || {
                    let own =
                        rows.scaled_part(run * RUN..run * RUN + scales.len(), column_scales, starts, values);
                    Part::new(own, 0, scales, cover)
                },
            )
        };
        Segmented(threads::map_with(scales.chunks(RUN).enumerate(), Default::default, run))
    }

    /// Sets each `y[row]` to `finish(y[row], that row times x)`. `x` ends with [`WIDE`] zeros.
    pub fn multiply<T: Copy + Send>(&self, x: &[f32], y: &mut [T], finish: impl Fn(T, f32) -> T + Sync) {
        threads::for_chunks(y, RUN, |number, y| {
            let Some(run) = self.0.get(number) else { return };
            let (products, units) = run.products(x);
            for ((y, product), unit) in y.iter_mut().zip(&products).zip(units) {
                *y = finish(*y, product * unit);
            }
        });
    }

    /// Sets each `y[row]` to `finish(y[row], that row times x, x[row], other[row])`. `x` ends with [`WIDE`] zeros.
    pub fn apply<T: Copy + Send>(
        &self,
        x: &[f32],
        other: &[f32],
        y: &mut [T],
        finish: impl Fn(T, f32, f32, f32) -> T + Sync,
    ) {
        threads::for_chunks(y, RUN, |number, y| {
            let Some(run) = self.0.get(number) else { return };
            let (products, units) = run.products(x);
            let count = units.len();
            let [x, other] = [x, other].map(|all| &all[number * RUN..][..count]);
            let (y, products) = (&mut y[..count], &products[..count]);
            for k in 0..count {
                y[k] = finish(y[k], products[k] * units[k], x[k], other[k]);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Matrix;

    #[test]
    fn every_path_multiplies_to_the_precision_of_its_entries() {
        let (size, mut random) = (RUN + 3, fastrand::Rng::with_seed(5));
        for (gap, width, alike) in [(2, WIDE, 1), (30, NARROW, 1), (3, 0, 3), (1, 0, 7)] {
            let (mut starts, mut columns) = (vec![0], Vec::new());
            for row in 0..size {
                let like = row / alike * alike;
                let own =
                    (like % 700..size).step_by(gap).take(fastrand::Rng::with_seed(like as u64).usize(0..12));
                columns.extend(own.map(|column| column as u32));
                starts.push(columns.len() as u32);
            }
            let values = columns.iter().map(|_| random.f64() - 0.5).collect();
            let matrix = Matrix::new((size, size), starts, columns, values);
            let x: Vec<_> = (0..size).map(|_| random.f32()).chain([0.0; WIDE]).collect();
            let mut exact = vec![0.0; size];
            Rows::of(&matrix).multiply(&x.iter().map(|&x| x.into()).collect::<Vec<_>>(), &mut exact);
            // Each of at most 11 entries is off by less than one unit.
            let near = |row: usize, found: f32| {
                assert!((f64::from(found) - exact[row]).abs() < 11.0 * 0.5 / 32766.0)
            };

            let (segmented, mut y) = (Segmented::new(Rows::of(&matrix), &vec![1.0; size]), vec![0.0; size]);
            segmented.apply(&x, &x, &mut y, |_, product, _, _| product);
            (0..size).for_each(|row| near(row, y[row]));
            let mut products = [0.0; RUN + 1];
            let run = match &segmented.0[0] {
                Part::Single(run) => run,
                Part::Bundled(bundles) => {
                    assert!(alike > 1);
                    bundles.multiply(&x, &mut products, Portable);
                    (0..RUN).for_each(|row| near(row, products[row] * bundles.units[row]));
                    continue;
                }
            };
            assert_eq!(run.width, width);
            if width == WIDE {
                run.multiply::<WIDE>(&x, &mut products, Portable);
                (0..RUN).for_each(|row| near(row, products[row] * run.units[row]));
            }
        }
    }
}
