//! A mesh, or one of its boundaries, as a geometric object.

use std::sync::Arc;

use oomph_data::Moment;
use oomph_data::unstable::{Key, Watching};
use oomph_element::{Mapping, QElement, TElement};
use oomph_geom::GeomObject;
use oomph_kernel::Layout;

use crate::error::{MeshError, require};
use crate::evaluate::project::local_of;
use crate::groups::boundary::{Boundary, FaceSet};
use crate::mesh::parts::MeshParts;
use crate::mesh::view::MeshView;
use crate::topology::leaves::Topology;
use crate::topology::sheet::Sheet;

/// A root, or a face of one, with the object's coordinates at its corners.
struct Patch {
    root: usize,
    face: Option<usize>,
    corners: Vec<[f64; 2]>,
}

impl Patch {
    /// The patch's own coordinates at `xi`, and a measure of them that is at most 1 if it has the point.
    fn locate(&self, xi: [f64; 2]) -> ([f64; 3], f64) {
        let shape = match self.corners.len() {
            3 => Some(TElement::<2, 2>.shape()),
            4 => Some(QElement::<2, 2>.shape()),
            _ => None,
        };
        let Some(shape) = shape else {
            let t = 2.0 * (xi[0] - self.corners[0][0]) / (self.corners[1][0] - self.corners[0][0]) - 1.0;
            return ([t, 0.0, 0.0], t.abs());
        };
        let t = (0..8).fold([0.0; 3], |t, _| {
            let mapping =
                Mapping::new(shape, 2, &shape.functions(t), self.corners.iter().map(|&[a, b]| [a, b, 0.0]));
            let step =
                mapping.local_step([xi[0] - mapping.position()[0], xi[1] - mapping.position()[1], 0.0]);
            [0, 1, 2].map(|axis| (t[axis] + step[axis]).clamp(-4.0, 4.0))
        });
        (t, 1.0 - 2.0 * shape.cell().clearance(t))
    }
}

pub(super) struct Source {
    pub layout: Layout,
    /// With none, the object is the whole mesh.
    pub faces: Option<FaceSet>,
    patches: Vec<Patch>,
    /// In place of those, for a mesh on a surface.
    sheet: Option<Sheet>,
    /// The name, in the store, of the mesh's present topology.
    key: Key,
}

impl Source {
    /// The root, its face and the point of that which have some coordinates, unless they are well outside.
    fn locate(&self, xi: [f64; 2]) -> Option<(usize, Option<usize>, [f64; 3])> {
        let (mut best, mut reach) = (None, 3.0);
        if let Some((root, t)) = self.sheet.map(|sheet| sheet.locate(xi)) {
            return t.iter().all(|own| own.abs() < reach).then_some((root, None, t));
        }
        for patch in &self.patches {
            let (t, own) = patch.locate(xi);
            if own < reach {
                (best, reach) = (Some((patch.root, patch.face, t)), own);
            }
            if reach <= 1.0 {
                break;
            }
        }
        best
    }

    /// The mesh's elements, unless the store is another one.
    pub fn topology<'a>(&self, at: Moment<'a>) -> Option<&'a Topology> {
        at.attachments().get(self.key)
    }
}

/// The present shape of a mesh or of a boundary. It follows the mesh's motion and adaptation.
///
/// As a [`GeomObject`] it can bound a domain or drive a node update. Its position is NaN at
/// coordinates well outside it, and everywhere on a boundary that has no coordinates.
#[derive(Clone)]
pub struct MeshObject(pub(super) Arc<Source>);

impl MeshView<'_> {
    fn object(self, faces: Option<FaceSet>, patches: Vec<Patch>) -> MeshObject {
        MeshObject(Arc::new(Source {
            layout: self.mesh.layout().clone(),
            sheet: self.mesh.sheet.filter(|_| faces.is_none() && patches.is_empty()),
            faces,
            patches,
            key: self.mesh.discrete.key(),
        }))
    }

    /// A boundary as an object, addressed by its boundary coordinates.
    ///
    /// Fails if the boundary is unknown or the elements are lines.
    pub fn boundary_object(self, boundary: impl Into<Boundary>) -> Result<MeshObject, MeshError> {
        require(self.mesh.shape().dimension() > 1, || {
            "the boundary of a line is no curve; use `as_object`".into()
        })?;
        let boundary = boundary.into();
        let named = if let Boundary::Named(name) = &boundary {
            &self.mesh.discrete.boundaries.named(name)?.faces[..]
        } else {
            &[]
        };
        let patches = named.iter().filter_map(|face| {
            Some(Patch { root: face.root, face: Some(face.face), corners: face.coordinates.clone()? })
        });
        Ok(self.object(Some(self.mesh.discrete.face_set(&boundary)?), patches.collect()))
    }

    /// A mesh of lines or quadrilaterals as an object. Fails for any other.
    ///
    /// A mesh on a curve or surface is addressed by that one's coordinates.
    /// Any other is addressed by its first
    /// one or two undeformed coordinates, interpolated between the corners of the first elements.
    pub fn as_object(self) -> Result<MeshObject, MeshError> {
        let (mesh, shape) = (self.mesh, self.mesh.shape());
        require(shape.dimension() < 3 && mesh.topology().roots().are_boxes(), || {
            "only lines and quadrilaterals make an object; use `boundary_object`".into()
        })?;
        if mesh.sheet.is_some() && shape.dimension() == 2 {
            return Ok(self.object(None, Vec::new()));
        }
        let corner = |root: usize, node: usize| match mesh.sheet {
            Some(sheet) => sheet.coordinates(root, shape.node_local(node)),
            None => {
                let leaf = mesh.topology().find(root, shape.node_local(node)).0;
                let x = self
                    .element_at(leaf)
                    .coordinates(mesh.layout().reference_offset())
                    .nth(node * shape.kinds())
                    .unwrap_or_default();
                [x[0], x[1]]
            }
        };
        let patch = |root| Patch {
            root,
            face: None,
            corners: shape.corners().map(|node| corner(root, node)).collect(),
        };
        Ok(self.object(None, (0..mesh.topology().roots().len()).map(patch).collect()))
    }
}

impl MeshObject {
    /// The dimension of space.
    pub fn dimension(&self) -> usize {
        self.0.layout.dimension()
    }

    /// Whether its positions are unknowns, as those of a solid or beam are.
    #[doc(hidden)]
    pub fn is_solid(&self) -> bool {
        self.0.layout.position().is_some()
    }
}

impl GeomObject for MeshObject {
    fn position(&self, at: Moment, xi: [f64; 2]) -> [f64; 3] {
        let (Some((root, face, t)), Some(topology)) = (self.0.locate(xi), self.0.topology(at)) else {
            return [f64::NAN; 3];
        };
        let shape = topology.roots().shape_of(root);
        let (leaf, s) = topology.find(root, local_of(shape, face, t));
        let (functions, nodes) = (shape.functions(s), topology.nodes_of(leaf));
        let mut x = [0.0; 3];
        for (k, &weight) in functions.values().iter().enumerate().filter(|term| *term.1 != 0.0) {
            let first = k % shape.kinds() * self.dimension();
            (0..self.dimension())
                .for_each(|axis| x[axis] += weight * at.coordinate(nodes[k / shape.kinds()], first + axis));
        }
        x
    }
}
