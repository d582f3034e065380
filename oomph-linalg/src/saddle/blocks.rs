//! The diagonal D, the block G and the Schur complement of a level.

use oomph_machine::threads;

use super::unknowns::Unknowns;
use crate::Matrix;
use crate::error::{SolveError, require};
use crate::ranks::sharing::Sharing;
use crate::sparse::{Rows, from_rows, from_sorted};
use crate::vector::CHUNK;

/// D is at least this share of the sizes of a row's entries, within its own component.
const LEAST_SHARE: f64 = 0.4;

/// The parts of a level's matrix, before rounding.
pub(super) struct Blocks {
    /// 1 / D, and zero for a constraint. D is the diagonal, or more where convection outweighs that.
    pub inverse: Vec<f64>,
    /// G, with all rows and the constraints' columns. Unlike the other matrices its rows are whole, and no part of a sum.
    pub gradient: Matrix,
    /// C - B D⁻¹ G, with the constraints' rows and columns.
    pub schur: Matrix,
    /// The level's unknowns, and after them the constraints of other ranks that whole rows of G reach.
    pub wide: Sharing,
    /// The constraints among those.
    pub of_constraints: Sharing,
}

impl Blocks {
    pub fn new(rows: Rows, unknowns: &Unknowns) -> Result<Self, SolveError> {
        let Unknowns { is_constraint, sharing, .. } = unknowns;
        let inverse = invert_diagonal(rows, unknowns)?;

        let (constraints, places) = (unknowns.all(true), unknowns.places());
        let in_constraints = |row: usize| rows.entries(row).filter(|&(column, _)| is_constraint[column]);
        let in_gradient =
            |row: usize| in_constraints(row).take(if is_constraint[row] { 0 } else { usize::MAX });
        let (on_cuts, wide) = sharing.whole_rows(&|row| in_gradient(row).collect());
        let further = wide.size(rows.len()) - rows.len();
        let count = constraints.len() + further;
        let placed = |(column, entry): (usize, f64)| {
            (places.get(column).copied().unwrap_or_else(|| constraints.len() + column - rows.len()), entry)
        };
        let whole = |row: usize| {
            let summed = on_cuts.get(&row);
            let own = in_gradient(row).take(if summed.is_some() { 0 } else { usize::MAX });
            summed.into_iter().flatten().copied().chain(own).map(placed)
        };
        let gradient = from_sorted(count, (0..rows.len()).map(whole))?;
        let columns = Rows::of(&gradient);
        let work: usize = (0..rows.len()).map(|row| columns.range(row).len().pow(2)).sum();
        require(sharing.sum_of(work as f64) <= 100.0 * sharing.sum_of(rows.values.len() as f64), || {
            "one unknown acts on too many constraints; use the direct solver".into()
        })?;
        let schur = from_rows(
            (count, count),
            || (),
            |own, sum, ()| {
                let Some(&row) = constraints.get(own) else { return };
                sum.add(in_constraints(row).map(placed).filter(|entry| entry.1 != 0.0), 1.0);
                for (column, entry) in rows.entries(row).filter(|entry| entry.1 != 0.0) {
                    sum.add(columns.entries(column), -entry * inverse[column]);
                }
            },
        );
        let of_constraints = wide.subset(&[&is_constraint[..], &vec![true; further]].concat());
        Ok(Blocks { inverse, gradient, schur: sharing.agree(schur)?, wide, of_constraints })
    }
}

/// 1 / D. All of a field's entries get the sign that most have, since a strain can turn a few diagonals negative.
fn invert_diagonal(rows: Rows, unknowns: &Unknowns) -> Result<Vec<f64>, SolveError> {
    let Unknowns { fields, components, is_constraint, sharing, .. } = unknowns;
    let sums_of = |row: usize| {
        let (mut diagonal, mut total) = (0.0, 0.0);
        for (column, entry) in rows.entries(row).take(if is_constraint[row] { 0 } else { usize::MAX }) {
            total += if components[column] == components[row] { entry.abs() } else { 0.0 };
            diagonal = if column == row { entry } else { diagonal };
        }
        [diagonal, total]
    };
    let mut sums = threads::tabulate(rows.len(), CHUNK, sums_of);
    sharing.merge(sums.as_flattened_mut(), 2, |own, other| *own += other);

    let mut votes = vec![0.0; unknowns.field_count];
    let own = sums.iter().zip(fields).take(sharing.own_count(rows.len()));
    own.for_each(|([diagonal, _], &field)| votes[field] += diagonal.signum());
    sharing.sum(&mut votes);
    let invert = |(row, [diagonal, total]): (usize, [f64; 2])| {
        if is_constraint[row] {
            0.0
        } else {
            diagonal.abs().max(LEAST_SHARE * total).recip().copysign(votes[fields[row]])
        }
    };
    let inverse: Vec<_> = sums.into_iter().enumerate().map(invert).collect();
    sharing.require(inverse.iter().all(|entry| entry.is_finite()), || {
        "an unknown that is not a constraint's has no term in its own equation; use the direct solver".into()
    })?;
    Ok(inverse)
}
