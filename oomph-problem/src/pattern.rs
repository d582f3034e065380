//! The Jacobian's pattern, and where in it each element's entries go.
//!
//! Each row is the union of the unknowns of its elements. Rows are found in parallel, and each
//! records at once the places of its entries for those elements, so a refill never searches.

use std::sync::atomic::{AtomicU16, Ordering};

use oomph_linalg::Matrix;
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
    let mut members = vec![[0; 2]; total as usize];
    for element in elements {
        for (index, &row) in numbering.unknowns(element).iter().enumerate() {
            let end = &mut ends[row as usize + 1];
            members[*end as usize] = [element as u32, index as u32];
            *end += 1;
        }
    }
    (ends, members)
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

    // `index[column]` first marks the column as met in this row, and then holds its place there.
    let find_rows = |index: &mut Vec<u32>, run: usize| {
        let (mut lengths, mut columns, mut row_columns) = (Vec::with_capacity(RUN), Vec::new(), Vec::new());
        let mut previous: &[[u32; 2]] = &[];
        for row in run * RUN..size.min((run + 1) * RUN) {
            let own = members_of(row);
            if !own.iter().map(|member| member[0]).eq(previous.iter().map(|member| member[0])) {
                let lists = own.iter().map(|member| numbering.unknowns(member[0] as usize));
                row_columns.resize(1 + lists.clone().map(<[u32]>::len).sum::<usize>(), 0);
                let mut count = 0;
                for list in lists {
                    for &column in list {
                        row_columns[count] = column;
                        count +=
                            usize::from(std::mem::replace(&mut index[column as usize], u32::MAX) != u32::MAX);
                    }
                }
                row_columns.truncate(count);
                row_columns.sort_unstable();
                row_columns.iter().zip(0..).for_each(|(&column, place)| index[column as usize] = place);
            }
            for &[element, k] in own {
                let unknowns = numbering.unknowns(element as usize);
                for (offset, &column) in
                    offsets[starts[element as usize] + k as usize * unknowns.len()..].iter().zip(unknowns)
                {
                    offset.store(index[column as usize] as u16, Ordering::Relaxed);
                }
            }
            lengths.push(row_columns.len() as u32);
            columns.extend_from_slice(&row_columns);
            previous = own;
        }
        (lengths, columns)
    };
    let runs: Vec<_> =
        (0..size.div_ceil(RUN)).into_par_iter().map_init(|| vec![0; size], find_rows).collect();

    drop((row_starts, members));
    let longest = runs.iter().flat_map(|(lengths, _)| lengths).max().map_or(0, |&length| length as usize);
    let places =
        Places::new(&starts, &offsets.into_iter().map(AtomicU16::into_inner).collect::<Vec<_>>(), longest);
    let total: usize = runs.iter().map(|(_, columns)| columns.len()).sum();
    i32::try_from(total).map_err(|_| too_large())?;
    let (mut starts, mut columns) = (Vec::with_capacity(size + 1), vec![0; total]);
    starts.push(0);
    runs.iter()
        .flat_map(|(lengths, _)| lengths)
        .enumerate()
        .for_each(|(row, length)| starts.push(starts[row] + length));
    let mut rest = &mut columns[..];
    let pieces: Vec<_> =
        runs.into_iter().filter_map(|(_, run)| Some((rest.split_off_mut(..run.len())?, run))).collect();
    pieces.into_par_iter().for_each(|(piece, run)| piece.copy_from_slice(&run));
    let matrix = Matrix::try_new((size, size), starts, columns, vec![0.0; total]).map_err(|_| too_large())?;
    Ok((matrix, places))
}
