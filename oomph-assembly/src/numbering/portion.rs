//! The unknowns of one of several processes.
//!
//! 1. A pass over all elements, which keeps none of their lists, finds every unknown. Its *owner* is the lowest rank
//!    whose elements use it.
//! 2. The unknowns get their *numbers* owner by owner. Every rank finds the same, so this needs no messages.
//! 3. The rank's own numbering starts with the unknowns that it owns. The others that its elements use are its *ghosts*.

use std::ops::Range;

use oomph_data::unstable::Slot;
use rustc_hash::FxHashMap;

use super::cut::Cut;
use super::labels::Labelled;
use super::pieces::Pieces;
use super::{Numbering, PINNED, list};
use crate::constraints::resolve::{Constraints, Unresolved};

/// Where a rank's unknowns stand among those of all.
#[derive(PartialEq)]
pub struct Portion {
    /// The first number of each rank's unknowns, and the end of the last.
    pub starts: Vec<usize>,
    /// The numbers that this rank owns.
    pub own: Range<usize>,
    /// The number of each of its ghosts.
    pub ghosts: Vec<u32>,
    /// The slot that has each number.
    pub(super) slots: Vec<Slot>,
    /// The place among this rank's unknowns of each number that is a ghost's.
    pub(super) places: FxHashMap<u32, u32>,
    /// The labels that any rank's unknowns have.
    pub(super) labels: Vec<u16>,
    /// The connected piece of each of this rank's unknowns, and how many there are in all.
    pub(super) pieces: (Vec<u32>, usize),
}

/// Every unknown of a model, in the order that the elements reach them.
pub(crate) struct Survey {
    pub numbering: Numbering,
    /// The place in that order of each slot.
    places: Vec<u32>,
    owners: Vec<u32>,
    pieces: Pieces,
}

impl Survey {
    pub fn new(
        constraints: &mut Constraints,
        global: &[Slot],
        blocks: &[Labelled],
        cut: &Cut,
    ) -> Result<Self, Unresolved> {
        let (mut all, mut places) = Numbering::start(constraints, global, blocks)?;
        let (mut owners, mut pieces) = (Vec::new(), Pieces::default());
        let (mut local, mut absent) = (Vec::new(), Vec::new());
        for labelled in blocks {
            for element in 0..labelled.block.element_count() {
                list(labelled.block.as_ref(), element, &mut local, &mut absent);
                all.add_element(constraints, &mut places, &local, &absent, &labelled.labels)?;
                owners.resize(all.slots.len(), u32::MAX);
                let rank = cut.rank_of(labelled, element);
                all.unknowns.iter().for_each(|&own| owners[own as usize] = owners[own as usize].min(rank));
                pieces.grow(all.slots.len());
                pieces.join(&all.unknowns);
                all.forget_elements();
            }
        }
        owners.resize(all.slots.len(), 0);
        owners.iter_mut().filter(|owner| **owner == u32::MAX).for_each(|owner| *owner = 0);
        pieces.grow(all.slots.len());
        Ok(Survey { numbering: all, places, owners, pieces })
    }

    /// The number of each unknown, owner by owner, and where each owner's start.
    fn by_owner(&self, count: usize) -> (Vec<u32>, Vec<usize>) {
        let mut starts = vec![0; count + 1];
        self.owners.iter().for_each(|&owner| starts[owner as usize + 1] += 1);
        (0..count).for_each(|rank| starts[rank + 1] += starts[rank]);
        let mut next = starts.clone();
        let number = |&owner: &u32| {
            next[owner as usize] += 1;
            next[owner as usize] as u32 - 1
        };
        (self.owners.iter().map(number).collect(), starts)
    }

    /// The numbering of a rank's `own` blocks. If the user has `chosen` the numbers, each rank owns an equal run.
    pub fn portion(
        self,
        constraints: &mut Constraints,
        own: &[Labelled],
        cut: &Cut,
        chosen: Option<Vec<u32>>,
    ) -> Result<Numbering, Unresolved> {
        let (whole, table) = (&self.numbering, constraints.table());
        let size = whole.slots.len();
        let (numbers, starts) = match chosen {
            Some(numbers) => (numbers, (0..=cut.count).map(|rank| size * rank / cut.count).collect()),
            None => self.by_owner(cut.count),
        };
        let mut slots = whole.slots.clone();
        numbers.iter().zip(&whole.slots).for_each(|(&number, &slot)| slots[number as usize] = slot);
        let range = starts[cut.rank]..starts[cut.rank + 1];
        let place = |slot: &Slot| self.places[slot.index()] as usize;

        let (mut all, mut taken) = Numbering::start(constraints, &[], &[])?;
        // Any rank's coefficients may read a value that is in no field, so all have those.
        let loose = slots.iter().filter(|slot| whole.labels[place(slot)] == 0);
        slots[range.clone()].iter().chain(loose).for_each(|&slot| _ = all.number(table, &mut taken, slot, 0));
        all.add_blocks(constraints, &mut taken, own)?;
        all.labels = all.slots.iter().map(|slot| whole.labels[place(slot)]).collect();
        let is_held = |own: &&(Slot, u16)| taken[own.0.index()] == PINNED;
        all.pinned = whole.pinned.iter().filter(is_held).copied().collect();

        let ghosts: Vec<_> = all.slots[range.len()..].iter().map(|slot| numbers[place(slot)]).collect();
        let (pieces, count) = self.pieces.numbered();
        all.portion = Some(Portion {
            places: ghosts.iter().copied().zip(range.len() as u32..).collect(),
            labels: whole.used_labels(),
            pieces: (all.slots.iter().map(|slot| pieces[place(slot)]).collect(), count),
            own: range,
            starts,
            ghosts,
            slots,
        });
        Ok(all)
    }
}
