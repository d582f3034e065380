//! How a mesh's first elements are joined, which is all that refinement needs to know.
//!
//! A point on a shared vertex, edge or face is described in a frame that depends only on the
//! numbers of that part's vertices. Every root that has the point therefore gives it the same key,
//! in any orientation and however many roots meet, and no position is ever compared.

use oomph_element::Shape;
use rustc_hash::FxHashMap;

use crate::error::{MeshError, require};
use crate::{ElementId, MAX_LEVEL};

/// Identifies a point of the mesh, whichever root it is seen from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PointKey([u32; 5]);

/// The sorted vertices of a face, padded.
pub(crate) type FaceKey = [u32; 4];

/// The first root that has each face, and the number of the face in it.
pub(crate) type Owners = FxHashMap<FaceKey, (u32, u8)>;

pub(crate) fn face_key(vertices: impl IntoIterator<Item = u32>) -> FaceKey {
    let mut key = [u32::MAX; 4];
    key.iter_mut().zip(vertices).for_each(|(entry, vertex)| *entry = vertex);
    key.sort_unstable();
    key
}

/// The vertices and outer faces of a mesh's first elements.
#[derive(Clone, Debug)]
pub struct Roots {
    shape: Shape,
    vertices: Vec<u32>,
    /// For each root, one bit for each face that has no neighbour.
    pub(crate) outer: Vec<u8>,
}

impl Roots {
    /// `vertices` has each root's corners in node order. Also returns the first owner of each face.
    pub(crate) fn new(shape: Shape, vertices: Vec<u32>) -> Result<(Self, Owners), MeshError> {
        let linear = shape.linear();
        let faces: Vec<Vec<_>> =
            (0..shape.face_count()).map(|face| linear.face_nodes(face).collect()).collect();
        let mut outer = vec![0u8; vertices.len() / linear.node_count()];
        let mut owners = FxHashMap::default();
        for (root, corners) in vertices.chunks(linear.node_count()).enumerate() {
            require((1..corners.len()).all(|k| !corners[..k].contains(&corners[k])), || {
                format!("element {root} has the same point at two of its corners")
            })?;
            for (face, nodes) in faces.iter().enumerate() {
                let own = (root as u32, face as u8);
                let owner = *owners.entry(face_key(nodes.iter().map(|&k| corners[k]))).or_insert(own);
                if owner == own {
                    outer[root] |= 1 << face;
                } else {
                    outer[owner.0 as usize] &= !(1 << owner.1);
                }
            }
        }
        Ok((Roots { shape, vertices, outer }, owners))
    }

    /// The number of roots.
    pub fn len(&self) -> usize {
        self.outer.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.outer.is_empty()
    }

    /// The roots, in order.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = ElementId> + Clone {
        (0..self.len()).map(ElementId::of_root)
    }

    /// Whether an element's face is on the outside of the mesh.
    #[inline]
    pub fn is_outer(&self, element: ElementId, face: usize) -> bool {
        self.outer[element.root()] >> face & 1 == 1 && element.touches(face)
    }

    /// The key of a root's [grid point](ElementId::grid_point).
    #[inline]
    pub fn key(&self, root: usize, point: [u32; 3]) -> PointKey {
        let (dimension, side) = (self.shape.dimension(), (self.shape.spacings() as u32) << MAX_LEVEL);
        let (mut free, mut count, mut base) = ([0; 3], 0, 0);
        for axis in 0..dimension {
            if point[axis] == side {
                base |= 1 << axis;
            } else if point[axis] != 0 {
                free[count] = axis;
                count += 1;
            }
        }
        if count == dimension {
            return PointKey([u32::MAX, root as u32, point[0], point[1], point[2]]);
        }
        let (vertices, free) = (&self.vertices[root << dimension..][..1 << dimension], &free[..count]);
        // The frame starts at the part's lowest vertex, and first heads for its lower neighbour.
        let span: usize = free.iter().map(|axis| 1 << axis).sum();
        let corners = (0..vertices.len()).filter(|corner| corner & !span == base);
        let start = corners.min_by_key(|&corner| vertices[corner]).unwrap_or(base);
        let mut legs = [(u32::MAX, 0); 2];
        for (leg, &axis) in legs.iter_mut().zip(free) {
            let distance = if start >> axis & 1 == 1 { side - point[axis] } else { point[axis] };
            *leg = (vertices[start ^ 1 << axis], distance);
        }
        let [first, second] = [legs[0].min(legs[1]), legs[0].max(legs[1])];
        PointKey([vertices[start], first.0, second.0, first.1, second.1])
    }
}
