//! The direct solver: Cholesky where it works, and LU otherwise.
//!
//! With a dissection the factorisation is multifrontal: a tree of dense factorisations and
//! products by faer, whose branches run on separate threads. Without one it is faer's own sparse
//! factorisation.

mod cholesky;
pub(crate) mod gathered;
mod general;
mod lu;
mod pivoting;
mod scaling;
mod transposed;
mod tree;

use std::sync::Arc;

use oomph_machine::threads;

use self::tree::Tree;
use crate::error::{SolveError, require, unprepared};
use crate::vector::{CHUNK, in_range, largest, update};
use crate::{LinearSolver, Operator, Origin, System};

/// A factorised matrix.
trait Factors: Send + Sync {
    fn solve(&self, rhs: &[f64]) -> Vec<f64>;
    fn name(&self) -> &'static str;

    /// By default the matrix is symmetric.
    fn solve_transposed(&self, rhs: &[f64]) -> Vec<f64> {
        self.solve(rhs)
    }

    /// A copy in single precision, if they can make one.
    fn rounded(&self) -> Option<Box<dyn Factors>> {
        None
    }
}

enum Analysis {
    Dissected(Arc<Tree>),
    General(general::Analysis),
}

/// Solves by sparse factorisation, and keeps its analysis while the pattern lasts.
#[derive(Default)]
pub struct Direct {
    analysis: Option<(Option<u64>, Analysis)>,
    factors: Option<Arc<dyn Factors>>,
    /// Whether those are Cholesky's.
    is_definite: bool,
    /// The largest entry of each row.
    row_sizes: Vec<f64>,
    /// Whether a symmetric matrix of this pattern has proved indefinite.
    indefinite: bool,
}

/// The factors of a matrix, which outlast their solver.
#[derive(Clone)]
pub struct Factorisation {
    factors: Arc<dyn Factors>,
    size: usize,
    entries: usize,
    is_definite: bool,
}

impl Factorisation {
    /// Substitutes, without checking the answer. Fails unless `rhs` has the matrix's size.
    pub fn solve(&self, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        require(rhs.len() == self.size, || format!("the factors need vectors of {} numbers", self.size))?;
        in_range(rhs, |rhs| Ok(self.factors.solve(rhs)))
    }

    /// A copy in single precision, whose substitutions are quicker; or itself, if that would keep fewer than
    /// three digits of the solution for a `sample` right-hand side.
    pub fn rounded(&self, sample: &[f64]) -> Self {
        let is_close = |copy: &Factorisation| {
            let (Ok(exact), Ok(mut error)) = (self.solve(sample), copy.solve(sample)) else { return false };
            update(&mut error, &exact, |rough, exact| rough - exact);
            largest(&error) < 1e-3 * largest(&exact)
        };
        let copy = self.factors.rounded().map(|factors| Factorisation { factors: factors.into(), ..*self });
        copy.filter(is_close).unwrap_or_else(|| self.clone())
    }

    /// About how many numbers a substitution goes through.
    pub fn entries(&self) -> usize {
        self.entries
    }

    /// Whether the matrix was taken to be symmetric, and proved positive definite.
    pub fn is_definite(&self) -> bool {
        self.is_definite
    }

    /// Says which method gave it.
    pub fn describe(&self) -> String {
        self.factors.name().to_owned()
    }
}

impl Direct {
    /// Keeps only the analysis.
    pub(crate) fn free_factors(&mut self) {
        self.factors = None;
    }

    /// Solves without checking the answer, as a preconditioner may.
    pub(crate) fn apply(&self, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        let factors = self.factors.as_ref().filter(|_| rhs.len() == self.row_sizes.len());
        Ok(factors.ok_or_else(unprepared)?.solve(rhs))
    }

    fn solve_and_refine(&self, system: &System, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        let (mut x, given) = (self.apply(rhs)?, self.equilibrated(rhs));
        for refinements in 0.. {
            if !largest(&x).is_finite() {
                break;
            }
            let residual = system.residual(rhs, &x)?;
            let (error, terms) = (self.equilibrated(&residual.values), self.equilibrated(&residual.scales));
            // An answer so large that its rounding rivals the right-hand side means nothing.
            // Unknowns in other units weigh the rows differently, so that must hold in each row too.
            let is_lost = |(given, terms): (&f64, &f64)| f64::EPSILON * terms >= 1e-2 * given.abs();
            if f64::EPSILON * terms > 1e-2 * given && rhs.iter().zip(&residual.scales).all(is_lost) {
                break;
            }
            match (error <= 16.0 * f64::EPSILON * terms, refinements) {
                (true, _) => return Ok(x),
                (false, 0..3) => {
                    update(&mut x, &self.apply(&residual.values)?, |x, correction| x + correction)
                }
                (false, _) if error <= 1e-12 * terms => return Ok(x),
                (false, _) => break,
            }
        }
        Err(SolveError::Singular)
    }

    /// The largest entry of a vector of row sums, once all rows are scaled alike.
    fn equilibrated(&self, vector: &[f64]) -> f64 {
        let part = |(vector, sizes): (&[f64], &[f64])| {
            vector.iter().zip(sizes).map(|(x, size)| x.abs() / size).fold(0.0, f64::max)
        };
        threads::map(vector.chunks(CHUNK).zip(self.row_sizes.chunks(CHUNK)), part)
            .into_iter()
            .fold(0.0, f64::max)
    }
}

impl LinearSolver for Direct {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.factors = None;
        let rows = system.rows();
        self.row_sizes = system.row_sizes();
        if self.row_sizes.contains(&0.0) {
            return Err(SolveError::Singular);
        }
        let kept =
            self.analysis.take().filter(|(pattern, _)| pattern.is_some() && *pattern == system.pattern());
        self.indefinite &= kept.is_some();
        let (_, analysis) = self.analysis.insert(kept.unwrap_or_else(|| {
            let tree = system.origin().dissection().and_then(|dissection| Tree::new(dissection, rows));
            (
                system.pattern(),
                tree.map_or(Analysis::General(Default::default()), |tree| {
                    Analysis::Dissected(Arc::new(tree))
                }),
            )
        }));
        if system.is_symmetric() && !self.indefinite {
            self.factors = match analysis {
                Analysis::Dissected(tree) => cholesky::factorise(tree, rows, system.origin())?,
                Analysis::General(analysis) => analysis.cholesky(rows)?,
            }
            .map(Arc::from);
            self.indefinite = self.factors.is_none();
        }
        self.is_definite = self.factors.is_some();
        if self.factors.is_none() {
            self.factors = Some(Arc::from(match analysis {
                Analysis::Dissected(tree) => lu::factorise(tree, rows, system.origin())?,
                Analysis::General(analysis) => analysis.lu(rows)?,
            }));
        }
        Ok(())
    }

    fn solve(&mut self, system: &System, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        system.check_vector(rhs)?;
        in_range(rhs, |rhs| self.solve_and_refine(system, rhs))
    }

    fn solve_roughly(&mut self, system: &System, rhs: &[f64], _: f64) -> Result<Vec<f64>, SolveError> {
        system.check_vector(rhs)?;
        let x = in_range(rhs, |rhs| self.apply(rhs))?;
        if largest(&x).is_finite() { Ok(x) } else { Err(SolveError::Singular) }
    }

    fn solve_transposed(&mut self, operator: &dyn Operator, rhs: &[f64]) -> Option<Vec<f64>> {
        let (system, factors) = (operator.system()?, self.factors.as_deref()?);
        system.check_vector(rhs).ok().filter(|()| rhs.len() == self.row_sizes.len())?;
        in_range(rhs, |rhs| transposed::solve_and_refine(factors, system.rows(), rhs).ok_or(())).ok()
    }

    fn factorisation(&self) -> Option<Factorisation> {
        let (_, Analysis::Dissected(tree)) = self.analysis.as_ref()? else { return None };
        Some(Factorisation {
            factors: self.factors.clone()?,
            size: self.row_sizes.len(),
            entries: tree.entries(),
            is_definite: self.is_definite,
        })
    }

    fn describe(&self) -> String {
        self.factors.as_ref().map_or("direct", |factors| factors.name()).to_owned()
    }
}

/// Fails if there is no room for factors of this many numbers, and for the fronts that lead to them.
fn check_memory(origin: &dyn Origin, numbers: usize) -> Result<(), SolveError> {
    if !origin.has_room_for(1.3 * (numbers * size_of::<f64>()) as f64) {
        return Err(SolveError::OutOfMemory);
    }
    let mut trial = Vec::<f64>::new();
    trial.try_reserve_exact(numbers).map_err(|_| SolveError::OutOfMemory)?;
    std::hint::black_box(&trial);
    Ok(())
}
