//! Where each element's entries are in a list, if that depends only on its block.

use std::ops::Range;

use oomph_mesh::unstable::Topology;

pub(super) struct Spans {
    /// For each block: its elements, where their entries start, and how many each has.
    blocks: Vec<(Range<usize>, usize, usize)>,
    pub total: usize,
}

impl Spans {
    /// Given the number for each element of each block.
    pub fn new(topology: &Topology, counts: impl Iterator<Item = usize>) -> Self {
        let mut spans = Spans { blocks: Vec::new(), total: 0 };
        for (block, each) in topology.blocks().iter().zip(counts) {
            spans.blocks.push((block.elements(), spans.total, each));
            spans.total += block.elements().len() * each;
        }
        spans
    }

    #[inline]
    pub fn of(&self, element: usize) -> Range<usize> {
        let (elements, first, each) =
            &self.blocks[self.blocks.partition_point(|block| block.0.end <= element)];
        let start = first + (element - elements.start) * each;
        start..start + each
    }

    /// The entries of a whole block.
    pub fn of_block(&self, block: usize) -> Range<usize> {
        let (elements, first, each) = &self.blocks[block];
        *first..first + elements.len() * each
    }
}
