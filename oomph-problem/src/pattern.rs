//! The Jacobian's pattern, and where in it each element's entries go.
//!
//! Each row is the union of the unknowns of its elements. Rows are found in parallel, and each
//! records at once the places of its entries for those elements, so a refill never searches.

use std::sync::atomic::{AtomicU16, Ordering};

use oomph_linalg::{Matrix, mapped_zeros};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::ProblemError;
use crate::numbering::Numbering;

/// The rows in one task.
const RUN: usize = 2048;

/// For each element, row by row, how far each entry is from the start of its matrix row.
///
/// Most elements of a refined mesh have the same table as many others, and share one copy.
pub(crate) struct Places {
    starts: Vec<usize>,
    offsets: Vec<u16>,
    longest: usize,
}

impl Places {
    /// Rows longer than this are searched instead.
    pub const LONGEST_ROW: usize = 1 << 16;

    fn new(starts: &[usize], all: &[u16], longest: usize) -> Self {
        let (mut offsets, mut known) = (Vec::new(), FxHashMap::default());
        let share = |ends: &[usize]| {
            let table = &all[ends[0]..ends[1]];
            *known.entry(table).or_insert_with(|| {
                offsets.extend_from_slice(table);
                offsets.len() - table.len()
            })
        };
        Places { starts: starts.windows(2).map(share).collect(), offsets, longest }
    }

    /// Whether any row has to be searched.
    pub fn has_long_rows(&self) -> bool {
        self.longest > Self::LONGEST_ROW
    }

    /// An element's table, followed by others.
    #[inline]
    pub fn of(&self, element: usize) -> &[u16] {
        &self.offsets[self.starts[element]..]
    }
}

/// For each row, its elements, each with the row's index among that element's unknowns.
fn elements_by_row(numbering: &Numbering) -> (Vec<u32>, Vec<[u32; 2]>) {
    let (size, elements) = (numbering.slots.len(), numbering.own.iter().cloned().flatten());
    let mut ends = vec![0u32; size + 1];
    elements
        .clone()
        .flat_map(|element| numbering.unknowns(element))
        .for_each(|&row| ends[row as usize + 1] += 1);
    let total = ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    let mut members = mapped_zeros::<[u32; 2]>(total as usize);
    for element in elements {
        for (index, &row) in numbering.unknowns(element).iter().enumerate() {
            let end = &mut ends[row as usize + 1];
            members[*end as usize] = [element as u32, index as u32];
            *end += 1;
        }
    }
    (ends, members)
}

/// Finds rows a few at a time. Those that first appear in one element have most of their columns in
/// common, so the columns are sorted once for all of them.
#[derive(Default)]
struct RowFinder {
    /// The elements of the present rows. A single row may have more than there are bits in a set.
    elements: Vec<u32>,
    /// Their unknowns, rising, and the set of the elements that have each.
    union: Vec<u32>,
    sets: Vec<u32>,
    /// For each unknown, its set while uniting, and then its place in the selected row. Otherwise zero.
    table: Vec<u32>,
    /// The set of the selected row's elements, and its columns.
    selected: (u32, Vec<u32>),
}

impl RowFinder {
    /// Takes one or more of the `rows`, given by their members, and says how many.
    fn unite<'a>(&mut self, numbering: &Numbering, rows: impl Iterator<Item = &'a [[u32; 2]]>) -> usize {
        self.union.iter().for_each(|&column| self.table[column as usize] = 0);
        self.elements.clear();
        let mut taken = 0;
        for own in rows {
            let new = own.iter().map(|member| member[0]);
            if taken == 0 {
                self.elements.extend(new);
            } else if new.clone().next().as_ref() == self.elements.first()
                && self.elements.len() + own.len() <= 32
            {
                for element in new {
                    if !self.elements.contains(&element) {
                        self.elements.push(element);
                    }
                }
            } else {
                break;
            }
            taken += 1;
        }
        let lists = self.elements.iter().map(|&element| numbering.unknowns(element as usize));
        self.union.resize(1 + lists.clone().map(<[u32]>::len).sum::<usize>(), 0);
        let (union, table, mut count) = (&mut self.union[..], &mut self.table[..], 0);
        for (k, list) in lists.enumerate() {
            for &column in list {
                union[count] = column;
                count += usize::from(table[column as usize] == 0);
                table[column as usize] |= 1 << (k % 32);
            }
        }
        self.union.truncate(count);
        self.union.sort_unstable();
        self.sets.clear();
        self.sets.extend(self.union.iter().map(|&column| self.table[column as usize]));
        self.selected.0 = 0;
        self.selected.1.clear();
        taken
    }

    /// The columns of one of the rows that were taken.
    fn select(&mut self, own: &[[u32; 2]]) -> &[u32] {
        let bit = |member: &[u32; 2]| {
            self.elements.iter().position(|&known| known == member[0]).map_or(0, |k| 1 << k)
        };
        let set = if own.len() == self.elements.len() {
            u32::MAX
        } else {
            own.iter().fold(0, |set, member| set | bit(member))
        };
        if std::mem::replace(&mut self.selected.0, set) != set {
            self.selected.1.resize(self.union.len(), 0);
            let (row, table, mut count) = (&mut self.selected.1[..], &mut self.table[..], 0);
            for (&column, &holders) in self.union.iter().zip(&self.sets) {
                (row[count], table[column as usize]) = (column, count as u32);
                count += usize::from(holders & set != 0);
            }
            self.selected.1.truncate(count);
        }
        &self.selected.1
    }
}

/// A matrix of zeros with every entry that the elements reach.
pub(crate) fn build(numbering: &Numbering) -> Result<(Matrix, Places), ProblemError> {
    let too_large = || ProblemError::Invalid("the Jacobian has more entries than 31 bits can number".into());
    let size = numbering.slots.len();
    let mut starts = vec![0];
    for (block, own) in numbering.blocks.iter().zip(&numbering.own) {
        block.clone().for_each(|e| {
            starts.push(starts[e] + if own.contains(&e) { numbering.unknowns(e).len().pow(2) } else { 0 })
        });
    }
    // The offsets are atomic only so that rows on different threads can fill them in.
    let ((row_starts, members), offsets): (_, Vec<_>) = rayon::join(
        || elements_by_row(numbering),
        || std::iter::repeat_with(AtomicU16::default).take(starts[starts.len() - 1]).collect(),
    );

    let members_of = |row: usize| &members[row_starts[row] as usize..row_starts[row + 1] as usize];

    let find_rows = |finder: &mut RowFinder, run: usize| {
        let (mut lengths, mut columns) = (Vec::with_capacity(RUN), Vec::new());
        let mut rows = run * RUN..size.min((run + 1) * RUN);
        while !rows.is_empty() {
            let taken = finder.unite(numbering, rows.clone().map(members_of));
            for own in rows.by_ref().take(taken).map(members_of) {
                let row = finder.select(own);
                lengths.push(row.len() as u32);
                columns.extend_from_slice(row);
                for &[element, k] in own {
                    let unknowns = numbering.unknowns(element as usize);
                    for (offset, &column) in
                        offsets[starts[element as usize] + k as usize * unknowns.len()..].iter().zip(unknowns)
                    {
                        offset.store(finder.table[column as usize] as u16, Ordering::Relaxed);
                    }
                }
            }
        }
        (lengths, columns)
    };
    let finder = || RowFinder { table: vec![0; size], ..RowFinder::default() };
    let runs: Vec<_> = (0..size.div_ceil(RUN)).into_par_iter().map_init(finder, find_rows).collect();

    drop((row_starts, members));
    let longest = runs.iter().flat_map(|(lengths, _)| lengths).max().map_or(0, |&length| length as usize);
    let places =
        Places::new(&starts, &offsets.into_iter().map(AtomicU16::into_inner).collect::<Vec<_>>(), longest);
    let total: usize = runs.iter().map(|(_, columns)| columns.len()).sum();
    i32::try_from(total).map_err(|_| too_large())?;
    let (mut starts, mut columns) = (Vec::with_capacity(size + 1), mapped_zeros(total));
    starts.push(0);
    runs.iter()
        .flat_map(|(lengths, _)| lengths)
        .enumerate()
        .for_each(|(row, length)| starts.push(starts[row] + length));
    let mut rest = &mut columns[..];
    let pieces: Vec<_> =
        runs.into_iter().filter_map(|(_, run)| Some((rest.split_off_mut(..run.len())?, run))).collect();
    pieces.into_par_iter().for_each(|(piece, run)| piece.copy_from_slice(&run));
    let matrix =
        Matrix::try_new((size, size), starts, columns, mapped_zeros(total)).map_err(|_| too_large())?;
    Ok((matrix, places))
}
