//! Linear operators, which need not have a matrix.

use crate::error::{SolveError, require};
use crate::ranks::sharing::{ALONE, Sharing};
use crate::vector::{noise, update};
use crate::{Matrix, Origin, System};

/// A square linear map, with what is known about it. A [`System`] is one that has a matrix.
///
/// Only the product is required. [`Krylov`](crate::Krylov) needs no more; [`Jacobi`](crate::Jacobi) needs the
/// diagonal; and [`Multigrid`](crate::Multigrid) also needs an origin with prolongations, and the first coarse matrix.
///
/// ```
/// use oomph_linalg::{Accuracy, Jacobi, Krylov, LinearSolver, Operator};
///
/// /// The second difference, with zeros beyond the ends.
/// struct Difference(usize);
///
/// impl Operator for Difference {
///     fn size(&self) -> usize {
///         self.0
///     }
///
///     fn apply(&self, x: &[f64], product: &mut [f64]) {
///         let at = |k: usize| x.get(k).copied().unwrap_or(0.0);
///         (0..self.0).for_each(|k| product[k] = 2.0 * x[k] - at(k.wrapping_sub(1)) - at(k + 1));
///     }
///
///     fn is_symmetric(&self) -> bool {
///         true
///     }
///
///     fn diagonal(&self) -> Option<Vec<f64>> {
///         Some(vec![2.0; self.0])
///     }
/// }
///
/// let (operator, mut solver) = (Difference(9), Krylov::cg(Jacobi::default()));
/// solver.prepare_operator(&operator)?;
/// let x = solver.solve_operator(&operator, &[2.0; 9], Accuracy::Full)?;
/// assert!((x[4] - 25.0).abs() < 1e-9);
/// # Ok::<(), oomph_linalg::SolveError>(())
/// ```
pub trait Operator: Sync {
    /// The number of unknowns.
    fn size(&self) -> usize;

    /// Overwrites `product` with the operator times `x`. Both have its size.
    fn apply(&self, x: &[f64], product: &mut [f64]);

    /// The same for its transpose. By default that fails unless it is symmetric.
    fn apply_transposed(&self, x: &[f64], product: &mut [f64]) -> Result<(), SolveError> {
        require(self.is_symmetric(), || "the operator cannot apply its transpose".into())?;
        self.apply(x, product);
        Ok(())
    }

    /// The same as [`apply`](Self::apply) in single precision, for a smoother. Returns the unit that `product` is in.
    #[doc(hidden)]
    fn apply_rounded(&self, x: &[f32], product: &mut [f32]) -> f64 {
        let mut exact = vec![0.0; x.len()];
        self.apply(&x.iter().map(|&x| f64::from(x)).collect::<Vec<_>>(), &mut exact);
        crate::vector::round(&exact, product)
    }

    /// Whether it is known to be symmetric.
    fn is_symmetric(&self) -> bool {
        false
    }

    /// Its matrix, if it has one.
    fn system(&self) -> Option<System<'_>> {
        None
    }

    /// Where it comes from: its fields, near-null space, coarse spaces and mass matrix.
    fn origin(&self) -> &dyn Origin {
        &()
    }

    /// A name that stays the same for as long as its unknowns and their couplings do.
    fn pattern(&self) -> Option<u64> {
        None
    }

    /// Its diagonal, or something near that.
    fn diagonal(&self) -> Option<Vec<f64>> {
        None
    }

    /// The few unknowns whose cells are too distorted for a smoother by points. Multigrid solves for them exactly.
    #[doc(hidden)]
    fn distorted(&self) -> Vec<usize> {
        Vec::new()
    }

    /// The matrix Pᵀ A P, for a prolongation P.
    fn coarsened(&self, _prolongation: &Matrix) -> Option<Matrix> {
        None
    }

    /// How ranks share its unknowns. If they do, the methods above are those of this rank's part of a sum.
    #[doc(hidden)]
    fn sharing(&self) -> &Sharing {
        &ALONE
    }
}

impl Operator for System<'_> {
    fn size(&self) -> usize {
        System::size(self)
    }

    fn apply(&self, x: &[f64], product: &mut [f64]) {
        self.rows().multiply(x, product);
    }

    fn apply_transposed(&self, x: &[f64], product: &mut [f64]) -> Result<(), SolveError> {
        product.fill(0.0);
        for (row, x) in x.iter().enumerate() {
            self.rows().entries(row).for_each(|(column, entry)| product[column] += entry * x);
        }
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        System::is_symmetric(self)
    }

    fn system(&self) -> Option<System<'_>> {
        Some(*self)
    }

    fn origin(&self) -> &dyn Origin {
        System::origin(self)
    }

    fn pattern(&self) -> Option<u64> {
        System::pattern(self)
    }

    fn diagonal(&self) -> Option<Vec<f64>> {
        Some(self.rows().diagonal())
    }

    fn coarsened(&self, prolongation: &Matrix) -> Option<Matrix> {
        let fitting = Some(prolongation).filter(|own| own.is_csr() && own.rows() == self.size())?;
        crate::sparse::galerkin(&fitting.transpose_view().to_csr(), self.rows(), fitting).ok()
    }

    fn sharing(&self) -> &Sharing {
        System::sharing(self)
    }
}

/// Its matrix, for a method that cannot do without.
pub(crate) fn system_of(operator: &dyn Operator) -> Result<System<'_>, SolveError> {
    operator.system().ok_or(SolveError::NeedsMatrix)
}

/// Its diagonal, likewise.
pub(crate) fn diagonal_of(operator: &dyn Operator) -> Result<Vec<f64>, SolveError> {
    let mut diagonal =
        operator.diagonal().filter(|own| own.len() == operator.size()).ok_or(SolveError::NeedsMatrix)?;
    operator.sharing().add_up(&mut diagonal);
    Ok(diagonal)
}

/// The number of its unknowns on all ranks.
pub(crate) fn whole_size(operator: &dyn Operator) -> usize {
    operator.sharing().whole_count(operator.size())
}

/// Sets `product` to the operator times `x`, summed over ranks.
pub(crate) fn multiply(operator: &dyn Operator, x: &[f64], product: &mut [f64]) {
    operator.apply(x, product);
    operator.sharing().add_up(product);
}

/// Sets `residual` to `b` less the operator times `x`.
pub(crate) fn find_residual(operator: &dyn Operator, b: &[f64], x: &[f64], residual: &mut [f64]) {
    multiply(operator, x, residual);
    update(residual, b, |product, b| b - product);
}

/// A bound on the eigenvalues of a symmetric operator, once `precondition` is applied to its products.
///
/// It comes from some `steps` of the power method, with room for what they miss.
pub(crate) fn radius(
    operator: &dyn Operator,
    inverse_diagonal: &[f64],
    steps: usize,
    precondition: impl Fn(&mut [f64]),
) -> f64 {
    let (sharing, mut x) = (operator.sharing(), rough_vector(operator, inverse_diagonal));
    let (mut product, mut radius) = (vec![0.0; x.len()], 1.0);
    for _ in 0..steps {
        multiply(operator, &x, &mut product);
        let energy = sharing.dot(&x, &product);
        x.copy_from_slice(&product);
        precondition(&mut x);
        radius = sharing.dot(&x, &product) / energy;
    }
    1.2 * radius
}

/// A fixed vector that has some of every mode of the operator, once that is scaled by its diagonal.
pub(crate) fn rough_vector(operator: &dyn Operator, inverse_diagonal: &[f64]) -> Vec<f64> {
    let sharing = operator.sharing();
    inverse_diagonal
        .iter()
        .enumerate()
        .map(|(row, inverse)| noise(sharing.number(row)) * inverse.abs().sqrt())
        .collect()
}
