//! Units for the fields and weights for the equations, so that the user's own do not matter.

use super::blocks::Blocks;
use super::unknowns::Unknowns;
use crate::sparse::Rows;

/// The coupling that two fields are scaled to, if only one of them feels the other.
const ONE_WAY: f64 = 0.01;

/// A unit for each field, in which those that are not constraints act on each other about equally, and
/// the largest entry of D⁻¹ G is 1.
pub(super) fn units(rows: Rows, unknowns: &Unknowns, blocks: &Blocks) -> Vec<f64> {
    let (fields, count) = (&unknowns.fields, unknowns.field_count);
    let (mut couplings, mut is_primal) = (vec![vec![0.0f64; count]; count], vec![false; count]);
    let mut seen = vec![0usize; count];
    for row in (0..rows.len()).filter(|&row| !unknowns.is_constraint[row]) {
        is_primal[fields[row]] = true;
        seen[fields[row]] += 1;
        if seen[fields[row]] % 17 == 1 {
            for (column, entry) in rows.entries(row) {
                let largest = &mut couplings[fields[row]][fields[column]];
                *largest = largest.max((entry * blocks.inverse[row]).abs());
            }
        }
    }
    couplings.iter_mut().for_each(|row| unknowns.sharing.greatest(row));
    is_primal.iter_mut().for_each(|own| *own = unknowns.sharing.any(*own));
    let mut units = vec![1.0; count];
    let primal = || (0..count).filter(|&field| is_primal[field]);
    let others = primal().skip(1);
    for field in others.clone().chain(others).chain((0..count).filter(|&field| !is_primal[field])) {
        let strongest = |coupling: &dyn Fn(usize) -> f64| {
            primal().filter(|&other| other != field).map(coupling).fold(0.0, f64::max)
        };
        let felt = strongest(&|other| couplings[field][other] * units[other]);
        let exerted = strongest(&|other| couplings[other][field] / units[other]);
        units[field] = match (felt > 0.0, exerted > 0.0) {
            (true, true) => felt.sqrt() / exerted.sqrt(),
            (true, false) => felt / ONE_WAY,
            (false, true) if is_primal[field] => ONE_WAY / exerted,
            (false, true) => 1.0 / exerted,
            (false, false) => 1.0,
        };
    }
    units
}

/// The geometric mean of the sizes of some numbers in each field, leaving out zeros and infinities.
fn means(unknowns: &Unknowns, numbers: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
    let mut sums = vec![[0.0; 2]; unknowns.field_count];
    for (row, number) in numbers.filter(|own| own.1.is_normal()) {
        let [sum, count] = &mut sums[unknowns.fields[row]];
        *sum += number.abs().ln();
        *count += 1.0;
    }
    unknowns.sharing.sum(sums.as_flattened_mut());
    sums.into_iter().map(|[sum, count]| (sum / count.max(1.0)).exp()).collect()
}

/// What each equation that is not a constraint is multiplied by, so that all count alike: about 1 / √D.
pub(super) fn primal_weights(unknowns: &Unknowns, inverse: &[f64], units: &[f64]) -> Vec<f64> {
    let means = means(unknowns, inverse.iter().copied().enumerate());
    let weight = |(entry, &field): (&f64, &usize)| entry.abs().sqrt() * means[field].sqrt() / units[field];
    inverse.iter().zip(&unknowns.fields).map(weight).collect()
}

/// A constraint's residual counts as much as the least change in the other unknowns that would cure it.
///
/// `diagonal` is that of the Schur complement.
pub(super) fn add_constraint_weights(
    rows: Rows,
    unknowns: &Unknowns,
    blocks: &Blocks,
    diagonal: &[f64],
    weights: &mut [f64],
) {
    let (constraints, gradient) = (unknowns.all(true), Rows::of(&blocks.gradient));
    let ratio = |(own, &row): (usize, &usize)| {
        let (mut through, mut reach) = (0.0, 0.0);
        for (column, entry) in rows.entries(row).filter(|entry| !unknowns.is_constraint[entry.0]) {
            let entry = entry * blocks.inverse[column];
            through += entry * gradient.entry(column, own);
            reach += (entry / weights[column]).powi(2);
        }
        (row, through / reach)
    };
    let stride = (constraints.len() / 500) | 1;
    let means = means(unknowns, constraints.iter().enumerate().step_by(stride).map(ratio));
    for (&row, entry) in constraints.iter().zip(diagonal) {
        weights[row] = means[unknowns.fields[row]].sqrt() / entry.abs().sqrt();
    }
}
