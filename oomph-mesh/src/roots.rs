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
#[doc(hidden)]
pub struct PointKey([u32; 5]);

impl PointKey {
    /// The key of the point that is a mean of at most three numbered corners, with these weights.
    ///
    /// Meshes with triangles or tetrahedra, which have no hanging nodes, use this kind.
    pub fn between(corners: impl IntoIterator<Item = (u32, f64)>) -> Self {
        let mut terms = [(u32::MAX, 0); 3];
        // Weights are multiples of 1/6, or of 1/36 on a quadrilateral.
        let felt = corners
            .into_iter()
            .map(|(corner, weight)| (corner, (36.0 * weight).round() as u32))
            .filter(|term| term.1 > 0);
        terms.iter_mut().zip(felt).for_each(|(term, felt)| *term = felt);
        terms.sort_unstable();
        PointKey([terms[0].0, terms[1].0, terms[2].0, terms[0].1, terms[1].1])
    }
}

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
#[doc(hidden)]
pub struct Roots {
    shape: Shape,
    /// The corners of each root. A triangle among quadrilaterals has a spare one.
    vertices: Vec<u32>,
    /// The number of roots before the first triangle or tetrahedron.
    cubes: usize,
    /// For each root, one bit for each face that has no neighbour.
    pub(crate) outer: Vec<u8>,
}

impl Roots {
    /// `vertices` has each root's corners in node order. Also returns the first owner of each face.
    pub(crate) fn new(shape: Shape, vertices: Vec<u32>) -> Result<(Self, Owners), MeshError> {
        let cubes = if shape.is_simplex() { 0 } else { vertices.len() / shape.linear().node_count() };
        Self::mixed(shape, vertices, cubes)
    }

    /// The same where only the first `cubes` roots are no simplices.
    pub(crate) fn mixed(shape: Shape, vertices: Vec<u32>, cubes: usize) -> Result<(Self, Owners), MeshError> {
        let stride = shape.linear().node_count();
        let faces = [shape, shape.to_simplex()].map(|shape| {
            (0..shape.face_count())
                .map(|face| shape.linear().face_nodes(face).collect())
                .collect::<Vec<Vec<_>>>()
        });
        let mut outer = vec![0u8; vertices.len() / stride];
        let mut owners =
            Owners::with_capacity_and_hasher(outer.len() * shape.face_count() / 2, Default::default());
        for (root, corners) in vertices.chunks(stride).enumerate() {
            let corners = if root < cubes { corners } else { &corners[..=shape.dimension()] };
            require((1..corners.len()).all(|k| !corners[..k].contains(&corners[k])), || {
                format!("element {root} has the same point at two of its corners")
            })?;
            for (face, nodes) in faces[usize::from(root >= cubes)].iter().enumerate() {
                let own = (root as u32, face as u8);
                let owner = *owners.entry(face_key(nodes.iter().map(|&k| corners[k]))).or_insert(own);
                if owner == own {
                    outer[root] |= 1 << face;
                } else {
                    outer[owner.0 as usize] &= !(1 << owner.1);
                }
            }
        }
        Ok((Roots { shape, vertices, cubes, outer }, owners))
    }

    /// Whether any is a triangle or tetrahedron.
    pub fn has_simplices(&self) -> bool {
        self.cubes < self.len()
    }

    /// The key of a root's node, given its `steps` and the `weights` there of the root's corners.
    pub(crate) fn node_key(&self, root: ElementId, steps: [usize; 3], weights: &[f64]) -> PointKey {
        if !self.has_simplices() {
            return self.key(root.root(), root.grid_point(self.shape.spacings(), steps));
        }
        let corners = &self.vertices[root.root() * (self.vertices.len() / self.len())..];
        PointKey::between(corners.iter().copied().zip(weights.iter().copied()))
    }

    /// The number of the vertex at a root's corner.
    pub(crate) fn vertex(&self, root: usize, corner: usize) -> u32 {
        self.vertices[root * (self.vertices.len() / self.len()) + corner]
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
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = ElementId> + Clone + use<> {
        let (shape, cubes) = (self.shape, self.cubes);
        (0..self.len())
            .map(move |root| ElementId::of_root(root, if root < cubes { shape } else { shape.to_simplex() }))
    }

    /// Whether an element's face is on the outside of the mesh.
    #[inline]
    pub fn is_outer(&self, element: ElementId, face: usize) -> bool {
        self.outer[element.root()] >> face & 1 == 1 && element.touches(face)
    }

    /// The key of a root's [grid point](ElementId::grid_point), in a mesh without simplices.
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
