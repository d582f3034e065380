//! Smoothed aggregation: a coarse space from the matrix alone, for meshes that were never refined.

use crate::sparse::{Rows, from_rows};
use crate::{Matrix, SolveError};

const NONE: usize = usize::MAX;
/// A link is strong if it is at least this share of the strongest in its row.
const STRONG: f64 = 0.25;

/// Gives nothing if the unknowns do not fall into many fewer aggregates.
pub(crate) fn prolongation(
    rows: Rows,
    inverse_diagonal: &[f64],
    radius: f64,
) -> Result<Option<Matrix>, SolveError> {
    let strong = |row: usize| {
        let links = rows.entries(row).filter(move |&(column, _)| column != row);
        let pulls = links.map(move |(column, value)| (column, -value * inverse_diagonal[row]));
        let most = pulls.clone().fold(0.0, |most, (_, pull)| pull.max(most));
        pulls.filter(move |&(_, pull)| pull > STRONG * most).map(|(column, _)| column)
    };
    // An unknown whose neighbours are all unclaimed founds an aggregate; the rest join a neighbour's.
    let (mut founded, mut count) = (vec![NONE; rows.len()], 0);
    for row in 0..rows.len() {
        if founded[row] == NONE
            && strong(row).next().is_some()
            && strong(row).all(|column| founded[column] == NONE)
        {
            strong(row).chain([row]).for_each(|member| founded[member] = count);
            count += 1;
        }
    }
    if count == 0 || 2 * count > rows.len() {
        return Ok(None);
    }
    let join = |row: usize| {
        [row].into_iter().chain(strong(row)).map(|k| founded[k]).find(|&aggregate| aggregate != NONE)
    };
    let aggregates: Vec<_> = (0..rows.len()).map(join).collect();
    // One step of damped Jacobi smooths each aggregate's indicator function.
    let smoothed = from_rows(
        (rows.len(), count),
        || (),
        |row, sum, ()| {
            sum.add(aggregates[row].map(|aggregate| (aggregate, 1.0)).into_iter(), 1.0);
            let links = rows.entries(row).filter_map(|(column, value)| Some((aggregates[column]?, value)));
            sum.add(links, -1.5 * inverse_diagonal[row] / radius);
        },
    );
    smoothed.map(Some)
}
