//! How a kernel hands the equations their inputs, and what it learns from them.

use std::cell::{Cell, RefCell};

use crate::coefficient::Coefficient;
use crate::equations::{Integrand, Point};
use crate::scalar::Scalar;

/// Where each input of a point is kept, in a space of this dimension. After the components come their
/// Laplacians, the element's metric, and the samples.
#[derive(Clone, Copy, Debug)]
pub struct Inputs(pub usize);

impl Inputs {
    /// The time.
    pub const TIME: usize = 0;
    /// The element's size.
    pub const SIZE: usize = 1;
    /// The first coordinate.
    pub const POSITION: usize = 2;

    /// The first component of the normal.
    #[inline]
    pub const fn normal(self) -> usize {
        Self::POSITION + self.0
    }

    /// The first component of the mesh's velocity.
    #[inline]
    pub const fn mesh_velocity(self) -> usize {
        Self::POSITION + 2 * self.0
    }

    /// A component's value, which its gradient follows.
    #[inline]
    pub const fn value(self, component: usize) -> usize {
        Self::POSITION + 3 * self.0 + component * (self.0 + 3)
    }

    /// A component's time derivative of `order` 1 or 2.
    #[inline]
    pub const fn time_derivative(self, component: usize, order: usize) -> usize {
        self.value(component) + self.0 + order
    }

    /// The first Laplacian, where there are so many `components`.
    #[inline]
    pub const fn laplacians(self, components: usize) -> usize {
        self.value(components)
    }

    /// The first entry of the tensor M for which a unit vector v has v · M v = 1 / h², with h the
    /// element's length along v.
    #[doc(hidden)]
    #[inline]
    pub const fn metric(self, components: usize) -> usize {
        self.laplacians(components) + components
    }

    /// The number of inputs before the samples.
    #[inline]
    pub const fn count(self, components: usize) -> usize {
        self.metric(components) + self.0 * self.0
    }
}

/// What one evaluation reports back besides its outputs.
#[derive(Default)]
pub struct Notes {
    /// How many coefficients have been read at this point.
    pub samples_read: Cell<usize>,
    /// Whether a component that does not exist has been used.
    pub out_of_range: Cell<bool>,
    /// In a trace, or where plain inputs lack them, the coefficients in the order that they were read.
    pub coefficients: RefCell<Vec<Coefficient>>,
    /// In a trace, the sample that gets the input after the others.
    pub marked_sample: Option<usize>,
}

impl Notes {
    /// The point with these `inputs`, for equations of so many `components`.
    #[inline(always)]
    pub fn point<'a, S: Scalar, const D: usize>(
        &'a self,
        inputs: &'a [S],
        components: usize,
    ) -> Point<'a, S, D> {
        Point::new(inputs, components, self)
    }

    /// The integrand that adds to `outputs`: for each component, the factor of v and then those of ∇v.
    #[inline(always)]
    pub fn integrand<'a, S: Scalar, const D: usize>(&'a self, outputs: &'a mut [S]) -> Integrand<'a, S, D> {
        Integrand::new(outputs, self)
    }
}

/// The inputs of all points of a batch, and room for their outputs, for equations that are interpreted.
pub struct AllPoints<'a, S> {
    /// Whether the flux is wanted, and not the integrand.
    pub is_flux: bool,
    /// The number of components.
    pub components: usize,
    /// Point by point, as [`Inputs`] says.
    pub inputs: std::slice::ChunksExact<'a, S>,
    /// Point by point, to be overwritten.
    pub outputs: std::slice::ChunksExactMut<'a, S>,
}
