//! The flat table of values: one array for each time level, and one for each attribute.
//!
//! A hanging slot's own storage is never read: reads sum over its masters, so they cannot go out
//! of date. Freed runs are kept by length and reused, which bounds memory under adaptation.

mod hanging;
mod history;
mod tied;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU32, Ordering};

use crate::clock::{StepperId, Weights};
use crate::error::DataError;
use crate::handle::{DataId, Slot, ValueId};

const PINNED: u8 = 1;
const HELD: u8 = 2;
const HANGING: u8 = 4;
/// Only together with `HANGING`.
const BY_USER: u8 = 8;
/// Likewise.
const TIED: u8 = 16;
const UNNUMBERED: u32 = u32::MAX;
const VACANT: u32 = 0;

/// What decides a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// An equation.
    Free,
    /// The user, or a boundary condition.
    Pinned,
    /// Its masters. This overrides pinning.
    Hanging,
}

/// Every value of a [`Store`](crate::Store), addressed without checks for staleness.
///
/// Like a slice, it panics on a level or slot that it does not have.
#[derive(Clone, Debug)]
pub struct Slots {
    levels: Vec<Vec<f64>>,
    flags: Vec<u8>,
    /// The equation number of a free slot, or the start of a hanging slot's run in `masters`.
    links: Vec<u32>,
    stamps: Vec<u32>,
    steppers: Vec<StepperId>,
    /// The stepper of new slots.
    default_stepper: StepperId,
    /// Whether any slot has been given another stepper than that.
    mixed: bool,
    weights: Vec<Weights>,
    /// How many of the levels are copies.
    stashed: usize,
    given_history: BTreeSet<Slot>,
    /// Runs of masters, each after a header entry that has the run's length and a constant to add.
    ///
    /// A master is given by its distance from the slot that hangs, so the slots of one node can share a run.
    masters: Vec<(u32, f64)>,
    /// The entries that would be in use if none were shared.
    live_masters: usize,
    /// The slots that hang by a rule.
    tied: BTreeSet<Slot>,
    /// How often each slot is a master in a constraint of the user's.
    user_masters: BTreeMap<Slot, u32>,
    vacant: BTreeMap<u32, Vec<Slot>>,
    /// Stamps count up from here, so that two stores do not take each other's handles.
    first_stamp: u32,
    last_stamp: u32,
    revision: u64,
}

impl Slots {
    pub(crate) fn new() -> Self {
        static STORES: AtomicU32 = AtomicU32::new(0);
        // Multiples of the golden ratio stay far apart.
        let first_stamp = STORES.fetch_add(1, Ordering::Relaxed).wrapping_mul(0x9e37_79b9);
        Slots {
            levels: vec![Vec::new()],
            flags: Vec::new(),
            links: Vec::new(),
            stamps: Vec::new(),
            steppers: Vec::new(),
            default_stepper: StepperId::STEADY,
            weights: vec![Weights::default()],
            masters: Vec::new(),
            live_masters: 0,
            tied: BTreeSet::new(),
            vacant: BTreeMap::new(),
            first_stamp,
            last_stamp: first_stamp,
            mixed: false,
            stashed: 0,
            given_history: BTreeSet::new(),
            user_masters: BTreeMap::new(),
            revision: 0,
        }
    }

    /// The number of slots, vacant ones included.
    pub fn len(&self) -> usize {
        self.flags.len()
    }

    /// Whether there are no slots.
    pub fn is_empty(&self) -> bool {
        self.flags.is_empty()
    }

    /// The number of time levels, the present included.
    pub fn levels(&self) -> usize {
        self.levels.len()
    }

    /// A count that rises whenever the set of unknowns or a constraint may have changed.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Where a value is stored, or an error if the handle is stale.
    #[inline]
    pub fn slot(&self, id: ValueId) -> Result<Slot, DataError> {
        match self.stamps.get(id.slot.index()) {
            Some(&stamp) if stamp == id.stamp => Ok(id.slot),
            _ => Err(DataError::Stale("value")),
        }
    }

    /// The handle of the value that is now in `slot`.
    pub fn id(&self, slot: Slot) -> ValueId {
        ValueId { slot, stamp: self.stamps[slot.index()] }
    }

    /// The value at a time level, from its masters if it hangs.
    #[inline]
    pub fn read(&self, level: usize, slot: Slot) -> f64 {
        if self.is_hanging(slot) { self.read_masters(level, slot) } else { self.levels[level][slot.index()] }
    }

    /// Sets the value at a time level. This has no effect on a slot that hangs.
    #[inline]
    pub fn write(&mut self, level: usize, slot: Slot, value: f64) {
        self.levels[level][slot.index()] = value;
    }

    /// The storage of a time level. Entries of hanging and vacant slots mean nothing.
    #[inline]
    pub fn level(&self, level: usize) -> &[f64] {
        &self.levels[level]
    }

    /// The storage of a time level, for writing.
    pub fn level_mut(&mut self, level: usize) -> &mut [f64] {
        &mut self.levels[level]
    }

    /// What decides the value.
    #[inline]
    pub fn status(&self, slot: Slot) -> Status {
        match self.flags[slot.index()] {
            0 => Status::Free,
            flags if flags & HANGING != 0 => Status::Hanging,
            _ => Status::Pinned,
        }
    }

    /// Whether [`set_pinned`](Self::set_pinned) has pinned the slot, hanging or not.
    #[inline]
    pub fn is_pinned(&self, slot: Slot) -> bool {
        self.flags[slot.index()] & PINNED != 0
    }

    /// Pins or frees a slot. Refinement passes this kind of pin on to new nodes.
    #[inline]
    pub fn set_pinned(&mut self, slot: Slot, pinned: bool) {
        self.set_flag(slot, PINNED, pinned);
    }

    /// Pins or frees a slot for a condition that is applied again after refinement.
    ///
    /// The two kinds of pin are kept apart so that lifting a condition leaves a user's pin alone.
    pub fn set_held(&mut self, slot: Slot, held: bool) {
        self.set_flag(slot, HELD, held);
    }

    #[inline]
    fn set_flag(&mut self, slot: Slot, flag: u8, on: bool) {
        let flags = &mut self.flags[slot.index()];
        if (*flags & flag != 0) != on {
            *flags ^= flag;
            self.revision += 1;
        }
    }

    /// The equation number of a free slot that the last numbering reached.
    #[inline]
    pub fn equation(&self, slot: Slot) -> Option<usize> {
        let link = self.links[slot.index()];
        (self.flags[slot.index()] == 0 && link != UNNUMBERED).then_some(link as usize)
    }

    /// Gives the free slot `unknowns[i]` equation number `i`, and all other slots none.
    pub fn number(&mut self, unknowns: &[Slot]) {
        for (link, flags) in self.links.iter_mut().zip(&self.flags) {
            if flags & HANGING == 0 {
                *link = UNNUMBERED;
            }
        }
        for (equation, slot) in unknowns.iter().enumerate() {
            if self.flags[slot.index()] == 0 {
                self.links[slot.index()] = equation as u32;
            }
        }
    }

    /// Sorts slots into the order in which they were created.
    pub fn sort_by_age(&self, slots: &mut [Slot]) {
        slots.sort_unstable_by_key(|&slot| (self.birth(slot), slot));
    }

    /// How many allocations there had been when a slot was made.
    #[inline]
    pub fn birth(&self, slot: Slot) -> u32 {
        self.stamps[slot.index()].wrapping_sub(self.first_stamp)
    }

    /// How many allocations there have been.
    pub fn births(&self) -> u32 {
        self.last_stamp.wrapping_sub(self.first_stamp)
    }

    /// Goes back to an earlier copy. Stamps and revisions are not used again.
    pub(crate) fn roll_back(&mut self, mut earlier: Slots) {
        if earlier.first_stamp == self.first_stamp {
            earlier.last_stamp = self.last_stamp;
        }
        if earlier.revision != self.revision {
            earlier.revision = earlier.revision.max(self.revision) + 1;
        }
        *self = earlier;
    }

    /// The slots that are in use, in storage order.
    pub fn iter(&self) -> impl Iterator<Item = Slot> {
        (0..self.len() as u32).map(Slot).filter(|slot| self.stamps[slot.index()] != VACANT)
    }

    /// The slots that [`set_pinned`](Self::set_pinned) has not pinned, or that a condition holds.
    pub fn unpinned(&self) -> impl Iterator<Item = Slot> {
        (0..self.len() as u32).map(Slot).filter(|slot| self.flags[slot.index()] & (PINNED | HELD) != PINNED)
    }

    /// A run of `len` free zeros.
    pub(crate) fn allocate(&mut self, len: usize) -> DataId {
        self.last_stamp = self.last_stamp.checked_add(1).unwrap_or(1);
        self.revision += 1;
        let stamp = self.last_stamp;
        let reused = self.vacant.get_mut(&(len as u32)).and_then(Vec::pop);
        let first = reused.unwrap_or(Slot(self.len() as u32));
        let run = first.index()..first.index() + len;
        if reused.is_some() {
            self.levels.iter_mut().for_each(|level| level[run.clone()].fill(0.0));
            self.steppers[run.clone()].fill(self.default_stepper);
            self.stamps[run].fill(stamp);
        } else {
            // Runs are short, and pushing them is quicker than a call to fill each array.
            for _ in run {
                self.levels.iter_mut().for_each(|level| level.push(0.0));
                self.flags.push(0);
                self.links.push(UNNUMBERED);
                self.stamps.push(stamp);
                self.steppers.push(self.default_stepper);
            }
        }
        DataId { first, len: len as u32, stamp }
    }

    pub(crate) fn release(&mut self, data: DataId) -> Result<(), DataError> {
        data.values().try_for_each(|value| self.slot(value).map(drop))?;
        self.check_unneeded(data.first..data.first.offset(data.len()))?;
        for ValueId { slot, .. } in data.values() {
            self.drop_constraint(slot);
            self.flags[slot.index()] = 0;
            self.links[slot.index()] = UNNUMBERED;
            self.stamps[slot.index()] = VACANT;
        }
        if !data.is_empty() {
            self.vacant.entry(data.len).or_default().push(data.first);
            self.revision += 1;
        }
        Ok(())
    }
}
