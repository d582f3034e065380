//! Numbers the unknowns, and lists those of each element.
//!
//! Global data come first. The rest are numbered as the elements first reach them, so neighbours
//! in the mesh are near each other in memory, and a value that no element uses is no unknown. Numbering
//! only reads the store.

pub(crate) mod cut;
pub(crate) mod labels;
mod pieces;
pub(crate) mod portion;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use oomph_data::unstable::{Slot, Slots};
use oomph_data::{Status, ValueId};
use oomph_kernel::Block;
use oomph_mesh::unstable::Term;

use self::labels::Labelled;
use self::pieces::Pieces;
use self::portion::Portion;
use crate::constraints::resolve::{Constraints, Unresolved};
use crate::error::{AssemblyError, require};

const NONE: u32 = u32::MAX;
const PINNED: u32 = u32::MAX - 1;

/// A local value's share in one of its element's unknowns.
#[derive(Clone, Copy)]
pub(crate) struct Share {
    pub local: u32,
    pub index: u32,
    /// How the value changes with the unknown.
    pub slope: f64,
    /// How much of its residual goes to the unknown's equation.
    pub weight: f64,
}

/// How a local value changes with the rate of one of its element's unknowns.
#[derive(Clone, Copy)]
pub(crate) struct RateShare {
    pub element: usize,
    pub local: usize,
    pub index: usize,
    pub slope: f64,
}

/// The unknowns, and those of each element. Elements are numbered through all blocks in order.
///
/// On ranks it has only one rank's elements, and the unknowns that those use or that it owns.
#[derive(Default)]
pub struct Numbering {
    /// A name for the unknowns of its elements, which no other pattern has.
    pattern: u64,
    /// The unknowns, in the order of their equations.
    pub slots: Vec<Slot>,
    /// The label of each.
    pub labels: Vec<u16>,
    /// The held values that the elements use, with their labels.
    pub pinned: Vec<(Slot, u16)>,
    /// Where they stand among those of all ranks, if there are ranks.
    pub portion: Option<Portion>,
    pub(crate) blocks: Vec<Range<usize>>,
    /// Only a weighted sum has any. A Jacobian has them in its slopes.
    pub(crate) rate_shares: Vec<RateShare>,
    /// Where each element's unknowns and shares start.
    starts: Vec<[u32; 2]>,
    unknowns: Vec<u32>,
    shares: Vec<Share>,
    /// The elements that pass residuals on through links.
    loading: Vec<usize>,
}

/// Lists an element's local values, and the places among those of any that it does not have.
#[inline]
fn list(block: &dyn Block, element: usize, local: &mut Vec<Slot>, absent: &mut Vec<usize>) {
    local.clear();
    absent.clear();
    block.slots(element, local);
    block.absent(element, absent);
}

fn new_name() -> u64 {
    static PATTERNS: AtomicU64 = AtomicU64::new(0);
    PATTERNS.fetch_add(1, Ordering::Relaxed)
}

impl Numbering {
    pub(crate) fn new(
        constraints: &mut Constraints,
        global: &[Slot],
        blocks: &[Labelled],
    ) -> Result<Self, Unresolved> {
        let (mut all, mut numbers) = Self::start(constraints, global, blocks)?;
        all.add_blocks(constraints, &mut numbers, blocks)?;
        Ok(all)
    }

    /// One with no elements yet, and the equation of each slot so far.
    fn start(
        constraints: &mut Constraints,
        global: &[Slot],
        blocks: &[Labelled],
    ) -> Result<(Self, Vec<u32>), Unresolved> {
        let mut all = Numbering { pattern: new_name(), starts: vec![[0, 0]], ..Numbering::default() };
        let table = constraints.table();
        let mut numbers = vec![NONE; table.len()];
        let mut local = Vec::new();
        let mut absent = Vec::new();
        for &slot in global {
            constraints.expand(slot, |term| _ = all.number(table, &mut numbers, term.master, 0))?;
        }
        // A master of a link or tie takes its number and label from its own mesh and component.
        for Labelled { block, labels, .. } in
            blocks.iter().filter(|_| constraints.has_links() || table.tied().len() > 0)
        {
            for element in 0..block.element_count() {
                list(block.as_ref(), element, &mut local, &mut absent);
                for (k, (&slot, &label)) in local.iter().zip(labels).enumerate() {
                    if !absent.contains(&k) {
                        all.number(table, &mut numbers, slot, label);
                    }
                }
            }
        }
        Ok((all, numbers))
    }

    fn add_blocks(
        &mut self,
        constraints: &mut Constraints,
        numbers: &mut [u32],
        blocks: &[Labelled],
    ) -> Result<(), Unresolved> {
        let (mut local, mut absent) = (Vec::new(), Vec::new());
        for Labelled { block, labels, .. } in blocks {
            self.blocks.push(self.element_count()..self.element_count() + block.element_count());
            self.unknowns.reserve(block.element_count() * labels.len());
            for element in 0..block.element_count() {
                list(block.as_ref(), element, &mut local, &mut absent);
                self.add_element(constraints, numbers, &local, &absent, labels)?;
            }
        }
        Ok(())
    }

    /// Keeps only the unknowns.
    fn forget_elements(&mut self) {
        self.starts.truncate(1);
        self.unknowns.clear();
        self.shares.clear();
        self.rate_shares.clear();
        self.loading.clear();
    }

    /// The equation of a slot that does not hang, or `PINNED`.
    #[inline]
    fn number(&mut self, table: &Slots, numbers: &mut [u32], slot: Slot, label: u16) -> u32 {
        let number = &mut numbers[slot.index()];
        if *number == NONE {
            match table.status(slot) {
                Status::Free => {
                    *number = self.slots.len() as u32;
                    self.slots.push(slot);
                    self.labels.push(label);
                }
                Status::Pinned => {
                    *number = PINNED;
                    self.pinned.push((slot, label));
                }
                _ => {}
            }
        }
        *number
    }

    fn add_element(
        &mut self,
        constraints: &mut Constraints,
        numbers: &mut [u32],
        local: &[Slot],
        absent: &[usize],
        labels: &[u16],
    ) -> Result<(), Unresolved> {
        let (table, start) = (constraints.table(), self.unknowns.len());
        let label = |k: usize| labels.get(k).copied().unwrap_or(0);
        for (k, &slot) in local.iter().enumerate() {
            let number =
                if absent.contains(&k) { PINNED } else { self.number(table, numbers, slot, label(k)) };
            self.unknowns.push(number);
        }
        if self.unknowns[start..].iter().any(|&number| number >= PINNED) {
            self.unknowns.truncate(start);
            if constraints.has_links() && local.iter().any(|&slot| constraints.passes_on(slot)) {
                self.loading.push(self.element_count());
            }
            for (k, &slot) in local.iter().enumerate().filter(|own| !absent.contains(&own.0)) {
                constraints.expand(slot, |term| {
                    let number = self.number(table, numbers, term.master, label(k));
                    if number != PINNED {
                        self.add_share(start, k, number, term);
                    }
                })?;
            }
        }
        self.starts.push([self.unknowns.len() as u32, self.shares.len() as u32]);
        Ok(())
    }

    /// Gives a local value of the element whose unknowns begin at `start` a share in one.
    fn add_share(&mut self, start: usize, local: usize, unknown: u32, term: Term) {
        let index = self.unknowns[start..].iter().position(|&known| known == unknown).unwrap_or_else(|| {
            self.unknowns.push(unknown);
            self.unknowns.len() - 1 - start
        });
        self.shares.push(Share {
            local: local as u32,
            index: index as u32,
            slope: term.slope,
            weight: term.share,
        });
        if term.rate_slope != 0.0 {
            self.rate_shares.push(RateShare {
                element: self.element_count(),
                local,
                index,
                slope: term.rate_slope,
            });
        }
    }

    /// Finds the weights anew wherever links decide them. Says whether each had its place already.
    pub(crate) fn reweigh(
        &mut self,
        constraints: &mut Constraints,
        blocks: &[Labelled],
    ) -> Result<bool, Unresolved> {
        let (table, mut local, mut absent, mut fits) = (constraints.table(), Vec::new(), Vec::new(), true);
        for &element in &self.loading {
            let number = self.blocks.partition_point(|block| block.end <= element);
            list(blocks[number].block.as_ref(), element - self.blocks[number].start, &mut local, &mut absent);
            let [start, end] = [element, element + 1].map(|own| self.starts[own].map(|place| place as usize));
            let (unknowns, mut rest) = (&self.unknowns[start[0]..end[0]], &mut self.shares[start[1]..end[1]]);
            for (k, &slot) in local.iter().enumerate().filter(|own| !absent.contains(&own.0)) {
                let shares;
                (shares, rest) = rest.split_at_mut(rest.partition_point(|share| share.local as usize <= k));
                shares.iter_mut().for_each(|share| share.weight = 0.0);
                constraints.expand(slot, |term| {
                    let Some(unknown) = table.equation(term.master).filter(|_| term.share != 0.0) else {
                        return;
                    };
                    match shares.iter_mut().find(|share| unknowns[share.index as usize] as usize == unknown) {
                        Some(share) => share.weight = term.share,
                        None => fits = false,
                    }
                })?;
            }
        }
        Ok(fits)
    }

    /// Whether its lists could be counted in 32 bits.
    pub(crate) fn fits(&self) -> bool {
        self.unknowns.len().max(self.shares.len()) < PINNED as usize
    }

    /// The name of its pattern.
    pub fn pattern(&self) -> u64 {
        self.pattern
    }

    /// Gives it a new name, since its matrix has other entries now.
    pub(crate) fn rename_pattern(&mut self) {
        self.pattern = new_name();
    }

    /// Takes the name of another's pattern if each element has the same unknowns in both, whatever
    /// their weights, and says whether it did.
    pub(crate) fn adopt_pattern(&mut self, other: &Numbering) -> bool {
        let same = self.slots == other.slots
            && self.portion == other.portion
            && self.unknowns == other.unknowns
            && self.starts.iter().map(|start| start[0]).eq(other.starts.iter().map(|start| start[0]));
        if same {
            self.pattern = other.pattern;
        }
        same
    }

    /// The number that each unknown has in this order.
    pub(crate) fn numbers_in(&self, table: &Slots, ids: &[ValueId]) -> Result<Vec<u32>, AssemblyError> {
        let mut numbers = vec![NONE; table.len()];
        for (number, &id) in ids.iter().enumerate() {
            numbers[table.slot(id)?.index()] = number as u32;
        }
        let new: Vec<_> = self.slots.iter().map(|slot| numbers[slot.index()]).collect();
        require(!new.contains(&NONE), || {
            "the renumbering must only reorder the unknowns, but it lost one".into()
        })?;
        Ok(new)
    }

    /// Gives each unknown its `new` number.
    pub(crate) fn renumber(&mut self, new: &[u32]) {
        for ((&slot, &label), &number) in self.slots.clone().iter().zip(&self.labels.clone()).zip(new) {
            (self.slots[number as usize], self.labels[number as usize]) = (slot, label);
        }
        self.unknowns.iter_mut().for_each(|unknown| *unknown = new[*unknown as usize]);
    }

    /// The unknowns of all ranks, in the order of the equation numbers that the store has.
    pub fn all_slots(&self) -> &[Slot] {
        self.portion.as_ref().map_or(&self.slots, |portion| &portion.slots)
    }

    /// The place of a slot among this rank's unknowns, if it is one of them in a `table` that has been numbered.
    #[inline]
    pub fn place_of(&self, table: &Slots, slot: Slot) -> Option<usize> {
        let number = table.equation(slot)?;
        match &self.portion {
            None => Some(number),
            Some(portion) if portion.own.contains(&number) => Some(number - portion.own.start),
            Some(portion) => portion.places.get(&(number as u32)).map(|&place| place as usize),
        }
    }

    /// The labels that the unknowns of all ranks have, in order.
    pub fn used_labels(&self) -> Vec<u16> {
        if let Some(portion) = &self.portion {
            return portion.labels.clone();
        }
        let mut is_used = vec![false; self.labels.iter().max().map_or(0, |&last| usize::from(last) + 1)];
        self.labels.iter().for_each(|&label| is_used[usize::from(label)] = true);
        is_used.into_iter().zip(0..=u16::MAX).filter(|own| own.0).map(|own| own.1).collect()
    }

    /// The number of the connected piece of the problem that each unknown is in, and how many there are.
    pub fn pieces(&self) -> (Vec<u32>, usize) {
        if let Some(portion) = &self.portion {
            return portion.pieces.clone();
        }
        let mut pieces = Pieces::default();
        pieces.grow(self.slots.len());
        (0..self.element_count()).for_each(|element| pieces.join(self.unknowns(element)));
        pieces.numbered()
    }

    /// The number of elements.
    pub fn element_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The unknowns that an element adds to.
    #[inline]
    pub fn unknowns(&self, element: usize) -> &[u32] {
        self.all_unknowns(element..element + 1)
    }

    /// Those of one element after another.
    #[inline]
    pub(crate) fn all_unknowns(&self, elements: Range<usize>) -> &[u32] {
        &self.unknowns[self.starts[elements.start][0] as usize..self.starts[elements.end][0] as usize]
    }

    /// Whether an unknown's equation gets a share of one of the `added` residuals of an element.
    pub(crate) fn feels(&self, element: usize, added: &[bool]) -> bool {
        let is_added = |local: usize| added.get(local) == Some(&true);
        match self.shares(element) {
            [] => (0..self.unknowns(element).len()).any(is_added),
            shares => shares.iter().any(|share| share.weight != 0.0 && is_added(share.local as usize)),
        }
    }

    /// Each local value of an element with each unknown that it follows, by what slope, and its residual's weight there.
    pub(crate) fn terms(&self, element: usize) -> Vec<(usize, u32, [f64; 2])> {
        let unknowns = self.unknowns(element);
        match self.shares(element) {
            [] => unknowns.iter().enumerate().map(|(local, &unknown)| (local, unknown, [1.0; 2])).collect(),
            shares => shares
                .iter()
                .map(|share| {
                    (share.local as usize, unknowns[share.index as usize], [share.slope, share.weight])
                })
                .collect(),
        }
    }

    /// How its local values map to those unknowns. With no shares, they map one to one.
    #[inline]
    pub(crate) fn shares(&self, element: usize) -> &[Share] {
        &self.shares[self.starts[element][1] as usize..self.starts[element + 1][1] as usize]
    }
}
