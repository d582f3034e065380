//! A matrix with what is known about it.

use oomph_machine::threads;

use crate::error::{SolveError, require};
use crate::ranks::sharing::{ALONE, Sharing};
use crate::sparse::Rows;
use crate::vector::{CHUNK, short_largest, update};
use crate::{Dissection, Matrix};

/// What the discretisation behind a matrix can tell a solver. Each is computed only if asked for.
pub trait Origin: Sync {
    /// The highest dimension of its elements.
    fn dimension(&self) -> Option<usize> {
        None
    }

    /// An elimination order that keeps the factors sparse.
    #[doc(hidden)]
    fn dissection(&self) -> Option<Dissection> {
        None
    }

    /// Whether the process may take so many more bytes.
    #[doc(hidden)]
    fn has_room_for(&self, _bytes: f64) -> bool {
        true
    }

    /// The interpolation to each space from the next coarser one, the finest first.
    fn prolongations(&self) -> Vec<Matrix> {
        Vec::new()
    }

    /// The same for a shared system: the rows that this rank owns, in all ranks' columns, and where each rank's
    /// columns start.
    #[doc(hidden)]
    fn shared_prolongations(&self) -> Vec<(Matrix, Vec<usize>)> {
        Vec::new()
    }

    /// For each unknown, a number from 0 for the component of a field that it belongs to.
    fn components(&self) -> Option<Vec<usize>> {
        None
    }

    /// For each unknown, a number from 0 for its field. The components of one field have the same units.
    fn fields(&self) -> Option<Vec<usize>> {
        self.components()
    }

    /// For each unknown, a number that it shares with the others at its node.
    fn nodes(&self) -> Option<Vec<usize>> {
        None
    }

    /// Vectors that cost next to no energy away from the boundary, such as a solid's rigid motions.
    ///
    /// With none, that is taken to be a constant.
    fn near_null_space(&self) -> Vec<Vec<f64>> {
        Vec::new()
    }

    /// ∫ u v for each component of each field. Its block for a pressure is what many preconditioners of flow need.
    fn mass_matrix(&self) -> Option<Matrix> {
        None
    }

    /// Whether many systems like this one will follow, as in a run in time, so that factors serve more than once.
    #[doc(hidden)]
    fn is_repeated(&self) -> bool {
        false
    }

    /// Whether the elements have been split unevenly, so that coarser meshes hardly have fewer unknowns.
    #[doc(hidden)]
    fn is_graded(&self) -> bool {
        false
    }
}

impl Origin for () {}

/// How well a vector solves a system, row by row.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Residual {
    /// The right-hand side minus the matrix times the vector.
    pub values: Vec<f64>,
    /// The sum of the sizes of the terms of that product, to which rounding is proportional.
    pub scales: Vec<f64>,
}

/// A square matrix, with what is known about it.
#[derive(Clone, Copy)]
pub struct System<'a> {
    matrix: &'a Matrix,
    symmetric: bool,
    pattern: Option<u64>,
    origin: &'a dyn Origin,
    sharing: &'a Sharing,
}

impl<'a> System<'a> {
    /// Fails unless the matrix is square and stored by rows.
    pub fn new(matrix: &'a Matrix) -> Result<Self, SolveError> {
        require(matrix.is_csr() && matrix.rows() == matrix.cols() && matrix.indptr().is_proper(), || {
            format!(
                "a system needs a square matrix stored by rows, not {:?} in {:?}",
                matrix.shape(),
                matrix.storage()
            )
        })?;
        Ok(System { matrix, symmetric: false, pattern: None, origin: &(), sharing: &ALONE })
    }

    /// Declares whether the matrix is symmetric.
    pub fn with_symmetry(self, symmetric: bool) -> Self {
        System { symmetric, ..self }
    }

    /// Names the pattern, so that a solver can keep its analysis while the name stays the same.
    pub fn with_pattern(self, name: u64) -> Self {
        System { pattern: Some(name), ..self }
    }

    /// Says where the matrix comes from.
    pub fn with_origin(self, origin: &'a dyn Origin) -> Self {
        System { origin, ..self }
    }

    /// Makes the matrix this rank's part of a sum.
    #[doc(hidden)]
    pub fn with_sharing(self, sharing: &'a Sharing) -> Self {
        System { sharing, ..self }
    }

    pub(crate) fn sharing(&self) -> &'a Sharing {
        self.sharing
    }

    /// The matrix.
    pub fn matrix(&self) -> &'a Matrix {
        self.matrix
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.matrix.rows()
    }

    /// Whether the matrix is known to be symmetric.
    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    /// The name of the pattern, if it has one.
    pub fn pattern(&self) -> Option<u64> {
        self.pattern
    }

    /// Where the matrix comes from.
    pub fn origin(&self) -> &'a dyn Origin {
        self.origin
    }

    pub(crate) fn rows(&self) -> Rows<'a> {
        Rows::of(self.matrix)
    }

    /// The largest size of an entry in each row.
    pub(crate) fn row_sizes(&self) -> Vec<f64> {
        let rows = self.rows();
        let size = |row| short_largest(&rows.values[rows.range(row)]);
        threads::tabulate(rows.len(), CHUNK, size)
    }

    pub(crate) fn check_vector(&self, vector: &[f64]) -> Result<(), SolveError> {
        check_vector(self.size(), vector)
    }

    /// The residual of `x`. Fails unless both vectors are finite and of the system's size.
    #[doc(hidden)]
    pub fn residual(&self, rhs: &[f64], x: &[f64]) -> Result<Residual, SolveError> {
        self.sharing.agree(self.check_vector(rhs).and(self.check_vector(x)))?;
        let (rows, mut values, mut scales) = (self.rows(), vec![0.0; x.len()], vec![0.0; x.len()]);
        let chunks = values.chunks_mut(CHUNK).zip(scales.chunks_mut(CHUNK));
        threads::map(chunks.enumerate(), |(number, (values, scales))| {
            for (row, (value, scale)) in (number * CHUNK..).zip(values.iter_mut().zip(scales)) {
                [*value, *scale] = rows.row_sums(row, x, |term| [term, term.abs()]);
            }
        });
        self.sharing.add_up(&mut values);
        self.sharing.add_up(&mut scales);
        update(&mut values, rhs, |product, b| b - product);
        Ok(Residual { values, scales })
    }
}

pub(crate) fn check_vector(size: usize, vector: &[f64]) -> Result<(), SolveError> {
    require(vector.len() == size && vector.iter().all(|x| x.is_finite()), || {
        format!("the system needs vectors of {size} finite numbers")
    })
}
