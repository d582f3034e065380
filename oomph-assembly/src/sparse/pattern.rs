//! The Jacobian's pattern, and where in it each element's entries go.
//!
//! Each row is the union of the unknowns of its elements, less those that a mask leaves out.
//! Rows are found in parallel, and each
//! records at once the places of its entries for those elements, so a refill never searches.

use super::mask::{Mask, bit};
use std::sync::atomic::{AtomicU16, Ordering};

use oomph_mesh::MeshError;
use oomph_mesh::unstable::memory_short_of;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Matrix;
use crate::error::AssemblyError;
use crate::numbering::Numbering;
use oomph_machine::hints::mapped_zeros;
use oomph_machine::threads;

/// The rows in one task.
const RUN: usize = 2048;

/// For each element, row by row, how far each entry is from the start of its matrix row.
///
/// Most elements of a refined mesh have the same table as many others, and share one copy. On an uneven
/// mesh of simplices they do not, and are left as they are.
pub(crate) struct Places {
    starts: Vec<usize>,
    offsets: Vec<u16>,
    longest: usize,
}

impl Places {
    /// Rows longer than this are searched instead.
    pub const LONGEST_ROW: usize = 1 << 16;

    fn new(starts: &[usize], all: Vec<u16>, longest: usize) -> Self {
        const SAMPLE: usize = 4096;
        let middle = starts.windows(2).skip(starts.len() / 2).take(SAMPLE);
        if 2 * middle.map(|ends| &all[ends[0]..ends[1]]).collect::<FxHashSet<_>>().len() > SAMPLE {
            return Places { starts: starts.to_vec(), offsets: all, longest };
        }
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
    let (size, elements) = (numbering.slots.len(), 0..numbering.element_count());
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
    /// Those of them that a mask allows.
    masked: Vec<u32>,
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

    /// The same without the columns that the mask leaves out of that `row`. Their zeros go to its first entry.
    fn select_masked(&mut self, own: &[[u32; 2]], row: usize, labels: &[u16], mask: &Mask) -> &[u32] {
        self.select(own);
        let allowed = mask.of(labels[row]);
        self.masked.clear();
        for &column in &self.selected.1 {
            let is_kept = allowed & bit(labels[column as usize]) != 0 || column as usize == row;
            self.table[column as usize] = if is_kept { self.masked.len() as u32 } else { 0 };
            self.masked.extend(is_kept.then_some(column));
        }
        &self.masked
    }
}

/// A matrix of zeros with every entry that the elements reach and the mask allows.
pub(crate) fn find_pattern(numbering: &Numbering, mask: &Mask) -> Result<(Matrix, Places), AssemblyError> {
    let too_large = || AssemblyError::Invalid("the Jacobian has more entries than 31 bits can number".into());
    let size = numbering.slots.len();
    let is_full = mask.is_full(&numbering.labels);
    let mut starts = vec![0];
    (0..numbering.element_count()).for_each(|e| starts.push(starts[e] + numbering.unknowns(e).len().pow(2)));
    let most = starts[starts.len() - 1];
    // Each of the elements' entries takes an offset and a column, and at least half of them a value.
    if let Some(left) = memory_short_of(10.0 * most as f64) {
        let reason = format!("its Jacobian does not fit in the {left:.1e} bytes of memory that are left");
        return Err(MeshError::TooLarge { elements: numbering.element_count() as f64, reason }.into());
    }
    // The offsets are atomic only so that rows on different threads can fill them in.
    let ((row_starts, members), offsets): (_, Vec<_>) = threads::join(
        || elements_by_row(numbering),
        || mapped_zeros(most).into_iter().map(AtomicU16::new).collect(),
    );

    let members_of = |row: usize| &members[row_starts[row] as usize..row_starts[row + 1] as usize];

    // Each run of rows gets room for all its elements' entries. What it leaves unused is never touched.
    let (mut columns, mut ends) = (vec![0; most], vec![0; size + 1]);
    let room = |run: usize| -> usize {
        let own = &members[row_starts[run * RUN] as usize..row_starts[size.min((run + 1) * RUN)] as usize];
        own.iter().map(|member| numbering.unknowns(member[0] as usize).len()).sum()
    };
    let rooms = threads::map(0..size.div_ceil(RUN), room);
    let mut rest = &mut columns[..];
    let pieces: Vec<_> = rooms.iter().filter_map(|&room| rest.split_off_mut(..room)).collect();
    let find_rows = |finder: &mut RowFinder, (run, (columns, lengths)): (usize, (&mut [u32], &mut [u32]))| {
        let (mut rows, mut count) = (run * RUN..run * RUN + lengths.len(), 0);
        while !rows.is_empty() {
            let taken = finder.unite(numbering, rows.clone().map(members_of));
            for (number, own) in rows.by_ref().take(taken).map(|row| (row, members_of(row))) {
                let row = if is_full {
                    finder.select(own)
                } else {
                    finder.select_masked(own, number, &numbering.labels, mask)
                };
                lengths[number % RUN] = row.len() as u32;
                columns[count..][..row.len()].copy_from_slice(row);
                count += row.len();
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
        count
    };
    let finder = || RowFinder { table: vec![0; size], ..RowFinder::default() };
    let runs = pieces.into_iter().zip(ends[1..].chunks_mut(RUN)).enumerate();
    let counts = threads::map_with(runs, finder, find_rows);

    drop((row_starts, members));
    let longest = ends.iter().max().map_or(0, |&length| length as usize);
    let share =
        || Places::new(&starts, offsets.into_iter().map(AtomicU16::into_inner).collect::<Vec<_>>(), longest);
    let close_up = || {
        let (mut from, mut total) = (0, 0);
        for (room, count) in rooms.into_iter().zip(counts) {
            columns.copy_within(from..from + count, total);
            (from, total) = (from + room, total + count);
        }
        columns.truncate(total);
        columns.shrink_to_fit();
        total
    };
    let (places, total) = threads::join(share, close_up);
    i32::try_from(total).map_err(|_| too_large())?;
    (0..size).for_each(|row| ends[row + 1] += ends[row]);
    let matrix =
        Matrix::try_new((size, size), ends, columns, mapped_zeros(total)).map_err(|_| too_large())?;
    Ok((matrix, places))
}
