//! Solving with a complex combination of real matrices.
//!
//! One that is not real is factorised as a real matrix of twice the size, with each real part beside its imaginary one.

use super::Complex;
use crate::border::{Border, Woodbury};
use crate::error::SolveError;
use crate::ranks::sharing::Sharing;
use crate::sparse::from_sorted;
use crate::{Direct, Dissection, LinearSolver, Origin, System};

/// One matrix of a pencil.
#[derive(Clone, Copy)]
pub(super) struct Term<'a> {
    pub system: System<'a>,
    pub border: Option<&'a Border>,
}

impl Term<'_> {
    /// Its product with a complex vector.
    pub fn product(&self, x: &[Complex]) -> Vec<Complex> {
        let Ok(found) = by_parts(x, |part| {
            let mut product = vec![0.0; part.len()];
            self.system.rows().multiply(part, &mut product);
            self.border.iter().for_each(|border| border.add_product(part, &mut product));
            Ok::<_, std::convert::Infallible>(product)
        });
        found
    }
}

/// The border of a sum of matrices. Unless that `is_real`, each term becomes two of twice the size.
fn border_of(terms: &[(Complex, Term)], is_real: bool) -> Border {
    let doubled = |vector: &[f64], factor: Complex| {
        vector.iter().flat_map(|entry| [factor.re * entry, factor.im * entry]).collect()
    };
    let mut sum = Border::default();
    for &(factor, term) in terms.iter().filter(|term| term.0 != Complex::ZERO) {
        for [u, v] in term.border.iter().flat_map(|border| &border.0) {
            if is_real {
                sum.0.push([u.iter().map(|entry| factor.re * entry).collect(), v.clone()]);
            } else {
                sum.0.extend(
                    [Complex::ONE, Complex::I].map(|unit| [doubled(u, factor * unit), doubled(v, unit)]),
                );
            }
        }
    }
    sum
}

struct Doubled<'a>(&'a dyn Origin);

impl Origin for Doubled<'_> {
    fn dissection(&self) -> Option<Dissection> {
        self.0.dissection().map(Dissection::doubled)
    }

    fn fields(&self) -> Option<Vec<usize>> {
        Some(self.0.fields()?.into_iter().flat_map(|field| [field; 2]).collect())
    }

    fn has_room_for(&self, bytes: f64) -> bool {
        self.0.has_room_for(bytes)
    }
}

pub(super) struct Shifted {
    factors: Direct,
    border: Option<Woodbury>,
    is_real: bool,
}

impl Shifted {
    /// Factorises the sum of some matrices of one pattern, each times its factor. The first gives the origin.
    pub fn new(terms: &[(Complex, Term)]) -> Result<Self, SolveError> {
        let (first, mut factors) = (terms[0].1.system, Direct::default());
        let (rows, is_real) = (first.rows(), terms.iter().all(|term| term.0.im == 0.0));
        let entry = |k: usize| {
            terms.iter().map(|(factor, own)| factor * own.system.matrix().data()[k]).sum::<Complex>()
        };
        if is_real {
            let mut sum = first.matrix().clone();
            sum.data_mut().iter_mut().enumerate().for_each(|(k, own)| *own = entry(k).re);
            let is_symmetric = terms.iter().all(|term| term.1.system.is_symmetric());
            factors.prepare(&System::new(&sum)?.with_symmetry(is_symmetric).with_origin(first.origin()))?;
        } else {
            let row = |row: usize| {
                rows.range(row / 2).flat_map(move |k| {
                    let (column, Complex { re, im }) = (2 * rows.columns[k] as usize, entry(k));
                    if row.is_multiple_of(2) {
                        [(column, re), (column + 1, -im)]
                    } else {
                        [(column, im), (column + 1, re)]
                    }
                })
            };
            let sum = from_sorted(2 * rows.len(), (0..2 * rows.len()).map(row))?;
            factors.prepare(&System::new(&sum)?.with_origin(&Doubled(first.origin())))?;
        }
        let border = border_of(terms, is_real).prepare(&Sharing::default(), |rhs| factors.apply(rhs))?;
        Ok(Shifted { factors, border, is_real })
    }

    fn solve_real(&self, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        let mut x = self.factors.apply(rhs)?;
        self.border.iter().try_for_each(|border| border.correct(&mut x))?;
        Ok(x)
    }

    pub fn solve(&self, rhs: &[Complex]) -> Result<Vec<Complex>, SolveError> {
        let x = if self.is_real {
            by_parts(rhs, |part| self.solve_real(part))?
        } else {
            let found = self.solve_real(&rhs.iter().flat_map(|own| [own.re, own.im]).collect::<Vec<_>>())?;
            found.chunks_exact(2).map(|pair| Complex::new(pair[0], pair[1])).collect()
        };
        if x.iter().all(|own| own.is_finite()) { Ok(x) } else { Err(SolveError::Singular) }
    }
}

/// Applies a real linear map to a complex vector. An imaginary part that is zero costs nothing.
fn by_parts<E>(x: &[Complex], map: impl Fn(&[f64]) -> Result<Vec<f64>, E>) -> Result<Vec<Complex>, E> {
    let (real, imaginary): (Vec<_>, Vec<_>) = x.iter().map(|own| (own.re, own.im)).unzip();
    let imaginary = if imaginary.iter().any(|&own| own != 0.0) { map(&imaginary)? } else { imaginary };
    Ok(map(&real)?.into_iter().zip(imaginary).map(|(re, im)| Complex::new(re, im)).collect())
}
