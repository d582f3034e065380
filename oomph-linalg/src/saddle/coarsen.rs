//! The coarse spaces and matrices of a saddle point.

use super::blocks::Blocks;
use super::unknowns::Unknowns;
use crate::Matrix;
use crate::System;
use crate::error::SolveError;
use crate::multigrid::aggregation::{self, Aggregated};
use crate::multigrid::transfers::{Transfer, Transfers};
use crate::operator::{radius, whole_size};
use crate::preconditioner::inverse_diagonal;
use crate::ranks::sharing::Sharing;
use crate::sparse::{Rows, from_rows, from_sorted, galerkin, with_transpose};
use crate::vector::update;

/// About the largest eigenvalue of D⁻¹ F, which the choice of D bounds.
const PRIMAL_RADIUS: f64 = 2.7;
/// Where a link's skew part is more than `RESOLVED` times its symmetric part, this share of the rest is added as diffusion.
const DIFFUSION: f64 = 0.2;
const RESOLVED: f64 = 2.0;

/// A coarse space.
pub(super) struct Space {
    /// Its prolongation, unless the one that was given serves. It has a row for each of the blocks' wide unknowns.
    pub prolongation: Option<Matrix>,
    pub is_given: bool,
    pub coarse: Unknowns,
}

/// For each column of this `rank`, the row of its largest entry.
fn peaks(Aggregated { matrix, starts }: &Aggregated, rank: usize) -> Vec<usize> {
    let mut peaks = vec![(0, 0.0); starts[rank + 1] - starts[rank]];
    for (entry, (row, column)) in matrix.iter() {
        if let Some(peak) = peaks.get_mut((column as usize).wrapping_sub(starts[rank]))
            && entry.abs() > peak.1
        {
            *peak = (row as usize, entry.abs());
        }
    }
    peaks.into_iter().map(|peak| peak.0).collect()
}

/// The prolongation of the constraints, each component by itself. If they have no aggregates but are `few`, all are kept.
fn of_constraints(
    unknowns: &Unknowns,
    blocks: &Blocks,
    few: usize,
) -> Result<Option<Aggregated>, SolveError> {
    let (schur, sharing) = (Rows::of(&blocks.schur), &blocks.of_constraints);
    let own = sharing.own_count(schur.len());
    let components =
        &sharing.with_ghosts(unknowns.all(true)[..own].iter().map(|&row| unknowns.components[row]).collect());
    let within_component =
        |row: usize| schur.entries(row).filter(move |&(column, _)| components[column] == components[row]);
    let scalar = from_sorted(schur.len(), (0..schur.len()).map(within_component))?;
    let system = System::new(&scalar)?.with_sharing(sharing);
    let Ok(inverse) = inverse_diagonal(&system) else { return Ok(None) };
    let radius = radius(&system, &inverse, 8, |vector| update(vector, &inverse, |x, inverse| x * inverse));
    let found = aggregation::prolongation(&system, &inverse, radius)?;
    if found.is_some() || whole_size(&system) >= few {
        return Ok(found);
    }
    let matrix =
        from_sorted(whole_size(&system), (0..own).map(|row| [(sharing.number(row), 1.0)].into_iter()))?;
    Ok(Some(Aggregated { matrix, starts: if sharing.is_shared() { sharing.starts() } else { vec![0, own] } }))
}

impl Space {
    /// The given space beneath the level at a `depth` if it will serve, or else one from aggregation.
    ///
    /// Only the first may keep all constraints, as lowering the degree keeps a linear pressure.
    pub fn choose(
        rows: Rows,
        unknowns: &Unknowns,
        blocks: &Blocks,
        given: Option<(&Transfers, usize)>,
    ) -> Result<Option<Self>, SolveError> {
        if let Some((given, depth)) = given
            && let Some(space) = Self::given(unknowns, blocks, given, depth)?
            && (depth == 0 || 3.0 * space.coarse.constraint_count() <= 2.0 * unknowns.constraint_count())
        {
            return Ok(Some(space));
        }
        Self::aggregate(rows, unknowns, blocks)
    }

    fn given(
        unknowns: &Unknowns,
        blocks: &Blocks,
        given: &Transfers,
        depth: usize,
    ) -> Result<Option<Self>, SolveError> {
        let Some((first, _)) = given.all.get(depth) else { return Ok(None) };
        let is_shared = unknowns.sharing.is_shared();
        let kept = given.kept[depth].as_ref().filter(|_| is_shared || first.rows() == unknowns.fields.len());
        let (true, Some(kept)) = (unknowns.sharing.all(kept.is_some()), kept) else { return Ok(None) };
        let (mut prolongation, mut sharing) = (None, Sharing::default());
        if is_shared {
            let (rows, numbers) = (Rows::of(first), given.sharing(depth));
            let entries = |row: usize| {
                rows.entries(row).map(|(column, entry)| (numbers.number(column), entry)).collect()
            };
            let wide = blocks.wide.prolongation(numbers.starts(), &entries)?;
            (prolongation, sharing) = (Some(wide.0), wide.1);
        }
        let places = unknowns.places();
        let primal: Vec<_> =
            kept.iter().filter(|&&row| !unknowns.is_constraint[row]).map(|&row| places[row]).collect();
        let coarse = unknowns.coarse(kept, unknowns.motions.select(&primal), sharing);
        Ok(Some(Space { prolongation, is_given: true, coarse }))
    }

    /// Aggregates the constraints by themselves, and the other unknowns by themselves.
    fn aggregate(rows: Rows, unknowns: &Unknowns, blocks: &Blocks) -> Result<Option<Self>, SolveError> {
        let (primal, constraints, places) = (unknowns.all(false), unknowns.all(true), unknowns.places());
        let Unknowns { fields, is_constraint, sharing, .. } = unknowns;

        // Convection would shift the coarse functions downstream, so they are smoothed by the symmetric part.
        let within_field = |&row: &usize| {
            let own = rows.entries(row).filter(move |&(column, _)| fields[column] == fields[row]);
            let places = &places;
            own.map(move |(column, entry)| (places[column], 0.5 * (entry + rows.entry(column, row))))
        };
        let symmetric = from_sorted(primal.len(), primal.iter().map(within_field))?;
        let among_primal = sharing.subset(&is_constraint.iter().map(|kind| !kind).collect::<Vec<_>>());
        let system = System::new(&symmetric)?.with_sharing(&among_primal);
        let inverse: Vec<_> = primal.iter().map(|&row| blocks.inverse[row]).collect();
        let Some((first, motions)) =
            aggregation::of_motions(&system, &inverse, PRIMAL_RADIUS, &unknowns.motions)?
        else {
            return Ok(None);
        };
        let Some(second) = of_constraints(unknowns, blocks, first.matrix.cols() / 2)? else {
            return Ok(None);
        };

        // Each rank's coarse constraints follow its other coarse unknowns.
        let entries = |row: usize| {
            let (own, other) =
                if is_constraint[row] { (&second, &first.starts[1..]) } else { (&first, &second.starts[..]) };
            let owner = |column: usize| own.starts.partition_point(|&start| start <= column) - 1;
            Rows::of(&own.matrix)
                .entries(places[row])
                .map(move |(column, entry)| (column + other[owner(column)], entry))
        };
        let starts: Vec<_> = first.starts.iter().zip(&second.starts).map(|(a, b)| a + b).collect();
        let (whole, coarse) = if sharing.is_shared() {
            blocks.wide.prolongation(starts, &|row| entries(row).collect())?
        } else {
            (from_sorted(starts[1], (0..rows.len()).map(entries))?, Sharing::default())
        };
        let rank = sharing.ranks().map_or(0, |ranks| ranks.rank());
        let like = peaks(&first, rank).into_iter().map(|own| primal[own]);
        let like: Vec<_> = like.chain(peaks(&second, rank).into_iter().map(|own| constraints[own])).collect();
        Ok(Some(Space {
            prolongation: Some(whole),
            is_given: false,
            coarse: unknowns.coarse(&like, motions, coarse),
        }))
    }
}

/// The Galerkin product, with the Schur complement in place of C, and some diffusion along any convection.
///
/// `wide` is the prolongation with rows for any further constraints of the blocks.
pub(super) fn coarse_matrix(
    rows: Rows,
    unknowns: &Unknowns,
    blocks: &Blocks,
    (prolongation, restriction): &Transfer,
    wide: &Matrix,
    coarse: &Unknowns,
) -> Result<Matrix, SolveError> {
    let product = galerkin(restriction, rows, prolongation)?;
    let product = Rows::of(&product);

    let (constraints, places) = (coarse.all(true), coarse.places());
    let in_places = |row: usize| {
        Rows::of(wide)
            .entries(row)
            .filter(|&(column, _)| coarse.is_constraint[column])
            .map(|(column, entry)| (places[column], entry))
    };
    let (up, down) = with_transpose(from_sorted(
        constraints.len(),
        unknowns.all(true).into_iter().chain(rows.len()..wide.rows()).map(in_places),
    )?);
    let schur = galerkin(&down, Rows::of(&blocks.schur), &up)?;
    from_rows(
        (product.len(), product.len()),
        || (),
        |row, sum, ()| {
            if coarse.is_constraint[row] {
                sum.add(product.entries(row).filter(|&(column, _)| !coarse.is_constraint[column]), 1.0);
                sum.add(
                    Rows::of(&schur).entries(places[row]).map(|(column, entry)| (constraints[column], entry)),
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
