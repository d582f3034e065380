//! What assembly asks of a group of elements.

use super::terms::JacobianTerms;
use crate::simd::lanes::Lanes;
use std::ops::Range;

use oomph_data::ValueId;
use oomph_data::unstable::Slot;
use oomph_element::ElementError;

use super::weighting::Weighting;

/// Elements of one kind, tied to the state of a store.
pub trait Block: Sync {
    /// The number of elements.
    fn element_count(&self) -> usize;

    /// How many elements a worker takes at once: 1 or [`LANES`](crate::LANES).
    fn lanes(&self) -> usize;

    /// Whether the residuals are known to be affine in the local values.
    fn is_linear(&self) -> bool;

    /// Whether they may also depend on values that are not among those.
    fn reads_store(&self) -> bool {
        false
    }

    /// Appends an element's local values. Elements of one batch have equally many.
    fn slots(&self, element: usize, slots: &mut Vec<Slot>);

    /// Appends the places among those of any values that the element does not have, since their field is confined.
    fn absent(&self, _element: usize, _locals: &mut Vec<usize>) {}

    /// The terms of its Jacobian, if that can be kept as [slopes](Worker::slopes).
    fn terms(&self) -> Option<JacobianTerms> {
        None
    }

    /// Which blocks of its Jacobian are zero by structure, if that is known.
    fn couplings(&self) -> Option<Couplings> {
        None
    }

    /// Working memory for one thread.
    fn worker(&self) -> Box<dyn Worker + '_>;

    /// A worker whose residuals are the derivatives by a parameter that its coefficients read; none if they do not.
    fn derivative_worker(&self, _parameter: ValueId) -> Option<Box<dyn Worker + '_>> {
        None
    }

    /// Gives `add` the derivative by each such parameter of the sum of the residuals, each times `test` of its slot.
    fn add_parameter_derivatives(
        &self,
        _test: &dyn Fn(Slot) -> f64,
        _add: &mut dyn FnMut(ValueId, f64),
    ) -> Result<(), ElementError> {
        Ok(())
    }
}

/// Which components of a [`Block`] act on which.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Couplings {
    /// The component of each local value.
    pub components: Vec<usize>,
    /// The row and column of each block of the Jacobian that is not zero.
    pub pairs: Vec<[usize; 2]>,
}

/// Evaluates batches of a [`Block`].
pub trait Worker {
    /// The residuals, and a matrix if one is asked for, of from one to [`Block::lanes`] elements.
    fn evaluate(
        &mut self,
        elements: Range<usize>,
        matrix: Option<Weighting>,
    ) -> Result<Contribution<'_>, ElementError>;

    /// In a block that has [`JacobianTerms`], the residuals of a batch and its slopes; none if this batch needs a matrix.
    fn slopes(&mut self, _elements: Range<usize>) -> Result<Option<[&[Lanes]; 2]>, ElementError> {
        Ok(None)
    }
}

/// What a batch adds to the system. Each entry is repeated for every lane, used or not.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Contribution<'a> {
    /// One residual for each local value.
    pub residuals: &'a [f64],
    /// The matrix, row by row, if one was asked for.
    pub jacobian: &'a [f64],
    /// Whether every matrix is symmetric to rounding.
    pub symmetric: bool,
}
