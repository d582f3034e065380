//! The Jacobian as solvers and checks see it, with a matrix or without.

use oomph_assembly::unstable::{Assembled, MatrixFree};
use oomph_linalg::unstable::Sharing;
use oomph_linalg::{Matrix, Operator, Origin, SolveError, System};
use oomph_machine::threads;
use xxhash_rust::xxh3::xxh3_128;

use super::origin::Meshes;
use crate::context::Context;
use crate::error::ProblemError;

struct Free<'a> {
    jacobian: &'a MatrixFree,
    origin: &'a Meshes<'a>,
    sharing: &'a Sharing,
}

impl Operator for Free<'_> {
    fn size(&self) -> usize {
        self.jacobian.diagonal().len()
    }

    fn apply(&self, x: &[f64], product: &mut [f64]) {
        self.jacobian.apply(false, x, product);
    }

    fn apply_transposed(&self, x: &[f64], product: &mut [f64]) -> Result<(), SolveError> {
        self.jacobian.apply(true, x, product);
        Ok(())
    }

    fn apply_rounded(&self, x: &[f32], product: &mut [f32]) -> f64 {
        self.jacobian.apply_rounded(x, product)
    }

    fn is_symmetric(&self) -> bool {
        self.origin.assembled.symmetric
    }

    fn origin(&self) -> &dyn Origin {
        self.origin
    }

    fn pattern(&self) -> Option<u64> {
        Some(self.origin.assembled.numbering.pattern())
    }

    fn diagonal(&self) -> Option<Vec<f64>> {
        Some(self.jacobian.diagonal().to_vec())
    }

    fn distorted(&self) -> Vec<usize> {
        self.jacobian.distorted(&self.origin.assembled.numbering)
    }

    fn coarsened(&self, prolongation: &Matrix) -> Option<Matrix> {
        self.jacobian.coarsened(prolongation)
    }

    fn sharing(&self) -> &Sharing {
        self.sharing
    }
}

/// Lends the Jacobian that was last filled.
pub(super) fn with_operator<R>(
    cx: &Context,
    work: impl FnOnce(&Assembled, &dyn Operator) -> Result<R, ProblemError>,
) -> Result<R, ProblemError> {
    let origin = Meshes::of(cx)?;
    let assembled = origin.assembled;
    if let Some(jacobian) = assembled.matrix_free() {
        return work(assembled, &Free { jacobian, origin: &origin, sharing: cx.sharing() });
    }
    let system = System::new(assembled.matrix()?)?
        .with_symmetry(assembled.symmetric)
        .with_pattern(assembled.numbering.pattern())
        .with_sharing(cx.sharing())
        .with_origin(&origin);
    work(assembled, &system)
}

/// Tells lists of numbers apart by every bit, barring a 128-bit collision.
pub(super) fn fingerprint(lists: &[&[f64]]) -> u128 {
    let parts = lists.iter().flat_map(|list| list.chunks(1 << 14));
    let parts = threads::map(parts, |part| xxh3_128(bytemuck::cast_slice(part)));
    xxh3_128(bytemuck::cast_slice(&parts))
}

/// That of the Jacobian.
pub(super) fn jacobian_print(assembled: &Assembled) -> Result<u128, ProblemError> {
    Ok(match assembled.matrix_free() {
        Some(free) => fingerprint(&free.entries()),
        None => fingerprint(&[assembled.matrix()?.data()]),
    })
}
