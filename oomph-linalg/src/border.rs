//! Dense rows and columns beside a sparse matrix.
//!
//! Eliminating a border, such as a constraint on a field's mean with its multiplier, leaves A + Σ u vᵀ. Woodbury's
//! formula solves that with any solver for A, at the cost of one more solve for each term.

use crate::error::SolveError;
use crate::ranks::sharing::Sharing;
use crate::sparse::from_sorted;
use crate::vector::{dot, update};
use crate::{Direct, LinearSolver, System};

/// The terms u vᵀ that are added to a matrix, each as `[u, v]`.
#[derive(Clone, Debug, Default)]
pub struct Border(pub Vec<[Vec<f64>; 2]>);

/// Turns solutions for a matrix alone into those for the matrix with its border.
pub struct Woodbury {
    /// A⁻¹ u and v of each term.
    terms: Vec<[Vec<f64>; 2]>,
    /// The factors of I + Vᵀ A⁻¹ U.
    capacitance: Direct,
    sharing: Sharing,
}

fn shared_dot(a: &[f64], b: &[f64], sharing: &Sharing) -> f64 {
    let count = sharing.own_count(a.len());
    sharing.sum_of(dot(&a[..count], &b[..count]))
}

impl Border {
    /// Whether it has no terms.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// That of the transposed matrix.
    pub fn transposed(&self) -> Border {
        Border(self.0.iter().map(|[u, v]| [v.clone(), u.clone()]).collect())
    }

    /// Adds its product with `x`, in one process.
    pub fn add_product(&self, x: &[f64], product: &mut [f64]) {
        for [u, v] in &self.0 {
            let factor = dot(v, x);
            update(product, u, |sum, entry| sum + factor * entry);
        }
    }

    /// Prepares to solve with it, given a way to `solve` without. There is nothing to prepare if it is empty.
    pub fn prepare<E: From<SolveError>>(
        &self,
        sharing: &Sharing,
        mut solve: impl FnMut(&[f64]) -> Result<Vec<f64>, E>,
    ) -> Result<Option<Woodbury>, E> {
        if self.is_empty() {
            return Ok(None);
        }
        let terms = self.0.iter().map(|[u, v]| Ok([solve(u)?, v.clone()])).collect::<Result<Vec<_>, E>>()?;
        let entry = |i: usize, j: usize| f64::from(i == j) + shared_dot(&terms[i][1], &terms[j][0], sharing);
        let rows: Vec<Vec<_>> =
            (0..terms.len()).map(|i| (0..terms.len()).map(|j| (j, entry(i, j))).collect()).collect();
        let (matrix, mut capacitance) =
            (from_sorted(terms.len(), rows.into_iter().map(Vec::into_iter))?, Direct::default());
        capacitance.prepare(&System::new(&matrix)?)?;
        Ok(Some(Woodbury { terms, capacitance, sharing: sharing.clone() }))
    }
}

impl Woodbury {
    /// Corrects a solution. Fails if the whole matrix is singular.
    pub fn correct(&self, x: &mut [f64]) -> Result<(), SolveError> {
        let products: Vec<_> = self.terms.iter().map(|[_, v]| shared_dot(v, x, &self.sharing)).collect();
        for (factor, [solved, _]) in self.capacitance.apply(&products)?.into_iter().zip(&self.terms) {
            if !factor.is_finite() {
                return Err(SolveError::Singular);
            }
            update(x, solved, |entry, change| entry - factor * change);
        }
        Ok(())
    }
}
