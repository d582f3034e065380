//! The transfinite map of one macro element.
//!
//! The map is the multilinear blend of the corners, plus each curved part's departure from that
//! blend, fading linearly to the opposite side. A curved face brings the departures of its edges
//! with it, so an edge counts once less for each curved face that it is on. This is the Coons map,
//! at a cost only for the parts that are curved.

use std::sync::Arc;

use oomph_data::Moment;

use crate::object::GeomObject;

/// A piece of a geometric object, stretched over an edge or a face of the element.
#[derive(Clone)]
pub(crate) struct Bend {
    /// For each axis, the side that the part is on, or `None` if it runs along that axis.
    pub sides: [Option<bool>; 3],
    pub object: Arc<dyn GeomObject>,
    /// The object's coordinates at the part's corners, the lowest axis running fastest.
    pub xi: Vec<[f64; 2]>,
}

impl Bend {
    fn is_edge_of(&self, face: &Bend) -> bool {
        self.xi.len() < face.xi.len()
            && (0..3).all(|a| face.sides[a].is_none() || face.sides[a] == self.sides[a])
    }

    /// The nearest point of the part, in fractions along the element.
    fn project(&self, t: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.sides[axis].map_or(t[axis], f64::from))
    }

    fn fade(&self, t: [f64; 3]) -> f64 {
        (0..3)
            .map(|axis| self.sides[axis].map_or(1.0, |side| if side { t[axis] } else { 1.0 - t[axis] }))
            .product()
    }

    fn position(&self, at: Moment, t: [f64; 3]) -> [f64; 3] {
        let mut along = [0.0; 3];
        along
            .iter_mut()
            .zip((0..3).filter(|&axis| self.sides[axis].is_none()))
            .for_each(|(u, axis)| *u = t[axis]);
        self.object.position(at, multilinear(&self.xi, along))
    }
}

/// Sixteen bits that depend on every coordinate.
#[inline]
fn hash(point: [f64; 3]) -> usize {
    let mix = |state: u64, x: &f64| (state ^ x.to_bits().rotate_left(32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (point.iter().fold(0, mix) >> 48) as usize
}

/// Interpolates between 2, 4 or 8 corners, at fractions `t` along each axis.
#[inline]
pub(crate) fn multilinear<const N: usize>(corners: &[[f64; N]], t: [f64; 3]) -> [f64; N] {
    let mix = |a: [f64; N], b: [f64; N], t: f64| std::array::from_fn(|k| (1.0 - t) * a[k] + t * b[k]);
    let line = |first: usize| mix(corners[first], corners[first + 1], t[0]);
    let square = |first: usize| mix(line(first), line(first + 2), t[1]);
    match corners.len() {
        2 => line(0),
        4 => square(0),
        _ => mix(square(0), square(4), t[2]),
    }
}

/// A large quadrilateral or brick with an exact map from local coordinates in [-1, 1] to space.
#[derive(Clone)]
pub struct MacroElement {
    pub(crate) numbers: Vec<usize>,
    pub(crate) corners: Vec<(Arc<dyn GeomObject>, [f64; 2])>,
    pub(crate) bends: Vec<Bend>,
}

impl MacroElement {
    /// The numbers of its corners in the domain, the first local coordinate running fastest.
    #[doc(hidden)]
    pub fn corners(&self) -> &[usize] {
        &self.numbers
    }

    /// The position of the point with local coordinates `s`.
    pub fn position(&self, at: Moment, s: [f64; 3]) -> [f64; 3] {
        let mut point = [s];
        self.map(at, &mut point);
        point[0]
    }

    /// Replaces the local coordinates of many points by their positions.
    pub fn map(&self, at: Moment, points: &mut [[f64; 3]]) {
        let corners: Vec<_> = self.corners.iter().map(|(object, xi)| object.position(at, *xi)).collect();
        let dimension = corners.len().ilog2() as usize;
        let count = |bend: &Bend| 1.0 - self.bends.iter().filter(|face| bend.is_edge_of(face)).count() as f64;
        // Points of a mesh lie in rows, so many have the same nearest point on a bend. Its departure is kept.
        let kept = |bend: &Bend| {
            (points.len() / 4).clamp(1, if bend.xi.len() > 2 { 512 } else { 128 }).next_power_of_two()
        };
        let counted = self.bends.iter().map(|bend| (bend, count(bend))).filter(|&(_, count)| count != 0.0);
        let mut bends: Vec<_> =
            counted.map(|(bend, count)| (bend, count, vec![([f64::NAN; 3], [0.0; 3]); kept(bend)])).collect();
        for point in points {
            let t = [0, 1, 2].map(|axis| if axis < dimension { 0.5 * (point[axis] + 1.0) } else { 0.0 });
            *point = multilinear(&corners, t);
            for (bend, count, known) in &mut bends {
                let weight = *count * bend.fade(t);
                if weight != 0.0 {
                    let nearest = bend.project(t);
                    let place = hash(nearest) & (known.len() - 1);
                    let (last, departure) = &mut known[place];
                    if std::mem::replace(last, nearest) != nearest {
                        let (curved, flat) = (bend.position(at, t), multilinear(&corners, nearest));
                        *departure = [0, 1, 2].map(|k| curved[k] - flat[k]);
                    }
                    (0..3).for_each(|k| point[k] += weight * departure[k]);
                }
            }
        }
    }

    pub(crate) fn dimension(&self) -> usize {
        self.numbers.len().ilog2() as usize
    }

    /// The numbers of the corners of the part on these `sides`, the lowest axis running fastest.
    pub(crate) fn part_corners(&self, sides: [Option<bool>; 3]) -> Vec<usize> {
        let on_part =
            |k: &usize| (0..3).all(|axis| sides[axis].is_none_or(|side| side == (k >> axis & 1 == 1)));
        (0..self.numbers.len()).filter(on_part).map(|k| self.numbers[k]).collect()
    }

    /// The sides of face `2 * axis + side`.
    pub(crate) fn face_sides(&self, face: usize) -> [Option<bool>; 3] {
        [0, 1, 2].map(|a| {
            if a == face / 2 { Some(face % 2 == 1) } else { (a >= self.dimension()).then_some(false) }
        })
    }
}
