//! Reference elements and their shape functions.

use crate::error::{ElementError, require};
use crate::functions::{ShapeFunctions, hermite, lagrange};
use crate::{Quadrature, simplex};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Family {
    Cube,
    Hermite,
    Simplex,
}

/// A reference element with its shape functions, chosen at run time.
///
/// Nodes are evenly spaced, and numbered with the first local coordinate running fastest.
///
/// | | Local coordinates | Faces |
/// | --- | --- | --- |
/// | Line, square, cube | each in [-1, 1] | `2 * axis` where that coordinate is -1, and the next where it is 1 |
/// | Triangle, tetrahedron | not negative, with a sum of at most 1 | `axis` where that coordinate is 0, and the last where the sum is 1 |
///
/// A face's own coordinates are those of a line, square or triangle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    family: Family,
    dimension: u8,
    degree: u8,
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
        if self.dimension > 1 { Shape { family: Family::Simplex, ..self } } else { self }
    }

    /// Whether it is a triangle or tetrahedron.
    #[inline]
    pub fn is_simplex(self) -> bool {
        self.family == Family::Simplex
    }

    pub(crate) const fn checked_cube(dimension: usize, degree: usize) -> Self {
        Shape { family: Family::Cube, dimension: dimension as u8, degree: degree as u8 }
    }

    pub(crate) const fn hermite(dimension: usize) -> Self {
        Shape { family: Family::Hermite, ..Self::checked_cube(dimension, 3) }
    }

    /// The number of shape functions at each node: 1, or for a Hermite element 2 to the dimension.
    ///
    /// Functions run node by node. That of kind k goes with the derivative along each local
    /// coordinate whose bit is set in k, so kind 0 goes with the value.
    #[inline]
    pub fn kinds(self) -> usize {
        if self.family == Family::Hermite { 1 << self.dimension } else { 1 }
    }

    /// The number of gaps between nodes along each edge.
    #[inline]
    #[doc(hidden)]
    pub fn spacings(self) -> usize {
        if self.family == Family::Hermite { 1 } else { self.degree() }
    }

    /// The number of local coordinates.
    #[inline]
    pub fn dimension(self) -> usize {
        self.dimension.into()
    }

    /// The polynomial degree along each edge.
    #[inline]
    pub fn degree(self) -> usize {
        self.degree.into()
    }

    /// The same element with nodes at its corners only.
    pub fn linear(self) -> Shape {
        Shape { family: if self.is_simplex() { Family::Simplex } else { Family::Cube }, degree: 1, ..self }
    }

    /// The number of nodes.
    #[inline]
    pub fn node_count(self) -> usize {
        let (n, dimension) = (self.spacings(), self.dimension());
        if self.is_simplex() {
            (1..=dimension).fold(1, |count, k| count * (n + k) / k)
        } else {
            (n + 1).pow(self.dimension.into())
        }
    }

    /// How many node spacings a node lies along each axis.
    #[inline]
    #[doc(hidden)]
    pub fn node_steps(self, node: usize) -> [usize; 3] {
        if self.is_simplex() {
            return simplex::steps(self.degree()).nth(node).unwrap_or_default();
        }
        let n = self.spacings() + 1;
        [node % n, node / n % n, node / (n * n)]
    }

    /// The inverse of [`node_steps`](Self::node_steps).
    #[inline]
    #[doc(hidden)]
    pub fn node_at_steps(self, [i, j, k]: [usize; 3]) -> usize {
        if self.is_simplex() {
            return simplex::steps(self.degree()).take_while(|&steps| steps != [i, j, k]).count();
        }
        let n = self.spacings() + 1;
        i + n * (j + n * k)
    }

    /// How far a node lies along each axis, from 0 to 1.
    pub fn node_fraction(self, node: usize) -> [f64; 3] {
        self.node_steps(node).map(|steps| steps as f64 / self.spacings() as f64)
    }

    /// A node's local coordinates, padded with zeros.
    pub fn node_local(self, node: usize) -> [f64; 3] {
        let mut s = self.node_fraction(node);
        if !self.is_simplex() {
            s[..self.dimension()].iter_mut().for_each(|s| *s = 2.0 * *s - 1.0);
        }
        s
    }

    /// The local coordinates of the centre.
    pub fn centre(self) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            f64::from(self.is_simplex() && axis < self.dimension()) / (self.dimension() + 1) as f64
        })
    }

    /// A point of the element that is `s` itself, or near it if `s` is outside.
    pub fn clamp(self, s: [f64; 3]) -> [f64; 3] {
        if self.is_simplex() { simplex::clamp(s) } else { s.map(|s| s.clamp(-1.0, 1.0)) }
    }

    /// The same for a face, in the face's own coordinates.
    #[doc(hidden)]
    pub fn clamp_on_face(self, t: [f64; 3]) -> [f64; 3] {
        self.of_faces().clamp(t)
    }

    fn of_faces(self) -> Shape {
        let cube = Self::checked_cube(self.dimension() - 1, self.degree());
        if self.is_simplex() { cube.to_simplex() } else { cube }
    }

    /// The usual integration rule, which is exact to degree 2P + 1, or 6 on a cubic simplex.
    ///
    /// Each `extra` raises that by two. Fails if the rule would be too large.
    pub fn rule(self, extra: usize) -> Result<Quadrature, ElementError> {
        let points = extra.saturating_add(self.degree() + 1);
        if !self.is_simplex() {
            return Quadrature::gauss(self.dimension(), points);
        }
        Quadrature::simplex(
            self.dimension(),
            if (self.degree, extra) == (3, 0) { 6 } else { points.saturating_mul(2) - 1 },
        )
    }

    /// The same for a face.
    pub fn face_rule(self, extra: usize) -> Result<Quadrature, ElementError> {
        self.of_faces().rule(extra)
    }

    /// The local coordinates in a father of the point `s` of one of his 2 to the dimension sons.
    ///
    /// A son's face lies in the father's face of the same number, or in none.
    #[doc(hidden)]
    pub fn son_to_father(self, son: usize, s: [f64; 3]) -> [f64; 3] {
        if self.is_simplex() {
            return simplex::son_to_father(self.dimension(), son, s);
        }
        [0, 1, 2].map(|axis| {
            if axis < self.dimension() { 0.5 * s[axis] + (son >> axis & 1) as f64 - 0.5 } else { 0.0 }
        })
    }

    /// Whether a son's face lies in his father's.
    #[doc(hidden)]
    pub fn son_touches(self, son: usize, face: usize) -> bool {
        if self.is_simplex() {
            simplex::son_touches(self.dimension(), son, face)
        } else {
            son >> (face / 2) & 1 == face % 2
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
        if self.is_simplex() { self.dimension() + 1 } else { 2 * self.dimension() }
    }

    /// The nodes on a face, in their order in the element.
    pub fn face_nodes(self, face: usize) -> impl Iterator<Item = usize> + Clone {
        let on_face = move |&node: &usize| match self.node_steps(node) {
            steps if self.is_simplex() => simplex::is_on_face(self.dimension(), self.degree(), steps, face),
            steps => steps.get(face / 2) == Some(&(face % 2 * self.spacings())),
        };
        (0..self.node_count()).filter(on_face)
    }

    /// The element's local coordinates of a point given in a face's own.
    pub fn face_to_local(self, face: usize, on_face: [f64; 3]) -> [f64; 3] {
        if self.is_simplex() {
            return simplex::face_to_local(self.dimension(), face, on_face);
        }
        let mut s = self.face_normal(face);
        for (axis, value) in (0..self.dimension()).filter(|&axis| axis != face / 2).zip(on_face) {
            s[axis] = value;
        }
        s
    }

    /// A face's outer normal in local coordinates. Its length is the face's size for each unit of its
    /// own coordinates.
    pub fn face_normal(self, face: usize) -> [f64; 3] {
        if self.is_simplex() {
            let length = 0.5 * (self.dimension() - 1) as f64;
            return [0, 1, 2].map(|axis| {
                length
                    * (f64::from(face == self.dimension() && axis < face)
                        - f64::from(axis == face && face < self.dimension()))
            });
        }
        let sign = if face % 2 == 1 { 1.0 } else { -1.0 };
        std::array::from_fn(|axis| if axis == face / 2 { sign } else { 0.0 })
    }

    /// The shape functions and their local derivatives at `s`.
    pub fn functions(self, s: [f64; 3]) -> ShapeFunctions {
        self.functions_or_slopes(s, None)
    }

    /// The shape functions, or those of a Hermite element differentiated `along` a local coordinate.
    pub(crate) fn functions_or_slopes(self, s: [f64; 3], along: Option<usize>) -> ShapeFunctions {
        if self.is_simplex() {
            return ShapeFunctions::collect(
                simplex::functions(self.dimension(), self.degree(), s).take(self.node_count()),
            );
        }
        let factors: [_; 3] = std::array::from_fn(|axis| match self.family {
            _ if axis >= self.dimension() => lagrange(0, 0.0),
            Family::Hermite => hermite(s[axis])
                .map(|[value, slope, bend]| if along == Some(axis) { (slope, bend) } else { (value, slope) }),
            _ => lagrange(self.degree(), s[axis]),
        });
        let choice = |function: usize| {
            let (steps, kind) = (self.node_steps(function / self.kinds()), function % self.kinds());
            [0, 1, 2].map(|axis| steps[axis] + 2 * (kind >> axis & 1))
        };
        ShapeFunctions::products((0..self.node_count() * self.kinds()).map(choice), &factors)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shapes() -> impl Iterator<Item = Shape> {
        let cubes =
            (1..=3).flat_map(|dimension| (1..=3).map(move |degree| Shape::checked_cube(dimension, degree)));
        cubes.flat_map(|cube| [cube, cube.to_simplex()])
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
