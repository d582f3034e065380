//! The Jacobian that a run in time keeps from one step to the next.
//!
//! Later steps depend on it, to the last bit. So its entries are part of the state: undoing brings them back, a
//! restart file holds them, and the factors can be made again from them.

use std::sync::Arc;

use oomph_linalg::{Direct, Factorisation, LinearSolver, Matrix, System};

use super::report::largest;
use super::trend::Trend;

/// Smaller factors are too cheap to be worth using again.
const LARGE: usize = 400_000;

pub(crate) struct Jacobian {
    /// A fingerprint of its pattern.
    pub pattern: u128,
    pub entries: Vec<f64>,
    /// Whether Cholesky's method factorised it.
    pub is_definite: bool,
}

#[derive(Clone)]
pub(crate) struct Kept {
    pub jacobian: Arc<Jacobian>,
    /// The solves that it has served, and their substitutions.
    pub solves: u64,
    pub substitutions: u64,
}

/// All that one step in time passes to the next, beside the values.
#[derive(Default)]
pub(crate) struct Carried {
    pub kept: Option<Kept>,
    pub trend: Option<Arc<Trend>>,
}

/// About how many substitutions, each with its residual, cost as much as new factors; none if those are small.
pub(super) fn worth(factors: &Factorisation, unknowns: usize) -> Option<usize> {
    (factors.entries() >= LARGE).then(|| 12 + factors.entries() / (20 * unknowns))
}

pub(super) fn pattern_print(matrix: &Matrix) -> u128 {
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    for numbers in [matrix.indptr().raw_storage(), matrix.indices()] {
        numbers.chunks(1 << 12).for_each(|part| {
            hasher.update(&part.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>())
        });
    }
    hasher.digest128()
}

/// The factors of a matrix in single precision, unless that spoils them for a source as large as its rows.
pub(super) fn quicken(factors: &Factorisation, matrix: &Matrix) -> Factorisation {
    factors.rounded(&matrix.outer_iterator().map(|row| largest(row.data())).collect::<Vec<_>>())
}

impl Kept {
    pub(super) fn new(matrix: &Matrix, pattern: u128, factors: &Factorisation) -> Self {
        let jacobian =
            Jacobian { pattern, entries: matrix.data().to_vec(), is_definite: factors.is_definite() };
        Kept { jacobian: Arc::new(jacobian), solves: 0, substitutions: 0 }
    }

    /// Factorises it again, given a system with its pattern. Gives nothing if that fails.
    pub(super) fn factorise(&self, like: &System) -> Option<Factorisation> {
        let (matrix, entries) = (like.matrix(), self.jacobian.entries.clone());
        let own = Matrix::try_new(
            matrix.shape(),
            matrix.indptr().raw_storage().to_vec(),
            matrix.indices().to_vec(),
            entries,
        )
        .ok()?;
        let mut direct = Direct::default();
        direct
            .prepare(
                &System::new(&own).ok()?.with_symmetry(self.jacobian.is_definite).with_origin(like.origin()),
            )
            .ok()?;
        Some(quicken(&direct.factorisation()?, &own))
    }

    /// Counts a solve, and says whether to go on: whether it cost no more than the average so far, with the factors.
    pub(super) fn still_pays(&mut self, substitutions: usize, worth: usize) -> bool {
        self.solves = self.solves.saturating_add(1);
        self.substitutions = self.substitutions.saturating_add(substitutions as u64);
        self.solves.saturating_mul(substitutions as u64) <= self.substitutions.saturating_add(worth as u64)
    }
}
