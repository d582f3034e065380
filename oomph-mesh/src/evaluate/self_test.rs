//! Checks for the usual mistakes in a mesh made by hand.

use oomph_element::{ElementError, Place};
use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::error::MeshError;
use crate::mesh::parts::MeshParts;
use crate::mesh::view::MeshView;
use crate::topology::leaves::CellBlock;

/// Nodes closer than this, relative to the spacing in their element, are duplicates.
const TOLERANCE: f64 = 1e-6;

impl MeshView<'_> {
    /// Fails if two nodes are in one place, or an element is inverted at a node or integration point.
    pub fn self_test(self) -> Result<(), MeshError> {
        self.check_orientation()?;
        let (shape, dimension) = (self.mesh.shape(), self.mesh.dimension());
        let mut seen = vec![false; self.store.node_bound()];
        let points = self.elements().flat_map(|element| element.nodes().iter().zip(element.node_positions()));
        let points = points.filter(|(id, _)| !std::mem::replace(&mut seen[id.index()], true));
        let tree = RTree::bulk_load(points.map(|(&id, x)| GeomWithData::new(x, id)).collect());
        let at_own_nodes = |block: &CellBlock| -> Vec<_> {
            (0..block.shape().node_count())
                .map(|node| block.shape().functions(block.shape().node_local(node)))
                .collect()
        };
        let tables: Vec<_> = self.mesh.topology().blocks().iter().map(at_own_nodes).collect();
        for element in self.elements() {
            let at_nodes = &tables[element.block()];
            for ((functions, id), x) in at_nodes.iter().zip(element.nodes()).zip(element.node_positions()) {
                let (mapping, place) = (element.mapping_with(functions), Place::new(&x[..dimension]));
                let lengths = mapping.tangents().map(|t| t[0].hypot(t[1]).hypot(t[2]));
                let lengths = &lengths[..shape.dimension()];
                if mapping.determinant() < -TOLERANCE * lengths.iter().product::<f64>() {
                    return Err(ElementError::Inverted { element: element.index(), place }.into());
                }
                let reach = TOLERANCE * lengths.iter().copied().fold(f64::MAX, f64::min);
                if tree.locate_within_distance(x, reach * reach).any(|other| other.data != *id) {
                    return Err(MeshError::DuplicateNode(place));
                }
            }
        }
        Ok(())
    }
}
