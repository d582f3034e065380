//! An element's place in its refinement tree.
//!
//! Every element is a box of a *root*, one of the mesh's first elements, reached by halving. Its
//! integer coordinates say which, so the trees need no storage of their own: a mesh lists its
//! leaves in depth-first order, and siblings are next to each other. For any other cell
//! the same bits are only the numbers of the sons on the way down.
//!
//! Some of a pyramid's sons are tetrahedra. They and their descendants have *turned*, and come after all
//! other leaves, so that elements of one cell stay together.

use std::cmp::Ordering;

use oomph_element::{Cell, Matrix, Vector};

/// The deepest level of refinement. Node coordinates within a root then still fit 32 bits.
pub const MAX_LEVEL: usize = 30;

/// Names an element for as long as it is neither split nor merged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ElementId {
    root: u32,
    /// The lowest corner, in units of the finest possible element.
    origin: [u32; 3],
    level: u8,
    cell: Cell,
    /// The level at which a pyramid had it, or its ancestor, as a tetrahedron; otherwise zero.
    turn: u8,
}

/// The number, among a pyramid's sons, of the first that is a tetrahedron.
const FIRST_TURNED: usize = 6;

impl ElementId {
    /// One of the mesh's first elements.
    pub(crate) fn of_root(root: usize, cell: Cell) -> Self {
        ElementId { root: root as u32, origin: [0; 3], level: 0, cell, turn: 0 }
    }

    /// Its reference cell.
    #[inline]
    pub fn cell(self) -> Cell {
        self.cell
    }

    /// Whether it is a triangle or tetrahedron.
    #[inline]
    pub fn is_simplex(self) -> bool {
        matches!(self.cell, Cell::Triangle | Cell::Tetrahedron)
    }

    /// Whether it is a tetrahedron in a pyramid.
    #[doc(hidden)]
    #[inline]
    pub fn has_turned(self) -> bool {
        self.turn > 0
    }

    /// Its father's cell with its own number as a son, and then the same for each ancestor.
    #[inline]
    fn path(self) -> impl DoubleEndedIterator<Item = (Cell, usize)> {
        (MAX_LEVEL - self.level()..MAX_LEVEL).map(move |bit| {
            let number = (0..3).map(|axis| (self.origin[axis] as usize >> bit & 1) << axis).sum();
            match (MAX_LEVEL - bit).cmp(&self.turn.into()) {
                Ordering::Less => (Cell::Pyramid, number),
                Ordering::Equal => (Cell::Pyramid, number + FIRST_TURNED),
                Ordering::Greater => (self.cell, number),
            }
        })
    }

    /// Its first corner in its root, in units of the finest possible element, and the step along each of its axes.
    #[inline]
    pub(crate) fn frame(self) -> ([i64; 3], [[i64; 3]; 3]) {
        let mut axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
        if self.cell.is_box() {
            return (self.origin.map(i64::from), axes);
        }
        let (mut origin, mut size) = ([0; 3], 1 << MAX_LEVEL);
        for (cell, son) in self.path().rev() {
            let in_root = |steps: [i64; 3]| {
                let along = |k: usize| steps[0] * axes[0][k] + steps[1] * axes[1][k] + steps[2] * axes[2][k];
                [along(0), along(1), along(2)]
            };
            let (first, steps) = cell.son_frame(son);
            size /= 2;
            origin.iter_mut().zip(in_root(first)).for_each(|(origin, halves)| *origin += size * halves);
            axes = [in_root(steps[0]), in_root(steps[1]), in_root(steps[2])];
        }
        (origin, axes)
    }

    /// Where the leaves of a root that have turned at one level, or not at all, are among all.
    pub(crate) fn run_of(leaves: &[ElementId], root: usize, turn: u8) -> std::ops::Range<usize> {
        let before = |root: usize| leaves.partition_point(|leaf| (leaf.turn, leaf.root()) < (turn, root));
        before(root)..before(root + 1)
    }

    /// The first element that it descends from.
    #[inline]
    pub fn root(self) -> usize {
        self.root as usize
    }

    /// How many splits lie between it and its root.
    #[inline]
    pub fn level(self) -> usize {
        self.level.into()
    }

    #[inline]
    fn size(self) -> u32 {
        1 << (MAX_LEVEL - self.level())
    }

    /// A son. That of a box is in the upper half along the axes whose bits are set in `number`.
    ///
    /// There is none below [`MAX_LEVEL`].
    #[inline]
    pub fn son(self, number: usize) -> Option<Self> {
        let cell = self.cell.son(number);
        let (number, turn) =
            if cell == self.cell { (number, self.turn) } else { (number - FIRST_TURNED, self.level + 1) };
        let origin =
            [0, 1, 2].map(|axis| self.origin[axis] + (number >> axis & 1) as u32 * (self.size() / 2));
        (self.level() < MAX_LEVEL).then_some(ElementId { origin, level: self.level + 1, cell, turn, ..self })
    }

    /// The element that it is a son of, unless it is a root.
    #[inline]
    pub fn father(self) -> Option<Self> {
        let level = self.level.checked_sub(1)?;
        let (cell, turn) = if self.turn > level { (Cell::Pyramid, 0) } else { (self.cell, self.turn) };
        Some(ElementId { origin: self.origin.map(|x| x & !self.size()), level, cell, turn, ..self })
    }

    /// Whether its `face` lies in the same face of its root.
    #[inline]
    pub fn touches(self, face: usize) -> bool {
        if !self.cell.is_box() {
            return face < self.cell.face_count()
                && self.path().all(|(cell, son)| cell.son_touches(son, face));
        }
        let start = self.origin[face / 2];
        if face % 2 == 1 { start + self.size() == 1 << MAX_LEVEL } else { start == 0 }
    }

    /// Its lowest corner in its root, in units of the finest possible element. If its cell is no box, the
    /// same bits are the numbers of the sons on the way down.
    #[doc(hidden)]
    #[inline]
    pub fn origin(self) -> [u32; 3] {
        self.origin
    }

    /// The inverse of [`to_root`](Self::to_root).
    pub(crate) fn local_of_root(self, s: [f64; 3]) -> [f64; 3] {
        if !self.cell.is_box() {
            // The map to the root is affine, and Cramer's rule inverts it.
            let origin = self.to_root([0.0; 3]);
            let image = |axis: usize| {
                let unit = [0, 1, 2].map(|k| f64::from(k == axis));
                if axis < self.cell.dimension() {
                    Vector(self.to_root(unit)) - Vector(origin)
                } else {
                    Vector(unit)
                }
            };
            return Matrix([0, 1, 2].map(image)).transpose().inverse().dot(Vector(s) - Vector(origin)).0;
        }
        let (size, side) = (f64::from(self.size()), f64::from(1u32 << MAX_LEVEL));
        [0, 1, 2].map(|axis| ((s[axis] + 1.0) * side - 2.0 * f64::from(self.origin[axis])) / size - 1.0)
    }

    /// Which of a mesh's `leaves` holds, or is nearest to, a point of this root.
    pub(crate) fn find(self, leaves: &[ElementId], s: [f64; 3]) -> usize {
        let mut id = self;
        while !id.cell.is_box() {
            let depth = |son: ElementId| (son.cell.clearance(son.local_of_root(s)), son);
            let sons = (0..id.cell.son_count()).filter_map(|number| id.son(number));
            match leaves.binary_search(&id) {
                Ok(index) => return index,
                Err(next) => match sons.map(depth).max_by(|a, b| a.0.total_cmp(&b.0)) {
                    Some((_, son)) => id = son,
                    None => return next.min(leaves.len() - 1),
                },
            }
        }
        let side = f64::from(1u32 << MAX_LEVEL);
        let origin = [0, 1, 2].map(|axis| {
            if axis < id.cell.dimension() {
                (0.5 * (s[axis] + 1.0) * side).clamp(0.0, side - 1.0) as u32
            } else {
                0
            }
        });
        let finest = ElementId { origin, level: MAX_LEVEL as u8, ..id };
        leaves.partition_point(|leaf| *leaf <= finest).saturating_sub(1)
    }

    /// The root's local coordinates of the point at this element's local coordinates `s`.
    #[inline]
    pub fn to_root(self, s: [f64; 3]) -> [f64; 3] {
        if !self.cell.is_box() {
            return self.path().fold(s, |s, (cell, son)| cell.son_to_father(son, s));
        }
        let (size, side) = (f64::from(self.size()), f64::from(1u32 << MAX_LEVEL));
        [0, 1, 2].map(|axis| (2.0 * f64::from(self.origin[axis]) + (s[axis] + 1.0) * size) / side - 1.0)
    }
}

/// Depth-first order, which is the order of a mesh's elements.
impl Ord for ElementId {
    fn cmp(&self, other: &Self) -> Ordering {
        let first_split = |axis: usize| (self.origin[axis] ^ other.origin[axis]).leading_zeros();
        let axis = [2, 1, 0].into_iter().min_by_key(|&axis| first_split(axis)).unwrap_or(0);
        let key = |id: &Self| (id.turn, id.root, id.origin[axis], id.level);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for ElementId {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
