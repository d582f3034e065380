//! An element's place in its refinement tree.
//!
//! Every element is a box of a *root*, one of the mesh's first elements, reached by halving. Its
//! integer coordinates say which, so the trees need no storage of their own: a mesh lists its
//! leaves in depth-first order, and siblings are next to each other. For a triangle or tetrahedron
//! the same bits are only the numbers of the sons on the way down.

use std::cmp::Ordering;

use oomph_element::{Mapping, Shape};

/// The deepest level of refinement. Node coordinates within a root then still fit 32 bits.
pub const MAX_LEVEL: usize = 30;

/// Names an element for as long as it is neither split nor merged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ElementId {
    root: u32,
    /// The lowest corner, in units of the finest possible element.
    origin: [u32; 3],
    level: u8,
    /// Its dimension if it is a triangle or tetrahedron, and otherwise zero.
    simplex: u8,
}

impl ElementId {
    /// One of the mesh's first elements.
    pub(crate) fn of_root(root: usize, shape: Shape) -> Self {
        ElementId {
            root: root as u32,
            origin: [0; 3],
            level: 0,
            simplex: if shape.is_simplex() { shape.dimension() as u8 } else { 0 },
        }
    }

    /// Whether it is a triangle or tetrahedron.
    #[inline]
    pub fn is_simplex(self) -> bool {
        self.simplex > 0
    }

    /// Its shape in a mesh whose main shape is `main`.
    #[inline]
    #[doc(hidden)]
    pub fn shape(self, main: Shape) -> Shape {
        if self.is_simplex() { main.to_simplex() } else { main }
    }

    /// If it is a simplex, its linear shape, and its number as a son and then each ancestor's.
    #[inline]
    fn path(self) -> Option<(Shape, impl Iterator<Item = usize>)> {
        let shape = self.is_simplex().then(|| Shape::simplex(self.simplex.into(), 1).ok())??;
        Some((
            shape,
            (MAX_LEVEL - self.level()..MAX_LEVEL)
                .map(move |bit| (0..3).map(|axis| (self.origin[axis] as usize >> bit & 1) << axis).sum()),
        ))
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

    /// A son, in the upper half along the axes whose bits are set in `number`.
    ///
    /// There is none below [`MAX_LEVEL`].
    #[inline]
    pub fn son(self, number: usize) -> Option<Self> {
        let origin =
            [0, 1, 2].map(|axis| self.origin[axis] + (number >> axis & 1) as u32 * (self.size() / 2));
        (self.level() < MAX_LEVEL).then_some(ElementId { origin, level: self.level + 1, ..self })
    }

    /// The element that it is a son of, unless it is a root.
    #[inline]
    pub fn father(self) -> Option<Self> {
        let level = self.level.checked_sub(1)?;
        Some(ElementId { origin: self.origin.map(|x| x & !self.size()), level, ..self })
    }

    /// Whether its `face` lies in the same face of its root.
    #[inline]
    pub fn touches(self, face: usize) -> bool {
        if let Some((shape, mut sons)) = self.path() {
            return sons.all(|son| shape.son_touches(son, face));
        }
        let start = self.origin[face / 2];
        if face % 2 == 1 { start + self.size() == 1 << MAX_LEVEL } else { start == 0 }
    }

    /// The integer coordinates in the root of the point `steps` node spacings from its origin.
    ///
    /// The root's side is `degree << MAX_LEVEL`.
    #[inline]
    #[doc(hidden)]
    pub fn grid_point(self, degree: usize, steps: [usize; 3]) -> [u32; 3] {
        [0, 1, 2].map(|axis| self.origin[axis] * degree as u32 + steps[axis] as u32 * self.size())
    }

    /// The inverse of [`to_root`](Self::to_root).
    pub(crate) fn local_of_root(self, s: [f64; 3]) -> [f64; 3] {
        if let Some((shape, _)) = self.path() {
            let corners = (0..shape.node_count()).map(|corner| self.to_root(shape.node_local(corner)));
            let mapping = Mapping::new(shape, shape.dimension(), &shape.functions([0.0; 3]), corners);
            return mapping.local_step([0, 1, 2].map(|axis| s[axis] - mapping.position()[axis]));
        }
        let (size, side) = (f64::from(self.size()), f64::from(1u32 << MAX_LEVEL));
        [0, 1, 2].map(|axis| ((s[axis] + 1.0) * side - 2.0 * f64::from(self.origin[axis])) / size - 1.0)
    }

    /// Which of a mesh's `leaves` holds, or is nearest to, a point of a root with `dimension` coordinates.
    pub(crate) fn find(leaves: &[ElementId], root: usize, dimension: usize, s: [f64; 3]) -> usize {
        let mut index = leaves.partition_point(|leaf| leaf.root() < root).min(leaves.len() - 1);
        let mut id = ElementId { origin: [0; 3], level: 0, ..leaves[index] };
        if id.is_simplex() {
            let depth = |son: &ElementId| {
                let s = son.local_of_root(s);
                s[..dimension].iter().fold(1.0 - s.iter().sum::<f64>(), |least, &s| least.min(s))
            };
            while id.level < leaves[index].level {
                id = (0..1 << dimension)
                    .filter_map(|number| id.son(number))
                    .max_by(|a, b| depth(a).total_cmp(&depth(b)))
                    .unwrap_or(leaves[index]);
                index = leaves.partition_point(|leaf| *leaf < id);
            }
            return index;
        }
        let side = f64::from(1u32 << MAX_LEVEL);
        let origin = [0, 1, 2].map(|axis| {
            if axis < dimension { (0.5 * (s[axis] + 1.0) * side).clamp(0.0, side - 1.0) as u32 } else { 0 }
        });
        let finest = ElementId { origin, level: MAX_LEVEL as u8, ..id };
        leaves.partition_point(|leaf| *leaf <= finest).saturating_sub(1)
    }

    /// The root's local coordinates of the point at this element's local coordinates `s`.
    #[inline]
    pub fn to_root(self, s: [f64; 3]) -> [f64; 3] {
        if let Some((shape, sons)) = self.path() {
            return sons.fold(s, |s, son| shape.son_to_father(son, s));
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
        (self.root, self.origin[axis], self.level).cmp(&(other.root, other.origin[axis], other.level))
    }
}

impl PartialOrd for ElementId {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
