//! Finding the faces that go together.

use oomph_data::NodeId;
use oomph_element::{Interpolation, Place, Vector};
use oomph_kernel::Storage;
use rstar::RTree;
use rstar::primitives::GeomWithData;
use rustc_hash::FxHashMap;

use super::{Seam, Side};
use crate::error::{MeshError, require};
use crate::groups::boundary::Boundary;
use crate::groups::rigid::{Offer, PointMap, Rigid};
use crate::mesh::parts::MeshParts;
use crate::mesh::view::MeshView;

type Point = [f64; 3];

/// The share of a face's shortest side by which its image may miss its partner.
const MISS: f64 = 1e-3;

/// A face, with the places of its corners and then of its middle.
struct Placed {
    side: Side,
    points: Vec<Point>,
}

fn distance(a: Point, b: Point) -> f64 {
    (0..3).map(|k| (a[k] - b[k]).powi(2)).sum::<f64>().sqrt()
}

fn mean(points: impl ExactSizeIterator<Item = Point>) -> Point {
    let count = points.len() as f64;
    points.fold([0.0; 3], |sum, x| [0, 1, 2].map(|k| sum[k] + x[k] / count))
}

impl Side {
    fn new(view: MeshView, (root, face): (usize, usize)) -> Self {
        Side {
            root,
            face,
            corners: view.mesh.topology().roots().shape_of(root).cell().face_corners(face).to_vec(),
        }
    }

    /// The outer normal at its middle.
    fn normal(&self, view: MeshView) -> Vector<f64, 3> {
        let (element, s) = view.mesh.topology().find(self.root, mean(self.locals(view).into_iter()));
        let element = view.element_at(element);
        Vector(element.mapping(s).normal(element.shape().face_normal(self.face)))
    }

    fn locals(&self, view: MeshView) -> Vec<Point> {
        let shape = view.mesh.topology().roots().shape_of(self.root).linear();
        self.corners.iter().map(|&corner| shape.node_local(corner)).collect()
    }
}

impl Placed {
    fn all(view: MeshView, faces: impl Iterator<Item = (usize, usize)>) -> Vec<Self> {
        let place = |side: Side| {
            let mut locals = side.locals(view);
            locals.push(mean(locals.iter().copied()));
            let position = |s: Point| {
                let (element, s) = view.mesh.topology().find(side.root, s);
                view.element_at(element).mapping(s).position()
            };
            Placed { points: locals.into_iter().map(position).collect(), side }
        };
        faces.map(|face| place(Side::new(view, face))).collect()
    }

    /// The mean of its corners.
    fn centre(&self) -> Point {
        mean(self.points[..self.points.len() - 1].iter().copied())
    }

    /// Its pair with another that a map takes it to. `least` is the size of a face that is a point.
    fn onto(&self, other: &Placed, map: &Rigid, least: f64) -> Option<[Side; 2]> {
        let (corners, middle) = self.points.split_at(self.points.len() - 1);
        let sides =
            corners.iter().enumerate().flat_map(|(k, &a)| corners[..k].iter().map(move |&b| distance(a, b)));
        let size = sides.reduce(f64::min).unwrap_or(least);
        let partner = |&x: &Point| {
            other
                .side
                .corners
                .iter()
                .zip(&other.points)
                .find(|own| distance(*own.1, map.apply(x)) <= MISS * size)
                .map(|own| *own.0)
        };
        let corners = corners.iter().map(partner).collect::<Option<_>>()?;
        // The middles depend on how far each side has been refined towards its true shape.
        let fits = self.points.len() == other.points.len()
            && distance(map.apply(middle[0]), other.points[other.points.len() - 1]) <= 0.1 * size;
        fits.then(|| [self.side.clone(), Side { corners, ..other.side.clone() }])
    }
}

/// For each of some faces, its pair with one of the `others`, or else its centre.
fn pair_up(
    view: MeshView,
    faces: &[Placed],
    others: &[Placed],
    map: &Rigid,
) -> Vec<Result<[Side; 2], Point>> {
    let tree = RTree::bulk_load(
        others.iter().enumerate().map(|(index, other)| GeomWithData::new(other.centre(), index)).collect(),
    );
    let least = 1e-3 * view.extent();
    let pair = |face: &Placed| {
        let image = Some(map.apply(face.centre())).filter(|x| x.iter().all(|own| own.abs() < 1e150))?;
        face.onto(&others[tree.nearest_neighbor(image)?.data], map, least)
            .filter(|[a, b]| (a.root, a.face) != (b.root, b.face))
    };
    faces.iter().map(|face| pair(face).ok_or(face.centre())).collect()
}

/// Fails unless the slopes of Hermite elements mean the same on both sides, as they must between neighbours.
fn check_slopes(view: MeshView, seam: Seam) -> Result<Seam, MeshError> {
    let turn = Rigid { shift: [0.0; 3], ..seam.map };
    for pair in seam.pairs.iter().filter(|_| view.mesh.shape().kinds() > 1) {
        let [first, second] =
            pair.each_ref().map(|side| view.element_at(side.root).mapping(side.locals(view)[0]));
        let agree = |(&own, other): (&Point, Point)| {
            distance(turn.apply(own), other) <= 1e-6 * distance(other, [0.0; 3])
        };
        require(
            first.tangents().iter().zip(second.tangents()).take(view.mesh.shape().dimension()).all(agree),
            || {
                format!(
                    "the Hermite elements at {} differ in size or direction from those on the other periodic side",
                    Place::new(&first.position()[..view.mesh.dimension()])
                )
            },
        )?;
    }
    Ok(seam)
}

impl Seam {
    /// That between two boundaries: by a `map` from the first to the second, or else by one that the mesh
    /// came with, or else by a translation. Fails, saying where, unless their faces match.
    pub fn between(view: MeshView, sides: &[Boundary; 2], map: Option<&PointMap>) -> Result<Seam, MeshError> {
        let (dimension, names) = (view.mesh.dimension(), sides.each_ref().map(Boundary::describe));
        let first = Placed::all(view, view.mesh.discrete.face_set(&sides[0])?.faces());
        let second = Placed::all(view, view.mesh.discrete.face_set(&sides[1])?.faces());
        let advice = "their meshes must match; in Gmsh, use `Periodic Curve` or `Periodic Surface`";
        require(first.len() == second.len() && !first.is_empty(), || {
            format!(
                "{} and {} cannot be periodic, since they have {} and {} faces: {advice}",
                names[0],
                names[1],
                first.len(),
                second.len()
            )
        })?;
        let [from, to] = [&first, &second].map(|faces| mean(faces.iter().map(Placed::centre)));
        let maps = match map {
            Some(map) => vec![Rigid::of(map, from, dimension, view.extent())?],
            None => {
                let offered = view
                    .mesh
                    .discrete
                    .boundaries
                    .offered
                    .iter()
                    .flat_map(|offer| [offer.map, offer.map.inverse()]);
                offered.chain([Rigid::translation([0, 1, 2].map(|k| to[k] - from[k]))]).collect()
            }
        };
        let mut lonely = from;
        for map in maps {
            match pair_up(view, &first, &second, &map).into_iter().collect() {
                Ok(pairs) => return check_slopes(view, Seam { pairs, map }),
                Err(centre) => lonely = centre,
            }
        }
        Err(MeshError::Invalid(format!(
            "{} and {} cannot be periodic: the face at {} has no partner under {}, and {advice}",
            names[0],
            names[1],
            Place::new(&lonely[..dimension]),
            if map.is_some() { "the map" } else { "a translation or any map of the mesh's own" }
        )))
    }

    /// Those of every periodicity that the mesh came with. Fails if there is none.
    pub fn offered(view: MeshView) -> Result<Vec<Seam>, MeshError> {
        let (roots, surface) =
            (view.mesh.topology().roots(), view.mesh.discrete.face_set(&Boundary::Surface)?);
        let (others, mut all) = (Placed::all(view, surface.faces()), Vec::new());
        for Offer { map, points } in &view.mesh.discrete.boundaries.offered {
            let is_listed = |&face: &(usize, usize)| {
                roots
                    .face_key(face)
                    .iter()
                    .all(|&point| point == u32::MAX || points.binary_search(&point).is_ok())
            };
            // A face may lie between listed points without being periodic.
            let pairs: Vec<_> =
                pair_up(view, &Placed::all(view, surface.faces().filter(is_listed)), &others, map)
                    .into_iter()
                    .flatten()
                    .collect();
            all.extend((!pairs.is_empty()).then_some(Seam { pairs, map: *map }));
        }
        require(!all.is_empty(), || {
            "the mesh came with no periodic faces; in Gmsh, use `Periodic Curve` or `Periodic Surface`".into()
        })?;
        all.into_iter().map(|seam| check_slopes(view, seam)).collect()
    }

    /// That between the outer faces of two meshes which have the same nodes, if it can be kept through refinement.
    pub fn shared(views: [MeshView; 2]) -> Option<Seam> {
        let layouts = views.map(|view| view.mesh.layout());
        let storage = |side: usize| {
            layouts[side]
                .spaces()
                .iter()
                .filter(|space| matches!(space.storage, Storage::Nodal { .. }))
                .map(|space| (space.field.interpolation(), space.field.components(), space.field.region()))
                .collect::<Vec<_>>()
        };
        // In three dimensions, each mesh could hang a corner's value at a node that the other has too.
        let may_clash =
            layouts[0].dimension() == 3 && storage(0).iter().any(|own| own.0 == Interpolation::Corners);
        let degrees = layouts
            .map(|layout| (layout.shape().degree(), layout.shape().dimension(), layout.shape().kinds()));
        if may_clash || storage(0) != storage(1) || degrees[0] != degrees[1] || degrees[0].2 > 1 {
            return None;
        }
        let mut known = FxHashMap::default();
        let mut pairs = Vec::new();
        for (side, nodes) in shared_faces(views[0])? {
            let mut key = nodes.clone();
            key.sort_unstable();
            known.insert(key, (side, nodes));
        }
        for (side, nodes) in shared_faces(views[1])? {
            let mut key = nodes.clone();
            key.sort_unstable();
            let Some((first, order)) = known.remove(&key) else { continue };
            let corners = order
                .iter()
                .filter_map(|node| Some(side.corners[nodes.iter().position(|own| own == node)?]))
                .collect();
            // Meshes that lie on top of each other share more than faces.
            if first.normal(views[0]).dot(side.normal(views[1])) > 1.0 - 1e-6 {
                return None;
            }
            pairs.push([first, Side { corners, ..side }]);
        }
        (!pairs.is_empty()).then_some(Seam { pairs, map: Rigid::translation([0.0; 3]) })
    }
}

/// The outer faces of a mesh's roots whose corners are all shared, with the nodes at those.
fn shared_faces(view: MeshView) -> Option<Vec<(Side, Vec<NodeId>)>> {
    let topology = view.mesh.topology();
    let with_nodes = |face: (usize, usize)| {
        let side = Side::new(view, face);
        let node = |s: Point| {
            let (element, s) = topology.find(side.root, s);
            let node = topology.nodes_of(element)[topology.shape_of(element).node_at(s)?];
            view.store.node(node).ok()?.is_shared().then_some(node)
        };
        let nodes = side.locals(view).into_iter().map(node).collect::<Option<_>>()?;
        Some((side, nodes))
    };
    Some(view.mesh.discrete.face_set(&Boundary::Surface).ok()?.faces().filter_map(with_nodes).collect())
}
