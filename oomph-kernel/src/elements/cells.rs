//! A borrowed selection of a mesh's elements, or of one face of each.

use oomph_data::unstable::Slot;
use oomph_data::{DataId, NodeId, Store};
use oomph_element::unstable::Sampling;
use oomph_element::{Coefficient, ElementError};

use super::layout::{Layout, Space, Storage};

/// The named sets of a mesh's elements.
pub trait Regions: Sync + std::fmt::Debug {
    /// The number of the region with this name. Fails, listing those there are, if none has it.
    fn find(&self, name: &str) -> Result<usize, ElementError>;

    /// Whether a region has the element with this index.
    fn contains(&self, region: usize, element: usize) -> bool;

    /// Whether a region that does not have an element is on the other side of one of its faces.
    fn is_beyond(&self, _region: usize, _element: usize, _face: usize) -> bool {
        false
    }
}

#[derive(Debug)]
struct NoRegions;

impl Regions for NoRegions {
    fn find(&self, name: &str) -> Result<usize, ElementError> {
        Err(ElementError::UnknownRegion { name: name.to_owned(), known: Vec::new() })
    }

    fn contains(&self, _region: usize, _element: usize) -> bool {
        false
    }
}

/// Elements of one layout, as the kernels read them.
#[derive(Clone, Copy, Debug)]
pub struct Cells<'a> {
    pub(crate) store: &'a Store,
    pub(crate) layout: &'a Layout,
    pub(crate) regions: &'a dyn Regions,
    nodes: &'a [NodeId],
    internal: &'a [DataId],
    /// The index in the mesh of the first element that `nodes` has.
    first: usize,
    chosen: Option<&'a [u32]>,
    pub(crate) face: Option<usize>,
    /// The ends of a line in each element, if only that is integrated over.
    pub(crate) line: Option<[[f64; 3]; 2]>,
}

impl<'a> Cells<'a> {
    /// All the elements with these `nodes`, element by element, and `internal` data, if any.
    pub fn new(store: &'a Store, layout: &'a Layout, nodes: &'a [NodeId], internal: &'a [DataId]) -> Self {
        Cells {
            store,
            layout,
            regions: &NoRegions,
            nodes,
            internal,
            first: 0,
            chosen: None,
            face: None,
            line: None,
        }
    }

    /// The same elements as those of a mesh from index `first` on, with its regions.
    pub fn in_mesh(self, first: usize, regions: &'a dyn Regions) -> Self {
        Cells { first, regions, ..self }
    }

    /// Only the elements with these indices in the mesh, or only this face of each.
    pub fn select(self, elements: &'a [u32], face: Option<usize>) -> Self {
        Cells { chosen: Some(elements), face, ..self }
    }

    /// With some `ends`, only the straight line between those local coordinates. If they are the same it is a
    /// point, whose weight is 1.
    pub fn along(self, ends: Option<[[f64; 3]; 2]>) -> Self {
        Cells { line: ends, ..self }
    }

    /// The same elements with another layout of their nodes: with more shared fields, or deformed.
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
        for (name, own) in coefficient.regions().iter().rev() {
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

    /// The indices in the mesh of those that pass a test, to [`select`](Self::select).
    pub fn elements_where(&self, test: impl Fn(usize) -> bool) -> Vec<u32> {
        let all = (0..self.len()).map(|index| self.element(index));
        all.filter(|&element| test(element)).map(|element| element as u32).collect()
    }

    /// The number selected.
    pub fn len(&self) -> usize {
        self.chosen.map_or(self.nodes.len() / self.layout.node_count(), <[u32]>::len)
    }

    /// Whether none is selected.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The index in the mesh of the element at `index` in the selection.
    #[inline]
    pub fn element(&self, index: usize) -> usize {
        self.chosen.map_or(self.first + index, |chosen| chosen[index] as usize)
    }

    #[inline]
    pub(crate) fn nodes(&self, index: usize) -> &'a [NodeId] {
        let count = self.layout.node_count();
        &self.nodes[(self.element(index) - self.first) * count..][..count]
    }

    /// The first of a field's local values on one selected element.
    #[inline]
    pub(crate) fn first_slot(&self, index: usize, space: &Space) -> Slot {
        match &space.storage {
            Storage::Nodal { offset, nodes } => {
                self.store.first_slot(self.nodes(index)[nodes[0]]).offset(*offset)
            }
            Storage::Internal { offset } => {
                Slot::from(self.internal[self.element(index) - self.first]).offset(*offset)
            }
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
