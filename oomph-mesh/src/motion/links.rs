//! Values that follow the unknowns without being unknowns themselves.
//!
//! A *link* gives a value, and how it changes with its masters. Like a hanging constraint it is
//! applied in the scatter, so kernels know nothing of it. Unlike one it may be nonlinear, and is
//! found again for each assembly; and what becomes of the value's own equation is a separate choice.

use std::ops::Range;

use oomph_data::unstable::Slot;
use oomph_data::{Status, Store};
use rustc_hash::FxHashMap;

use crate::error::{MeshError, require};

/// How a linked value goes with one master.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// The master, which may hang or be linked in turn.
    pub master: Slot,
    /// The derivative of the value in the master.
    pub slope: f64,
    /// Its derivative in the master's rate.
    pub rate_slope: f64,
    /// The share of the value's residual that is added to the master's.
    pub share: f64,
}

impl Term {
    /// A term that passes on none of the residual.
    pub fn new(master: impl Into<Slot>, slope: f64) -> Self {
        Term { master: master.into(), slope, rate_slope: 0.0, share: 0.0 }
    }

    /// The same for a value that follows the master's rate, as the velocity on a wall does its position's.
    pub fn of_rate(master: impl Into<Slot>, rate_slope: f64) -> Self {
        Term { rate_slope, ..Term::new(master, 0.0) }
    }

    /// Passes on this share of the residual, as a force does its virtual work.
    pub fn with_share(self, share: f64) -> Self {
        Term { share, ..self }
    }
}

/// The links of one assembly.
#[derive(Clone, Debug, Default)]
pub struct Links {
    ranges: FxHashMap<Slot, Range<u32>>,
    terms: Vec<Term>,
    unwritten: Vec<(Slot, f64)>,
    lacks_slopes: bool,
}

impl Links {
    /// Those for a residual, which needs only values and shares.
    pub fn without_slopes() -> Self {
        Links { lacks_slopes: true, ..Links::default() }
    }

    /// Whether slopes are worth finding.
    pub fn needs_slopes(&self) -> bool {
        !self.lacks_slopes
    }

    /// Holds a value at `value`, which changes with its masters as `terms` say. A later link wins.
    pub fn set(&mut self, id: impl Into<Slot>, value: f64, terms: impl IntoIterator<Item = Term>) {
        let slot = id.into();
        let start = self.terms.len() as u32;
        self.terms
            .extend(terms.into_iter().filter(|term| [term.slope, term.rate_slope, term.share] != [0.0; 3]));
        self.ranges.insert(slot, start..self.terms.len() as u32);
        self.unwritten.push((slot, value));
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ranges.is_empty()
    }

    /// The terms of a slot, if it is linked.
    #[inline]
    pub fn of(&self, slot: Slot) -> Option<&[Term]> {
        self.ranges.get(&slot).map(|range| &self.terms[range.start as usize..range.end as usize])
    }

    /// Whether a slot is an unknown, or follows any through links and hanging constraints.
    pub fn varies(&self, store: &Store, slot: Slot) -> bool {
        let mut varies = false;
        store.slots().expand(slot, 1.0, &mut |slot, _| {
            varies |= store.slots().status(slot) == Status::Free || self.of(slot).is_some()
        });
        varies
    }

    /// Writes and holds the values that were set since the last call. Fails if one is not finite.
    pub fn write(&mut self, store: &mut Store) -> Result<(), MeshError> {
        require(self.unwritten.iter().all(|(_, value)| value.is_finite()), || {
            "a linked value is not finite".into()
        })?;
        for (slot, value) in self.unwritten.drain(..) {
            if store.slots().status(slot) == Status::Free {
                store.slots_mut().set_held(slot, true);
            }
            store.slots_mut().write(0, slot, value);
        }
        Ok(())
    }
}
