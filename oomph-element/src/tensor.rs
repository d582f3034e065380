//! Small vectors and matrices for writing equations.
//!
//! Everything is a plain loop, inlined, so that it compiles to the caller's vector instructions.

use std::ops::{Add, Index, IndexMut, Mul, Neg, Sub};

use crate::scalar::Scalar;

pub(crate) fn padded(coordinates: &[f64]) -> [f64; 3] {
    std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0))
}

/// A vector in `D` dimensions. Multiply it on the right by a scalar or an `f64`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vector<S, const D: usize>(pub [S; D]);

/// A `D` × `D` matrix, as its rows. Multiply it on the right by a scalar or an `f64`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Matrix<S, const D: usize>(pub [Vector<S, D>; D]);

impl<S: Scalar, const D: usize> Vector<S, D> {
    /// The zero vector.
    #[inline(always)]
    pub fn zero() -> Self {
        Vector([S::from(0.0); D])
    }

    /// The vector whose entry `i` is `entry(i)`.
    #[inline(always)]
    pub fn from_fn(mut entry: impl FnMut(usize) -> S) -> Self {
        let mut vector = Self::zero();
        for i in 0..D {
            vector[i] = entry(i);
        }
        vector
    }

    /// A vector that does not vary.
    #[inline(always)]
    pub fn constant(entries: [f64; D]) -> Self {
        Self::from_fn(|i| S::from(entries[i]))
    }

    /// The scalar product.
    #[inline(always)]
    pub fn dot(self, other: Self) -> S {
        let mut sum = self[0] * other[0];
        for i in 1..D {
            sum += self[i] * other[i];
        }
        sum
    }

    /// The Euclidean length.
    #[inline(always)]
    pub fn norm(self) -> S {
        self.dot(self).sqrt()
    }

    /// The matrix with entries `self[i] * other[j]`.
    #[inline(always)]
    pub fn outer(self, other: Self) -> Matrix<S, D> {
        Matrix::from_fn(
            #[inline(always)]
            |i, j| self[i] * other[j],
        )
    }
}

impl<S: Scalar> Vector<S, 3> {
    /// The vector product.
    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        Vector([
            self[1] * other[2] - self[2] * other[1],
            self[2] * other[0] - self[0] * other[2],
            self[0] * other[1] - self[1] * other[0],
        ])
    }
}

impl<S: Scalar, const D: usize> Matrix<S, D> {
    /// The matrix whose entry in row `i` and column `j` is `entry(i, j)`.
    #[inline(always)]
    pub fn from_fn(mut entry: impl FnMut(usize, usize) -> S) -> Self {
        let mut matrix = Matrix([Vector::zero(); D]);
        for i in 0..D {
            for j in 0..D {
                matrix[i][j] = entry(i, j);
            }
        }
        matrix
    }

    /// The identity.
    #[inline(always)]
    pub fn identity() -> Self {
        Self::from_fn(|i, j| S::from(f64::from(i == j)))
    }

    /// This matrix plus `amount` times the identity.
    #[inline(always)]
    pub fn add_diagonal(mut self, amount: S) -> Self {
        for i in 0..D {
            self[i][i] += amount;
        }
        self
    }

    /// The transpose.
    #[inline(always)]
    pub fn transpose(self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |i, j| self[j][i],
        )
    }

    /// The symmetric part, (A + Aᵀ) / 2.
    #[inline(always)]
    pub fn sym(self) -> Self {
        (self + self.transpose()) * 0.5
    }

    /// The sum of the products of corresponding entries, A : B.
    #[inline(always)]
    pub fn ddot(self, other: Self) -> S {
        let mut sum = self[0].dot(other[0]);
        for i in 1..D {
            sum += self[i].dot(other[i]);
        }
        sum
    }

    /// The sum of the diagonal.
    #[inline(always)]
    pub fn trace(self) -> S {
        let mut sum = self[0][0];
        for i in 1..D {
            sum += self[i][i];
        }
        sum
    }

    /// The product with a vector.
    #[inline(always)]
    pub fn dot(self, vector: Vector<S, D>) -> Vector<S, D> {
        Vector::from_fn(
            #[inline(always)]
            |i| self[i].dot(vector),
        )
    }

    /// The product with another matrix.
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let columns = other.transpose();
        Self::from_fn(
            #[inline(always)]
            |i, j| self[i].dot(columns[j]),
        )
    }

    /// The determinant times the inverse of the transpose, for `D` up to 3.
    #[inline(always)]
    pub fn cofactors(self) -> Self {
        const { assert!(D <= 3) };
        Self::from_fn(
            #[inline(always)]
            |i, j| match D {
                1 => S::from(1.0),
                2 if i == j => self[1 - i][1 - j],
                2 => -self[1 - i][1 - j],
                _ => {
                    let (a, b, c, d) = ((i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3);
                    self[a][c] * self[b][d] - self[a][d] * self[b][c]
                }
            },
        )
    }

    /// The determinant, for `D` up to 3.
    #[inline(always)]
    pub fn determinant(self) -> S {
        self[0].dot(self.cofactors()[0])
    }

    /// The inverse, for `D` up to 3.
    #[inline(always)]
    pub fn inverse(self) -> Self {
        self.cofactors().transpose() * (S::from(1.0) / self.determinant())
    }
}

macro_rules! entrywise {
    ($type:ident, $entry:ty) => {
        impl<S, const D: usize> Index<usize> for $type<S, D> {
            type Output = $entry;

            #[inline(always)]
            fn index(&self, i: usize) -> &$entry {
                &self.0[i]
            }
        }

        impl<S, const D: usize> IndexMut<usize> for $type<S, D> {
            #[inline(always)]
            fn index_mut(&mut self, i: usize) -> &mut $entry {
                &mut self.0[i]
            }
        }

        entrywise!($type, Add add);
        entrywise!($type, Sub sub);

        impl<S: Copy + Mul<T, Output = S>, T: Copy, const D: usize> Mul<T> for $type<S, D> {
            type Output = Self;

            #[inline(always)]
            fn mul(mut self, factor: T) -> Self {
                for i in 0..D {
                    self[i] = self[i] * factor;
                }
                self
            }
        }

        impl<S: Scalar, const D: usize> Neg for $type<S, D> {
            type Output = Self;

            #[inline(always)]
            fn neg(self) -> Self {
                self * -1.0
            }
        }
    };
    ($type:ident, $trait:ident $method:ident) => {
        impl<S: Scalar, const D: usize> $trait for $type<S, D> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for i in 0..D {
                    self[i] = $trait::$method(self[i], other[i]);
                }
                self
            }
        }
    };
}

entrywise!(Vector, S);
entrywise!(Matrix, Vector<S, D>);

#[cfg(test)]
mod tests {
    use super::*;

    fn inverse_error<const D: usize>() -> f64 {
        let matrix = Matrix::<f64, D>::from_fn(|i, j| ((3 * i + i * j + j * j + 1) as f64).sin());
        (matrix.times(matrix.inverse()) - Matrix::identity()).0.iter().map(|row| row.norm()).sum()
    }

    #[test]
    fn a_matrix_times_its_inverse_is_the_identity() {
        assert!(inverse_error::<1>() + inverse_error::<2>() + inverse_error::<3>() < 1e-13);
    }
}
