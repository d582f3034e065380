//! The sets of functions that fields are made of.

use crate::functions::ShapeFunctions;
use crate::shape::Shape;

/// The functions that a field is a combination of, within an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]

pub enum Basis {
    /// The shape functions of an element.
    Shape(Shape),
    /// The derivatives of those of a Hermite element along a local coordinate.
    Slopes(Shape, usize),
    /// The monomials in the local coordinates, by rising total degree: 1, s₀, s₁, s₀², and so on.
    Monomials {
        /// The number of local coordinates.
        dimension: usize,
        /// The highest total degree.
        degree: usize,
    },
}

impl Basis {
    /// The functions and their local derivatives at `s`.
    pub fn functions(self, s: [f64; 3]) -> ShapeFunctions {
        match self {
            Basis::Shape(shape) => shape.functions(s),
            Basis::Slopes(shape, axis) => shape.functions_or_slopes(s, Some(axis)),
            Basis::Monomials { dimension, degree } => {
                let factors = s.map(|s| [(1.0, 0.0), (s, 1.0), (s * s, 2.0 * s), (s * s * s, 3.0 * s * s)]);
                ShapeFunctions::products(Self::exponents(dimension, degree), &factors)
            }
        }
    }

    /// The exponents of the [monomials](Self::Monomials), in their order.
    pub fn exponents(dimension: usize, degree: usize) -> impl Iterator<Item = [usize; 3]> {
        let of_total = |n: usize| (0..=n).flat_map(move |k| (0..=n - k).map(move |j| [n - j - k, j, k]));
        (0..=degree).flat_map(of_total).filter(move |powers| powers.iter().skip(dimension).all(|&p| p == 0))
    }
}
