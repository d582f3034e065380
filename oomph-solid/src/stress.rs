//! Strains and stresses, in a plane and in space.

use oomph_element::{Matrix, Scalar};

/// Von Mises's equivalent stress.
#[inline(always)]
pub fn von_mises<S: Scalar>(stress: Matrix<S, 3>) -> S {
    let shear = deviator(stress);
    (shear.ddot(shear) * 1.5).sqrt()
}

#[inline(always)]
pub(crate) fn deviator<S: Scalar>(tensor: Matrix<S, 3>) -> Matrix<S, 3> {
    tensor.add_diagonal(tensor.trace() * (-1.0 / 3.0))
}

/// Green's strain, from the gradient of the position.
#[inline(always)]
pub(crate) fn green<S: Scalar, const D: usize>(gradient: Matrix<S, D>) -> Matrix<S, D> {
    gradient.transpose().times(gradient).add_diagonal(S::from(-1.0)) * 0.5
}

/// A tensor in more or fewer dimensions. What is added is zero, or on the `diagonal` that.
#[inline(always)]
pub(crate) fn resized<S: Scalar, const D: usize, const N: usize>(
    tensor: Matrix<S, D>,
    diagonal: f64,
) -> Matrix<S, N> {
    Matrix::from_fn(
        #[inline(always)]
        |i, j| if i < D && j < D { tensor[i][j] } else { S::from(if i == j { diagonal } else { 0.0 }) },
    )
}
