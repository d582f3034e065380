//! The communicator's algebraic multigrid, which takes over where a shared system's coarse spaces run out.

use rustc_hash::FxHashMap;

use super::communicator::{AlgebraicSystem, Cycle};
use super::sharing::Sharing;
use crate::System;
use crate::error::{SolveError, unprepared};
use crate::multigrid::aggregation::Motions;
use crate::operator::{diagonal_of, multiply};

/// One cycle for a shared system with a full diagonal.
pub(crate) struct Algebraic {
    cycle: Box<dyn Cycle>,
    sharing: Sharing,
    /// For each unknown that this rank owns, its row in the cycle, and what that has been multiplied by.
    places: Vec<usize>,
    scales: Vec<f64>,
    /// The number of those rows, with any that only fill a node.
    rows: usize,
}

/// Numbers from 0 the components that any rank has. Returns that of each unknown, and how many there are.
fn compact(sharing: &Sharing, components: &[usize]) -> (Vec<usize>, usize) {
    let mut used = vec![0.0; sharing.class_count(components)];
    components.iter().for_each(|&own| used[own] = 1.0);
    sharing.greatest(&mut used);
    let before = |own: usize| used[..own].iter().sum::<f64>() as usize;
    (components.iter().map(|&own| before(own)).collect(), before(used.len()))
}

/// Gives each unknown a row among those of its node, which has one for every component. Returns the number of rows too.
fn fill_nodes(nodes: &[usize], components: &[usize], count: usize) -> (Vec<usize>, usize) {
    let (mut firsts, mut taken) = (FxHashMap::default(), Vec::new());
    let place = |(&node, &component): (&usize, &usize)| {
        // Two meshes may give a node the same component twice.
        if firsts.get(&node).is_none_or(|&first: &usize| taken[first + component]) {
            firsts.insert(node, taken.len());
            taken.resize(taken.len() + count, false);
        }
        taken[firsts[&node] + component] = true;
        firsts[&node] + component
    };
    (nodes.iter().zip(components).map(place).collect(), taken.len())
}

impl Algebraic {
    /// The `components` and any `motions` are needed only for the unknowns that this rank owns.
    pub fn new(
        system: &System,
        components: &[usize],
        motions: Option<&Motions>,
        dimension: usize,
    ) -> Result<Self, SolveError> {
        let first = Self::set_up(system, components, motions, dimension)?;
        // Rotations that are not independent on some coarse level make it singular.
        if motions.is_none() || first.is_stable(system) {
            Ok(first)
        } else {
            Self::set_up(system, components, None, dimension)
        }
    }

    /// Whether its correction for a load on every unknown lowers the energy.
    fn is_stable(&self, system: &System) -> bool {
        let load: Vec<_> =
            (0..system.size()).map(|row| 1.0 + (self.sharing.number(row) % 7) as f64).collect();
        let (x, mut product) = (self.apply(&load), vec![0.0; load.len()]);
        multiply(system, &x, &mut product);
        let ratio = self.sharing.dot(&x, &product) / self.sharing.dot(&x, &load);
        ratio > 0.0 && ratio < 2.0
    }

    fn set_up(
        system: &System,
        components: &[usize],
        motions: Option<&Motions>,
        dimension: usize,
    ) -> Result<Self, SolveError> {
        let (sharing, diagonal) = (system.sharing(), diagonal_of(system)?);
        let (ranks, own) = (sharing.ranks().ok_or_else(unprepared)?, sharing.own_count(system.size()));
        sharing.require(diagonal.iter().all(|entry| entry.is_normal()), || {
            "the matrix has a zero on its diagonal, which algebraic multigrid cannot take".into()
        })?;
        let unit = sharing.largest(&diagonal).recip();
        let mut scales: Vec<_> = diagonal.iter().map(|entry| unit.copysign(*entry)).collect();

        let (mut components, count) = compact(sharing, &components[..own]);
        let vectors = motions.filter(|_| count == dimension).map_or(&[][..], |own| own.rotations(dimension));
        let turns = sharing.any(vectors.iter().any(|vector| vector[..own].iter().any(|&entry| entry != 0.0)));
        let (mut places, mut rows, mut rotations) = ((0..own).collect::<Vec<_>>(), own, Vec::new());
        if let Some(motions) = motions.filter(|_| turns) {
            (places, rows) = fill_nodes(&motions.nodes()[..own], &components, count);
            components = (0..rows).map(|row| row % count).collect();
            for vector in vectors {
                let (size, mut filled) =
                    (sharing.largest(&vector[..own]).max(f64::MIN_POSITIVE), vec![0.0; rows]);
                places.iter().zip(vector).for_each(|(&place, entry)| filled[place] = entry / size);
                rotations.push(filled);
            }
        }

        let first = ranks.starts(rows)[ranks.rank()];
        let cycle = ranks.algebraic(&AlgebraicSystem {
            part: system.matrix(),
            numbers: &sharing.with_ghosts(places.iter().map(|place| (first + place) as u32).collect()),
            scales: &scales,
            own: first..first + rows,
            components: &components,
            component_count: count,
            rotations: &rotations,
            is_symmetric: system.is_symmetric(),
        })?;
        scales.truncate(own);
        Ok(Algebraic { cycle, sharing: sharing.clone(), places, scales, rows })
    }

    /// An approximate solution.
    pub fn apply(&self, rhs: &[f64]) -> Vec<f64> {
        let mut vector = vec![0.0; self.rows];
        for ((&place, scale), entry) in self.places.iter().zip(&self.scales).zip(rhs) {
            vector[place] = scale * entry;
        }
        self.cycle.apply(&mut vector);
        self.sharing.with_ghosts(self.places.iter().map(|&place| vector[place]).collect())
    }
}
