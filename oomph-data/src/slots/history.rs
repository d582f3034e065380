//! The time levels of the table: each slot's scheme, its time derivatives, and changes to its history.

use std::ops::Range;

use super::Slots;
use crate::clock::{StepperId, Weights};
use crate::error::{DataError, check_index};
use crate::handle::Slot;

/// The most slots that are worked on together, so that all their levels stay in cache.
const RUN: usize = 512;

/// Short runs of slots that have one stepper.
fn runs(steppers: &[StepperId]) -> impl Iterator<Item = (Range<usize>, StepperId)> {
    steppers.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(RUN)).scan(0, |end, run| {
        *end += run.len();
        Some((*end - run.len()..*end, run[0]))
    })
}

impl Slots {
    /// The time derivative of `order` 1 or 2, by the slot's stepper.
    #[inline]
    pub fn time_derivative(&self, order: usize, slot: Slot) -> f64 {
        if self.is_hanging(slot) {
            return self.derivative_of_masters(order, slot);
        }
        // Differences from the present make the derivative of a value at rest exactly zero.
        let (weights, present) = (self.weights_of(slot), self.read(0, slot));
        let base = |level: usize| if level <= weights.earlier_values() { present } else { 0.0 };
        let terms = weights.derivative(order).iter().enumerate().skip(1);
        terms.map(|(level, weight)| weight * (self.read(level, slot) - base(level))).sum()
    }

    /// Each master goes by its own stepper.
    fn derivative_of_masters(&self, order: usize, slot: Slot) -> f64 {
        self.masters(slot).map(|(master, weight)| weight * self.time_derivative(order, master)).sum()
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
        self.stashed = self.levels();
        self.levels.extend_from_within(..);
    }

    /// Drops the copies that [`stash`](Self::stash) made, after going back to them if `restore`.
    pub fn unstash(&mut self, restore: bool) {
        let (all, half) = (self.levels(), std::mem::take(&mut self.stashed));
        self.levels.drain(if restore { 0..half } else { all - half..all });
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

    /// The stepper with this [`index`](StepperId::index), which must be one of the store's.
    pub fn stepper_at(&self, index: usize) -> StepperId {
        assert!(index < self.weights.len());
        StepperId(index as u8)
    }

    /// A slot's stepper.
    #[inline]
    pub fn stepper(&self, slot: Slot) -> StepperId {
        self.steppers[slot.index()]
    }

    /// Chooses a slot's stepper.
    #[inline]
    pub fn set_stepper(&mut self, slot: Slot, stepper: StepperId) {
        self.mixed |= stepper != self.default_stepper;
        self.steppers[slot.index()] = stepper;
    }

    /// Chooses the stepper of every slot, and of those that are added later.
    pub fn set_every_stepper(&mut self, stepper: StepperId) {
        self.default_stepper = stepper;
        self.mixed = false;
        self.steppers.fill(stepper);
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

    /// Whether slots may differ in their steppers.
    #[inline]
    pub fn has_mixed_steppers(&self) -> bool {
        self.mixed
    }

    /// The stepper whose slopes say how a slot's time derivatives follow the unknowns: its own, or if
    /// it hangs that of a free master.
    #[inline]
    pub fn deciding_stepper(&self, slot: Slot) -> StepperId {
        let mut stepper = self.stepper(slot);
        self.expand(slot, 1.0, &mut |master, _| {
            if self.status(master) == crate::Status::Free {
                stepper = self.stepper(master);
            }
        });
        stepper
    }

    /// The weights of a stepper.
    #[inline]
    pub fn weights(&self, stepper: StepperId) -> &Weights {
        &self.weights[stepper.index()]
    }

    /// What a level would hold if the slot had this `stepper`, as far as its own history tells.
    #[inline]
    pub fn read_as(&self, stepper: StepperId, level: usize, slot: Slot) -> f64 {
        if level == 0 || self.stepper(slot) == stepper {
            return self.read(level, slot);
        }
        let present = if level >= self.levels() - self.stashed { self.stashed } else { 0 };
        let (wanted, kept) = (self.weights(stepper).earlier_values(), self.weights_of(slot).earlier_values());
        if level - present <= wanted {
            self.read(level.min(present + kept), slot)
        } else if wanted == kept {
            self.read(level, slot)
        } else {
            0.0
        }
    }

    /// Gives a slot the history of having always had its present value.
    pub fn put_at_rest(&mut self, slot: Slot) {
        let (present, earlier) = (self.read(0, slot), self.weights_of(slot).earlier_values());
        for level in 1..self.weights_of(slot).levels() {
            self.write(level, slot, if level <= earlier { present } else { 0.0 });
        }
    }

    /// Adds to a slot's earlier values. If its present one has gained as much, its rates are as before.
    pub fn raise_history(&mut self, slot: Slot, by: f64) {
        for level in 1..=self.weights_of(slot).earlier_values() {
            self.levels[level][slot.index()] += by;
        }
    }

    /// Notes that the user has written a slot's history.
    pub(crate) fn note_given_history(&mut self, slot: Slot) {
        self.given_history.insert(slot);
    }

    /// The slots whose history the user has written.
    pub fn given_history(&self) -> &std::collections::BTreeSet<Slot> {
        &self.given_history
    }

    /// The present value of every slot, from its masters if it hangs.
    pub fn present_values(&self) -> Vec<f64> {
        let mut all = self.levels[0].clone();
        if self.has_hanging() {
            for slot in (0..self.len() as u32).map(Slot).filter(|&slot| self.is_hanging(slot)) {
                all[slot.index()] = self.read(0, slot);
            }
        }
        all
    }

    /// The same slots, which it then forgets.
    pub fn take_given_history(&mut self) -> std::collections::BTreeSet<Slot> {
        std::mem::take(&mut self.given_history)
    }
}
