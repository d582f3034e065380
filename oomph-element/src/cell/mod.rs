//! Reference cells. Each is a table of corners, edges, faces and sons, from which the rest follows.

mod lattice;
mod tables;

use std::sync::LazyLock;

pub(crate) use self::lattice::Lattice;
pub(crate) use self::tables::Family;
use self::tables::{Face, Table};

/// The region that an element's local coordinates run over; [`Shape`](crate::Shape) gives the conventions.
///
/// Like a slice, it panics on the number of a corner, face or son that it does not have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cell {
    /// The face of a line.
    Point,
    /// The interval [-1, 1].
    Line,
    /// The square [-1, 1]².
    Quadrilateral,
    /// The cube [-1, 1]³.
    Brick,
    /// The triangle between the origin and the unit vectors.
    Triangle,
    /// The tetrahedron between the origin and the unit vectors.
    Tetrahedron,
    /// That triangle times the interval [0, 1].
    Prism,
    /// The pyramid on the square [0, 1]², with its apex at (0, 0, 1).
    Pyramid,
}

#[inline(always)]
fn widened<T: Into<i64>>([x, y, z]: [T; 3]) -> [i64; 3] {
    [x.into(), y.into(), z.into()]
}

impl Cell {
    /// In the order of their declaration.
    const ALL: [Cell; 8] = [
        Cell::Point,
        Cell::Line,
        Cell::Quadrilateral,
        Cell::Brick,
        Cell::Triangle,
        Cell::Tetrahedron,
        Cell::Prism,
        Cell::Pyramid,
    ];

    #[inline]
    fn table(self) -> &'static Table {
        match self {
            Cell::Point => &tables::POINT,
            Cell::Line => &tables::LINE,
            Cell::Quadrilateral => &tables::QUADRILATERAL,
            Cell::Brick => &tables::BRICK,
            Cell::Triangle => &tables::TRIANGLE,
            Cell::Tetrahedron => &tables::TETRAHEDRON,
            Cell::Prism => &tables::PRISM,
            Cell::Pyramid => &tables::PYRAMID,
        }
    }

    #[inline]
    pub(crate) fn family(self) -> Family {
        self.table().family
    }

    /// Whether it is a product of lines, so that its sons are its halves along every axis.
    #[doc(hidden)]
    #[inline]
    pub fn is_box(self) -> bool {
        self.family() == Family::Product
    }

    /// The number of local coordinates.
    #[inline]
    pub fn dimension(self) -> usize {
        self.table().dimension
    }

    /// The range of each local coordinate.
    #[doc(hidden)]
    #[inline]
    pub fn side(self) -> f64 {
        self.table().span[1] - self.table().span[0]
    }

    /// The local coordinates of the point that is these fractions of a side from the first corner.
    #[doc(hidden)]
    #[inline]
    pub fn local(self, fractions: [f64; 3]) -> [f64; 3] {
        let low = self.table().span[0];
        [0, 1, 2].map(|axis| if axis < self.dimension() { self.side() * fractions[axis] + low } else { 0.0 })
    }

    /// The local coordinates of its corners.
    pub fn corners(self) -> impl ExactSizeIterator<Item = [f64; 3]> + Clone {
        self.table().corners.iter().map(move |corner| self.local(corner.map(f64::from)))
    }

    /// The mean of its corners.
    pub fn centre(self) -> [f64; 3] {
        let count = self.corners().len() as f64;
        [0, 1, 2].map(|axis| self.corners().map(|corner| corner[axis]).sum::<f64>() / count)
    }

    /// The two corners of each edge.
    pub fn edges(self) -> &'static [[usize; 2]] {
        self.table().edges
    }

    /// The number of faces.
    #[inline]
    pub fn face_count(self) -> usize {
        self.table().faces.len()
    }

    /// The cell that a face is.
    pub fn face(self, face: usize) -> Cell {
        self.table().faces[face].cell
    }

    /// A face's corners, in the order of its own cell's.
    pub fn face_corners(self, face: usize) -> &'static [usize] {
        self.table().faces[face].corners
    }

    /// The local coordinates of a point given in a face's own.
    pub fn face_to_local(self, face: usize, on_face: [f64; 3]) -> [f64; 3] {
        let Face { cell, corners, .. } = self.table().faces[face];
        self.embed(cell, |k| self.table().corners[corners[k]].map(f64::from), on_face)
    }

    /// A face's outer normal. Its length is the face's size for each unit of its own coordinates.
    pub fn face_normal(self, face: usize) -> [f64; 3] {
        let Face { cell, outward, .. } = self.table().faces[face];
        let length = (self.side() / cell.side()).powi(cell.dimension() as i32);
        outward.map(|entry| length * f64::from(entry))
    }

    /// How far a point is behind a face, where the cell's side is `side` and its first corner the origin.
    #[inline]
    fn depth(self, face: usize, point: [f64; 3], side: f64) -> f64 {
        let Face { corners, outward, .. } = self.table().faces[face];
        let corner = self.table().corners[corners[0]];
        (0..3).map(|axis| f64::from(outward[axis]) * (side * f64::from(corner[axis]) - point[axis])).sum()
    }

    /// How far `s` is from the nearest face, as a share of the cell's height over it; negative outside.
    #[doc(hidden)]
    pub fn clearance(self, s: [f64; 3]) -> f64 {
        let point = s.map(|s| s - self.table().span[0]);
        let depths = (0..self.face_count()).map(|face| self.depth(face, point, self.side()));
        depths.fold(f64::INFINITY, f64::min) / self.side()
    }

    /// A point of the cell that is `s` itself, or near it if `s` is outside.
    #[doc(hidden)]
    pub fn clamp(self, s: [f64; 3]) -> [f64; 3] {
        match self.family() {
            Family::Product => s.map(|s| s.clamp(-1.0, 1.0)),
            Family::Simplex => {
                let s = s.map(|s| s.max(0.0));
                s.map(|own| own / (s[0] + s[1] + s[2]).max(1.0))
            }
            Family::Prism => {
                let [x, y, _] = Cell::Triangle.clamp([s[0], s[1], 0.0]);
                [x, y, s[2].clamp(0.0, 1.0)]
            }
            Family::Pyramid => {
                let z = s[2].clamp(0.0, 1.0);
                [s[0].min(1.0 - z).max(0.0), s[1].min(1.0 - z).max(0.0), z]
            }
        }
    }

    /// The tensor Q for which **e** · Q **e** = 1 along every edge **e**, whichever corner is first.
    #[doc(hidden)]
    pub fn metric(self) -> [[f64; 3]; 3] {
        let entry = |a: usize, b: usize| {
            let faces =
                self.table().faces.iter().filter(|face| self != Cell::Pyramid || face.cell == Cell::Triangle);
            let products = faces.map(|face| f64::from(face.outward[a] * face.outward[b]));
            0.5 * products.sum::<f64>() / self.side().powi(2)
        };
        [0, 1, 2].map(|a| [0, 1, 2].map(|b| entry(a, b)))
    }

    /// The number of sons.
    #[doc(hidden)]
    #[inline]
    pub fn son_count(self) -> usize {
        self.table().sons.len()
    }

    /// The cell that a son is: his father's, except that the last four of a pyramid's are tetrahedra.
    #[doc(hidden)]
    #[inline]
    pub fn son(self, son: usize) -> Cell {
        if self == Cell::Pyramid && son >= tables::PYRAMID_SONS { Cell::Tetrahedron } else { self }
    }

    /// A son's first corner, in half sides from his father's, and the step in those along each of his axes.
    #[doc(hidden)]
    #[inline]
    pub fn son_frame(self, son: usize) -> ([i64; 3], [[i64; 3]; 3]) {
        let points = &self.table().sons[son];
        let (first, mut steps) = (widened(points[0]), [[0; 3]; 3]);
        for (step, &end) in steps.iter_mut().zip(&points[1..]).take(self.dimension()) {
            (0..3).for_each(|k| step[k] = i64::from(end[k]) - first[k]);
        }
        (first, steps)
    }

    /// A corner, in whole sides from the first.
    #[doc(hidden)]
    #[inline]
    pub fn corner_steps(self, corner: usize) -> [i64; 3] {
        widened(self.table().corners[corner])
    }

    /// The first face that has a point of a grid with `side` steps along each edge, and the point's steps along that
    /// face's axes. There is none for a point inside.
    #[doc(hidden)]
    #[inline]
    pub fn grid_face(self, point: [i64; 3], side: i64) -> Option<(usize, [i64; 2])> {
        let less = |a: [i64; 3], times: i64, b: [i64; 3]| {
            [a[0] - times * b[0], a[1] - times * b[1], a[2] - times * b[2]]
        };
        let from = |corner: usize| less(point, side, self.corner_steps(corner));
        let has_point = |face: &Face| {
            let offset = from(face.corners[0]);
            (0..3).map(|k| i64::from(face.outward[k]) * offset[k]).sum::<i64>() == 0
        };
        let number = self.table().faces.iter().position(has_point)?;
        let corners = self.face_corners(number);
        let axis = |along: usize| {
            less(self.corner_steps(corners[along.min(corners.len() - 1)]), 1, self.corner_steps(corners[0]))
        };
        let (offset, first, second) = (from(corners[0]), axis(1), axis(2));
        // Cramer's rule, in two coordinates that tell the axes apart. Their determinant is 1 or -1.
        let cross = |a: [i64; 3], b: [i64; 3], k: usize| a[k] * b[(k + 1) % 3] - a[(k + 1) % 3] * b[k];
        Some(match (0..3).find(|&k| cross(first, second, k) != 0) {
            Some(k) => (
                number,
                [
                    cross(offset, second, k) * cross(first, second, k),
                    cross(first, offset, k) * cross(first, second, k),
                ],
            ),
            None => (number, [offset.iter().map(|step| step.abs()).max().unwrap_or(0), 0]),
        })
    }

    /// The local coordinates in a father of the point `s` of one of his sons.
    #[doc(hidden)]
    pub fn son_to_father(self, son: usize, s: [f64; 3]) -> [f64; 3] {
        self.embed(self, |k| self.table().sons[son][k].map(|halves| 0.5 * f64::from(halves)), s)
    }

    /// Whether a son's face lies in his father's of the same number. Otherwise it lies in none.
    #[doc(hidden)]
    #[inline]
    pub fn son_touches(self, son: usize, face: usize) -> bool {
        // For each cell and son, one bit for each face.
        static ALL: LazyLock<[Vec<u8>; Cell::ALL.len()]> = LazyLock::new(|| {
            Cell::ALL.map(|cell| {
                let faces = |son| {
                    (0..cell.face_count()).map(|face| u8::from(cell.shares_plane(son, face)) << face).sum()
                };
                (0..cell.son_count()).map(faces).collect()
            })
        });
        ALL[self as usize][son] >> face & 1 == 1
    }

    fn shares_plane(self, son: usize, face: usize) -> bool {
        let frame = &self.table().sons[son][..=self.dimension()];
        let depth = |k: usize| self.depth(face, frame[k].map(f64::from), 2.0);
        // The depth is affine, so it follows at each corner from its changes along the son's axes.
        face < self.son(son).face_count()
            && self.son(son).face_corners(face).iter().all(|&corner| {
                let steps = self.son(son).table().corners[corner];
                let changes = (1..frame.len()).map(|k| f64::from(steps[k - 1]) * (depth(k) - depth(0)));
                depth(0) + changes.sum::<f64>() == 0.0
            })
    }

    /// Maps a point of a `part`. `frame` gives, in sides, its first corner and then the end of each axis.
    #[inline]
    fn embed(self, part: Cell, frame: impl Fn(usize) -> [f64; 3], s: [f64; 3]) -> [f64; 3] {
        let first = frame(0);
        let mut origin = self.local(first);
        let mut offset = [0.0; 3];
        for along in 0..part.dimension() {
            let end = frame(along + 1);
            for axis in 0..3 {
                let slope = (end[axis] - first[axis]) * self.side() / part.side();
                origin[axis] -= slope * part.table().span[0];
                offset[axis] += slope * s[along];
            }
        }
        [0, 1, 2].map(|axis| origin[axis] + offset[axis])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn difference(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| a[axis] - b[axis])
    }

    #[test]
    fn corners_edges_and_faces_obey_euler_s_formula() {
        for cell in Cell::ALL.into_iter().filter(|cell| cell.dimension() > 1) {
            let surfaces = if cell.dimension() == 3 { cell.face_count() } else { 2 };
            assert_eq!(cell.corners().len() + surfaces, cell.edges().len() + 2, "{cell:?}");
        }
    }

    #[test]
    fn every_edge_has_unit_length_in_the_metric() {
        for cell in Cell::ALL {
            let corners: Vec<_> = cell.corners().collect();
            for &[from, to] in cell.edges() {
                let edge = difference(corners[to], corners[from]);
                let square: f64 =
                    (0..9).map(|k| edge[k / 3] * cell.metric()[k / 3][k % 3] * edge[k % 3]).sum();
                assert_eq!(square, 1.0, "{cell:?}");
            }
        }
    }

    #[test]
    fn a_face_maps_its_corners_to_the_cell_s_and_its_normal_points_out() {
        for cell in Cell::ALL {
            let corners: Vec<_> = cell.corners().collect();
            for face in 0..cell.face_count() {
                for (own, &corner) in cell.face(face).corners().zip(cell.face_corners(face)) {
                    assert_eq!(cell.face_to_local(face, own), corners[corner]);
                }
                let middle = cell.face_to_local(face, cell.face(face).centre());
                let inside = difference(middle, cell.face_normal(face).map(|entry| 0.01 * entry));
                assert!(cell.clearance(middle).abs() < 1e-15 && cell.clearance(inside) > 1e-3);
            }
        }
    }

    #[test]
    fn sons_stay_inside_and_share_out_each_face() {
        for cell in Cell::ALL.into_iter().skip(1) {
            for (son, corner) in cell.corners().enumerate() {
                assert_eq!(cell.son_to_father(son, corner), corner);
            }
            for son in 0..cell.son_count() {
                assert!(
                    cell.son(son)
                        .corners()
                        .all(|corner| cell.clearance(cell.son_to_father(son, corner)) >= 0.0)
                );
            }
            for face in 0..cell.face_count() {
                let touching = (0..cell.son_count()).filter(|&son| cell.son_touches(son, face));
                assert_eq!(touching.count(), cell.face(face).son_count(), "{cell:?}");
            }
        }
    }
}
