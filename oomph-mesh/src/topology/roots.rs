//! How a mesh's first elements are joined, which is all that refinement needs to know.
//!
//! A point on a shared vertex, edge or face is described in a frame that depends only on the
//! numbers of that part's vertices. Every root that has the point therefore gives it the same key,
//! in any orientation and however many roots meet, and no position is ever compared.

use std::ops::Range;

use oomph_element::unstable::NodeGrid;
use oomph_element::{Cell, Shape};
use rustc_hash::FxHashMap;

use super::element_id::{ElementId, MAX_LEVEL};
use crate::error::{MeshError, require};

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

/// Where an element is in the grid of its root, whose side has its degree times 2³⁰ steps.
#[derive(Clone, Copy, Debug)]
pub struct Placing {
    root: usize,
    origin: [i64; 3],
    axes: [[i64; 3]; 3],
    /// The steps between two of its nodes.
    pub spacing: i64,
}

/// The key of a point on a corner, edge or face of a box with these `vertices`, or in one of two dimensions or fewer.
#[inline]
fn key_on_box(vertices: &[u32], point: [u32; 3], side: u32) -> PointKey {
    let (mut free, mut count, mut base) = ([0; 3], 0, 0);
    for axis in 0..vertices.len().ilog2() as usize {
        if point[axis] == side {
            base |= 1 << axis;
        } else if point[axis] != 0 {
            free[count] = axis;
            count += 1;
        }
    }
    // The frame starts at the part's lowest vertex, and first heads for its lower neighbour.
    let span: usize = free[..count].iter().map(|axis| 1 << axis).sum();
    let corners = (0..vertices.len()).filter(|corner| corner & !span == base);
    let start = corners.min_by_key(|&corner| vertices[corner]).unwrap_or(base);
    let mut legs = [(u32::MAX, 0); 2];
    for (leg, &axis) in legs.iter_mut().zip(&free[..count]) {
        let distance = if start >> axis & 1 == 1 { side - point[axis] } else { point[axis] };
        *leg = (vertices[start ^ 1 << axis], distance);
    }
    let [first, second] = [legs[0].min(legs[1]), legs[0].max(legs[1])];
    PointKey([vertices[start], first.0, second.0, first.1, second.1])
}

/// The same on a triangle. On an edge or a corner, it is the key that a box gives.
fn key_on_triangle(vertices: &[u32], [u, v]: [u32; 2], side: u32) -> PointKey {
    let term = |k: usize, weight: u32| if weight > 0 { (vertices[k], weight) } else { (u32::MAX, 0) };
    let mut terms = [term(0, side - u - v), term(1, u), term(2, v)];
    for k in [0, 1, 0] {
        (terms[k], terms[k + 1]) = (terms[k].min(terms[k + 1]), terms[k].max(terms[k + 1]));
    }
    PointKey([terms[0].0, terms[1].0, terms[2].0, terms[1].1, terms[2].1])
}

/// Consecutive roots of one shape.
#[derive(Clone, Debug)]
struct RootBlock {
    shape: Shape,
    roots: Range<usize>,
    /// The corners of one after another.
    vertices: Vec<u32>,
}

/// The vertices and outer faces of a mesh's first elements.
#[derive(Clone, Debug)]
pub struct Roots {
    blocks: Vec<RootBlock>,
    /// For each root, one bit for each face that has no neighbour.
    pub(crate) outer: Vec<u8>,
    /// The first root and face that two earlier roots have too.
    pub(crate) crowded: Option<(usize, usize)>,
}

impl Roots {
    /// Each block is a shape, and its roots' corners in node order. Also returns the first owner of each face.
    pub(crate) fn new(
        blocks: impl IntoIterator<Item = (Shape, Vec<u32>)>,
    ) -> Result<(Self, Owners), MeshError> {
        let mut all = Roots { blocks: Vec::new(), outer: Vec::new(), crowded: None };
        let mut owners = Owners::default();
        for (shape, vertices) in blocks {
            let (cell, first) = (shape.cell(), all.len());
            let each = vertices.chunks(cell.corners().len());
            owners.reserve(each.len() * cell.face_count() / 2);
            for corners in each {
                all.join(cell, corners, &mut owners)?;
            }
            all.blocks.push(RootBlock { shape, roots: first..all.len(), vertices });
        }
        Ok((all, owners))
    }

    /// Adds a root to the outer faces, and takes from them those that it shares.
    fn join(&mut self, cell: Cell, corners: &[u32], owners: &mut Owners) -> Result<(), MeshError> {
        let root = self.len();
        require((1..corners.len()).all(|k| !corners[..k].contains(&corners[k])), || {
            format!("element {root} has the same point at two of its corners")
        })?;
        self.outer.push(0);
        for face in 0..cell.face_count() {
            let own = (root as u32, face as u8);
            let key = face_key(cell.face_corners(face).iter().map(|&k| corners[k]));
            let owner = *owners.entry(key).or_insert(own);
            if owner == own {
                self.outer[root] |= 1 << face;
            } else if self.outer[owner.0 as usize] >> owner.1 & 1 == 0 {
                self.crowded.get_or_insert((root, face));
            } else {
                self.outer[owner.0 as usize] &= !(1 << owner.1);
            }
        }
        Ok(())
    }

    /// Whether all are lines, quadrilaterals or bricks, whose points have integer coordinates.
    #[inline]
    pub fn are_boxes(&self) -> bool {
        self.blocks.iter().all(|block| block.shape.cell().is_box())
    }

    /// The shape of each block, with its roots.
    pub(crate) fn blocks(&self) -> impl ExactSizeIterator<Item = (Shape, Range<usize>)> + Clone {
        self.blocks.iter().map(|block| (block.shape, block.roots.clone()))
    }

    /// Whether any is a pyramid.
    pub fn has_pyramids(&self) -> bool {
        self.blocks.iter().any(|block| block.shape.cell() == Cell::Pyramid)
    }

    /// The shape of each block, and then that of the tetrahedra which any pyramids are split into.
    pub(crate) fn shapes(&self) -> Vec<Shape> {
        let turned = self.blocks[0].shape.on_cell(Cell::Tetrahedron).ok().filter(|_| self.has_pyramids());
        self.blocks.iter().map(|block| block.shape).chain(turned).collect()
    }

    /// The number of a root's block.
    #[inline]
    pub fn block_of(&self, root: usize) -> usize {
        self.blocks.partition_point(|block| block.roots.end <= root)
    }

    /// A root's shape.
    #[inline]
    pub(crate) fn shape_of(&self, root: usize) -> Shape {
        self.blocks[self.block_of(root)].shape
    }

    /// Each face of each.
    pub(crate) fn faces(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.len()).flat_map(|root| (0..self.shape_of(root).face_count()).map(move |face| (root, face)))
    }

    /// What a face of a root has in common with that of its neighbour.
    pub(crate) fn face_key(&self, (root, face): (usize, usize)) -> FaceKey {
        face_key(self.shape_of(root).cell().face_corners(face).iter().map(|&k| self.vertices(root)[k]))
    }

    /// The numbers of the vertices at a root's corners.
    #[inline]
    pub(crate) fn vertices(&self, root: usize) -> &[u32] {
        let block = &self.blocks[self.block_of(root)];
        let count = block.shape.cell().corners().len();
        &block.vertices[(root - block.roots.start) * count..][..count]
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
        let of_block = |block: &RootBlock| {
            let cell = block.shape.cell();
            block.roots.clone().map(move |root| ElementId::of_root(root, cell))
        };
        self.blocks.iter().flat_map(of_block)
    }

    /// Whether an element's face is on the outside of the mesh.
    #[inline]
    pub fn is_outer(&self, element: ElementId, face: usize) -> bool {
        self.outer[element.root()] >> face & 1 == 1 && element.touches(face)
    }

    /// Where an element is in its root's grid.
    #[inline]
    pub fn placing(&self, element: ElementId) -> Placing {
        let ((origin, axes), gaps) = (element.frame(), self.blocks[0].shape.spacings() as i64);
        let spacing = 1 << (MAX_LEVEL - element.level());
        Placing { root: element.root(), origin: origin.map(|own| own * gaps), axes, spacing }
    }

    /// The key of the point that is so many of that grid's `steps` along each axis of an element.
    #[inline]
    pub fn key(&self, element: &Placing, steps: [i64; 3]) -> PointKey {
        let Placing { root, origin, axes, .. } = *element;
        // Here `map` on an array is not inlined, and would take most of the time.
        let along =
            |k: usize| origin[k] + steps[0] * axes[0][k] + steps[1] * axes[1][k] + steps[2] * axes[2][k];
        let point = [along(0), along(1), along(2)];
        let (shape, rounded) = (self.shape_of(root), [point[0] as u32, point[1] as u32, point[2] as u32]);
        let (cell, side) = (shape.cell(), (shape.spacings() as u32) << MAX_LEVEL);
        let inside = PointKey([u32::MAX, root as u32, rounded[0], rounded[1], rounded[2]]);
        if cell.is_box() {
            let is_inside = rounded[..cell.dimension()].iter().all(|&own| own != 0 && own != side);
            return if is_inside { inside } else { key_on_box(self.vertices(root), rounded, side) };
        }
        let Some((face, [u, v])) = cell.grid_face(point, side.into()) else { return inside };
        let (corners, all, mut vertices) = (cell.face_corners(face), self.vertices(root), [0; 4]);
        vertices.iter_mut().zip(corners).for_each(|(vertex, &corner)| *vertex = all[corner]);
        match corners.len() {
            3 => key_on_triangle(&vertices, [u as u32, v as u32], side),
            count => key_on_box(&vertices[..count], [u as u32, v as u32, 0], side),
        }
    }
}
