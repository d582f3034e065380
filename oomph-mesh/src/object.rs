//! A mesh, or one of its boundaries, as a geometric object.

use std::sync::{Arc, PoisonError, RwLock};

use oomph_data::{Moment, NodeId, Slot, Store};
use oomph_element::kernel::Layout;
use oomph_element::{Mapping, Shape};
use oomph_geom::GeomObject;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use crate::boundary::FaceSet;
use crate::error::require;
use crate::view::{bounds, coordinates};
use crate::{Boundary, Connectivity, ElementId, MeshError, MeshView};

/// A root, or a face of one, with the object's coordinates at its corners.
struct Patch {
    root: usize,
    face: Option<usize>,
    corners: Vec<[f64; 2]>,
}

impl Patch {
    /// The patch's own coordinates at `xi`, and a measure of them that is at most 1 if it has the point.
    fn locate(&self, xi: [f64; 2]) -> ([f64; 3], f64) {
        let (Ok(shape), 3..) = (
            if self.corners.len() == 3 { Shape::simplex(2, 1) } else { Shape::cube(2, 1) },
            self.corners.len(),
        ) else {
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
        (
            t,
            if shape.is_simplex() {
                1.0 - 2.0 * t[0].min(t[1]).min(1.0 - t[0] - t[1])
            } else {
                t[0].abs().max(t[1].abs())
            },
        )
    }
}

struct Parts {
    layout: Layout,
    /// With none, the object is the whole mesh.
    faces: Option<FaceSet>,
    patches: Vec<Patch>,
    connectivity: Arc<RwLock<Arc<Connectivity>>>,
}

/// The present shape of a mesh or of a boundary. It follows the mesh's motion and adaptation.
///
/// As a [`GeomObject`] it can bound a domain or drive a node update. Its position is NaN at
/// coordinates well outside it, and everywhere on a boundary that has no coordinates.
#[derive(Clone)]
pub struct MeshObject(Arc<Parts>);

/// A material point of a [`MeshObject`].
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Anchor {
    /// The first coordinate of the point is the sum of these slots times their weights. The other
    /// coordinates follow each slot.
    pub terms: Vec<(Slot, f64)>,
    /// How far the point is from the one that was asked for.
    pub gap: f64,
    /// The size of the element that it is in.
    pub size: f64,
}

impl MeshView<'_> {
    fn object(self, faces: Option<FaceSet>, patches: Vec<Patch>) -> MeshObject {
        let connectivity =
            self.mesh.mirror.get_or_init(|| Arc::new(RwLock::new(self.mesh.connectivity.clone()))).clone();
        MeshObject(Arc::new(Parts { layout: self.mesh.layout.clone(), faces, patches, connectivity }))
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
            &self.mesh.named_boundary(name)?.faces[..]
        } else {
            &[]
        };
        let patches = named.iter().filter_map(|face| {
            Some(Patch { root: face.root, face: Some(face.face), corners: face.coordinates.clone()? })
        });
        Ok(self.object(Some(self.mesh.face_set(&boundary)?), patches.collect()))
    }

    /// A mesh of lines or quadrilaterals as an object. Fails for any other.
    ///
    /// A mesh on a curve is addressed by the curve's coordinate. Any other is addressed by its first
    /// one or two undeformed coordinates, interpolated between the corners of the first elements.
    pub fn as_object(self) -> Result<MeshObject, MeshError> {
        let (mesh, shape) = (self.mesh, self.mesh.shape());
        require(shape.dimension() < 3 && !mesh.roots.has_simplices(), || {
            "only lines and quadrilaterals make an object; use `boundary_object`".into()
        })?;
        let corner = |root: usize, (k, node): (usize, usize)| match mesh.span {
            Some([start, end]) => [start + (end - start) * (root + k) as f64 / mesh.roots.len() as f64, 0.0],
            None => {
                let leaf =
                    ElementId::find(&mesh.connectivity.ids, root, shape.dimension(), shape.node_local(node));
                let x = self
                    .element_at(leaf)
                    .coordinates(mesh.layout.reference_offset())
                    .nth(node * shape.kinds())
                    .unwrap_or_default();
                [x[0], x[1]]
            }
        };
        let patch = |root| Patch {
            root,
            face: None,
            corners: shape.corners().enumerate().map(|k| corner(root, k)).collect(),
        };
        Ok(self.object(None, (0..mesh.roots.len()).map(patch).collect()))
    }
}

fn local(shape: Shape, face: Option<usize>, t: [f64; 3]) -> [f64; 3] {
    face.map_or(t, |face| shape.face_to_local(face, t))
}

impl Parts {
    fn nodes<'a>(&self, all: &'a Connectivity, element: usize) -> &'a [NodeId] {
        &all.nodes[element * self.layout.node_count()..][..self.layout.node_count()]
    }
}

/// The distance from `x` to an element or its face, by Gauss-Newton, and the local coordinates there.
pub(crate) fn project(
    shape: Shape,
    dimension: usize,
    nodes: &[[f64; 3]],
    face: Option<usize>,
    x: [f64; 3],
) -> (f64, [f64; 3]) {
    let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let (rank, origin) = (shape.dimension() - usize::from(face.is_some()), local(shape, face, [0.0; 3]));
    let (mut t, mut left) = ([0.0; 3], 30);
    loop {
        let functions = shape.functions(local(shape, face, t));
        let mapping = Mapping::new(shape, dimension, &functions, nodes.iter().copied());
        let gap = [0, 1, 2].map(|k| x[k] - mapping.position()[k]);
        let [a, b] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]].map(|unit| {
            let s = local(shape, face, unit);
            [0, 1, 2].map(|k| {
                (0..shape.dimension())
                    .map(|axis| (s[axis] - origin[axis]) * mapping.tangents()[axis][k])
                    .sum()
            })
        });
        let (aa, ab, bb) = (dot(a, a), dot(a, b), if rank > 1 { dot(b, b) } else { 1.0 });
        let step = [bb * dot(a, gap) - ab * dot(b, gap), aa * dot(b, gap) - ab * dot(a, gap)]
            .map(|x| x / (aa * bb - ab * ab));
        let next = shape.clamp_on_face([t[0] + step[0], t[1] + step[1], 0.0]);
        if left == 0 || (next[0] - t[0]).abs() + (next[1] - t[1]).abs() < 1e-14 {
            return (dot(gap, gap).sqrt(), local(shape, face, t));
        }
        (t, left) = (next, left - 1);
    }
}

impl MeshObject {
    /// The dimension of space.
    pub fn dimension(&self) -> usize {
        self.0.layout.dimension()
    }

    /// How far the Lagrangian coordinates are from the position; zero if there are none.
    #[doc(hidden)]
    pub fn reference_offset(&self) -> usize {
        self.0.layout.reference_offset()
    }

    /// The nearest material point to each of `points`, on the `undeformed` object or the present one.
    ///
    /// Fails if the object is empty or from another store, or a point is not finite.
    #[doc(hidden)]
    pub fn anchors(
        &self,
        store: &Store,
        undeformed: bool,
        points: &[[f64; 3]],
    ) -> Result<Vec<Anchor>, MeshError> {
        let (parts, all) = (&*self.0, self.0.connectivity.read().unwrap_or_else(PoisonError::into_inner));
        let (shape, offset) = (parts.layout.shape(), if undeformed { self.reference_offset() } else { 0 });
        let pieces: Vec<(usize, Option<usize>)> = match &parts.faces {
            Some(faces) => faces
                .groups(&all.ids, shape)
                .iter()
                .flat_map(|group| group.elements.iter().map(|&element| (element as usize, Some(group.face))))
                .collect(),
            None => (0..all.ids.len()).map(|element| (element, None)).collect(),
        };
        let nodes: Vec<Vec<_>> = pieces
            .iter()
            .map(|piece| {
                coordinates(store.now(), &parts.layout, parts.nodes(&all, piece.0), offset).collect()
            })
            .collect();
        require(nodes.iter().flatten().chain(points).flatten().all(|x| x.is_finite()), || {
            "a wall is from another problem, or a position is not finite".into()
        })?;
        let boxed = |(index, nodes): (usize, &Vec<[f64; 3]>)| {
            let [low, high] = bounds(nodes.iter().step_by(shape.kinds()).copied());
            let size = (0..3).map(|k| high[k] - low[k]).fold(0.0, f64::max);
            GeomWithData::new(
                Rectangle::from_corners(low.map(|x| x - 0.3 * size), high.map(|x| x + 0.3 * size)),
                (index, size),
            )
        };
        let tree = RTree::bulk_load(nodes.iter().enumerate().map(boxed).collect());
        let anchor = |&x: &[f64; 3]| {
            let mut best: Option<Anchor> = None;
            for (found, square) in tree.nearest_neighbor_iter_with_distance_2(x) {
                let (least, (index, size)) =
                    (best.as_ref().map_or(f64::INFINITY, |best| best.gap), found.data);
                if square.sqrt() >= least {
                    break;
                }
                let own_shape = all.ids[pieces[index].0].shape(shape);
                let (gap, s) = project(own_shape, self.dimension(), &nodes[index], pieces[index].1, x);
                if gap < least {
                    let functions = own_shape.functions(s);
                    let own = parts.nodes(&all, pieces[index].0);
                    let slot = |k: usize| {
                        store.first_slot(own[k / shape.kinds()]).offset(k % shape.kinds() * self.dimension())
                    };
                    // Weights that are only rounding would make the Jacobian's pattern flicker.
                    let terms = functions.values().iter().enumerate().filter(|term| term.1.abs() > 1e-12);
                    best = Some(Anchor {
                        terms: terms.map(|(k, &weight)| (slot(k), weight)).collect(),
                        gap,
                        size,
                    });
                }
            }
            best.ok_or_else(|| MeshError::Invalid("the wall has no elements".into()))
        };
        points.iter().map(anchor).collect()
    }
}

impl GeomObject for MeshObject {
    fn position(&self, at: Moment, xi: [f64; 2]) -> [f64; 3] {
        let (parts, shape) = (&*self.0, self.0.layout.shape());
        let (mut best, mut reach) = (None, 3.0);
        for patch in &parts.patches {
            let (t, own) = patch.locate(xi);
            if own < reach {
                (best, reach) = (Some((patch, t)), own);
            }
            if reach <= 1.0 {
                break;
            }
        }
        let Some((patch, t)) = best else { return [f64::NAN; 3] };
        let all = parts.connectivity.read().unwrap_or_else(PoisonError::into_inner);
        let shape = all.ids[all.ids.partition_point(|id| id.root() < patch.root)].shape(shape);
        let s = local(shape, patch.face, t);
        let leaf = ElementId::find(&all.ids, patch.root, shape.dimension(), s);
        let (functions, nodes, mut x) =
            (shape.functions(all.ids[leaf].local_of_root(s)), parts.nodes(&all, leaf), [0.0; 3]);
        for (k, &weight) in functions.values().iter().enumerate().filter(|term| *term.1 != 0.0) {
            let first = k % shape.kinds() * self.dimension();
            (0..self.dimension())
                .for_each(|axis| x[axis] += weight * at.coordinate(nodes[k / shape.kinds()], first + axis));
        }
        x
    }
}
