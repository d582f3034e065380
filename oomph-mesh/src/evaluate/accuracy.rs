//! How far a mesh's surface may be from the shape that it stands for.
//!
//! The surface is the outer faces, or for a curve or shell the elements themselves. Where a node update
//! gives the exact shape, the gap is the error of interpolating that. Otherwise it is judged from the
//! roots, by how much each turns and by the slight kinks between them: the chords of a circle meet at an
//! angle θ, and are hθ/8 inside it.

use oomph_element::Shape;
use rustc_hash::FxHashMap;

use crate::error::MeshError;
use crate::groups::boundary::Boundary;
use crate::mesh::parts::MeshParts;
use crate::mesh::view::{ElementView, MeshView};

/// A kink of more than this many radians is a corner. The sides of an octagon still stand for a circle.
const CORNER: f64 = 0.8;

/// A face of an element, or an element of lower dimension than space.
#[derive(Clone, Copy)]
pub(crate) struct Facet<'a> {
    pub element: ElementView<'a>,
    face: Option<usize>,
    /// How far the true surface may be from it.
    pub gap: f64,
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|k| (a[k] - b[k]).powi(2)).sum::<f64>().sqrt()
}

/// The angle between two lines with these unit vectors.
fn angle(a: [f64; 3], b: [f64; 3]) -> f64 {
    2.0 * (0.5 * distance(a, b).min(distance(a, b.map(|x| -x)))).asin()
}

/// The local coordinates of the corners of a face, or of the whole shape, with their numbers in it.
fn corners(shape: Shape, face: Option<usize>) -> Vec<(usize, [f64; 3])> {
    let linear = shape.linear();
    let is_on = |&k: &usize| face.is_none_or(|face| linear.face_nodes(face).any(|own| own == k));
    (0..linear.node_count()).filter(is_on).map(|k| (k, linear.node_local(k))).collect()
}

impl Facet<'_> {
    /// The position and the direction, normal or along a curve, at a point of the same facet of its root.
    fn at_root(self, s: [f64; 3]) -> ([f64; 3], [f64; 3]) {
        let (view, shape) = (self.element.view, self.element.shape());
        let (leaf, s) = view.mesh.topology().find(self.element.id().root(), s);
        let mapping = view.element_at(leaf).mapping(s);
        let [a, b, _] = mapping.tangents();
        let direction = match (self.face, shape.dimension()) {
            (Some(face), _) => mapping.normal(shape.face_normal(face)),
            (None, 1) => a,
            (None, _) => [0, 1, 2].map(|k| a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]),
        };
        (mapping.position(), direction.map(|x| x / distance(direction, [0.0; 3])))
    }

    /// The greatest distance between its corners.
    fn size(self) -> f64 {
        let places = corners(self.element.shape(), self.face).into_iter();
        let places: Vec<_> = places.map(|corner| self.element.mapping(corner.1).position()).collect();
        places.iter().flat_map(|&a| places.iter().map(move |&b| distance(a, b))).fold(0.0, f64::max)
    }

    /// Its length or area, roughly.
    fn measure(self) -> Result<f64, MeshError> {
        let shape = self.element.shape();
        let Some(face) = self.face else { return Ok(0.0) };
        let at = |(s, weight): ([f64; 3], f64)| {
            let mapping = self.element.mapping(shape.face_to_local(face, s));
            weight * mapping.determinant() * distance(mapping.gradient(shape.face_normal(face)), [0.0; 3])
        };
        Ok(shape.linear().rule_on(shape.cell().face(face), 0)?.iter().map(at).sum())
    }
}

impl<'a> MeshView<'a> {
    /// Its surface, with the gaps.
    pub(crate) fn facets(self) -> Result<Vec<Facet<'a>>, MeshError> {
        let facet = |element, face| Facet { element, face, gap: 0.0 };
        let mut facets: Vec<_> = if self.mesh.shape().dimension() < self.mesh.dimension() {
            self.elements().map(|element| facet(element, None)).collect()
        } else {
            self.faces(Boundary::Surface)?
                .iter()
                .map(|face| facet(face.element(), Some(face.number())))
                .collect()
        };
        if self.mesh.motion.update.is_some() && self.mesh.layout().moving_position().is_none() {
            for facet in &mut facets {
                facet.gap = 2.0 * self.interpolation_error(*facet)?;
            }
        } else {
            self.judge_gaps(&mut facets);
        }
        Ok(facets)
    }

    fn interpolation_error(self, Facet { element, face, .. }: Facet) -> Result<f64, MeshError> {
        let shape = element.shape();
        let samples: Vec<_> = match face {
            Some(face) => shape
                .rule_on(shape.cell().face(face), 1)?
                .iter()
                .map(|(s, _)| shape.face_to_local(face, s))
                .collect(),
            None => shape.rule(1)?.iter().map(|(s, _)| s).collect(),
        };
        let nodes = (0..shape.node_count()).map(|node| shape.node_local(node));
        let mut exact: Vec<_> =
            nodes.chain(samples.iter().copied()).map(|s| element.id().to_root(s)).collect();
        if let Some(update) = &self.mesh.motion.update {
            update.place(self.store.now(), element.id().root(), &mut exact);
        }
        let (nodes, exact) = exact.split_at(shape.node_count());
        let error = |(&s, &exact): (&[f64; 3], &[f64; 3])| {
            let functions = shape.functions(s);
            distance([0, 1, 2].map(|k| functions.interpolate(nodes.iter().map(|x| x[k])).0), exact)
        };
        Ok(samples.iter().zip(exact).map(error).fold(0.0, f64::max))
    }

    fn judge_gaps(self, facets: &mut [Facet]) {
        // For the facet of each root its size and corners, and at each vertex the facets' directions and turns.
        let mut roots = FxHashMap::default();
        let mut at_vertices = FxHashMap::<u32, Vec<([f64; 3], f64)>>::default();
        for facet in facets.iter() {
            let root = facet.element.id().root();
            roots.entry((root, facet.face)).or_insert_with(|| {
                let corners = corners(facet.element.shape(), facet.face).into_iter();
                let corners: Vec<_> = corners
                    .map(|(k, s)| (self.mesh.topology().roots().vertices(root)[k], facet.at_root(s)))
                    .collect();
                let pairs = || corners.iter().flat_map(|a| corners.iter().map(move |b| (a.1, b.1)));
                let size = pairs().map(|(a, b)| distance(a.0, b.0)).fold(0.0, f64::max);
                let turn = pairs().map(|(a, b)| angle(a.1, b.1)).fold(0.0, f64::max);
                for &(vertex, (_, direction)) in &corners {
                    at_vertices.entry(vertex).or_default().push((direction, turn));
                }
                (size, corners)
            });
        }
        for facet in facets {
            let (size, corners) = &roots[&(facet.element.id().root(), facet.face)];
            let neighbours = corners.iter().flat_map(|&(vertex, (_, own))| {
                at_vertices[&vertex].iter().map(move |&(other, turn)| (angle(own, other), turn))
            });
            let smooth = neighbours.filter(|&(kink, _)| kink <= CORNER);
            facet.gap = size * smooth.map(|(kink, turn)| kink / 4.0 + turn * turn / 32.0).fold(0.0, f64::max);
        }
    }
}

/// A bound on the relative error in a mesh's volume, and in the area of any part of its boundary.
pub fn geometry_error(view: MeshView) -> Result<f64, MeshError> {
    let (mut volume, mut area) = (0.0, 0.0);
    for facet in view.facets()?.into_iter().filter(|facet| facet.gap > 0.0) {
        let levels = if view.mesh.motion.update.is_some() { 0 } else { facet.element.id().level() };
        volume += facet.gap * facet.measure()?;
        area = f64::max(area, (facet.gap / (facet.size() * 2f64.powi(levels as i32))).powi(2));
    }
    Ok(volume / view.integrate(|_| 1.0)? + 2.0 * area)
}

/// A kink of less than this many radians is rounding, or the join of two curved faces.
const SLIGHT: f64 = 0.02;

/// A corner of a faceted curve or surface at which elements have been split to some `depth`, if there is one.
///
/// Such a corner is one of a run of slight kinks. The smooth shape that it stands for has no singularity there.
pub fn refined_kink(view: MeshView, depth: usize) -> Result<Option<[f64; 3]>, MeshError> {
    let (mut at_vertices, mut roots) =
        (FxHashMap::<u32, Vec<([f64; 3], usize)>>::default(), FxHashMap::default());
    for face in view.faces(Boundary::Surface)? {
        let facet = Facet { element: face.element(), face: Some(face.number()), gap: 0.0 };
        let root = facet.element.id().root();
        roots.entry((root, face.number())).or_insert_with(|| {
            let at_corner = |(k, s): (usize, [f64; 3])| {
                let (vertex, (place, direction)) =
                    (view.mesh.topology().roots().vertices(root)[k], facet.at_root(s));
                let level = view.mesh.topology().ids()[view.mesh.topology().find(root, s).0].level();
                at_vertices.entry(vertex).or_default().push((direction, level));
                (vertex, place)
            };
            corners(facet.element.shape(), facet.face).into_iter().map(at_corner).collect::<Vec<_>>()
        });
    }
    let is_kink = |vertex: u32| {
        let around = &at_vertices[&vertex];
        around.iter().any(|other| (SLIGHT..=CORNER).contains(&angle(around[0].0, other.0)))
    };
    let coarsest = view.elements().map(|element| element.id().level()).min().unwrap_or(0);
    let is_deep = |vertex: u32| at_vertices[&vertex].iter().any(|found| found.1 >= coarsest + depth);
    let in_runs = roots.values().filter(|corners| corners.iter().all(|corner| is_kink(corner.0))).flatten();
    Ok(in_runs.filter(|corner| is_deep(corner.0)).min_by_key(|corner| corner.0).map(|corner| corner.1))
}
