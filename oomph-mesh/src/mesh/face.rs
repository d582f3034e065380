//! The faces on a boundary, and its coordinates.

use oomph_data::NodeId;
use rustc_hash::FxHashSet;

use super::view::{ElementView, MeshView};
use crate::error::MeshError;
use crate::groups::boundary::{Boundary, FaceGroup};

/// One face of an element.
#[derive(Clone, Copy, Debug)]
pub struct Face<'a> {
    element: ElementView<'a>,
    face: usize,
}

impl<'a> Face<'a> {
    /// The element behind it.
    pub fn element(&self) -> ElementView<'a> {
        self.element
    }

    /// Its number in that element.
    pub fn number(&self) -> usize {
        self.face
    }

    /// Its nodes.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + use<'a> {
        let nodes = self.element.nodes();
        self.element.shape().face_nodes(self.face).map(move |node| nodes[node])
    }

    /// The element's local coordinates of a point given in the face's own.
    pub fn to_element(&self, s: [f64; 3]) -> [f64; 3] {
        self.element.shape().face_to_local(self.face, s)
    }

    /// The outer unit normal at a point given in the face's local coordinates.
    pub fn normal(&self, s: [f64; 3]) -> [f64; 3] {
        self.element.mapping(self.to_element(s)).normal(self.element.shape().face_normal(self.face))
    }
}

impl<'a> MeshView<'a> {
    /// The faces on a boundary.
    pub fn faces(self, boundary: impl Into<Boundary>) -> Result<Vec<Face<'a>>, MeshError> {
        let faces = |FaceGroup { face, elements, .. }| {
            elements.into_iter().map(move |index| Face { element: self.element_at(index as usize), face })
        };
        Ok(self.mesh.discrete.face_groups(&boundary.into())?.into_iter().flat_map(faces).collect())
    }

    /// The names of the boundaries that a node is on. This searches them all.
    pub fn boundaries_of(self, node: NodeId) -> Vec<&'a str> {
        let has = |name: &&str| self.mesh.boundary_nodes(*name).is_ok_and(|nodes| nodes.contains(&node));
        self.mesh.boundary_names().filter(has).collect()
    }

    /// Each node of a boundary once, with its boundary coordinates padded with zeros.
    ///
    /// Fails if the boundary has none, as those of imported meshes do not until they are set.
    pub fn boundary_coordinates(self, name: &str) -> Result<Vec<(NodeId, [f64; 2])>, MeshError> {
        let boundary = self.mesh.discrete.boundaries.named(name)?;
        let (mut all, mut seen) = (Vec::new(), FxHashSet::default());
        for Face { element, face } in self.faces(Boundary::Named(name.to_owned()))? {
            let (shape, corners) = (
                element.shape(),
                boundary.find(element.id(), face).and_then(|face| face.coordinates.as_ref()),
            );
            let corners =
                corners.ok_or_else(|| MeshError::Invalid(format!("boundary `{name}` has no coordinates")))?;
            for node in shape.face_nodes(face).filter(|&node| seen.insert(element.nodes()[node])) {
                let functions = shape.linear().functions(element.id().to_root(shape.node_local(node)));
                let weights = shape.linear().face_nodes(face).map(|corner| functions.values()[corner]);
                let zeta =
                    [0, 1].map(|k| weights.clone().zip(corners).map(|(weight, zeta)| weight * zeta[k]).sum());
                all.push((element.nodes()[node], zeta));
            }
        }
        Ok(all)
    }
}
