//! The sizes of the terms in each equation, with a matrix or without.

use oomph_assembly::unstable::Assembled;
use oomph_linalg::Matrix;
use oomph_linalg::unstable::Sharing;
use oomph_machine::threads;

use crate::error::ProblemError;

/// The rows in one task.
const RUN: usize = 4096;

/// For each row, the sums of the sizes of the Jacobian's entries times each of a column's `weights`.
pub(crate) fn row_sums<const K: usize>(
    assembled: &Assembled,
    sharing: &Sharing,
    weights: impl Fn(usize) -> [f64; K] + Sync,
) -> Result<Vec<[f64; K]>, ProblemError> {
    let mut sums = match assembled.matrix_free() {
        Some(free) => free.row_sums(&assembled.numbering, weights),
        None => row_sums_of(assembled.matrix()?, weights),
    };
    sharing.merge(sums.as_flattened_mut(), K, |own, other| *own += other);
    Ok(sums)
}

fn row_sums_of<const K: usize>(
    jacobian: &Matrix,
    weights: impl Fn(usize) -> [f64; K] + Sync,
) -> Vec<[f64; K]> {
    let (starts, columns, values) = (jacobian.proper_indptr(), jacobian.indices(), jacobian.data());
    let sum = |row: usize| {
        let (range, mut sums) = (starts[row] as usize..starts[row + 1] as usize, [0.0; K]);
        for (&column, value) in columns[range.clone()].iter().zip(&values[range]) {
            let weights = weights(column as usize);
            (0..K).for_each(|k| sums[k] += value.abs() * weights[k]);
        }
        sums
    };
    let mut all = vec![[0.0; K]; jacobian.rows()];
    threads::for_chunks(&mut all, RUN, |run, sums| {
        (run * RUN..).zip(sums).for_each(|(row, own)| *own = sum(row))
    });
    all
}
