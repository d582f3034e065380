//! Reading a mesh and its elements together with their values.

use oomph_data::{DataError, DataId, NodeId, Store, ValueId};
use oomph_element::{Mapping, Shape, ShapeFunctions};

use crate::{ElementId, Mesh, MeshError};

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

    /// An element, or an error if it has since been split or merged.
    pub fn element(self, id: ElementId) -> Result<ElementView<'a>, MeshError> {
        let index = self.mesh.connectivity.ids.binary_search(&id).map_err(|_| DataError::Stale("element"))?;
        Ok(self.element_at(index))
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
        self.view.mesh.connectivity.ids[self.index]
    }

    /// Its shape.
    pub fn shape(self) -> Shape {
        self.view.mesh.shape()
    }

    /// Its nodes.
    pub fn nodes(self) -> &'a [NodeId] {
        self.view.mesh.nodes_of(self.index)
    }

    /// Its internal data, if the fields have any.
    pub fn internal(self) -> Option<DataId> {
        self.view.mesh.connectivity.internal.get(self.index).copied()
    }

    /// The positions of its nodes.
    pub fn node_positions(self) -> impl Iterator<Item = [f64; 3]> + Clone + use<'a> {
        self.nodes()
            .iter()
            .map(move |&id| self.view.store.node(id).map_or([f64::NAN; 3], |node| node.position()))
    }

    pub(crate) fn mapping_with(self, functions: &ShapeFunctions) -> Mapping {
        Mapping::new(self.shape(), self.view.mesh.dimension(), functions, self.node_positions())
    }

    /// Its map to space at local coordinates `s`.
    pub fn mapping(self, s: [f64; 3]) -> Mapping {
        self.mapping_with(&self.shape().functions(s))
    }

    /// The point where its local coordinates are zero.
    pub fn centre(self) -> [f64; 3] {
        self.mapping([0.0; 3]).position()
    }

    /// The values that a component is interpolated from, one for each basis function.
    pub fn values(self, component: usize) -> Result<Vec<ValueId>, MeshError> {
        let MeshView { mesh, store } = self.view;
        let (space, mut all) = (mesh.layout.space_of(component)?, Vec::new());
        mesh.cells(store).for_each_slot(self.index, space, |slot| all.push(store.slots().id(slot)));
        Ok(all
            .into_iter()
            .skip(component - space.first_component)
            .step_by(space.field.components())
            .collect())
    }
}
