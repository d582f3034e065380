//! Reference elements and their shape functions.

use crate::error::{ElementError, require};

const MAX_FUNCTIONS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Family {
    Cube,
    Hermite,
}

/// A reference element with its shape functions, chosen at run time.
///
/// Local coordinates lie in [-1, 1]. Nodes are evenly spaced and numbered with the first
/// coordinate running fastest. Face `2 * axis + side` is where that coordinate is -1 (side 0) or 1.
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
        Shape { family: Family::Cube, degree: 1, ..self }
    }

    /// The number of nodes.
    #[inline]
    pub fn node_count(self) -> usize {
        (self.spacings() + 1).pow(self.dimension.into())
    }

    /// How many node spacings a node lies along each axis.
    #[inline]
    pub fn node_steps(self, node: usize) -> [usize; 3] {
        let n = self.spacings() + 1;
        [node % n, node / n % n, node / (n * n)]
    }

    /// The inverse of [`node_steps`](Self::node_steps).
    #[inline]
    pub fn node_at_steps(self, [i, j, k]: [usize; 3]) -> usize {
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
        s[..self.dimension()].iter_mut().for_each(|s| *s = 2.0 * *s - 1.0);
        s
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
        2 * self.dimension()
    }

    /// The nodes on a face, in their order in the element.
    pub fn face_nodes(self, face: usize) -> impl Iterator<Item = usize> + Clone {
        let on_face =
            move |&node: &usize| self.node_steps(node).get(face / 2) == Some(&(face % 2 * self.spacings()));
        (0..self.node_count()).filter(on_face)
    }

    /// The element's local coordinates of a point given in a face's own.
    pub fn face_to_local(self, face: usize, on_face: [f64; 3]) -> [f64; 3] {
        let mut s = self.face_normal(face);
        for (axis, value) in (0..self.dimension()).filter(|&axis| axis != face / 2).zip(on_face) {
            s[axis] = value;
        }
        s
    }

    /// A face's outer unit normal in local coordinates.
    pub fn face_normal(self, face: usize) -> [f64; 3] {
        let sign = if face % 2 == 1 { 1.0 } else { -1.0 };
        std::array::from_fn(|axis| if axis == face / 2 { sign } else { 0.0 })
    }

    /// The shape functions and their local derivatives at `s`.
    pub fn functions(self, s: [f64; 3]) -> ShapeFunctions {
        self.functions_or_slopes(s, None)
    }

    /// The shape functions, or those of a Hermite element differentiated `along` a local coordinate.
    pub(crate) fn functions_or_slopes(self, s: [f64; 3], along: Option<usize>) -> ShapeFunctions {
        let factors: [_; 3] = std::array::from_fn(|axis| match self.family {
            _ if axis >= self.dimension() => lagrange(0, 0.0),
            Family::Hermite => hermite(s[axis])
                .map(|[value, slope, bend]| if along == Some(axis) { (slope, bend) } else { (value, slope) }),
            Family::Cube => lagrange(self.degree(), s[axis]),
        });
        let choice = |function: usize| {
            let (steps, kind) = (self.node_steps(function / self.kinds()), function % self.kinds());
            [0, 1, 2].map(|axis| steps[axis] + 2 * (kind >> axis & 1))
        };
        ShapeFunctions::products((0..self.node_count() * self.kinds()).map(choice), &factors)
    }
}

/// The value and two derivatives of the cubics for the values at -1 and 1, and for the slopes there.
fn hermite(s: f64) -> [[f64; 3]; 4] {
    let cubics =
        [[2.0, -3.0, 0.0, 1.0], [2.0, 3.0, 0.0, -1.0], [1.0, -1.0, -1.0, 1.0], [-1.0, -1.0, 1.0, 1.0]];
    cubics.map(|[a, b, c, d]| {
        [a + s * (b + s * (c + s * d)), b + s * (2.0 * c + 3.0 * s * d), 2.0 * c + 6.0 * s * d]
            .map(|x| x / 4.0)
    })
}

/// The value and slope at `s` of each Lagrange polynomial on evenly spaced points of [-1, 1].
fn lagrange(degree: usize, s: f64) -> [(f64, f64); 4] {
    let scale = degree as f64 / 2.0;
    let steps = (s + 1.0) * scale;
    let mut all = [(0.0, 0.0); 4];
    for i in 0..=degree {
        let (mut value, mut slope, mut denominator) = (1.0, 0.0, 1.0);
        for j in (0..=degree).filter(|&j| j != i) {
            slope = slope * (steps - j as f64) + value * scale;
            value *= steps - j as f64;
            denominator *= i as f64 - j as f64;
        }
        all[i] = (value / denominator, slope / denominator);
    }
    all
}

/// The functions of a basis at one point.
#[derive(Clone, Debug)]
pub struct ShapeFunctions {
    len: usize,
    values: [f64; MAX_FUNCTIONS],
    derivatives: [[f64; 3]; MAX_FUNCTIONS],
}

impl ShapeFunctions {
    /// Each function is a product of one factor, a value with its slope, from each axis.
    pub(crate) fn products(
        choices: impl Iterator<Item = [usize; 3]>,
        factors: &[[(f64, f64); 4]; 3],
    ) -> Self {
        let mut all =
            ShapeFunctions { len: 0, values: [0.0; MAX_FUNCTIONS], derivatives: [[0.0; 3]; MAX_FUNCTIONS] };
        for [i, j, k] in choices {
            let ((x, dx), (y, dy), (z, dz)) = (factors[0][i], factors[1][j], factors[2][k]);
            all.values[all.len] = x * y * z;
            all.derivatives[all.len] = [dx * y * z, x * dy * z, x * y * dz];
            all.len += 1;
        }
        all
    }

    /// Each function's value.
    pub fn values(&self) -> &[f64] {
        &self.values[..self.len]
    }

    /// Each function's derivatives in the local coordinates, padded with zeros.
    pub fn derivatives(&self) -> &[[f64; 3]] {
        &self.derivatives[..self.len]
    }

    /// The value and local derivatives of the sum of the functions times `coefficients`.
    pub fn interpolate(&self, coefficients: impl IntoIterator<Item = f64>) -> (f64, [f64; 3]) {
        let (mut value, mut derivatives) = (0.0, [0.0; 3]);
        for (i, coefficient) in (0..self.len).zip(coefficients) {
            value += coefficient * self.values[i];
            (0..3).for_each(|axis| derivatives[axis] += coefficient * self.derivatives[i][axis]);
        }
        (value, derivatives)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shapes() -> impl Iterator<Item = Shape> {
        (1..=3).flat_map(|dimension| (1..=3).map(move |degree| Shape::checked_cube(dimension, degree)))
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
                let felt = (0..shape.node_count()).filter(|&node| functions.values()[node] != 0.0);
                assert!(felt.eq(shape.face_nodes(face)));
            }
        }
    }
}
