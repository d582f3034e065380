//! Which blocks of the matrix are zero by structure, and so are left out of its pattern.
//!
//! Tracing says which components of an element act on which. Constraints may take a component to unknowns of other
//! labels, so each stands for all the labels that it reaches. The pattern stays symmetric, and keeps its diagonal.

use oomph_kernel::Block;

use crate::numbering::Numbering;

/// For each label, the set of those that it is coupled to. Labels from the 64th on count as one.
#[derive(Clone, PartialEq)]
pub(crate) struct Mask([u64; 64]);

/// For each block and each of its components, the set of the labels that it reaches.
pub(crate) struct Reached(Vec<Vec<u64>>);

#[inline]
pub(super) fn bit(label: u16) -> u64 {
    1 << label.min(63)
}

impl Reached {
    pub fn new(numbering: &Numbering, blocks: &[&dyn Block]) -> Self {
        let first = numbering.labels.first().copied().unwrap_or(0);
        let is_uniform = numbering.labels.iter().all(|&label| label == first);
        let of_block = |(block, elements): (&&dyn Block, &std::ops::Range<usize>)| {
            let components = block.couplings().map_or(Vec::new(), |own| own.components);
            let mut sets = vec![0; components.iter().max().map_or(1, |last| last + 1)];
            if is_uniform {
                sets.fill(bit(first));
                return sets;
            }
            let mut reach = |local: usize, unknown: u32| {
                sets[components.get(local).copied().unwrap_or(0)] |= bit(numbering.labels[unknown as usize]);
            };
            for element in elements.clone() {
                let unknowns = numbering.unknowns(element);
                match numbering.shares(element) {
                    [] => unknowns.iter().enumerate().for_each(|(local, &unknown)| reach(local, unknown)),
                    shares => {
                        shares.iter().for_each(|own| reach(own.local as usize, unknowns[own.index as usize]))
                    }
                }
            }
            sets
        };
        Reached(blocks.iter().zip(&numbering.blocks).map(of_block).collect())
    }
}

impl Mask {
    pub const NONE: Mask = Mask([0; 64]);
    pub const ALL: Mask = Mask([u64::MAX; 64]);

    /// Adds what some blocks couple. They stand in for those that the labels were `reached` by.
    pub fn add(&mut self, reached: &Reached, blocks: &[Option<&dyn Block>]) {
        for (sets, block) in reached.0.iter().zip(blocks).filter_map(|(sets, block)| Some((sets, (*block)?)))
        {
            let pairs = block.couplings().map_or(vec![[0, 0]], |own| own.pairs);
            for [rows, columns] in
                pairs.into_iter().flat_map(|[a, b]| [[sets[a], sets[b]], [sets[b], sets[a]]])
            {
                (0..64).filter(|label| rows >> label & 1 == 1).for_each(|label| self.0[label] |= columns);
            }
        }
    }

    /// The labels that the rows of one have columns for.
    #[inline]
    pub fn of(&self, label: u16) -> u64 {
        self.0[usize::from(label.min(63))]
    }

    /// Whether it leaves out nothing between these labels.
    pub fn is_full(&self, labels: &[u16]) -> bool {
        let used = labels.iter().fold(0, |set, &label| set | bit(label));
        (0..64).all(|label| used & bit(label) == 0 || self.of(label) & used == used)
    }
}
