//! A mesh's elements, as blocks of one shape each.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use oomph_data::{DataId, NodeId};
use oomph_element::Shape;

use super::element_id::ElementId;
use super::roots::Roots;

/// Consecutive elements of one shape.
#[derive(Clone, Debug, PartialEq)]
pub struct CellBlock {
    shape: Shape,
    elements: Range<usize>,
    /// The number of nodes that each has.
    each: usize,
    nodes: Vec<NodeId>,
    internal: Vec<DataId>,
}

impl CellBlock {
    /// The shape of its elements.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// Their indices in the mesh.
    #[inline]
    pub fn elements(&self) -> Range<usize> {
        self.elements.clone()
    }

    /// The nodes of one element after another.
    #[inline]
    pub fn nodes(&self) -> &[NodeId] {
        &self.nodes
    }

    /// Each element's internal data; empty if the fields have none.
    pub fn internal(&self) -> &[DataId] {
        &self.internal
    }
}

/// The leaves of a mesh's trees, in depth-first order, with their nodes and internal data.
///
/// A mesh never changes its topology, but replaces it whole. Like a slice, it panics on an index that it
/// does not have.
#[derive(Clone, Debug)]
pub struct Topology {
    roots: Arc<Roots>,
    ids: Vec<ElementId>,
    /// One for each block of roots, and one more if any elements have turned.
    blocks: Vec<CellBlock>,
    distinct_nodes: OnceLock<Vec<NodeId>>,
}

impl Topology {
    /// One on these roots that has no elements yet.
    pub fn on_roots(roots: Arc<Roots>) -> Self {
        Topology { roots, ids: Vec::new(), blocks: Vec::new(), distinct_nodes: OnceLock::new() }
    }

    /// Appends the next element in depth-first order.
    #[inline]
    pub fn push(&mut self, id: ElementId, nodes: impl IntoIterator<Item = NodeId>, internal: Option<DataId>) {
        let number = if id.has_turned() { self.roots.blocks().len() } else { self.roots.block_of(id.root()) };
        let index = self.ids.len();
        if number == self.blocks.len() {
            let shape = self.roots.shapes()[number];
            let each = shape.node_count();
            self.blocks.push(CellBlock {
                shape,
                elements: index..index,
                each,
                nodes: Vec::new(),
                internal: Vec::new(),
            });
        }
        let block = &mut self.blocks[number];
        block.elements.end += 1;
        block.nodes.extend(nodes);
        block.internal.extend(internal);
        debug_assert_eq!(block.nodes.len(), block.elements.len() * block.each);
        self.ids.push(id);
        self.distinct_nodes.take();
    }

    /// How the first elements are joined.
    #[inline]
    pub fn roots(&self) -> &Arc<Roots> {
        &self.roots
    }

    /// The elements' lasting names.
    #[inline]
    pub fn ids(&self) -> &[ElementId] {
        &self.ids
    }

    /// Its blocks, in order.
    #[inline]
    pub fn blocks(&self) -> &[CellBlock] {
        &self.blocks
    }

    /// The number of an element's block.
    #[inline]
    pub fn block_of(&self, element: usize) -> usize {
        self.blocks.partition_point(|block| block.elements.end <= element)
    }

    /// An element's shape.
    #[inline]
    pub fn shape_of(&self, element: usize) -> Shape {
        self.blocks[self.block_of(element)].shape
    }

    /// An element's nodes.
    #[inline]
    pub fn nodes_of(&self, element: usize) -> &[NodeId] {
        self.nodes_of_all(element..element + 1)
    }

    /// The nodes of one element after another, for elements of one block.
    #[inline]
    pub fn nodes_of_all(&self, elements: Range<usize>) -> &[NodeId] {
        let block = &self.blocks[self.block_of(elements.start)];
        &block.nodes[(elements.start - block.elements.start) * block.each..][..elements.len() * block.each]
    }

    /// An element's internal data, if the fields have any.
    #[inline]
    pub fn internal_of(&self, element: usize) -> Option<DataId> {
        let block = &self.blocks[self.block_of(element)];
        block.internal.get(element - block.elements.start).copied()
    }

    /// Every node once, in the order that the elements first reach them.
    pub fn nodes(&self) -> &[NodeId] {
        self.distinct_nodes.get_or_init(|| {
            let indices = self.blocks.iter().flat_map(|block| &block.nodes).map(|node| node.index());
            let mut seen = vec![false; indices.max().map_or(0, |last| last + 1)];
            let mut all = Vec::new();
            for block in &self.blocks {
                all.extend(
                    block.nodes.iter().filter(|node| !std::mem::replace(&mut seen[node.index()], true)),
                );
            }
            all
        })
    }

    /// The elements that descend from a root.
    pub fn leaves_of(&self, root: usize) -> impl Iterator<Item = usize> {
        let turns = self.ids.last().filter(|last| last.has_turned()).map_or(0, |last| last.level() as u8);
        (0..=turns).flat_map(move |turn| ElementId::run_of(&self.ids, root, turn))
    }

    /// The element that holds, or is nearest to, a point of a root; and the point's coordinates in it.
    pub(crate) fn find(&self, root: usize, s: [f64; 3]) -> (usize, [f64; 3]) {
        let leaf = ElementId::of_root(root, self.roots.shape_of(root).cell()).find(&self.ids, s);
        (leaf, self.ids[leaf].local_of_root(s))
    }
}

/// The same elements with the same nodes and data.
impl PartialEq for Topology {
    fn eq(&self, other: &Self) -> bool {
        self.ids == other.ids && self.blocks == other.blocks
    }
}
