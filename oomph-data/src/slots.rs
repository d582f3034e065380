//! The flat table of values: one array for each time level, and one for each attribute.
//!
//! A hanging slot's own storage is never read: reads sum over its masters, so they cannot go out
//! of date. Freed runs are kept by length and reused, which bounds memory under adaptation.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::error::{DataError, check_index};
use crate::{DataId, Slot, StepperId, ValueId, Weights};

const PINNED: u8 = 1;
const HELD: u8 = 2;
const HANGING: u8 = 4;
const UNNUMBERED: u32 = u32::MAX;
const VACANT: u32 = 0;

/// The most slots that are worked on together, so that all their levels stay in cache.
const RUN: usize = 512;

/// Short runs of slots that have one stepper.
fn runs(steppers: &[StepperId]) -> impl Iterator<Item = (Range<usize>, StepperId)> {
    steppers.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(RUN)).scan(0, |end, run| {
        *end += run.len();
        Some((*end - run.len()..*end, run[0]))
    })
}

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
#[doc(hidden)]
pub struct Slots {
    levels: Vec<Vec<f64>>,
    flags: Vec<u8>,
    /// The equation number of a free slot, or the start of a hanging slot's run in `masters`.
    links: Vec<u32>,
    stamps: Vec<u32>,
    steppers: Vec<StepperId>,
    /// The stepper of new slots.
    default_stepper: StepperId,
    weights: Vec<Weights>,
    /// Runs of masters, each after a header entry whose slot number is the run's length.
    masters: Vec<(Slot, f64)>,
    live_masters: usize,
    vacant: BTreeMap<u32, Vec<Slot>>,
    last_stamp: u32,
    revision: u64,
}

impl Slots {
    pub(crate) fn new() -> Self {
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
            vacant: BTreeMap::new(),
            last_stamp: VACANT,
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

    fn read_masters(&self, level: usize, slot: Slot) -> f64 {
        self.masters(slot).iter().map(|&(master, weight)| weight * self.read(level, master)).sum()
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

    /// The time derivative of `order` 1 or 2, by the slot's stepper.
    #[inline]
    pub fn time_derivative(&self, order: usize, slot: Slot) -> f64 {
        // Differences from the present make the derivative of a value at rest exactly zero.
        let (weights, present) = (self.weights_of(slot), self.read(0, slot));
        let base = |level: usize| if level <= weights.earlier_values() { present } else { 0.0 };
        let terms = weights.derivative(order).iter().enumerate().skip(1);
        terms.map(|(level, weight)| weight * (self.read(level, slot) - base(level))).sum()
    }

    /// The [`time_derivative`](Self::time_derivative) of every slot, found a level at a time.
    pub fn time_derivatives(&self, order: usize) -> Vec<f64> {
        let mut all = vec![0.0; self.len()];
        for (range, stepper) in runs(&self.steppers) {
            let (weights, sums) = (&self.weights[stepper.index()], &mut all[range.clone()]);
            for (level, weight) in weights.derivative(order).iter().enumerate().skip(1) {
                let (base, values) = (
                    f64::from(level <= weights.earlier_values()),
                    self.levels[level][range.clone()].iter().zip(&self.levels[0][range.clone()]),
                );
                sums.iter_mut()
                    .zip(values)
                    .for_each(|(sum, (then, now))| *sum += weight * (then - base * now));
            }
        }
        if self.has_hanging() {
            self.iter()
                .filter(|&slot| self.is_hanging(slot))
                .for_each(|slot| all[slot.index()] = self.time_derivative(order, slot));
        }
        all
    }

    /// Appends a copy of every level. Refinement carries the copies along like any history.
    pub fn stash(&mut self) {
        self.levels.extend_from_within(..);
    }

    /// Drops the copies that [`stash`](Self::stash) made, after going back to them if `restore`.
    pub fn unstash(&mut self, restore: bool) {
        let (all, half) = (self.levels(), self.levels() / 2);
        self.levels.drain(if restore { 0..half } else { all - half..all });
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

    #[inline]
    fn is_hanging(&self, slot: Slot) -> bool {
        self.flags[slot.index()] & HANGING != 0
    }

    /// Whether any slot hangs.
    #[inline]
    pub fn has_hanging(&self) -> bool {
        self.live_masters > 0
    }

    /// The masters of a slot with their weights; empty if it does not hang.
    #[inline]
    pub fn masters(&self, slot: Slot) -> &[(Slot, f64)] {
        if self.is_hanging(slot) { &self.masters[self.run(slot)][1..] } else { &[] }
    }

    #[inline]
    fn run(&self, slot: Slot) -> Range<usize> {
        let start = self.links[slot.index()] as usize;
        start..start + 1 + self.masters[start].0.index()
    }

    /// Visits the slots that do not hang and whose weighted sum is `weight` times this one.
    #[inline]
    pub fn expand(&self, slot: Slot, weight: f64, visit: &mut impl FnMut(Slot, f64)) {
        if self.is_hanging(slot) { self.expand_masters(slot, weight, visit) } else { visit(slot, weight) }
    }

    fn expand_masters(&self, slot: Slot, weight: f64, visit: &mut impl FnMut(Slot, f64)) {
        for &(master, share) in self.masters(slot) {
            self.expand(master, weight * share, visit);
        }
    }

    fn reaches(&self, from: Slot, target: Slot) -> bool {
        from == target || self.masters(from).iter().any(|&(master, _)| self.reaches(master, target))
    }

    /// Makes a slot the weighted sum of `masters`, which may hang in turn but not on it.
    pub fn hang(&mut self, slot: Slot, masters: &[(Slot, f64)]) -> Result<(), DataError> {
        if masters.iter().any(|&(master, _)| self.reaches(master, slot)) {
            return Err(DataError::CircularConstraint);
        }
        if masters.iter().any(|(_, weight)| !weight.is_finite()) {
            return Err(DataError::NotFinite("weight of a master"));
        }
        self.drop_constraint(slot);
        if self.masters.len() > 2 * self.live_masters + self.len() / 8 {
            self.compact_masters();
        }
        self.links[slot.index()] = self.masters.len() as u32;
        self.masters.push((Slot(masters.len() as u32), 0.0));
        self.masters.extend_from_slice(masters);
        self.live_masters += masters.len() + 1;
        self.set_flag(slot, HANGING, true);
        Ok(())
    }

    /// Lifts a slot's constraint. It keeps the values that its masters gave it, at every level.
    #[inline]
    pub fn unhang(&mut self, slot: Slot) {
        if self.is_hanging(slot) {
            for level in 0..self.levels() {
                self.levels[level][slot.index()] = self.read_masters(level, slot);
            }
            self.drop_constraint(slot);
        }
    }

    fn drop_constraint(&mut self, slot: Slot) {
        if self.is_hanging(slot) {
            self.live_masters -= self.run(slot).len();
            self.links[slot.index()] = UNNUMBERED;
            self.set_flag(slot, HANGING, false);
        }
    }

    fn compact_masters(&mut self) {
        let mut kept = Vec::with_capacity(self.live_masters);
        for slot in (0..self.len() as u32).map(Slot) {
            if self.is_hanging(slot) {
                let run = self.run(slot);
                self.links[slot.index()] = kept.len() as u32;
                kept.extend_from_slice(&self.masters[run]);
            }
        }
        self.masters = kept;
    }

    /// Registers a time stepper. A store takes at most 255 besides the steady one.
    pub fn add_stepper(&mut self, weights: Weights) -> Result<StepperId, DataError> {
        check_index("room for time stepper", self.weights.len(), 256)?;
        let id = StepperId(self.weights.len() as u8);
        self.weights.push(Weights::default());
        self.set_weights(id, weights);
        Ok(id)
    }

    /// Replaces a stepper's weights. Levels that this adds start as copies of the present.
    pub fn set_weights(&mut self, stepper: StepperId, weights: Weights) {
        while self.levels() < weights.levels() {
            self.levels.push(self.levels[0].clone());
        }
        self.weights[stepper.index()] = weights;
    }

    /// The weights of a slot's stepper.
    #[inline]
    pub fn weights_of(&self, slot: Slot) -> &Weights {
        &self.weights[self.stepper(slot).index()]
    }

    /// A slot's stepper.
    #[inline]
    pub fn stepper(&self, slot: Slot) -> StepperId {
        self.steppers[slot.index()]
    }

    /// Chooses a slot's stepper.
    #[inline]
    pub fn set_stepper(&mut self, slot: Slot, stepper: StepperId) {
        self.steppers[slot.index()] = stepper;
    }

    /// Chooses the stepper of every slot, and of those that are added later.
    pub fn set_every_stepper(&mut self, stepper: StepperId) {
        self.default_stepper = stepper;
        self.steppers.fill(stepper);
    }

    /// Sorts slots into the order in which they were created.
    pub fn sort_by_age(&self, slots: &mut [Slot]) {
        slots.sort_unstable_by_key(|&slot| (self.stamps[slot.index()], slot));
    }

    /// Replaces the history of each slot by sums of its levels.
    ///
    /// For the stepper of index `s`, `rules[s][k]` has the weights of the new level `k + 1`.
    pub fn shift(&mut self, rules: &[Vec<Vec<f64>>]) {
        let mut old = vec![[0.0; RUN]; self.levels()];
        for (range, stepper) in runs(&self.steppers) {
            let rule = &rules[stepper.index()];
            old.iter_mut()
                .zip(&self.levels)
                .for_each(|(old, level)| old[..range.len()].copy_from_slice(&level[range.clone()]));
            for (level, weights) in self.levels[1..].iter_mut().zip(rule) {
                let new = &mut level[range.clone()];
                new.fill(0.0);
                for (old, weight) in old.iter().zip(weights).filter(|term| *term.1 != 0.0) {
                    new.iter_mut().zip(old).for_each(|(new, old)| *new += weight * old);
                }
            }
        }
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
        for value in data.values() {
            let slot = self.slot(value)?;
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
