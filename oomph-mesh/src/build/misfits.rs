//! Warnings of cells that do not fit together: those that overlap, and those that touch without being joined.
//!
//! Either shows at a face that has no neighbour. A point just inside it is in a second cell, or one just outside it is
//! in any. Those points go in a tree, and each cell then looks for them, so the time is near linear.

use oomph_element::{Mapping, Place, Shape, ShapeFunctions};
use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};
use rustc_hash::FxHashMap;

use crate::coarse::CoarseMesh;
use crate::points::bounds;
use crate::topology::roots::Roots;

/// How far those points are from their face, as a share of the way to the cell's centre.
const DEPTH: f64 = 0.01;
/// Corners are in the same place if they are within this share of their cell's shortest edge.
const SAME: f64 = 1e-4;
/// Beyond so many faces, only some are looked at. The search ends after so many tries for each cell, which only long
/// and slanted ones need.
const MOST_FACES: usize = 50_000;
const TRIES: usize = 100;

/// A cell, with the places of its points.
struct Placed<'a> {
    coarse: &'a CoarseMesh,
    shape: Shape,
    points: &'a [u32],
}

impl<'a> Placed<'a> {
    fn of(coarse: &'a CoarseMesh, mut index: usize) -> Option<Self> {
        for block in &coarse.blocks {
            match block.cells().nth(index) {
                Some(points) => return Some(Placed { coarse, shape: block.shape, points }),
                None => index -= block.cells().len(),
            }
        }
        None
    }

    fn places(&self) -> impl Iterator<Item = [f64; 3]> {
        self.points.iter().map(|&point| self.coarse.points[point as usize])
    }

    fn mapping(&self, functions: &ShapeFunctions) -> Mapping {
        Mapping::new(self.shape, self.coarse.dimension, functions, self.places())
    }

    /// The point that is this share of the way from the middle of a face to the centre.
    fn behind(&self, face: usize, share: f64) -> [f64; 3] {
        let cell = self.shape.cell();
        let (middle, centre) = (cell.face_to_local(face, cell.face(face).centre()), cell.centre());
        self.mapping(&self.shape.functions([0, 1, 2].map(|k| middle[k] + share * (centre[k] - middle[k]))))
            .position()
    }

    /// Whether it has a point, by Newton's method from its mapping at the centre.
    fn holds(&self, centre: &Mapping, x: [f64; 3]) -> bool {
        let (cell, mut mapping, mut s) = (self.shape.cell(), centre.clone(), self.shape.centre());
        let is_affine = self.shape.is_simplex() && self.shape.degree() == 1;
        for _ in 0..8 {
            let step = mapping.local_step([0, 1, 2].map(|k| x[k] - mapping.position()[k]));
            s = [0, 1, 2].map(|k| s[k] + step[k]);
            let (clearance, size) = (cell.clearance(s), step.iter().map(|own| own.abs()).sum::<f64>());
            if is_affine || size < 1e-7 || clearance < -0.6 * size {
                return clearance > -1e-6 && size.is_finite();
            }
            mapping = self.mapping(&self.shape.functions(s));
        }
        false
    }
}

/// A place where two corners of outer faces are, and how many such corners there are.
fn doubled_corners(
    coarse: &CoarseMesh,
    roots: &Roots,
    outer: &[(usize, usize)],
) -> Option<([f64; 3], usize)> {
    let mut reaches = FxHashMap::default();
    for &(root, face) in outer {
        let (cell, vertices) = (roots.shape_of(root).cell(), roots.vertices(root));
        let square = |&[a, b]: &[usize; 2]| {
            let [a, b] = [a, b].map(|corner| coarse.points[vertices[corner] as usize]);
            (0..3).map(|k| (SAME * (a[k] - b[k])).powi(2)).sum()
        };
        let least = cell.edges().iter().map(square).fold(f64::MAX, f64::min);
        reaches.extend(cell.face_corners(face).iter().map(|&corner| (vertices[corner], least)));
    }
    let place = |point: u32| coarse.points[point as usize];
    let tree =
        RTree::bulk_load(reaches.keys().map(|&point| GeomWithData::new(place(point), point)).collect());
    let is_doubled = |&(&point, &reach): &(&u32, &f64)| {
        tree.locate_within_distance(place(point), reach).any(|other| other.data != point)
    };
    let doubled: Vec<_> = reaches.iter().filter(is_doubled).map(|own| *own.0).collect();
    Some((place(*doubled.iter().min()?), doubled.len()))
}

/// A point just inside an outer face that another cell has too, and one just outside such a face that any has.
fn covered_points(coarse: &CoarseMesh, outer: &[(usize, usize)]) -> [Option<[f64; 3]>; 2] {
    let mut points = Vec::new();
    for &(root, face) in outer.iter().step_by(outer.len().div_ceil(MOST_FACES).max(1)) {
        let Some(cell) = Placed::of(coarse, root) else { continue };
        let sides = [DEPTH, -DEPTH].into_iter().enumerate();
        points.extend(sides.map(|(side, share)| GeomWithData::new(cell.behind(face, share), (root, side))));
    }
    let mut tries = TRIES * (coarse.cell_count() + points.len());
    let (tree, mut found, mut first) = (RTree::bulk_load(points), [None; 2], 0);
    for block in &coarse.blocks {
        let at_centre = block.shape.functions(block.shape.centre());
        for (index, points) in (first..).zip(block.cells()) {
            let (cell, mut centre) = (Placed { coarse, shape: block.shape, points }, None);
            let [low, high] = bounds(cell.places());
            for point in tree.locate_in_envelope(AABB::from_corners(low, high)) {
                let (root, side) = point.data;
                tries -= 1;
                if tries == 0 || found[0].is_some() {
                    return found;
                }
                let is_new = root != index && found[side].is_none();
                if is_new && cell.holds(centre.get_or_insert_with(|| cell.mapping(&at_centre)), *point.geom())
                {
                    found[side] = Some(*point.geom());
                }
            }
        }
        first += block.cells().len();
    }
    found
}

pub(super) fn warn_of_misfits(coarse: &CoarseMesh, roots: &Roots) {
    // The trees work with squares of lengths.
    if !(1e-100..1e100).contains(&coarse.extent()) {
        return;
    }
    let outer: Vec<_> = roots.faces().filter(|&(root, face)| roots.outer[root] >> face & 1 == 1).collect();
    let source = coarse.source.as_ref().map_or(String::new(), |source| format!("{source}: "));
    let place = |x: [f64; 3]| Place::new(&x[..coarse.dimension]);
    // Any number of plates or wires may meet, and they cover no point.
    let (mut overlap, mut touch) = (None, None);
    if coarse.shape().dimension() == coarse.dimension {
        [overlap, touch] = covered_points(coarse, &outer);
        overlap = overlap.or_else(|| {
            roots.crowded.and_then(|(root, face)| Some(Placed::of(coarse, root)?.behind(face, 0.0)))
        });
    }
    let cure = "in Gmsh, apply `BooleanFragments` or `Coherence` to the geometry";
    if let Some(x) = overlap {
        log::warn!("{source}cells overlap near {}, so that part of the body counts twice; {cure}", place(x));
    } else if let Some((x, count)) = doubled_corners(coarse, roots, &outer) {
        log::warn!(
            "{source}{count} nodes coincide with others without being joined, as at {}, so nothing passes between \
             the parts that touch there. Unless that is a crack, merge the nodes; {cure}",
            place(x)
        );
    } else if let Some(x) = touch {
        log::warn!(
            "{source}cells touch near {} without sharing a face, so little or nothing passes between them. Unless \
             that is a crack, make the parts' meshes match; {cure}",
            place(x)
        );
    }
}
