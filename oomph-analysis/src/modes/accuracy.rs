//! Eigenvalues that rounding has moved.
//!
//! A slender body's first frequency is below the rounding of its stiffness matrix. Its mode is still good, and residuals
//! lose far fewer digits than the matrix does, since they form strains first. So Rayleigh's quotient by residuals
//! recovers it.
//!
//! Where the operator is far from normal, a number may satisfy its equation to rounding and still be far from every
//! eigenvalue. The transposed problem has the same eigenvalues and other rounding errors, which shows that up.

use oomph_linalg::{Complex, SolveError};
use oomph_problem::unstable::{Linearised, ProblemParts};
use oomph_problem::{Problem, ProblemError};

use super::{Matrices, Mode, Modes};
use crate::difference::differentiate;

/// Values are refined if their rounding may be above this share of them.
const NOTABLE: f64 = 1e-4;
/// As shares of that rounding: a refined value that is zero, and the least whose mode can be trusted.
const ZERO: f64 = 1e-4;
const LEAST: f64 = 0.02;
/// The share of a value by which that of the transposed problem may differ.
const AGREEMENT: f64 = 1e-4;

/// xᵀ A x
fn quadratic_form(matrix: &Linearised, x: &[f64]) -> f64 {
    matrix.product(x).iter().zip(x).map(|(a, b)| a * b).sum()
}

/// xᵀ K x, from the steady residuals along x; none if that does not converge.
fn stiffness(problem: &mut Problem, x: &[f64]) -> Result<Option<f64>, ProblemError> {
    problem.only_trying(|problem| {
        problem.set_time(problem.time())?;
        let (places, state) = (problem.places()?, problem.state().to_vec());
        let work = |amplitude: f64| {
            problem.state_mut().copy_from_slice(&state);
            places.iter().zip(x).for_each(|(&place, entry)| problem.state_mut()[place] += amplitude * entry);
            problem.settle()?;
            Ok::<_, ProblemError>(vec![problem.residuals()?.iter().zip(x).map(|(a, b)| a * b).sum()])
        };
        let size = places.iter().map(|&place| state[place].abs()).fold(0.0, f64::max);
        let found = differentiate(0.0, Some(1e-10 * size), work)?;
        Ok(found.has_converged().then(|| found.derivatives[0]))
    })
}

/// Refines the values that are not far above the `rounding` of λ, if the matrices are symmetric.
pub(super) fn refine_values(
    problem: &mut Problem,
    matrices: &Matrices,
    rounding: f64,
    modes: &mut [Mode],
) -> Result<(), ProblemError> {
    let power = matrices.0.len() as i32 - 1;
    let share = |value: Complex| (value.norm() / rounding).powi(power);
    if matrices.0.iter().any(|matrix| !matrix.is_symmetric) || !rounding.is_normal() {
        return Ok(());
    }
    // Beside a far larger one, a value that is near zero need be no better known than that.
    let is_needed = modes.iter().all(|mode| share(mode.value) < 1.0 / (NOTABLE * NOTABLE));
    for mode in modes.iter_mut().filter(|mode| is_needed && share(mode.value) < 1.0 / NOTABLE) {
        let x: Vec<_> = mode.vector.iter().map(|entry| entry.re).collect();
        let is_real = mode.vector.iter().all(|entry| entry.im.abs() < 1e-6);
        let Some(k) = is_real.then(|| stiffness(problem, &x)).transpose()?.flatten() else { continue };
        let [c, m] =
            [1, 2].map(|order| matrices.0.get(order).map_or(0.0, |matrix| quadratic_form(matrix, &x)));
        let root = Complex::from(c * c - 4.0 * k * m).sqrt();
        let roots = if m == 0.0 {
            vec![Complex::from(-k / c)]
        } else {
            vec![(root - c) / (2.0 * m), (-root - c) / (2.0 * m)]
        };
        let roots = roots.into_iter().map(|value| Complex::new(value.re + 0.0, value.im.abs()));
        let Some(value) = roots.min_by(|a, b| (a - mode.value).norm().total_cmp(&(b - mode.value).norm()))
        else {
            continue;
        };
        match share(value) {
            share if share < ZERO => mode.value = Complex::ZERO,
            share if share < LEAST && power == 2 => {
                let reason = format!(
                    "rounding leaves that at {value:.2e} uncertain; the body is too slender for these elements"
                );
                return Err(SolveError::NoModes(reason).into());
            }
            share if share < 2.0 / NOTABLE => mode.value = value,
            _ => {}
        }
    }
    Ok(())
}

/// Fails unless the transposed matrices have the same values as some `found` modes.
pub(super) fn check_against_transpose(
    modes: &Modes,
    problem: &Problem,
    matrices: &Matrices,
    found: &[Mode],
) -> Result<(), ProblemError> {
    if matrices.0.iter().all(|matrix| matrix.is_symmetric) {
        return Ok(());
    }
    let transpose = |given: &Linearised| Linearised {
        residuals: Vec::new(),
        matrix: given.matrix.transpose_view().to_csr(),
        border: given.border.transposed(),
        ..*given
    };
    let transposed = Matrices(matrices.0.iter().map(transpose).collect());
    let (others, rounding) = transposed
        .with_pencil(problem, |pencil| Ok((pencil.nearest(modes.count, modes.near)?, pencil.rounding())))?;
    let aim = Complex::new(modes.near.re, modes.near.im.abs());
    for (mode, other) in found.iter().zip(others) {
        // Of two that are equally far, each search may have found another.
        let (distance, miss) =
            (modes.distance(mode), (modes.distance(mode) - (other.value - aim).norm()).abs());
        if miss > AGREEMENT * distance.max(mode.value.norm()) + 100.0 * rounding {
            return Err(SolveError::NoModes(format!(
                "that at {:.4e} is so sensitive to rounding that it may be no mode at all, as happens where convection is strong; \
                 the transposed problem gives {:.4e}",
                mode.value, other.value
            ))
            .into());
        }
    }
    Ok(())
}
