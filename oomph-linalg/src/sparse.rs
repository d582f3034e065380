//! Threaded products of matrices that are stored by rows.

use std::ops::Range;

use oomph_machine::hints::prefetch;
use oomph_machine::threads;

use crate::Matrix;
use crate::arch::Arch;
use crate::error::SolveError;

/// The rows in one task.
const RUN: usize = 1024;
/// Rows with fewer entries on average are short, as those of a prolongation are.
const SHORT: usize = 10;

/// How many entries early a pass over a matrix asks for them. The processor stops at the end of each page.
pub(crate) const AHEAD: usize = 512;

/// The arrays of a matrix.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub starts: &'a [u32],
    pub columns: &'a [u32],
    pub values: &'a [f64],
    width: usize,
}

impl<'a> Rows<'a> {
    pub fn of(matrix: &'a Matrix) -> Self {
        Rows {
            starts: matrix.indptr().into_raw_storage(),
            columns: matrix.indices(),
            values: matrix.data(),
            width: matrix.inner_dims(),
        }
    }

    pub fn with_values(self, values: &'a [f64]) -> Self {
        Rows { starts: self.starts, columns: self.columns, values, width: self.width }
    }

    /// Some rows with each column times its scale, in the room that is given for their `starts` and `values`.
    #[inline(always)]
    pub fn scaled_part(
        self,
        rows: Range<usize>,
        scales: &[f64],
        starts: &'a mut Vec<u32>,
        values: &'a mut Vec<f64>,
    ) -> Self {
        let all = self.starts[rows.start] as usize..self.starts[rows.end] as usize;
        let columns = &self.columns[all.clone()];
        starts.clear();
        starts.extend(self.starts[rows.start..=rows.end].iter().map(|start| start - all.start as u32));
        values.clear();
        values.extend(
            columns.iter().zip(&self.values[all]).map(|(&column, value)| value * scales[column as usize]),
        );
        Rows { starts, columns, values, width: self.width }
    }

    pub fn diagonal(self) -> Vec<f64> {
        let (mut diagonal, arch) = (vec![0.0; self.len()], Arch::new());
        threads::for_chunks(&mut diagonal, RUN, |run, diagonal| {
            arch.run(
                #[inline(always)]
                || {
                    // Counting reads the columns in order, which is quicker than a search that waits on memory.
                    let mut places = [usize::MAX; RUN];
                    for (row, place) in (run * RUN..).zip(&mut places[..diagonal.len()]) {
                        let (range, own) = (self.range(row), row as u32);
                        prefetch(self.columns, range.start + AHEAD..range.end + AHEAD);
                        let before: u32 =
                            self.columns[range.clone()].iter().map(|&column| u32::from(column < own)).sum();
                        let at = range.start + before as usize;
                        if at < range.end && self.columns[at] == own {
                            *place = at;
                        }
                    }
                    for (entry, place) in diagonal.iter_mut().zip(places) {
                        *entry = self.values.get(place).copied().unwrap_or(0.0);
                    }
                },
            );
        });
        diagonal
    }

    pub fn len(self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn range(self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline(always)]
    pub fn entries(self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + use<'a> {
        let range = self.range(row);
        self.columns[range.clone()]
            .iter()
            .zip(&self.values[range])
            .map(|(&column, &value)| (column as usize, value))
    }

    /// One entry, which is zero if it is not stored.
    pub fn entry(self, row: usize, column: usize) -> f64 {
        let range = self.range(row);
        self.columns[range.clone()]
            .binary_search(&(column as u32))
            .map_or(0.0, |k| self.values[range.start + k])
    }

    /// Asks for as many entries as a row has, some way after it.
    #[inline(always)]
    pub fn prefetch_after(self, row: usize) {
        let Range { start, end } = self.range(row);
        prefetch(self.columns, start + AHEAD..end + AHEAD);
        prefetch(self.values, start + AHEAD..end + AHEAD);
    }

    /// Sums `part` of each product of a row's entries with `x`, for each of `N` parts.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn row_sums<const N: usize>(
        self,
        row: usize,
        x: &[f64],
        parts: impl Fn(f64) -> [f64; N],
    ) -> [f64; N] {
        assert!(x.len() >= self.width);
        // SAFETY: the columns come from a sprs matrix, which holds them below its width.
        let term = |column: u32, value: f64| parts(value * unsafe { *x.get_unchecked(column as usize) });
        let range = self.range(row);
        self.prefetch_after(row);
        let (columns, last_columns) = self.columns[range.clone()].as_chunks::<4>();
        let (values, last_values) = self.values[range].as_chunks::<4>();
        let mut sums = [[0.0; 4]; N];
        for (columns, values) in columns.iter().zip(values) {
            for k in 0..4 {
                let term = term(columns[k], values[k]);
                (0..N).for_each(|n| sums[n][k] += term[n]);
            }
        }
        let mut totals = sums.map(|sums| (sums[0] + sums[2]) + (sums[1] + sums[3]));
        for (&column, &value) in last_columns.iter().zip(last_values) {
            let term = term(column, value);
            (0..N).for_each(|n| totals[n] += term[n]);
        }
        totals
    }

    /// Sets `y` to the rows from the `first` on, times `x`. For short rows, the plainest loop is the quickest.
    fn multiply_short(self, first: usize, x: &[f64], y: &mut [f64]) {
        let ends = &self.starts[first..=first + y.len()];
        for (y, ends) in y.iter_mut().zip(ends.windows(2)) {
            let range = ends[0] as usize..ends[1] as usize;
            *y = self.columns[range.clone()]
                .iter()
                .zip(&self.values[range])
                .map(|(&k, value)| value * x[k as usize])
                .sum();
        }
    }

    /// Sets `y` to the matrix times `x`.
    pub fn multiply(self, x: &[f64], y: &mut [f64]) {
        let (arch, is_short) = (Arch::new(), self.values.len() < SHORT * self.len());
        threads::for_chunks(y, RUN, |run, y| {
            if is_short {
                return self.multiply_short(run * RUN, x, y);
            }
            arch.run(
                #[inline(always)]
                || {
                    for (row, y) in (run * RUN..).zip(y) {
                        [*y] = self.row_sums(row, x, |term| [term]);
                    }
                },
            );
        });
    }
}

/// Sums the entries of one sparse row.
pub(crate) struct Accumulator {
    sums: Vec<f64>,
    /// The columns met so far. One whose sum was zero when it was met again is there twice.
    columns: Vec<u32>,
}

impl Accumulator {
    pub fn new(width: usize) -> Self {
        Accumulator { sums: vec![0.0; width], columns: Vec::new() }
    }

    #[inline(always)]
    pub fn add(&mut self, entries: impl Iterator<Item = (usize, f64)>, factor: f64) {
        let sums = &mut self.sums[..];
        for (column, value) in entries {
            if sums[column].to_bits() == 0 {
                self.columns.push(column as u32);
            }
            sums[column] += factor * value;
        }
    }

    #[inline(always)]
    pub fn drain(&mut self) -> impl Iterator<Item = (usize, f64)> {
        let sums = &mut self.sums[..];
        self.columns
            .drain(..)
            .map(move |column| (column as usize, std::mem::take(&mut sums[column as usize])))
    }
}

/// The matrix whose rows `fill` sums, given scratch space of its own from `scratch`.
pub(crate) fn from_rows<S>(
    (height, width): (usize, usize),
    scratch: impl Fn() -> S + Sync + Send,
    fill: impl Fn(usize, &mut Accumulator, &mut S) + Sync + Send,
) -> Result<Matrix, SolveError> {
    let run = |(sum, scratch): &mut (Accumulator, S), run: usize| {
        let (mut lengths, mut entries) = (Vec::new(), Vec::new());
        for row in run * RUN..height.min((run + 1) * RUN) {
            fill(row, sum, scratch);
            sum.columns.sort_unstable();
            sum.columns.dedup();
            lengths.push(sum.columns.len() as u32);
            entries.extend(sum.drain());
        }
        (lengths, entries)
    };
    let runs = threads::map_with(0..height.div_ceil(RUN), || (Accumulator::new(width), scratch()), run);
    let (mut starts, mut columns, mut values) = (vec![0u32], Vec::new(), Vec::new());
    for (lengths, entries) in runs {
        lengths.into_iter().for_each(|length| starts.push(starts[starts.len() - 1].saturating_add(length)));
        columns.extend(entries.iter().map(|entry| entry.0 as u32));
        values.extend(entries.iter().map(|entry| entry.1));
    }
    Matrix::try_new((height, width), starts, columns, values).map_err(|_| SolveError::OutOfMemory)
}

/// The product `restriction` × `matrix` × `prolongation`, one row at a time.
pub(crate) fn galerkin(
    restriction: &Matrix,
    matrix: Rows,
    prolongation: &Matrix,
) -> Result<Matrix, SolveError> {
    let (down, up, size) = (Rows::of(restriction), Rows::of(prolongation), prolongation.cols());
    from_rows(
        (size, size),
        || Accumulator::new(matrix.len()),
        |row, coarse, fine| {
            for (k, _) in down.entries((row + 1).min(size - 1)) {
                prefetch(matrix.columns, matrix.range(k));
                prefetch(matrix.values, matrix.range(k));
            }
            // The longest row has most of the columns, so starting with it makes their test predictable.
            let longest = down.entries(row).max_by_key(|&(k, _)| matrix.range(k).len());
            for (k, weight) in
                longest.into_iter().chain(down.entries(row).filter(|&entry| Some(entry) != longest))
            {
                fine.add(matrix.entries(k), weight);
            }
            for (k, value) in fine.drain() {
                coarse.add(up.entries(k), value);
            }
        },
    )
}

/// A prolongation with its restriction.
pub(crate) fn with_transpose(prolongation: Matrix) -> (Matrix, Matrix) {
    let restriction = prolongation.transpose_view().to_other_storage();
    (prolongation, restriction)
}

/// The matrix of some `width` whose rows have these `entries`, in rising columns.
pub(crate) fn from_sorted<I: Iterator<Item = (usize, f64)>>(
    width: usize,
    rows: impl Iterator<Item = I>,
) -> Result<Matrix, SolveError> {
    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for entries in rows {
        for (column, value) in entries {
            columns.push(column as u32);
            values.push(value);
        }
        starts.push(u32::try_from(columns.len()).map_err(|_| SolveError::OutOfMemory)?);
    }
    Matrix::try_new((starts.len() - 1, width), starts, columns, values).map_err(|_| SolveError::OutOfMemory)
}
