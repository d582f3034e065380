//! The coarse spaces and matrices of a saddle point.

use super::blocks::Blocks;
use super::unknowns::Unknowns;
use crate::Matrix;
use crate::System;
use crate::error::SolveError;
use crate::multigrid::aggregation;
use crate::preconditioner::inverse_diagonal;
use crate::sparse::{Rows, from_rows, from_sorted, galerkin, with_transpose};
use crate::vector::update;

/// About the largest eigenvalue of D⁻¹ F, which the choice of D bounds.
const PRIMAL_RADIUS: f64 = 2.7;
/// Where a link's skew part is more than `RESOLVED` times its symmetric part, this share of the rest is added as diffusion.
const DIFFUSION: f64 = 0.2;
const RESOLVED: f64 = 2.0;

/// A coarse space.
pub(super) struct Space {
    /// Its prolongation, unless that was given.
    pub aggregated: Option<Matrix>,
    pub coarse: Unknowns,
}

/// For each column, the row of its largest entry.
fn peaks(matrix: &Matrix) -> Vec<usize> {
    let mut peaks = vec![(0, 0.0); matrix.cols()];
    for (entry, (row, column)) in matrix.iter() {
        if entry.abs() > peaks[column as usize].1 {
            peaks[column as usize] = (row as usize, entry.abs());
        }
    }
    peaks.into_iter().map(|peak| peak.0).collect()
}

impl Space {
    /// The space that keeps the `given` unknowns if it will serve, or else one from aggregation.
    ///
    /// Only the first may keep all constraints, as lowering the degree keeps a linear pressure.
    pub fn choose(
        rows: Rows,
        unknowns: &Unknowns,
        blocks: &Blocks,
        given: Option<&Vec<usize>>,
        is_first: bool,
    ) -> Result<Option<Self>, SolveError> {
        let count = |unknowns: &Unknowns| unknowns.all(true).len();
        if let Some(kept) = given {
            let ranks = unknowns.ranks();
            let primal: Vec<_> =
                kept.iter().filter(|&&row| !unknowns.is_constraint[row]).map(|&row| ranks[row]).collect();
            let coarse = unknowns.coarse(kept, unknowns.motions.select(&primal));
            if is_first || 3 * count(&coarse) <= 2 * count(unknowns) {
                return Ok(Some(Space { aggregated: None, coarse }));
            }
        }
        Self::aggregate(rows, unknowns, blocks)
    }

    /// Aggregates the constraints by themselves, and the other unknowns by themselves.
    fn aggregate(rows: Rows, unknowns: &Unknowns, blocks: &Blocks) -> Result<Option<Self>, SolveError> {
        let (primal, constraints, ranks) = (unknowns.all(false), unknowns.all(true), unknowns.ranks());
        let Unknowns { fields, components, is_constraint, .. } = unknowns;

        // Convection would shift the coarse functions downstream, so they are smoothed by the symmetric part.
        let within_field = |&row: &usize| {
            let own = rows.entries(row).filter(move |&(column, _)| fields[column] == fields[row]);
            let ranks = &ranks;
            own.map(move |(column, entry)| (ranks[column], 0.5 * (entry + rows.entry(column, row))))
        };
        let symmetric = from_sorted(primal.len(), primal.iter().map(within_field))?;
        let (own, inverse): (_, Vec<_>) =
            (Rows::of(&symmetric), primal.iter().map(|&row| blocks.inverse[row]).collect());
        let Some((of_primal, motions)) =
            aggregation::of_motions(own, &inverse, PRIMAL_RADIUS, &unknowns.motions)?
        else {
            return Ok(None);
        };

        let schur = Rows::of(&blocks.schur);
        let component = |own: usize| components[constraints[own]];
        let within_component =
            |row: usize| schur.entries(row).filter(move |&(column, _)| component(column) == component(row));
        let scalar = from_sorted(schur.len(), (0..schur.len()).map(within_component))?;
        let (own, Ok(inverse)) = (Rows::of(&scalar), inverse_diagonal(&System::new(&scalar)?)) else {
            return Ok(None);
        };
        let radius = own.radius(&inverse, 8, |vector| update(vector, &inverse, |x, inverse| x * inverse));
        let of_constraints = match aggregation::prolongation(own, &inverse, radius)? {
            Some(prolongation) => prolongation,
            None if constraints.len() < motions.len() / 2 => Matrix::eye(constraints.len()),
            None => return Ok(None),
        };

        let entries = |row: usize| {
            let (part, first) =
                if is_constraint[row] { (&of_constraints, of_primal.cols()) } else { (&of_primal, 0) };
            Rows::of(part).entries(ranks[row]).map(move |(column, entry)| (first + column, entry))
        };
        let whole = from_sorted(of_primal.cols() + of_constraints.cols(), (0..rows.len()).map(entries))?;
        let like: Vec<_> = peaks(&of_primal)
            .into_iter()
            .map(|own| primal[own])
            .chain(peaks(&of_constraints).into_iter().map(|own| constraints[own]))
            .collect();
        Ok(Some(Space { aggregated: Some(whole), coarse: unknowns.coarse(&like, motions) }))
    }
}

/// The Galerkin product, with the Schur complement in place of C, and some diffusion along any convection.
pub(super) fn coarse_matrix(
    rows: Rows,
    unknowns: &Unknowns,
    blocks: &Blocks,
    (prolongation, restriction): &(Matrix, Matrix),
    coarse: &Unknowns,
) -> Result<Matrix, SolveError> {
    let product = galerkin(restriction, rows, prolongation)?;
    let product = Rows::of(&product);

    let (constraints, ranks) = (coarse.all(true), coarse.ranks());
    let in_ranks = |row: usize| {
        Rows::of(prolongation)
            .entries(row)
            .filter(|&(column, _)| coarse.is_constraint[column])
            .map(|(column, entry)| (ranks[column], entry))
    };
    let (up, down) =
        with_transpose(from_sorted(constraints.len(), unknowns.all(true).into_iter().map(in_ranks))?);
    let schur = galerkin(&down, Rows::of(&blocks.schur), &up)?;
    from_rows(
        (product.len(), product.len()),
        || (),
        |row, sum, ()| {
            if coarse.is_constraint[row] {
                sum.add(product.entries(row).filter(|&(column, _)| !coarse.is_constraint[column]), 1.0);
                sum.add(
                    Rows::of(&schur).entries(ranks[row]).map(|(column, entry)| (constraints[column], entry)),
                    1.0,
                );
                return;
            }
            sum.add(product.entries(row), 1.0);
            let sign = product.entry(row, row).signum();
            for (column, entry) in product
                .entries(row)
                .filter(|&(column, _)| coarse.components[column] == coarse.components[row])
            {
                let mirror = product.entry(column, row);
                let skew = 0.5 * ((entry - mirror).abs() - RESOLVED * (entry + mirror).abs()).max(0.0);
                sum.add([(row, skew), (column, -skew)].into_iter(), DIFFUSION * sign);
            }
        },
    )
}
