//! From linear relations to ties, by Gaussian elimination.
//!
//! Each relation is written in the values that are still independent, and then makes one of those follow the
//! rest. So relations may overlap in any way, as they do at corners: one that earlier ones imply comes to nothing.

use oomph_data::unstable::{Slot, Slots};
use rustc_hash::FxHashMap;

/// A factor below this share of a relation's largest is rounding.
const NEGLIGIBLE: f64 = 1e-12;
/// A relation that is left with no more than this share of its size has cancelled.
const CANCELLED: f64 = 1e-8;
/// A value is not made to follow others with factors above the inverse of this, if there is a choice.
const PIVOT: f64 = 0.1;

/// Σ c u = `sum`
#[derive(Clone, Debug, Default)]
pub(super) struct Relation {
    pub terms: Vec<(Slot, f64)>,
    pub sum: f64,
}

/// A value that is the sum of some terms and a constant.
pub(super) struct Tie {
    pub slot: Slot,
    pub masters: Vec<(Slot, f64)>,
    pub constant: f64,
}

pub(super) struct Elimination<'a> {
    pub slots: &'a Slots,
    ties: Vec<Tie>,
    /// The place among those of each value that follows.
    places: FxHashMap<Slot, usize>,
}

fn largest<'a>(terms: impl Iterator<Item = &'a (Slot, f64)>) -> (Slot, f64) {
    terms.fold(
        (Slot::default(), 0.0),
        |best, &(slot, factor)| if factor.abs() > best.1 { (slot, factor.abs()) } else { best },
    )
}

impl<'a> Elimination<'a> {
    /// One that disregards the ties which the table has now.
    pub fn new(slots: &'a Slots) -> Self {
        Elimination { slots, ties: Vec::new(), places: FxHashMap::default() }
    }

    /// The same relation in independent values, each once.
    pub fn reduce(&self, terms: &[(Slot, f64)], mut sum: f64) -> Relation {
        let mut waiting = terms.to_vec();
        let mut found = Vec::new();
        while let Some((slot, factor)) = waiting.pop() {
            let scaled = |(master, weight): (Slot, f64)| (master, factor * weight);
            match self.places.get(&slot) {
                Some(&place) => {
                    sum -= factor * self.ties[place].constant;
                    waiting.extend(self.ties[place].masters.iter().copied().map(scaled));
                }
                None if self.slots.hangs_untied(slot) => waiting.extend(self.slots.masters(slot).map(scaled)),
                None => found.push((slot, factor)),
            }
        }
        // The order of slots depends on earlier adaptations, so the terms keep that in which they were found.
        let mut places = FxHashMap::default();
        let mut reduced: Vec<(Slot, f64)> = Vec::new();
        for (slot, factor) in found.into_iter().rev() {
            let place = *places.entry(slot).or_insert(reduced.len());
            match reduced.get_mut(place) {
                Some(term) => term.1 += factor,
                None => reduced.push((slot, factor)),
            }
        }
        let size = largest(terms.iter()).1;
        let least = size * if largest(reduced.iter()).1 > CANCELLED * size { NEGLIGIBLE } else { CANCELLED };
        reduced.retain(|term| term.1.abs() > least);
        Relation { terms: reduced, sum }
    }

    /// The free value that a reduced relation should make follow: the `first` if it will do. With `is_loose`,
    /// there is none if the fixed ones have far larger factors.
    pub fn free_pivot(&self, relation: &Relation, first: Slot, is_loose: bool) -> Option<Slot> {
        let free = || relation.terms.iter().filter(|term| !self.slots.is_fixed(term.0));
        let (best, size) = largest(free());
        let least = if is_loose { PIVOT } else { CANCELLED } * largest(relation.terms.iter()).1;
        let will_do = free().any(|term| term.0 == first && term.1.abs() >= 0.5 * size);
        (size > least).then_some(if will_do { first } else { best })
    }

    /// The value with the largest factor.
    pub fn any_pivot(relation: &Relation) -> Option<Slot> {
        Some(largest(relation.terms.iter()).0).filter(|_| !relation.terms.is_empty())
    }

    /// Makes a value of a reduced relation follow the rest.
    pub fn tie(&mut self, slot: Slot, Relation { mut terms, sum }: Relation) {
        let own = terms.iter().find(|term| term.0 == slot).map_or(1.0, |term| term.1);
        terms.retain(|term| term.0 != slot);
        terms.iter_mut().for_each(|term| term.1 /= -own);
        self.places.insert(slot, self.ties.len());
        self.ties.push(Tie { slot, masters: terms, constant: sum / own + 0.0 });
    }

    /// The ties, none of whose masters follows in turn.
    pub fn finish(mut self) -> Vec<Tie> {
        for place in (0..self.ties.len()).rev() {
            if self.ties[place].masters.iter().any(|master| self.places.contains_key(&master.0)) {
                let Relation { terms, sum } = self.reduce(&self.ties[place].masters, 0.0);
                self.ties[place].masters = terms;
                self.ties[place].constant -= sum;
            }
        }
        self.ties
    }
}
