//! The part of the elements and rows that one of several processes takes.

use std::ops::Range;

use super::Numbering;
use super::labels::Labelled;

/// Cuts the meshes' `elements` into `count` equal runs, for this `rank`.
///
/// Each rank owns the rows that its run reaches first.
pub(crate) fn share_out(
    numbering: &mut Numbering,
    [rank, count]: [usize; 2],
    blocks: &[Labelled],
    elements: usize,
) {
    let size = numbering.slots.len();
    // For each block, the end of the elements of the ranks before this one.
    let ends = |rank: usize| -> Vec<usize> {
        let end = |(labelled, range): (&Labelled, &Range<usize>)| {
            range.start
                + (0..range.len())
                    .take_while(|&k| (labelled.place)(k) * count < rank * elements.max(1))
                    .count()
        };
        blocks.iter().zip(&numbering.blocks).map(end).collect()
    };
    let first_row = |rank: usize| {
        let reached = numbering
            .blocks
            .iter()
            .zip(ends(rank))
            .flat_map(|(range, end)| numbering.all_unknowns(range.start..end));
        // Where the numbering does not follow the elements, no rank gets much more than its share.
        let (first, even) = (reached.max().map_or(0, |&row| row as usize + 1), size * rank / count);
        if rank == count { size } else { first.min(even + size / (2 * count)) }
    };
    let own = ends(rank).into_iter().zip(ends(rank + 1)).map(|(start, end)| start..end).collect();
    (numbering.own_rows, numbering.own) = (Some(first_row(rank)..first_row(rank + 1)), own);
}
