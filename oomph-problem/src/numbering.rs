//! Numbers the unknowns, and lists those of each element.
//!
//! Global data come first. The rest are numbered as the elements first reach them, so neighbours
//! in the mesh are near each other in memory, and a value that no element uses is no unknown.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use oomph_data::{Slot, Slots, Status, ValueId};
use oomph_element::kernel::Block;
use oomph_mesh::{Links, Term};

use crate::error::{ProblemError, require};

pub(crate) type Renumbering = crate::shared::Shared<Box<dyn Fn(&oomph_data::Store, &mut [ValueId]) + Send>>;

const NONE: u32 = u32::MAX;
const PINNED: u32 = u32::MAX - 1;

/// One component of a field of one mesh. Label 0 stands for every value that is in no field.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Label {
    pub mesh: Option<usize>,
    pub field: String,
    /// None for higher monomials and Hermite slopes, which are no part of a constant.
    pub component: Option<usize>,
    /// If the field is a position, how far the undeformed one is from it.
    pub reference: Option<usize>,
}

impl Label {
    /// For each label, the first with its name and component. Meshes may share nodes, and so fields.
    pub fn namesakes(labels: &[Label]) -> Vec<u16> {
        let first = |own: &Label| {
            labels
                .iter()
                .take_while(|other| (&other.field, other.component) != (&own.field, own.component))
                .count()
        };
        labels.iter().map(|own| first(own) as u16).collect()
    }

    /// Its field, for messages.
    pub fn describe(&self, labels: &[Label]) -> String {
        let elsewhere = labels.iter().any(|other| other.field == self.field && other.mesh != self.mesh);
        match self.mesh {
            None => "a value outside the meshes".into(),
            Some(mesh) if elsewhere => format!("`{}` on mesh {mesh}", self.field),
            Some(_) => format!("`{}`", self.field),
        }
    }
}

/// A block of elements, with the label of each of their local values. Any further ones get label 0.
pub(crate) struct Labelled<'a> {
    pub block: Box<dyn Block + 'a>,
    pub labels: Vec<u16>,
    /// For a face mesh: its mesh and number, and the local values that it adds to.
    pub faces: Option<((usize, usize), Vec<bool>)>,
    /// The place of an element among those of all meshes; a face has its element's.
    pub place: Box<dyn Fn(usize) -> usize + Sync + 'a>,
}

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

/// Elements are numbered through all blocks in order.
#[derive(Default)]
pub(crate) struct Numbering {
    /// A name for the unknowns of its elements, which no other pattern has.
    pattern: u64,
    pub slots: Vec<Slot>,
    pub labels: Vec<u16>,
    pub pinned: Vec<(Slot, u16)>,
    pub blocks: Vec<Range<usize>>,
    /// The elements of each block that this process assembles, and its rows if there are others.
    pub own: Vec<Range<usize>>,
    pub own_rows: Option<Range<usize>>,
    /// Where each element's unknowns and shares start.
    starts: Vec<[u32; 2]>,
    unknowns: Vec<u32>,
    shares: Vec<Share>,
}

impl Numbering {
    pub fn new(
        table: &Slots,
        links: &Links,
        global: &[ValueId],
        blocks: &[Labelled],
    ) -> Result<Self, ProblemError> {
        static PATTERNS: AtomicU64 = AtomicU64::new(0);
        let mut all = Numbering {
            pattern: PATTERNS.fetch_add(1, Ordering::Relaxed),
            starts: vec![[0, 0]],
            ..Numbering::default()
        };
        let (mut numbers, mut local) = (vec![NONE; table.len()], Vec::new());
        for &id in global {
            table.expand(table.slot(id)?, 1.0, &mut |slot, _| _ = all.number(table, &mut numbers, slot, 0));
        }
        // A master of a link takes its number and label from its own mesh, not from the link.
        for Labelled { block, labels, .. } in blocks.iter().filter(|_| !links.is_empty()) {
            for element in 0..block.element_count() {
                local.clear();
                block.slots(element, &mut local);
                local
                    .iter()
                    .zip(labels)
                    .for_each(|(&slot, &label)| _ = all.number(table, &mut numbers, slot, label));
            }
        }
        for Labelled { block, labels, .. } in blocks {
            all.blocks.push(all.element_count()..all.element_count() + block.element_count());
            all.unknowns.reserve(block.element_count() * labels.len());
            for element in 0..block.element_count() {
                local.clear();
                block.slots(element, &mut local);
                all.add_element((table, links), &mut numbers, &local, labels)?;
            }
        }
        require(all.unknowns.len().max(all.shares.len()) < PINNED as usize, || {
            "the problem is too large to number".into()
        })?;
        all.own.clone_from(&all.blocks);
        Ok(all)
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
        (table, links): (&Slots, &Links),
        numbers: &mut [u32],
        local: &[Slot],
        labels: &[u16],
    ) -> Result<(), ProblemError> {
        let (start, label) = (self.unknowns.len(), |k: usize| labels.get(k).copied().unwrap_or(0));
        for (k, &slot) in local.iter().enumerate() {
            let number = self.number(table, numbers, slot, label(k));
            self.unknowns.push(number);
        }
        if self.unknowns[start..].iter().any(|&number| number >= PINNED) {
            self.unknowns.truncate(start);
            for (k, &slot) in local.iter().enumerate() {
                resolve(
                    table,
                    links,
                    Term::new(slot, 1.0).with_share(1.0),
                    0,
                    &mut |Term { master, slope, share: weight, .. }| {
                        let number = self.number(table, numbers, master, label(k));
                        if number != PINNED {
                            let index = self.unknowns[start..]
                                .iter()
                                .position(|&known| known == number)
                                .unwrap_or_else(|| {
                                    self.unknowns.push(number);
                                    self.unknowns.len() - 1 - start
                                });
                            self.shares.push(Share { local: k as u32, index: index as u32, slope, weight });
                        }
                    },
                )?;
            }
        }
        self.starts.push([self.unknowns.len() as u32, self.shares.len() as u32]);
        Ok(())
    }

    /// The name of its pattern.
    pub fn pattern(&self) -> u64 {
        self.pattern
    }

    /// Takes the name of another's pattern if each element has the same unknowns in both, whatever
    /// their weights, and says whether it did.
    pub fn adopt_pattern(&mut self, other: &Numbering) -> bool {
        let same = self.slots == other.slots
            && self.unknowns == other.unknowns
            && self.starts.iter().map(|start| start[0]).eq(other.starts.iter().map(|start| start[0]));
        if same {
            self.pattern = other.pattern;
        }
        same
    }

    /// Puts the unknowns in the order that a user's function leaves them in.
    pub fn renumber(&mut self, store: &oomph_data::Store, reorder: &Renumbering) -> Result<(), ProblemError> {
        let table = store.slots();
        let mut ids: Vec<_> = self.slots.iter().map(|&slot| table.id(slot)).collect();
        reorder.get()(store, &mut ids);
        let mut numbers = vec![NONE; table.len()];
        for (number, &id) in ids.iter().enumerate() {
            numbers[table.slot(id)?.index()] = number as u32;
        }
        let new: Vec<_> = self.slots.iter().map(|slot| numbers[slot.index()]).collect();
        require(!new.contains(&NONE), || {
            "the renumbering must only reorder the unknowns, but it lost one".into()
        })?;
        for ((&slot, &label), &number) in self.slots.clone().iter().zip(&self.labels.clone()).zip(&new) {
            (self.slots[number as usize], self.labels[number as usize]) = (slot, label);
        }
        self.unknowns.iter_mut().for_each(|unknown| *unknown = new[*unknown as usize]);
        Ok(())
    }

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
    pub fn all_unknowns(&self, elements: Range<usize>) -> &[u32] {
        &self.unknowns[self.starts[elements.start][0] as usize..self.starts[elements.end][0] as usize]
    }

    /// Whether an unknown's equation gets a share of one of the `added` residuals of an element.
    pub fn feels(&self, element: usize, added: &[bool]) -> bool {
        let is_added = |local: usize| added.get(local) == Some(&true);
        match self.shares(element) {
            [] => (0..self.unknowns(element).len()).any(is_added),
            shares => shares.iter().any(|share| share.weight != 0.0 && is_added(share.local as usize)),
        }
    }

    /// How its local values map to those unknowns. With no shares, they map one to one.
    #[inline]
    pub fn shares(&self, element: usize) -> &[Share] {
        &self.shares[self.starts[element][1] as usize..self.starts[element + 1][1] as usize]
    }
}

/// Visits the slots, neither hanging nor linked, that a term comes down to.
fn resolve(
    table: &Slots,
    links: &Links,
    term: Term,
    depth: usize,
    visit: &mut dyn FnMut(Term),
) -> Result<(), ProblemError> {
    require(depth < 32, || "a node update or tie depends on the values that it sets".into())?;
    let mut result = Ok(());
    table.expand(term.master, 1.0, &mut |master, weight| match links.of(master) {
        None => visit(Term::new(master, term.slope * weight).with_share(term.share * weight)),
        Some(terms) => {
            for next in terms {
                let next = Term::new(next.master, term.slope * weight * next.slope)
                    .with_share(term.share * weight * next.share);
                if result.is_ok() && (next.slope != 0.0 || next.share != 0.0) {
                    result = resolve(table, links, next, depth + 1, visit);
                }
            }
        }
    });
    result
}
