//! Slots that a rule, such as periodicity, makes weighted sums of others and a constant.
//!
//! They hang like any other, but are lifted before each adaptation and made again after it.

use super::{HANGING, HELD, PINNED, Slots, TIED};
use crate::error::DataError;
use crate::handle::Slot;

impl Slots {
    /// Whether a slot hangs by a rule.
    #[inline]
    pub fn is_tied(&self, slot: Slot) -> bool {
        self.flags[slot.index()] & TIED != 0
    }

    /// Whether it hangs in any other way.
    #[inline]
    pub fn hangs_untied(&self, slot: Slot) -> bool {
        self.flags[slot.index()] & (HANGING | TIED) == HANGING
    }

    /// Whether it would be pinned if it did not hang.
    #[inline]
    pub fn is_fixed(&self, slot: Slot) -> bool {
        self.flags[slot.index()] & (PINNED | HELD) != 0
    }

    /// The slots that hang by a rule.
    pub fn tied(&self) -> impl ExactSizeIterator<Item = Slot> {
        self.tied.iter().copied()
    }

    /// What is added to the sum of a hanging slot's masters.
    #[inline]
    pub fn constant_of(&self, slot: Slot) -> f64 {
        self.masters[self.links[slot.index()] as usize].1
    }

    /// Ties a slot to `masters` and a `constant`. The revision stays if only the constant changes.
    pub fn tie(&mut self, slot: Slot, masters: &[(Slot, f64)], constant: f64) -> Result<(), DataError> {
        if !self.is_tied(slot) || self.masters(slot).ne(masters.iter().copied()) {
            self.hang(slot, masters)?;
            self.set_flag(slot, TIED, true);
            self.tied.insert(slot);
        }
        self.masters[self.links[slot.index()] as usize].1 = constant;
        Ok(())
    }

    /// Lifts every tie. Each slot keeps the values that it was given.
    pub fn untie_all(&mut self) {
        self.tied.clone().into_iter().for_each(|slot| self.unhang(slot));
    }
}
