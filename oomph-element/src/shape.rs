//! Reference elements and their shape functions.

use crate::cell::{Cell, Family, Lattice};
use crate::error::{ElementError, require};
use crate::functions::{ShapeFunctions, barycentric, hermite, lagrange};
use crate::pyramid;
use crate::quadrature::Quadrature;

/// A reference element with its shape functions, chosen at run time.
///
/// Nodes are evenly spaced, and numbered with the first local coordinate running fastest.
///
/// | | Local coordinates | Faces |
/// | --- | --- | --- |
/// | Line, square, cube | each in [-1, 1] | `2 * axis` where that coordinate is -1, and the next where it is 1 |
/// | Triangle, tetrahedron | not negative, with a sum of at most 1 | `axis` where that coordinate is 0, and the last where the sum is 1 |
/// | Prism | those of a triangle, and a third in [0, 1] | the triangle's three, then the bottom and the top |
/// | Pyramid | not negative, and the third plus either other at most 1 | the four sides, then the base |
///
/// A pyramid's functions are rational, so that they match those of its neighbours on every face. A face's own coordinates are those of a line, square or triangle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    cell: Cell,
    degree: u8,
    is_hermite: bool,
}

impl Shape {
    /// The line, square or cube of a `dimension` and `degree`, each from 1 to 3.
    pub fn cube(dimension: usize, degree: usize) -> Result<Self, ElementError> {
        require((1..=3).contains(&dimension), || {
            format!("an element has 1, 2 or 3 dimensions, not {dimension}")
        })?;
        require((1..=3).contains(&degree), || format!("an element has degree 1, 2 or 3, not {degree}"))?;
        Ok(Self::checked_cube(dimension, degree))
    }

    /// The triangle or tetrahedron, of `dimension` 2 or 3 and a `degree` from 1 to 3.
    pub fn simplex(dimension: usize, degree: usize) -> Result<Self, ElementError> {
        require(dimension > 1, || {
            format!("a triangle or tetrahedron has 2 or 3 dimensions, not {dimension}")
        })?;
        Self::cube(dimension, degree).map(Self::to_simplex)
    }

    /// The triangle or tetrahedron of the same dimension and degree. A line stays as it is.
    #[inline]
    pub fn to_simplex(self) -> Self {
        match self.cell {
            Cell::Quadrilateral => Shape { cell: Cell::Triangle, is_hermite: false, ..self },
            Cell::Brick => Shape { cell: Cell::Tetrahedron, is_hermite: false, ..self },
            _ => self,
        }
    }

    /// The Lagrange element of this degree on another cell. Fails for a point.
    #[doc(hidden)]
    pub fn on_cell(self, cell: Cell) -> Result<Self, ElementError> {
        require(cell != Cell::Point, || "an element has 1, 2 or 3 dimensions, not 0".into())?;
        Ok(Shape { cell, degree: self.degree, is_hermite: false })
    }

    /// Its reference cell.
    #[inline]
    pub fn cell(self) -> Cell {
        self.cell
    }

    /// Whether it is a triangle or tetrahedron.
    #[inline]
    pub fn is_simplex(self) -> bool {
        self.cell.family() == Family::Simplex
    }

    pub(crate) const fn checked_cube(dimension: usize, degree: usize) -> Self {
        let cell = [Cell::Line, Cell::Quadrilateral, Cell::Brick][dimension - 1];
        Shape { cell, degree: degree as u8, is_hermite: false }
    }

    pub(crate) const fn hermite(dimension: usize) -> Self {
        Shape { is_hermite: true, ..Self::checked_cube(dimension, 3) }
    }

    /// The number of shape functions at each node: 1, or for a Hermite element 2 to the dimension.
    ///
    /// Functions run node by node. That of kind k goes with the derivative along each local
    /// coordinate whose bit is set in k, so kind 0 goes with the value.
    #[inline]
    pub fn kinds(self) -> usize {
        if self.is_hermite { 1 << self.dimension() } else { 1 }
    }

    #[inline]
    fn lattice(self) -> &'static Lattice {
        Lattice::of(self.cell, self.spacings())
    }

    /// The number of local coordinates.
    #[inline]
    pub fn dimension(self) -> usize {
        self.cell.dimension()
    }

    /// The polynomial degree along each edge.
    #[inline]
    pub fn degree(self) -> usize {
        self.degree.into()
    }

    /// The same element with nodes at its corners only.
    pub fn linear(self) -> Shape {
        Shape { cell: self.cell, degree: 1, is_hermite: false }
    }

    /// The number of nodes.
    #[inline]
    pub fn node_count(self) -> usize {
        self.lattice().steps.len()
    }

    /// How far a node lies along each axis, from 0 to 1.
    pub fn node_fraction(self, node: usize) -> [f64; 3] {
        self.node_steps(node).map(|steps| steps as f64 / self.spacings() as f64)
    }

    /// A node's local coordinates, padded with zeros.
    pub fn node_local(self, node: usize) -> [f64; 3] {
        self.cell.local(self.node_fraction(node))
    }

    /// The local coordinates of the centre.
    pub fn centre(self) -> [f64; 3] {
        self.cell.centre()
    }

    /// A point of the element that is `s` itself, or near it if `s` is outside.
    pub fn clamp(self, s: [f64; 3]) -> [f64; 3] {
        self.cell.clamp(s)
    }

    /// The usual integration rule, which is exact to degree 2P + 1, or 6 on a cubic simplex.
    ///
    /// Each `extra` raises that by two. Fails if the rule would be too large.
    pub fn rule(self, extra: usize) -> Result<Quadrature, ElementError> {
        self.rule_on(self.cell, extra)
    }

    /// The same for its first face.
    pub fn face_rule(self, extra: usize) -> Result<Quadrature, ElementError> {
        self.rule_on(self.cell.face(0), extra)
    }

    /// The same on any cell, such as one of its faces.
    #[doc(hidden)]
    pub fn rule_on(self, cell: Cell, extra: usize) -> Result<Quadrature, ElementError> {
        let points = extra.saturating_add(self.degree() + 1);
        match cell.family() {
            Family::Product => Quadrature::gauss(cell.dimension(), points),
            Family::Simplex if (self.degree, extra) == (3, 0) => Quadrature::simplex(cell.dimension(), 6),
            Family::Simplex => Quadrature::simplex(cell.dimension(), points.saturating_mul(2) - 1),
            Family::Prism => {
                Ok(self.rule_on(Cell::Triangle, extra)?.extruded(&Quadrature::gauss(1, points)?, false))
            }
            Family::Pyramid => {
                // The shrinking of the square takes two degrees, and so one more point.
                let (base, height) = (Quadrature::gauss(2, points)?, Quadrature::gauss(1, points + 1)?);
                Ok(base.extruded(&height, true))
            }
        }
    }

    /// A rule on a cell that is exact for polynomials up to a `degree`; on a quadrilateral or brick, in each coordinate.
    #[doc(hidden)]
    pub fn rule_of_degree(cell: Cell, degree: usize) -> Result<Quadrature, ElementError> {
        let points = degree / 2 + 1;
        match cell.family() {
            Family::Product => Quadrature::gauss(cell.dimension(), points),
            Family::Simplex => Quadrature::simplex(cell.dimension(), degree),
            Family::Prism => {
                Ok(Quadrature::simplex(2, degree)?.extruded(&Quadrature::gauss(1, points)?, false))
            }
            Family::Pyramid => {
                Ok(Quadrature::gauss(2, points)?.extruded(&Quadrature::gauss(1, points + 1)?, true))
            }
        }
    }

    /// The node at local coordinates `s`, if there is one.
    pub fn node_at(self, s: [f64; 3]) -> Option<usize> {
        (0..self.node_count()).find(|&node| {
            let local = self.node_local(node);
            (0..self.dimension()).all(|axis| (local[axis] - s[axis]).abs() < 1e-12)
        })
    }

    /// The corner nodes, in the node order of [`linear`](Self::linear).
    pub fn corners(self) -> impl ExactSizeIterator<Item = usize> + Clone {
        let linear = self.linear();
        (0..linear.node_count())
            .map(move |k| self.node_at_steps(linear.node_steps(k).map(|i| i * self.spacings())))
    }

    /// The number of faces.
    pub fn face_count(self) -> usize {
        self.cell.face_count()
    }

    /// The nodes on a face, in their order in the element.
    pub fn face_nodes(self, face: usize) -> impl Iterator<Item = usize> + Clone {
        let on_face = self.lattice().faces.get(face).copied().unwrap_or(0);
        (0..self.node_count()).filter(move |node| on_face >> node & 1 == 1)
    }

    /// The element's local coordinates of a point given in a face's own.
    pub fn face_to_local(self, face: usize, on_face: [f64; 3]) -> [f64; 3] {
        if face < self.face_count() { self.cell.face_to_local(face, on_face) } else { [f64::NAN; 3] }
    }

    /// A face's outer normal in local coordinates. Its length is the face's size for each unit of its
    /// own coordinates.
    pub fn face_normal(self, face: usize) -> [f64; 3] {
        if face < self.face_count() { self.cell.face_normal(face) } else { [f64::NAN; 3] }
    }

    /// The shape functions and their local derivatives at `s`.
    pub fn functions(self, s: [f64; 3]) -> ShapeFunctions {
        self.functions_or_slopes(s, None)
    }

    /// The shape functions, or those of a Hermite element differentiated `along` a local coordinate.
    pub(crate) fn functions_or_slopes(self, s: [f64; 3], along: Option<usize>) -> ShapeFunctions {
        let steps = &self.lattice().steps;
        match self.cell.family() {
            Family::Simplex => {
                let function = |&steps| barycentric(self.dimension(), self.degree(), steps, s);
                return ShapeFunctions::collect(steps.iter().map(function));
            }
            Family::Prism => {
                let layers = lagrange(self.degree(), 2.0 * s[2] - 1.0);
                return ShapeFunctions::collect(steps.iter().map(|&[i, j, k]| {
                    let ((value, [dx, dy, _]), (z, dz)) =
                        (barycentric(2, self.degree(), [i, j, 0], s), layers[k]);
                    (value * z, [dx * z, dy * z, 2.0 * value * dz])
                }));
            }
            Family::Pyramid => return pyramid::functions(self.degree(), s),
            Family::Product => {}
        }
        let factors: [_; 3] = std::array::from_fn(|axis| {
            if axis >= self.dimension() {
                lagrange(0, 0.0)
            } else if self.is_hermite {
                hermite(s[axis]).map(
                    |[value, slope, bend]| if along == Some(axis) { (slope, bend) } else { (value, slope) },
                )
            } else {
                lagrange(self.degree(), s[axis])
            }
        });
        let kinds = self.kinds();
        let of_node = |steps: [usize; 3]| {
            (0..kinds).map(move |kind| [0, 1, 2].map(|axis| steps[axis] + 2 * (kind >> axis & 1)))
        };
        ShapeFunctions::products(steps.iter().copied().flat_map(of_node), &factors)
    }
}

/// The places of a shape's nodes, in whole steps.
pub trait NodeGrid {
    /// The number of gaps between nodes along each edge.
    fn spacings(self) -> usize;

    /// How many node spacings a node lies along each axis.
    fn node_steps(self, node: usize) -> [usize; 3];

    /// The node that has these steps, which must be a node's.
    fn node_at_steps(self, steps: [usize; 3]) -> usize;
}

impl NodeGrid for Shape {
    #[inline]
    fn spacings(self) -> usize {
        if self.is_hermite { 1 } else { self.degree() }
    }

    #[inline]
    fn node_steps(self, node: usize) -> [usize; 3] {
        self.lattice().steps.get(node).copied().unwrap_or_default()
    }

    #[inline]
    fn node_at_steps(self, steps: [usize; 3]) -> usize {
        self.lattice().number(steps)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shapes() -> impl Iterator<Item = Shape> {
        let cubes =
            (1..=3).flat_map(|dimension| (1..=3).map(move |degree| Shape::checked_cube(dimension, degree)));
        let others = [Cell::Prism, Cell::Pyramid].into_iter();
        let others =
            others.flat_map(|cell| (1..=3).map(move |degree| Shape { cell, degree, is_hermite: false }));
        cubes.flat_map(|cube| [cube, cube.to_simplex()]).chain(others)
    }

    #[test]
    fn each_function_is_one_at_its_node_and_zero_at_the_others() {
        for shape in shapes() {
            for node in 0..shape.node_count() {
                assert_eq!(shape.node_at(shape.node_local(node)), Some(node));
                for (other, value) in shape.functions(shape.node_local(node)).values().iter().enumerate() {
                    assert!((value - f64::from(other == node)).abs() < 1e-14);
                }
            }
        }
    }

    #[test]
    fn polynomials_of_the_degree_and_their_derivatives_are_exact() {
        for shape in shapes() {
            let (degree, slopes) = (shape.degree() as i32, [0.5, -0.7, 0.2]);
            let linear = |s: [f64; 3]| 0.3 + (0..shape.dimension()).map(|a| slopes[a] * s[a]).sum::<f64>();
            let s = [0.31, -0.64, 0.17];
            let nodal = (0..shape.node_count()).map(|node| linear(shape.node_local(node)).powi(degree));
            let (value, derivatives) = shape.functions(s).interpolate(nodal);
            assert!((value - linear(s).powi(degree)).abs() < 1e-14);
            for axis in 0..shape.dimension() {
                let exact = f64::from(degree) * slopes[axis] * linear(s).powi(degree - 1);
                assert!((derivatives[axis] - exact).abs() < 1e-13);
            }
        }
    }

    #[test]
    fn only_the_nodes_of_a_face_are_felt_on_it() {
        for shape in shapes() {
            for face in 0..shape.face_count() {
                let functions = shape.functions(shape.face_to_local(face, [0.21, -0.43, 0.0]));
                let felt = (0..shape.node_count()).filter(|&node| functions.values()[node].abs() > 1e-14);
                assert!(felt.eq(shape.face_nodes(face)));
            }
        }
    }
}
