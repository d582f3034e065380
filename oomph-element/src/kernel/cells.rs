//! A borrowed selection of a mesh's elements, or of one face of each.

use oomph_data::{DataId, NodeId, Slot, Store};

use super::{Layout, Space, Storage};
use crate::{Coefficient, ElementError};

/// The named sets of a mesh's elements.
pub trait Regions: Sync + std::fmt::Debug {
    /// The number of the region with this name. Fails, listing those there are, if none has it.
    fn find(&self, name: &str) -> Result<usize, ElementError>;

    /// Whether a region has the element with this index.
    fn contains(&self, region: usize, element: usize) -> bool;
}

/// Elements of one layout, as the kernels read them.
#[derive(Clone, Copy, Debug)]
pub struct Cells<'a> {
    pub(super) store: &'a Store,
    pub(super) layout: &'a Layout,
    pub(super) regions: &'a dyn Regions,
    nodes: &'a [NodeId],
    /// The distance in `nodes` from one element to the next.
    stride: usize,
    internal: &'a [DataId],
    /// The first element and their number, unless some are chosen.
    range: (usize, usize),
    chosen: Option<&'a [u32]>,
    pub(super) face: Option<usize>,
}

impl<'a> Cells<'a> {
    /// All the elements with these `nodes`, element by element, and `internal` data, if any.
    pub fn new(
        store: &'a Store,
        layout: &'a Layout,
        nodes: &'a [NodeId],
        internal: &'a [DataId],
        regions: &'a dyn Regions,
    ) -> Self {
        let stride = layout.node_count();
        Cells {
            store,
            layout,
            regions,
            nodes,
            stride,
            internal,
            range: (0, nodes.len() / stride),
            chosen: None,
            face: None,
        }
    }

    /// Only a range of the elements.
    pub fn range(self, elements: std::ops::Range<usize>) -> Self {
        Cells { range: (elements.start, elements.len()), ..self }
    }

    /// Only these elements, or only this face of each.
    pub fn select(self, elements: &'a [u32], face: Option<usize>) -> Self {
        Cells { chosen: Some(elements), face, ..self }
    }

    /// The same elements with another layout of their nodes: with more shared fields, or fewer nodes.
    pub fn with_layout(self, layout: &'a Layout) -> Self {
        Cells { layout, ..self }
    }

    /// Fails if the nodes or shared values are not those of the store.
    pub fn check_handles(&self) -> Result<(), oomph_data::DataError> {
        for &node in self.nodes.first().into_iter().chain(self.nodes.last()) {
            self.store.node(node)?;
        }
        self.layout.spaces().iter().try_for_each(|space| match space.storage {
            Storage::Shared(value) => self.store.slots().slot(value).map(drop),
            _ => Ok(()),
        })
    }

    /// The definition that a coefficient has in one selected element. Fails if a region is unknown.
    pub fn coefficient_in<'c>(
        &self,
        index: usize,
        coefficient: &'c Coefficient,
    ) -> Result<&'c Coefficient, ElementError> {
        for (name, own) in coefficient.regions.iter().rev() {
            if self.regions.contains(self.regions.find(name)?, self.element(index)) {
                return Ok(own);
            }
        }
        Ok(coefficient)
    }

    /// Their layout.
    pub fn layout(&self) -> &'a Layout {
        self.layout
    }

    /// The number selected.
    pub fn len(&self) -> usize {
        self.chosen.map_or(self.range.1, <[u32]>::len)
    }

    /// Whether none is selected.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The index in the mesh of the element at `index` in the selection.
    #[inline]
    pub fn element(&self, index: usize) -> usize {
        self.chosen.map_or(self.range.0 + index, |chosen| chosen[index] as usize)
    }

    #[inline]
    pub(super) fn nodes(&self, index: usize) -> &'a [NodeId] {
        &self.nodes[self.element(index) * self.stride..][..self.layout.node_count()]
    }

    /// The first of a field's local values on one selected element.
    #[inline]
    pub(super) fn first_slot(&self, index: usize, space: &Space) -> Slot {
        match &space.storage {
            Storage::Nodal { offset, nodes } => {
                self.store.first_slot(self.nodes(index)[nodes[0]]).offset(*offset)
            }
            Storage::Internal { offset } => self.internal[self.element(index)].first_slot().offset(*offset),
            Storage::Shared(value) => self.store.slots().slot(*value).unwrap_or_default(),
        }
    }

    /// Visits a field's local values on one selected element, in order.
    #[inline(always)]
    pub fn for_each_slot(&self, index: usize, space: &Space, mut visit: impl FnMut(Slot)) {
        if let Storage::Nodal { offset, nodes } = &space.storage {
            let (all, run) = (self.nodes(index), space.run());
            for &node in nodes {
                let first = self.store.first_slot(all[node]).offset(*offset);
                (0..run).for_each(|k| visit(first.offset(k)));
            }
        } else {
            let first = self.first_slot(index, space);
            (0..space.local_count()).for_each(|k| visit(first.offset(k)));
        }
    }
}
