//! What each unknown of a level is, and which of them are constraints.

use crate::System;
use crate::error::{SolveError, require};
use crate::multigrid::aggregation::Motions;
use crate::operator::{diagonal_of, whole_size};
use crate::ranks::sharing::Sharing;

/// About so many rows of a field decide what it is.
const SAMPLES: usize = 64;
/// A constraint's diagonal is at most so many times what it gets through other fields.
const WEAK: f64 = 20.0;

pub(super) struct Unknowns {
    pub fields: Vec<usize>,
    pub components: Vec<usize>,
    pub is_constraint: Vec<bool>,
    /// Of the unknowns that are not constraints, in their order. A coarse level has none for its ghosts.
    pub motions: Motions,
    pub field_count: usize,
    pub sharing: Sharing,
}

/// The origin's fields; or else those with a diagonal, and those without.
fn fields_of(system: &System) -> Vec<usize> {
    let fits =
        |all: &Vec<usize>| all.len() == system.size() && all.iter().all(|&own| own < whole_size(system));
    let by_diagonal = || {
        diagonal_of(system).unwrap_or_default().into_iter().map(|entry| usize::from(entry == 0.0)).collect()
    };
    system.origin().fields().filter(fits).unwrap_or_else(by_diagonal)
}

/// For each field, whether it is a constraint's.
fn classify(system: &System, fields: &[usize]) -> Vec<bool> {
    let (rows, sharing) = (system.rows(), system.sharing());
    let (mut sizes, own) =
        (vec![0.0; sharing.class_count(fields)], &fields[..sharing.own_count(fields.len())]);
    own.iter().for_each(|&field| sizes[field] += 1.0);
    sharing.sum(&mut sizes);
    if sizes.iter().filter(|&&size| size > 0.0).count() < 2 {
        return vec![false; sizes.len()];
    }
    let is_weak = |row: usize| {
        let larger = rows
            .entries(row)
            .filter(|&(column, entry)| entry != 0.0 && sizes[fields[column]] > sizes[fields[row]]);
        let paths =
            larger.map(|(column, entry)| entry / rows.entry(column, column) * rows.entry(column, row));
        let through: f64 = paths.filter(|path| path.is_finite()).sum();
        rows.entry(row, row).abs() <= WEAK * through.abs()
    };
    let (mut seen, mut votes) = (vec![0usize; sizes.len()], vec![0.0; sizes.len()]);
    for (row, &field) in own.iter().enumerate() {
        if seen[field].is_multiple_of((sizes[field] as usize / SAMPLES) | 1) {
            votes[field] += if is_weak(row) { 1.0 } else { -1.0 };
        }
        seen[field] += 1;
    }
    sharing.sum(&mut votes);
    votes.into_iter().map(|vote| vote > 0.0).collect()
}

impl Unknowns {
    pub fn has_constraints(system: &System) -> bool {
        classify(system, &fields_of(system)).contains(&true)
    }

    pub fn of(system: &System) -> Result<Self, SolveError> {
        let fields = fields_of(system);
        let kinds = classify(system, &fields);
        let is_constraint: Vec<_> = fields.iter().map(|&field| kinds[field]).collect();
        let sharing = system.sharing().clone();
        require(
            sharing.any(is_constraint.contains(&true)) && sharing.any(is_constraint.contains(&false)),
            || {
                "the system is not a saddle point, with some fields that constrain others; use `Multigrid`"
                    .into()
            },
        )?;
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
            field_count: kinds.len(),
            sharing,
        })
    }

    /// The constraints, or the others.
    pub fn all(&self, constraints: bool) -> Vec<usize> {
        places(&self.is_constraint, constraints)
    }

    /// How many constraints there are on all ranks.
    pub fn constraint_count(&self) -> f64 {
        let own = &self.is_constraint[..self.sharing.own_count(self.fields.len())];
        self.sharing.sum_of(own.iter().filter(|&&kind| kind).count() as f64)
    }

    /// For each, its place among those of its own kind.
    pub fn places(&self) -> Vec<usize> {
        let mut counts = [0; 2];
        let place = |&kind: &bool| {
            counts[usize::from(kind)] += 1;
            counts[usize::from(kind)] - 1
        };
        self.is_constraint.iter().map(place).collect()
    }

    /// Those of a coarse space. Each that this rank owns is `like` one of these.
    pub fn coarse(&self, like: &[usize], motions: Motions, sharing: Sharing) -> Self {
        let kind =
            |&own: &usize| [self.fields[own], self.components[own], usize::from(self.is_constraint[own])];
        let kinds = sharing.with_ghosts(like.iter().map(kind).collect());
        Unknowns {
            fields: kinds.iter().map(|kind| kind[0]).collect(),
            components: kinds.iter().map(|kind| kind[1]).collect(),
            is_constraint: kinds.iter().map(|kind| kind[2] == 1).collect(),
            motions,
            field_count: self.field_count,
            sharing,
        }
    }
}

fn places(kinds: &[bool], kind: bool) -> Vec<usize> {
    (0..kinds.len()).filter(|&unknown| kinds[unknown] == kind).collect()
}
