//! What each unknown of a level is, and which of them are constraints.

use crate::System;
use crate::error::{SolveError, require};
use crate::multigrid::aggregation::Motions;
use crate::sparse::Rows;

/// About so many rows of a field decide what it is.
const SAMPLES: usize = 64;
/// A constraint's diagonal is at most so many times what it gets through other fields.
const WEAK: f64 = 20.0;

pub(super) struct Unknowns {
    pub fields: Vec<usize>,
    pub components: Vec<usize>,
    pub is_constraint: Vec<bool>,
    /// Of the unknowns that are not constraints, in their order.
    pub motions: Motions,
}

/// The origin's fields; or else those with a diagonal, and those without.
fn fields_of(system: &System) -> Vec<usize> {
    let fits = |all: &Vec<usize>| all.len() == system.size() && all.iter().all(|&own| own < all.len());
    let by_diagonal =
        || system.rows().diagonal().into_iter().map(|entry| usize::from(entry == 0.0)).collect();
    system.origin().fields().filter(fits).unwrap_or_else(by_diagonal)
}

/// For each field, whether it is a constraint's.
fn classify(rows: Rows, fields: &[usize]) -> Vec<bool> {
    let mut sizes = vec![0usize; fields.iter().max().map_or(0, |last| last + 1)];
    fields.iter().for_each(|&field| sizes[field] += 1);
    let is_weak = |row: usize| {
        let larger = rows
            .entries(row)
            .filter(|&(column, entry)| entry != 0.0 && sizes[fields[column]] > sizes[fields[row]]);
        let paths =
            larger.map(|(column, entry)| entry / rows.entry(column, column) * rows.entry(column, row));
        let through: f64 = paths.filter(|path| path.is_finite()).sum();
        rows.entry(row, row).abs() <= WEAK * through.abs()
    };
    let (mut seen, mut votes) = (vec![0usize; sizes.len()], vec![0; sizes.len()]);
    for (row, &field) in fields.iter().enumerate() {
        if seen[field].is_multiple_of((sizes[field] / SAMPLES) | 1) {
            votes[field] += if is_weak(row) { 1 } else { -1 };
        }
        seen[field] += 1;
    }
    votes.into_iter().map(|vote| vote > 0).collect()
}

impl Unknowns {
    pub fn has_constraints(system: &System) -> bool {
        let fields = fields_of(system);
        fields.iter().any(|&field| field != fields[0]) && classify(system.rows(), &fields).contains(&true)
    }

    pub fn of(system: &System) -> Result<Self, SolveError> {
        let fields = fields_of(system);
        let kinds = classify(system.rows(), &fields);
        let is_constraint: Vec<_> = fields.iter().map(|&field| kinds[field]).collect();
        require(is_constraint.contains(&true) && is_constraint.contains(&false), || {
            "the system is not a saddle point, with some fields that constrain others; use `Multigrid`".into()
        })?;
        let components = system
            .origin()
            .components()
            .filter(|all| all.len() == fields.len())
            .unwrap_or_else(|| fields.clone());
        let motions = Motions::of(system).unwrap_or_else(|| Motions::constants(&components));
        Ok(Unknowns {
            motions: motions.select(&places(&is_constraint, false)),
            fields,
            components,
            is_constraint,
        })
    }

    /// The constraints, or the others.
    pub fn all(&self, constraints: bool) -> Vec<usize> {
        places(&self.is_constraint, constraints)
    }

    /// For each, its place among those of its own kind.
    pub fn ranks(&self) -> Vec<usize> {
        let mut counts = [0; 2];
        let rank = |&kind: &bool| {
            counts[usize::from(kind)] += 1;
            counts[usize::from(kind)] - 1
        };
        self.is_constraint.iter().map(rank).collect()
    }

    /// Those of a coarse space, each of which is `like` one of these.
    pub fn coarse(&self, like: &[usize], motions: Motions) -> Self {
        Unknowns {
            fields: like.iter().map(|&own| self.fields[own]).collect(),
            components: like.iter().map(|&own| self.components[own]).collect(),
            is_constraint: like.iter().map(|&own| self.is_constraint[own]).collect(),
            motions,
        }
    }
}

fn places(kinds: &[bool], kind: bool) -> Vec<usize> {
    (0..kinds.len()).filter(|&unknown| kinds[unknown] == kind).collect()
}
