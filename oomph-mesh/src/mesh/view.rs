//! Reading a mesh and its elements together with their values.

use oomph_data::unstable::Slot;
use oomph_data::{DataError, DataId, NodeId, Store, ValueId};
use oomph_element::{Mapping, Shape, ShapeFunctions};

use super::Mesh;
use super::parts::MeshParts;
use crate::error::MeshError;
use crate::points::{bounds_of, coordinates, extent_of};
use crate::topology::element_id::ElementId;

/// A mesh and the store that holds its values.
#[derive(Clone, Copy, Debug)]
pub struct MeshView<'a> {
    pub(crate) mesh: &'a Mesh,
    pub(crate) store: &'a Store,
}

impl<'a> MeshView<'a> {
    /// The mesh.
    pub fn mesh(self) -> &'a Mesh {
        self.mesh
    }

    /// The store.
    pub fn store(self) -> &'a Store {
        self.store
    }

    /// Its elements, in order.
    pub fn elements(self) -> impl ExactSizeIterator<Item = ElementView<'a>> + Clone {
        (0..self.mesh.element_count()).map(move |index| self.element_at(index))
    }

    /// The element at `index` in that order, if there are so many.
    pub fn get(self, index: usize) -> Option<ElementView<'a>> {
        (index < self.mesh.element_count()).then(|| self.element_at(index))
    }

    /// An element, or an error if it has since been split or merged.
    pub fn element(self, id: ElementId) -> Result<ElementView<'a>, MeshError> {
        let index = self.mesh.topology().ids().binary_search(&id).map_err(|_| DataError::Stale("element"))?;
        Ok(self.element_at(index))
    }

    /// The least and greatest coordinates of its nodes, padded with zeros.
    pub fn bounds(self) -> [[f64; 3]; 2] {
        bounds_of(self.mesh.nodes(), self.store)
    }

    /// The longest side of its [`bounds`](Self::bounds).
    pub fn extent(self) -> f64 {
        extent_of(self.mesh.nodes(), self.store)
    }

    /// The values that a component is interpolated from, each once. Fails if there is no such component.
    pub fn values(self, component: usize) -> Result<Vec<ValueId>, MeshError> {
        self.mesh.discrete.check_handles(self.store)?;
        let (mut seen, mut all) = (vec![false; self.store.slots().len()], Vec::new());
        for element in self.elements().filter(|element| element.has(component)) {
            element.for_each_value(component, |slot| {
                if !std::mem::replace(&mut seen[slot.index()], true) {
                    all.push(self.store.slots().id(slot))
                }
            })?;
        }
        Ok(all)
    }

    pub(crate) fn element_at(self, index: usize) -> ElementView<'a> {
        ElementView { view: self, index }
    }
}

/// One element of a mesh. Local coordinates and positions are padded with zeros.
#[derive(Clone, Copy)]
pub struct ElementView<'a> {
    pub(crate) view: MeshView<'a>,
    index: usize,
}

impl std::fmt::Debug for ElementView<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("ElementView").field(&self.id()).finish()
    }
}

impl<'a> ElementView<'a> {
    /// Its position in the mesh's order, which adaptation changes.
    pub fn index(self) -> usize {
        self.index
    }

    /// Its lasting name, which also gives its level.
    pub fn id(self) -> ElementId {
        self.view.mesh.topology().ids()[self.index]
    }

    /// The first of the mesh's regions that has it, if any does.
    pub fn region(self) -> Option<&'a str> {
        self.view.mesh.discrete.regions.iter().find(|region| region.contains(self.id().root()))?.name()
    }

    /// Whether it has a component, whose field may be confined to a region.
    pub fn has(self, component: usize) -> bool {
        self.view.mesh.discrete.has(self.index, component)
    }

    /// Its shape.
    pub fn shape(self) -> Shape {
        self.view.mesh.topology().shape_of(self.index)
    }

    /// The number of its block.
    #[inline]
    pub(crate) fn block(self) -> usize {
        self.view.mesh.topology().block_of(self.index)
    }

    fn for_each_value(self, component: usize, mut visit: impl FnMut(Slot)) -> Result<(), MeshError> {
        let cells = self.view.mesh.discrete.cells(self.view.store, self.block());
        let space = cells.layout().space_of(component)?;
        let mut local = space.components().cycle();
        cells.for_each_slot(self.index - cells.element(0), space, |slot| {
            if local.next() == Some(component) {
                visit(slot)
            }
        });
        Ok(())
    }

    /// Its nodes.
    pub fn nodes(self) -> &'a [NodeId] {
        self.view.mesh.topology().nodes_of(self.index)
    }

    /// Its internal data, if the fields have any.
    pub fn internal(self) -> Option<DataId> {
        self.view.mesh.topology().internal_of(self.index)
    }

    /// The coordinates of its nodes that the equations are written in: for a solid, the Lagrangian ones.
    pub fn node_positions(self) -> impl Iterator<Item = [f64; 3]> + Clone + use<'a> {
        self.coordinates(self.view.mesh.layout().geometry_offset()).step_by(self.shape().kinds())
    }

    /// The coordinates from `offset` on that go with each shape function.
    pub(crate) fn coordinates(self, offset: usize) -> impl Iterator<Item = [f64; 3]> + Clone + use<'a> {
        coordinates(self.view.store.now(), self.view.mesh.layout(), self.nodes(), offset)
    }

    pub(crate) fn mapping_with(self, functions: &ShapeFunctions) -> Mapping {
        Mapping::new(
            self.shape(),
            self.view.mesh.dimension(),
            functions,
            self.coordinates(self.view.mesh.layout().geometry_offset()),
        )
    }

    /// Where the point with local coordinates `s` is now; for a solid, after its deformation.
    pub fn position(self, s: [f64; 3]) -> [f64; 3] {
        Mapping::new(
            self.shape(),
            self.view.mesh.dimension(),
            &self.shape().functions(s),
            self.coordinates(0),
        )
        .position()
    }

    /// Its map to space at local coordinates `s`.
    pub fn mapping(self, s: [f64; 3]) -> Mapping {
        self.mapping_with(&self.shape().functions(s))
    }

    /// The point at its shape's centre.
    pub fn centre(self) -> [f64; 3] {
        self.mapping(self.shape().centre()).position()
    }

    /// The values that a component is interpolated from, one for each basis function.
    pub fn values(self, component: usize) -> Result<Vec<ValueId>, MeshError> {
        let mut all = Vec::new();
        self.for_each_value(component, |slot| all.push(self.view.store.slots().id(slot))).map(|()| all)
    }
}
