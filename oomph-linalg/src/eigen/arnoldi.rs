//! The largest eigenvalues of a linear map, by Arnoldi's method with Krylov-Schur restarts.
//!
//! An orthonormal basis V has A V = V H + v bᵀ, where v is its next vector. The eigenpairs of H approximate those of A,
//! and b gives their residuals. A restart keeps the invariant subspace of H that is wanted.
//!
//! One starting vector reaches only one direction of a repeated eigenvalue. So once all that is wanted has converged,
//! that is kept and the method goes on from a new vector, until doing so finds nothing more.

use faer::{Mat, Side};
use oomph_machine::threads;

use super::Complex;
use crate::error::SolveError;
use crate::vector::{CHUNK, noise, update};

/// The residual of a pair that has converged, beside its eigenvalue; and that of the next, which need only be known to
/// be smaller.
const TOLERANCE: f64 = 1e-11;
const LOOSELY: f64 = 1e-3;
/// That of one which is only glanced at.
const GLANCED: f64 = 1e-6;
/// A vector that orthogonalisation shrinks by this was in the basis already.
const DEPENDENT: f64 = 1e-13;
const MOST_RESTARTS: usize = 150;

pub(super) trait Map {
    fn apply(&self, x: &[Complex]) -> Result<Vec<Complex>, SolveError>;

    /// A vector times the matrix of the inner product.
    fn weigh(&self, x: &[Complex]) -> Vec<Complex>;

    /// Given eigenvalues from the largest down, how many are wanted. It may be more than there are.
    fn wanted(&self, values: &[Complex]) -> Result<usize, SolveError>;
}

pub(super) struct Arnoldi<'a> {
    map: &'a dyn Map,
    size: usize,
    /// Whether the map is self-adjoint in its inner product, and real.
    is_symmetric: bool,
    /// V, and then v unless the whole range of the map has been reached.
    basis: Vec<Vec<Complex>>,
    /// Each column of H, followed by its entry of b. Any zeros at its end are left out.
    columns: Vec<Vec<Complex>>,
    /// The starting vectors so far.
    starts: usize,
}

pub(super) fn dot(a: &[Complex], b: &[Complex]) -> Complex {
    let part = |(a, b): (&[Complex], &[Complex])| a.iter().zip(b).map(|(a, b)| a.conj() * b).sum::<Complex>();
    threads::map(a.chunks(CHUNK).zip(b.chunks(CHUNK)), part).iter().sum()
}

/// The sum of vectors times these factors.
fn combination(vectors: &[Vec<Complex>], factors: &[Complex]) -> Vec<Complex> {
    let mut sum = vec![Complex::ZERO; vectors[0].len()];
    threads::for_chunks(&mut sum, CHUNK, |number, sum| {
        for (vector, factor) in vectors.iter().zip(factors) {
            sum.iter_mut().zip(&vector[number * CHUNK..]).for_each(|(sum, own)| *sum += factor * own);
        }
    });
    sum
}

/// Takes a basis out of a vector, and adds what is left to it unless that is nothing. Returns the vector's coordinates.
fn extend(
    basis: &mut Vec<Vec<Complex>>,
    mut x: Vec<Complex>,
    weigh: impl Fn(&[Complex]) -> Vec<Complex>,
) -> Vec<Complex> {
    let mut shares = vec![Complex::ZERO; basis.len()];
    let mut weighed = weigh(&x);
    let whole = dot(&x, &weighed).re.sqrt();
    let mut length = whole;
    // A second pass removes what rounding has left of the first, and a third is needed only after much cancellation.
    for pass in 0..if basis.is_empty() { 0 } else { 3 } {
        let parts: Vec<_> = basis.iter().map(|own| dot(own, &weighed)).collect();
        update(&mut x, &combination(basis, &parts), |x, along| x - along);
        shares.iter_mut().zip(parts).for_each(|(share, part)| *share += part);
        weighed = weigh(&x);
        let before = std::mem::replace(&mut length, dot(&x, &weighed).re.sqrt());
        if pass > 0 && length > 0.5 * before {
            break;
        }
    }
    if length > DEPENDENT * whole {
        basis.push(x.into_iter().map(|own| own / length).collect());
        shares.push(length.into());
    }
    shares
}

/// An eigenvalue of H with its unit eigenvector.
type Ritz = (Complex, Vec<Complex>);

impl<'a> Arnoldi<'a> {
    pub fn new(map: &'a dyn Map, size: usize, is_symmetric: bool) -> Self {
        Arnoldi { map, size, is_symmetric, basis: Vec::new(), columns: Vec::new(), starts: 0 }
    }

    fn entry(&self, row: usize, column: usize) -> Complex {
        self.columns[column].get(row).copied().unwrap_or_default()
    }

    /// Adds columns until there are so many. Says whether there are no more to add.
    fn grow(&mut self, count: usize) -> Result<bool, SolveError> {
        while self.columns.len() < count {
            if self.basis.len() == self.columns.len() {
                // Starting in the map's range leaves out the infinite eigenvalues of a singular mass matrix.
                let mut x: Vec<_> =
                    (0..self.size).map(|k| noise(self.starts * self.size + k).into()).collect();
                for _ in 0..2 {
                    x = self.map.apply(&x)?;
                    let largest = x.iter().map(|own| own.l1_norm()).fold(f64::MIN_POSITIVE, f64::max);
                    x.iter_mut().for_each(|own| *own /= largest);
                    extend(&mut self.basis, x, |x| self.map.weigh(x));
                    if self.basis.len() == self.columns.len() {
                        return Ok(true);
                    }
                    x = self.basis.pop().unwrap_or_default();
                }
                self.basis.push(x);
                self.starts += 1;
            }
            let next = self.map.apply(&self.basis[self.columns.len()])?;
            self.columns.push(extend(&mut self.basis, next, |x| self.map.weigh(x)));
        }
        Ok(false)
    }

    /// The eigenpairs of H, from the largest down.
    fn ritz_pairs(&self) -> Result<Vec<Ritz>, SolveError> {
        let (count, failure) =
            (self.columns.len(), || SolveError::NoModes("a small eigenproblem failed".into()));
        let scale = self.columns.iter().flatten().map(|own| own.l1_norm()).fold(f64::MIN_POSITIVE, f64::max);
        let mut pairs: Vec<Ritz> = if self.is_symmetric {
            let found = Mat::from_fn(count, count, |i, j| self.entry(i, j).re / scale)
                .self_adjoint_eigen(Side::Lower);
            let found = found.map_err(|_| failure())?;
            (0..count)
                .map(|k| (found.S()[k].into(), found.U().col(k).iter().map(|&own| own.into()).collect()))
                .collect()
        } else {
            let found =
                Mat::from_fn(count, count, |i, j| self.entry(i, j) / scale).eigen().map_err(|_| failure())?;
            (0..count).map(|k| (found.S()[k], found.U().col(k).iter().copied().collect())).collect()
        };
        for (value, vector) in &mut pairs {
            let length = dot(vector, vector).re.sqrt();
            vector.iter_mut().for_each(|own| *own /= length);
            *value *= scale;
        }
        pairs.sort_by(|a, b| b.0.norm().total_cmp(&a.0.norm()));
        Ok(pairs)
    }

    /// H and b times a vector.
    fn times(&self, vector: &[Complex]) -> Vec<Complex> {
        let row =
            |row: usize| vector.iter().enumerate().map(|(column, own)| self.entry(row, column) * own).sum();
        (0..=self.columns.len()).map(row).collect()
    }

    /// Keeps only the span of some pairs. If they have converged, v is dropped too.
    fn restart(&mut self, kept: &[Ritz], have_converged: bool) {
        let (count, mut span) = (self.columns.len(), Vec::new());
        kept.iter().for_each(|pair| _ = extend(&mut span, pair.1.clone(), <[_]>::to_vec));
        let next = self.basis.drain(count..).next().filter(|_| !have_converged);
        let column = |own: &Vec<Complex>| {
            let product = self.times(own);
            span.iter()
                .map(|other| dot(other, &product[..count]))
                .chain(next.is_some().then(|| product[count]))
                .collect()
        };
        self.columns = span.iter().map(column).collect();
        self.basis = span.iter().map(|own| combination(&self.basis, own)).chain(next).collect();
    }

    /// The eigenvalues that stand out so far from the rest that a few `steps` find them, roughly.
    pub fn glance(mut self, steps: usize) -> Result<Vec<Complex>, SolveError> {
        self.grow(steps)?;
        let count = self.columns.len();
        let pairs = if count == 0 { Vec::new() } else { self.ritz_pairs()? };
        let has_settled = |(value, vector): &Ritz| self.times(vector)[count].norm() < GLANCED * value.norm();
        Ok(pairs.into_iter().filter(has_settled).map(|pair| pair.0).collect())
    }

    /// The eigenpairs that are wanted, of which there are about so many. There are fewer if the map has no more.
    pub fn run(mut self, mut wanted: usize) -> Result<Vec<(Complex, Vec<Complex>)>, SolveError> {
        // What had converged before the last new start: how many, and the sum of their logarithms.
        let mut last = None::<(usize, f64)>;
        for _ in 0..MOST_RESTARTS {
            let is_whole = self.grow((2 * wanted).max(wanted + 20).max(self.columns.len() + 8))?;
            let (count, pairs) =
                (self.columns.len(), if self.columns.is_empty() { Vec::new() } else { self.ritz_pairs()? });
            wanted = self.map.wanted(&pairs.iter().map(|pair| pair.0).collect::<Vec<_>>())?;
            let misfit = |(value, vector): &Ritz| self.times(vector)[count].norm() / value.norm();
            let is_next_known = last.is_none()
                || pairs.get(wanted).is_none_or(|next| {
                    misfit(next) < LOOSELY.max(0.1 * (pairs[wanted - 1].0.norm() / next.0.norm() - 1.0))
                });
            if !is_whole
                && (wanted >= count
                    || !is_next_known
                    || pairs[..wanted].iter().any(|own| misfit(own) > TOLERANCE))
            {
                self.restart(&pairs[..(wanted + count).div_ceil(2).min(count)], false);
                continue;
            }
            let found = &pairs[..wanted.min(count)];
            let sum: f64 = found.iter().map(|pair| pair.0.norm().ln()).sum();
            if is_whole
                || last
                    .replace((wanted, sum))
                    .is_some_and(|last| last.0 == wanted && (sum - last.1).abs() < 1e-7)
            {
                return Ok(found
                    .iter()
                    .map(|(value, vector)| (*value, combination(&self.basis, vector)))
                    .collect());
            }
            self.restart(found, true);
        }
        Err(SolveError::NoModes(format!(
            "{MOST_RESTARTS} restarts were not enough; look nearer to those that you want"
        )))
    }
}
