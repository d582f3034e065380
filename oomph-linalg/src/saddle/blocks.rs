//! The diagonal D, the block G and the Schur complement of a level.

use rayon::prelude::*;

use super::unknowns::Unknowns;
use crate::Matrix;
use crate::error::{SolveError, require};
use crate::sparse::{Rows, from_rows, from_sorted};
use crate::vector::CHUNK;

/// D is at least this share of the sizes of a row's entries, within its own component.
const LEAST_SHARE: f64 = 0.4;

/// The parts of a level's matrix, before rounding.
pub(super) struct Blocks {
    /// 1 / D, and zero for a constraint. D is the diagonal, or more where convection outweighs that.
    pub inverse: Vec<f64>,
    /// G, with all rows and the constraints' columns.
    pub gradient: Matrix,
    /// C - B D⁻¹ G, with the constraints' rows and columns.
    pub schur: Matrix,
}

impl Blocks {
    pub fn new(rows: Rows, unknowns: &Unknowns) -> Result<Self, SolveError> {
        let Unknowns { components, is_constraint, .. } = unknowns;

        let invert = |row: usize| {
            let (mut diagonal, mut total) = (0.0, 0.0);
            if is_constraint[row] {
                return 0.0;
            }
            for (column, entry) in rows.entries(row) {
                total += if components[column] == components[row] { entry.abs() } else { 0.0 };
                diagonal = if column == row { entry } else { diagonal };
            }
            diagonal.abs().max(LEAST_SHARE * total).recip().copysign(diagonal)
        };
        let mut inverse: Vec<_> = (0..rows.len()).into_par_iter().with_min_len(CHUNK).map(invert).collect();
        require(inverse.iter().all(|entry| entry.is_finite()), || {
            "an unknown that is not a constraint's has no term in its own equation; use the direct solver"
                .into()
        })?;
        agree_in_sign(&mut inverse, &unknowns.fields);

        let (constraints, ranks) = (unknowns.all(true), unknowns.ranks());
        let of_constraints = |row: usize| {
            rows.entries(row)
                .filter(|&(column, _)| is_constraint[column])
                .map(|(column, entry)| (ranks[column], entry))
        };
        let gradient = from_sorted(
            constraints.len(),
            (0..rows.len())
                .map(|row| of_constraints(row).take(if is_constraint[row] { 0 } else { usize::MAX })),
        )?;
        let columns = Rows::of(&gradient);
        let work: usize = (0..rows.len()).map(|row| columns.range(row).len().pow(2)).sum();
        require(work <= 100 * rows.values.len(), || {
            "one unknown acts on too many constraints; use the direct solver".into()
        })?;
        let schur = from_rows(
            (constraints.len(), constraints.len()),
            || (),
            |own, sum, ()| {
                sum.add(of_constraints(constraints[own]).filter(|entry| entry.1 != 0.0), 1.0);
                for (column, entry) in rows.entries(constraints[own]).filter(|entry| entry.1 != 0.0) {
                    sum.add(columns.entries(column), -entry * inverse[column]);
                }
            },
        )?;
        Ok(Blocks { inverse, gradient, schur })
    }
}

/// Gives all of a field's entries the sign that most have. A strain can turn a few diagonals negative.
fn agree_in_sign(inverse: &mut [f64], fields: &[usize]) {
    let mut votes = vec![0.0; fields.iter().max().map_or(0, |last| last + 1)];
    inverse.iter().zip(fields).for_each(|(entry, &field)| votes[field] += entry.signum());
    inverse.iter_mut().zip(fields).for_each(|(entry, &field)| *entry = entry.copysign(votes[field]));
}
