//! Adds what the elements compute into the residual and Jacobian, on all threads.
//!
//! Elements are taken in runs, and the runs are coloured so that no two of one colour share a row.
//! Colours go one after another. The order of additions to each entry is therefore fixed, and the
//! result has the same bits on any number of threads.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use oomph_element::ElementError;
use oomph_kernel::{Block, Contribution, LANES, Weighting, Worker};
use oomph_machine::threads;

use super::Matrix;
use super::pattern::Places;
use crate::numbering::Numbering;
use crate::numbering::labels::Labelled;

/// About how many Jacobian entries one run computes.
const ENTRIES_PER_RUN: usize = 1 << 17;

struct Run {
    block: usize,
    elements: Range<usize>,
    /// The rows that nothing earlier adds to, each after the batch that first does. They are cleared
    /// just before, which brings them into cache.
    fresh: Vec<(u32, Range<u32>)>,
}

/// The runs of each colour.
pub(crate) struct Schedule {
    colours: Vec<Vec<Run>>,
    /// The name of the pattern that the colours hold for.
    pattern: u64,
}

impl Schedule {
    pub fn new(numbering: &Numbering, blocks: &[Labelled]) -> Self {
        let (mut colours, mut taken) = (Vec::<Vec<Run>>::new(), vec![0u64; numbering.slots.len()]);
        for (block, range) in numbering.blocks.iter().enumerate() {
            let length = (ENTRIES_PER_RUN / blocks[block].labels.len().max(8).pow(2)).max(LANES);
            for start in range.clone().step_by(1 << length.ilog2()) {
                let elements = start..range.end.min(start + (1 << length.ilog2()));
                let rows = numbering.all_unknowns(elements.clone());
                let mut colour =
                    rows.iter().fold(0, |all, &row| all | taken[row as usize]).trailing_ones() as usize;
                // Once 64 colours are taken, as by a row that all elements add to, a run goes alone.
                if colour < 64 {
                    rows.iter().for_each(|&row| taken[row as usize] |= 1 << colour);
                } else {
                    colour = colours.len();
                }
                colours.resize_with(colours.len().max(colour + 1), Vec::new);
                colours[colour].push(Run { block, elements, fresh: Vec::new() });
            }
        }
        let (mut cleared, mut rows) = (vec![false; taken.len()], Vec::new());
        for run in colours.iter_mut().flatten() {
            for start in run.elements.clone().step_by(LANES) {
                rows.clear();
                let all = numbering.all_unknowns(start..run.elements.end.min(start + LANES)).iter();
                rows.extend(all.filter(|&&row| !std::mem::replace(&mut cleared[row as usize], true)));
                rows.sort_unstable();
                let stretches = rows.chunk_by(|a: &u32, b| a + 1 == *b);
                run.fresh.extend(stretches.map(|rows| (start as u32, rows[0]..rows[rows.len() - 1] + 1)));
            }
        }
        Schedule { colours, pattern: numbering.pattern() }
    }

    /// Follows a numbering whose pattern has only been given a new name.
    pub fn follow_renaming(&mut self, numbering: &Numbering) {
        self.pattern = numbering.pattern();
    }

    /// Overwrites the residual, and a matrix if one is given. Says whether that is symmetric.
    ///
    /// Each block must have the local values that it was numbered with. One that is missing adds nothing.
    ///
    /// # Panics
    /// If `numbering` has another pattern than the one that the schedule was made from.
    pub fn fill(
        &self,
        numbering: &Numbering,
        blocks: &[Option<&dyn Block>],
        residuals: &mut [f64],
        jacobian: Option<(&mut Matrix, &Places, Weighting)>,
    ) -> Result<bool, ElementError> {
        assert_eq!(self.pattern, numbering.pattern());
        let jacobian = jacobian.map(|(matrix, places, weighting)| {
            let values = SharedRows::new(matrix.data_mut()).0;
            Jacobian {
                values: SharedRows(values, PhantomData),
                starts: matrix.indptr().into_raw_storage(),
                columns: matrix.indices(),
                places,
                weighting,
            }
        });
        let target = Target { numbering, residuals: SharedRows::new(residuals), jacobian };
        let mut symmetric = true;
        for colour in &self.colours {
            // Each thread takes the next run when it is free, so a slow one does not hold up the colour.
            let next = AtomicUsize::new(0);
            let take_runs = |_| {
                let mut workers: Vec<_> = blocks.iter().map(|_| None).collect();
                let runs = std::iter::from_fn(|| colour.get(next.fetch_add(1, Ordering::Relaxed)));
                let fill = |run: &Run| {
                    let worker = blocks[run.block].map(|block| {
                        (block.lanes(), workers[run.block].get_or_insert_with(|| block.worker()).as_mut())
                    });
                    // SAFETY: each run is taken once, and those of one colour share no row of this pattern.
                    (run.elements.start, unsafe { target.fill_run(run, worker) })
                };
                runs.map(fill).collect::<Vec<_>>()
            };
            let threads = 0..threads::count().min(colour.len());
            let mut results: Vec<_> = threads::map(threads, take_runs).into_iter().flatten().collect();
            results.sort_unstable_by_key(|&(start, _)| start);
            for (_, result) in results {
                symmetric &= result?;
            }
        }
        Ok(symmetric)
    }
}

/// A slice whose parts several threads write, each keeping to the rows of its run.
struct SharedRows<'a>(*mut [f64], PhantomData<&'a mut [f64]>);

// SAFETY: the only access is through `part`, whose callers keep to rows that no other thread has.
unsafe impl Sync for SharedRows<'_> {}

impl<'a> SharedRows<'a> {
    fn new(values: &'a mut [f64]) -> Self {
        SharedRows(values, PhantomData)
    }

    /// Lends a part to `work`.
    ///
    /// # Safety
    /// Nothing else may use the range meanwhile: no other thread, and no other call inside `work`.
    #[inline(always)]
    unsafe fn part(&self, range: Range<usize>, work: impl FnOnce(&mut [f64])) {
        assert!(range.start <= range.end && range.end <= self.0.len());
        // SAFETY: the range is in bounds, and the caller has it alone.
        work(unsafe { std::slice::from_raw_parts_mut(self.0.cast::<f64>().add(range.start), range.len()) });
    }
}

struct Jacobian<'a> {
    values: SharedRows<'a>,
    starts: &'a [u32],
    columns: &'a [u32],
    places: &'a Places,
    weighting: Weighting,
}

// Each function touches only the rows that its caller vouches for, one part at a time.
#[allow(unsafe_op_in_unsafe_fn)]
impl Jacobian<'_> {
    #[inline(always)]
    fn range(&self, rows: Range<u32>) -> Range<usize> {
        self.starts[rows.start as usize] as usize..self.starts[rows.end as usize] as usize
    }

    /// Adds the matrices of the lanes whose local values are their unknowns, given with their offsets.
    /// Going row by row through all lanes reads each cache line of the batch once. No row may be long.
    ///
    /// # Safety
    /// No other thread may use these rows meanwhile.
    #[inline(always)]
    unsafe fn add_plain<const N: usize>(
        &self,
        plain: &[(&[u32], &[u16]); N],
        entries: &[[f64; N]],
        size: usize,
    ) {
        let (values, starts) = (SharedRows(self.values.0, PhantomData), self.starts);
        for local in 0..size {
            let row = &entries[local * size..][..size];
            for lane in 0..N {
                let (unknowns, offsets) = plain[lane];
                let Some(&unknown) = unknowns.get(local) else { continue };
                let (offsets, ends) = (&offsets[local * size..][..size], &starts[unknown as usize..][..2]);
                values.part(
                    ends[0] as usize..ends[1] as usize,
                    #[inline(always)]
                    |values| {
                        for k in 0..size {
                            values[usize::from(offsets[k])] += row[k][lane];
                        }
                    },
                );
            }
        }
    }

    /// Adds `terms`, each an index among the element's `unknowns` and a value, to a row.
    ///
    /// # Safety
    /// No other thread may use these rows meanwhile.
    #[inline(always)]
    unsafe fn add(
        &self,
        row: u32,
        unknowns: &[u32],
        offsets: &[u16],
        terms: impl Iterator<Item = (usize, f64)>,
    ) {
        let range = self.range(row..row + 1);
        self.values.part(range.clone(), |values| {
            if values.len() <= Places::LONGEST_ROW {
                terms.for_each(|(k, term)| values[usize::from(offsets[k])] += term);
            } else {
                let columns = &self.columns[range];
                terms.for_each(|(k, term)| {
                    values[columns.partition_point(|&column| column < unknowns[k])] += term
                });
            }
        });
    }
}

struct Target<'a> {
    numbering: &'a Numbering,
    residuals: SharedRows<'a>,
    jacobian: Option<Jacobian<'a>>,
}

// Each function touches only the rows that its caller vouches for, one part at a time.
#[allow(unsafe_op_in_unsafe_fn)]
impl Target<'_> {
    /// Fills the rows of a run, with a worker of so many lanes.
    ///
    /// # Safety
    /// No other thread may use these rows meanwhile.
    unsafe fn fill_run(
        &self,
        run: &Run,
        worker: Option<(usize, &mut (dyn Worker + '_))>,
    ) -> Result<bool, ElementError> {
        let Some((lanes, worker)) = worker else {
            run.fresh.iter().for_each(|(_, rows)| self.clear(rows.clone()));
            return Ok(true);
        };
        let weighting = self.jacobian.as_ref().map(|matrix| matrix.weighting);
        let (first, mut symmetric) = (self.numbering.blocks[run.block].start, true);
        let mut fresh = run.fresh.iter().peekable();
        for start in run.elements.clone().step_by(lanes) {
            let batch = start..run.elements.end.min(start + lanes);
            let contribution = worker.evaluate(batch.start - first..batch.end - first, weighting)?;
            symmetric &= contribution.symmetric;
            while let Some((_, rows)) = fresh.next_if(|&&(batch, _)| batch as usize <= start) {
                self.clear(rows.clone());
            }
            if lanes == LANES {
                self.add::<LANES>(batch, contribution)
            } else {
                self.add::<1>(batch, contribution)
            }
        }
        Ok(symmetric)
    }

    /// Sets some rows to zero.
    ///
    /// # Safety
    /// No other thread may use these rows meanwhile.
    #[inline(always)]
    unsafe fn clear(&self, rows: Range<u32>) {
        self.residuals.part(rows.start as usize..rows.end as usize, |part| part.fill(0.0));
        if let Some(matrix) = &self.jacobian {
            matrix.values.part(matrix.range(rows), |part| part.fill(0.0));
        }
    }

    /// Adds to a row of the residual.
    ///
    /// # Safety
    /// No other thread may use these rows meanwhile.
    #[inline(always)]
    unsafe fn add_residual(&self, row: u32, term: f64) {
        self.residuals.part(row as usize..row as usize + 1, |entry| entry[0] += term);
    }

    /// Adds a batch to its rows.
    ///
    /// # Safety
    /// No other thread may use these rows meanwhile.
    #[inline(never)]
    unsafe fn add<const N: usize>(&self, batch: Range<usize>, contribution: Contribution) {
        let (residuals, entries) =
            (contribution.residuals.as_chunks::<N>().0, contribution.jacobian.as_chunks::<N>().0);
        let size = residuals.len();
        let mut plain: [(&[u32], &[u16]); N] = [(&[], &[]); N];
        for (lane, element) in batch.enumerate().take(N) {
            let (unknowns, shares) = (self.numbering.unknowns(element), self.numbering.shares(element));
            let offsets = self.jacobian.as_ref().map_or(&[][..], |matrix| matrix.places.of(element));
            if shares.is_empty() {
                match &self.jacobian {
                    Some(matrix) if matrix.places.has_long_rows() => {
                        for (local, &unknown) in unknowns.iter().enumerate() {
                            let terms = entries[local * size..][..size].iter().map(|entry| entry[lane]);
                            matrix.add(unknown, unknowns, &offsets[local * size..], terms.enumerate());
                        }
                    }
                    _ => plain[lane] = (unknowns, offsets),
                }
                unknowns
                    .iter()
                    .zip(residuals)
                    .for_each(|(&row, residual)| self.add_residual(row, residual[lane]));
            }
            for share in shares.iter().filter(|share| share.weight != 0.0) {
                let (local, index) = (share.local as usize, share.index as usize);
                self.add_residual(unknowns[index], share.weight * residuals[local][lane]);
                if let Some(matrix) = &self.jacobian {
                    let row = &entries[local * size..][..size];
                    let terms = shares
                        .iter()
                        .map(|s| (s.index as usize, share.weight * s.slope * row[s.local as usize][lane]));
                    matrix.add(unknowns[index], unknowns, &offsets[index * unknowns.len()..], terms);
                }
            }
        }
        // A row's few entries are added much faster if their number is known, so the usual ones are named.
        match (&self.jacobian, size) {
            (None, _) => {}
            (Some(matrix), 4) => matrix.add_plain(&plain, entries, 4),
            (Some(matrix), 8) => matrix.add_plain(&plain, entries, 8),
            (Some(matrix), 9) => matrix.add_plain(&plain, entries, 9),
            (Some(matrix), 27) => matrix.add_plain(&plain, entries, 27),
            (Some(matrix), _) => matrix.add_plain(&plain, entries, size),
        }
    }
}
