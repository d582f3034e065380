//! faer's sparse factorisations with its own orderings, for a matrix that has no dissection.
//!
//! faer reads columns, so it sees the transpose of the same arrays.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::cholesky::{self, LltRef, SymbolicCholesky, SymmetricOrdering};
use faer::sparse::linalg::lu::{self, LuRef, NumericLu, SymbolicLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use std::sync::Arc;

use super::{Factors, check_memory};
use crate::SolveError;
use crate::sparse::Rows;

fn transposed(rows: Rows<'_>) -> SparseColMatRef<'_, u32, f64> {
    let size = rows.len();
    SparseColMatRef::new(
        SymbolicSparseColMatRef::new_checked(size, size, rows.starts, None, rows.columns),
        rows.values,
    )
}

fn with_stack<R>(request: StackReq, work: impl FnOnce(&mut MemStack) -> R) -> R {
    work(MemStack::new(&mut MemBuffer::new(request)))
}

#[derive(Default)]
pub(super) struct Analysis {
    cholesky: Option<Arc<SymbolicCholesky<u32>>>,
    lu: Option<Arc<SymbolicLu<u32>>>,
}

impl Analysis {
    /// Gives nothing if the matrix is not positive definite.
    pub fn cholesky(&mut self, rows: Rows) -> Result<Option<Box<dyn Factors>>, SolveError> {
        let matrix = transposed(rows);
        let analyse = || {
            cholesky::factorize_symbolic_cholesky(
                matrix.symbolic(),
                Side::Lower,
                SymmetricOrdering::Amd,
                Default::default(),
            )
        };
        let symbolic = self
            .cholesky
            .take()
            .map_or_else(|| analyse().map(Arc::new), Ok)
            .map_err(|_| SolveError::OutOfMemory)?;
        self.cholesky = Some(symbolic.clone());
        check_memory(&(), symbolic.len_val())?;
        let mut values = vec![0.0; symbolic.len_val()];
        let definite = with_stack(
            symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()),
            |stack| {
                symbolic
                    .factorize_numeric_llt(
                        &mut values,
                        matrix,
                        Side::Lower,
                        Default::default(),
                        Par::Seq,
                        stack,
                        Default::default(),
                    )
                    .is_ok()
            },
        );
        Ok(definite.then(|| Box::new(Cholesky { symbolic, values }) as _))
    }

    pub fn lu(&mut self, rows: Rows) -> Result<Box<dyn Factors>, SolveError> {
        let matrix = transposed(rows);
        // The supernodal code carries a zero pivot through as infinities, which the caller detects.
        let supernodal_flop_ratio_threshold = faer::sparse::linalg::SupernodalThreshold::FORCE_SUPERNODAL;
        let parameters = lu::LuSymbolicParams { supernodal_flop_ratio_threshold, ..Default::default() };
        let analyse = || lu::factorize_symbolic_lu(matrix.symbolic(), parameters);
        let symbolic = self
            .lu
            .take()
            .map_or_else(|| analyse().map(Arc::new), Ok)
            .map_err(|_| SolveError::OutOfMemory)?;
        self.lu = Some(symbolic.clone());
        let mut numeric = NumericLu::new();
        with_stack(symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default()), |stack| {
            match symbolic.factorize_numeric_lu(&mut numeric, matrix, Par::Seq, stack, Default::default()) {
                Ok(_) => Ok(()),
                Err(faer::sparse::linalg::LuError::Generic(_)) => Err(SolveError::OutOfMemory),
                Err(_) => Err(SolveError::Singular),
            }
        })?;
        Ok(Box::new(Lu { symbolic, numeric }))
    }
}

struct Cholesky {
    symbolic: Arc<SymbolicCholesky<u32>>,
    values: Vec<f64>,
}

impl Factors for Cholesky {
    fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        let mut x = rhs.to_vec();
        let column = MatMut::from_column_major_slice_mut(&mut x, rhs.len(), 1);
        with_stack(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq), |stack| {
            LltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
                Conj::No,
                column,
                Par::Seq,
                stack,
            );
        });
        x
    }

    fn name(&self) -> &'static str {
        "Cholesky, minimum degree"
    }
}

struct Lu {
    symbolic: Arc<SymbolicLu<u32>>,
    numeric: NumericLu<u32, f64>,
}

impl Factors for Lu {
    fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        let mut x = rhs.to_vec();
        let column = MatMut::from_column_major_slice_mut(&mut x, rhs.len(), 1);
        with_stack(self.symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq), |stack| {
            LuRef::new_unchecked(&self.symbolic, &self.numeric).solve_transpose_in_place_with_conj(
                Conj::No,
                column,
                Par::Seq,
                stack,
            );
        });
        x
    }

    fn solve_transposed(&self, rhs: &[f64]) -> Vec<f64> {
        let mut x = rhs.to_vec();
        let column = MatMut::from_column_major_slice_mut(&mut x, rhs.len(), 1);
        let factors = LuRef::new_unchecked(&self.symbolic, &self.numeric);
        with_stack(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq), |stack| {
            factors.solve_in_place_with_conj(Conj::No, column, Par::Seq, stack);
        });
        x
    }

    fn name(&self) -> &'static str {
        "LU, minimum degree"
    }
}
