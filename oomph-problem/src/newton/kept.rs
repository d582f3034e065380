//! The Jacobian that a run in time keeps from one step to the next.
//!
//! Later steps depend on it, to the last bit. So its entries are part of the state: undoing brings them back, a
//! restart file holds them, and the factors can be made again from them.

use super::jacobian::with_operator;
use super::linear::Solver;
use super::report::Solve;
use crate::context::Context;
use crate::error::ProblemError;
use std::sync::Arc;
use std::time::Instant;

use oomph_linalg::unstable::Factorisation;
use oomph_linalg::{Direct, LinearSolver, Matrix, System};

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
#[derive(Clone, Default)]
pub(crate) struct Carried {
    pub kept: Option<Kept>,
    pub trend: Option<Arc<Trend>>,
}

/// About how many substitutions, each with its residual, cost as much as new factors; none if those are small.
pub(super) fn worth(factors: &Factorisation, unknowns: usize) -> Option<usize> {
    (factors.entries() >= LARGE).then(|| 12 + factors.entries() / (20 * unknowns))
}

fn pattern_print(matrix: &Matrix) -> u128 {
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    for numbers in [matrix.indptr().raw_storage(), matrix.indices()] {
        numbers.chunks(1 << 12).for_each(|part| {
            hasher.update(&part.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>())
        });
    }
    hasher.digest128()
}

/// The factors of a matrix in single precision, unless that spoils them for a source as large as its rows.
fn quicken(factors: &Factorisation, matrix: &Matrix) -> Factorisation {
    factors.rounded(&matrix.outer_iterator().map(|row| largest(row.data())).collect::<Vec<_>>())
}

impl Kept {
    fn new(matrix: &Matrix, pattern: u128, factors: &Factorisation) -> Self {
        let jacobian =
            Jacobian { pattern, entries: matrix.data().to_vec(), is_definite: factors.is_definite() };
        Kept { jacobian: Arc::new(jacobian), solves: 0, substitutions: 0 }
    }

    /// Factorises it again, given a system with its pattern. Gives nothing if that fails.
    fn factorise(&self, like: &System) -> Option<Factorisation> {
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
    fn still_pays(&mut self, substitutions: usize, worth: usize) -> bool {
        self.solves = self.solves.saturating_add(1);
        self.substitutions = self.substitutions.saturating_add(substitutions as u64);
        self.solves.saturating_mul(substitutions as u64) <= self.substitutions.saturating_add(worth as u64)
    }
}

impl Solver {
    pub fn set_carried(&mut self, carried: Carried) {
        let is_same = self
            .carried
            .kept
            .as_ref()
            .zip(carried.kept.as_ref())
            .is_some_and(|(own, other)| Arc::ptr_eq(&own.jacobian, &other.jacobian));
        self.kept_factors.take_if(|_| !is_same);
        self.carried = carried;
    }

    pub(super) fn forget_kept(&mut self) {
        self.carried.kept = None;
        self.kept_factors = None;
    }

    fn pattern_print(&mut self, cx: &Context) -> Result<u128, ProblemError> {
        let matrix = cx.current()?.matrix()?;
        Ok(*self.memory.pattern_print.get_or_insert_with(|| pattern_print(matrix)))
    }

    /// The factors that have just been made, with what they are worth, if they are dear. A run in time keeps them.
    pub(super) fn keep_factors(
        &mut self,
        cx: &Context,
    ) -> Result<Option<(Factorisation, usize)>, ProblemError> {
        let size = cx.current()?.residuals.len();
        let factors = self.factorisation().filter(|_| !cx.ranks.is_shared() && self.memory.border.is_none());
        let Some((worth, mut factors)) = factors.and_then(|factors| Some((worth(&factors, size)?, factors)))
        else {
            return Ok(None);
        };
        if cx.is_running() {
            let matrix = cx.current()?.matrix()?;
            self.carried.kept = Some(Kept::new(matrix, self.pattern_print(cx)?, &factors));
            factors = quicken(&factors, matrix);
            self.kept_factors = Some(factors.clone());
        }
        Ok(Some((factors, worth)))
    }

    /// The factors of the kept Jacobian, if that has the present pattern.
    pub(super) fn kept_factors(
        &mut self,
        cx: &mut Context,
        report: &mut Solve,
    ) -> Result<Option<Factorisation>, ProblemError> {
        let pattern = self.pattern_print(cx)?;
        let Some(kept) = self.carried.kept.as_ref().filter(|kept| kept.jacobian.pattern == pattern) else {
            return Ok(None);
        };
        if self.kept_factors.is_none() {
            let start = Instant::now();
            self.kept_factors = with_operator(cx, |_, operator| {
                Ok(operator.system().and_then(|like| kept.factorise(&like)))
            })?;
            cx.timings.factorisation += start.elapsed();
            report.factorisations += 1;
        }
        Ok(self.kept_factors.clone())
    }

    /// Counts a solve with those, and lets them go once new ones would pay.
    pub(super) fn count_kept(&mut self, substitutions: usize, worth: usize) {
        if !self.carried.kept.as_mut().is_some_and(|kept| kept.still_pays(substitutions, worth)) {
            self.forget_kept();
        }
    }
}
