//! Slots that are weighted sums of others.
//!
//! Refinement makes and lifts its own constraints. Those that a user has made it must leave alone.

use std::ops::Range;

use super::{BY_USER, HANGING, Slots, TIED, UNNUMBERED};
use crate::error::DataError;
use crate::handle::Slot;

impl Slots {
    pub(super) fn read_masters(&self, level: usize, slot: Slot) -> f64 {
        let (stepper, mut sum) = (self.stepper(slot), 0.0);
        for (master, weight) in self.masters(slot) {
            sum += weight * self.read_as(stepper, level, master);
        }
        match self.constant_of(slot) {
            constant if constant != 0.0 && level <= self.weights(stepper).earlier_values() => sum + constant,
            _ => sum,
        }
    }

    /// As [`hang`](Self::hang), for a constraint that is the user's own.
    pub(crate) fn hang_by_user(&mut self, slot: Slot, masters: &[(Slot, f64)]) -> Result<(), DataError> {
        self.hang(slot, masters)?;
        self.set_flag(slot, BY_USER, true);
        masters.iter().for_each(|&(master, _)| *self.user_masters.entry(master).or_default() += 1);
        Ok(())
    }

    /// Whether a slot hangs by a constraint of the user's.
    #[inline]
    pub fn hangs_by_user(&self, slot: Slot) -> bool {
        self.flags[slot.index()] & BY_USER != 0
    }

    /// Whether a slot hangs because of refinement.
    #[inline]
    pub fn hangs_by_refinement(&self, slot: Slot) -> bool {
        self.flags[slot.index()] & (HANGING | BY_USER | TIED) == HANGING
    }

    /// Whether any constraint of the user's has a master.
    pub fn has_user_constraints(&self) -> bool {
        !self.user_masters.is_empty()
    }

    /// Whether a slot is on either side of a constraint of the user's.
    pub fn is_in_user_constraint(&self, slot: Slot) -> bool {
        self.hangs_by_user(slot) || self.user_masters.contains_key(&slot)
    }

    /// Fails if a slot outside the range hangs on one inside it, by a constraint of the user's.
    pub(super) fn check_unneeded(&self, slots: Range<Slot>) -> Result<(), DataError> {
        let uses: usize = self.user_masters.range(slots.clone()).map(|(_, &count)| count as usize).sum();
        if uses == 0 {
            return Ok(());
        }
        let inside = (slots.start.0..slots.end.0).map(Slot).filter(|&slot| self.hangs_by_user(slot));
        let own = inside.flat_map(|slot| self.masters(slot)).filter(|term| slots.contains(&term.0)).count();
        if uses == own { Ok(()) } else { Err(DataError::Master) }
    }

    #[inline]
    pub(super) fn is_hanging(&self, slot: Slot) -> bool {
        self.flags[slot.index()] & HANGING != 0
    }

    /// Whether any slot hangs.
    #[inline]
    pub fn has_hanging(&self) -> bool {
        self.live_masters > 0
    }

    /// The masters of a slot with their weights; empty if it does not hang.
    #[inline]
    pub fn masters(&self, slot: Slot) -> impl ExactSizeIterator<Item = (Slot, f64)> + Clone {
        let run = if self.is_hanging(slot) { &self.masters[self.run(slot)][1..] } else { &[] };
        run.iter().map(move |&(distance, weight)| (Slot(slot.0.wrapping_add(distance)), weight))
    }

    #[inline]
    fn run(&self, slot: Slot) -> Range<usize> {
        let start = self.links[slot.index()] as usize;
        start..start + 1 + self.masters[start].0 as usize
    }

    /// Visits the slots that do not hang and whose weighted sum is `weight` times this one.
    #[inline]
    pub fn expand(&self, slot: Slot, weight: f64, visit: &mut impl FnMut(Slot, f64)) {
        if self.is_hanging(slot) { self.expand_masters(slot, weight, visit) } else { visit(slot, weight) }
    }

    fn expand_masters(&self, slot: Slot, weight: f64, visit: &mut impl FnMut(Slot, f64)) {
        for (master, share) in self.masters(slot) {
            self.expand(master, weight * share, visit);
        }
    }

    fn reaches(&self, from: Slot, target: Slot) -> bool {
        from == target || self.masters(from).any(|(master, _)| self.reaches(master, target))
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
        if self.live_masters == 0 {
            self.masters.clear();
        } else if self.masters.len() > 2 * self.live_masters + self.len() / 8 {
            self.compact_masters();
        }
        self.links[slot.index()] = self.masters.len() as u32;
        self.masters.push((masters.len() as u32, 0.0));
        self.masters.extend(masters.iter().map(|&(master, weight)| (master.0.wrapping_sub(slot.0), weight)));
        self.live_masters += masters.len() + 1;
        self.set_flag(slot, HANGING, true);
        Ok(())
    }

    /// Makes a free or pinned slot hang as a `model` does, on masters that are as far from it. None of those may hang.
    #[inline]
    pub fn hang_like(&mut self, slot: Slot, model: Slot) {
        debug_assert!(!self.is_hanging(slot) && self.hangs_by_refinement(model));
        self.links[slot.index()] = self.links[model.index()];
        self.live_masters += self.run(slot).len();
        self.set_flag(slot, HANGING, true);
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

    pub(super) fn drop_constraint(&mut self, slot: Slot) {
        if self.hangs_by_user(slot) {
            for (master, _) in self.masters(slot).collect::<Vec<_>>() {
                match self.user_masters.get_mut(&master) {
                    Some(count) if *count > 1 => *count -= 1,
                    _ => _ = self.user_masters.remove(&master),
                }
            }
            self.set_flag(slot, BY_USER, false);
        }
        if self.is_tied(slot) {
            self.tied.remove(&slot);
            self.set_flag(slot, TIED, false);
        }
        if self.is_hanging(slot) {
            self.live_masters -= self.run(slot).len();
            self.links[slot.index()] = UNNUMBERED;
            self.set_flag(slot, HANGING, false);
        }
    }

    fn compact_masters(&mut self) {
        let mut kept = Vec::new();
        // Where the last run was, and where it now is.
        let mut last = (usize::MAX, 0);
        for slot in (0..self.len() as u32).map(Slot) {
            if self.is_hanging(slot) {
                let run = self.run(slot);
                if run.start != last.0 {
                    last = (run.start, kept.len() as u32);
                    kept.extend_from_slice(&self.masters[run]);
                }
                self.links[slot.index()] = last.1;
            }
        }
        self.masters = kept;
    }
}
