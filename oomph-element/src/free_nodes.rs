//! Equations on a mesh whose nodes' positions are unknown.

use crate::equations::{Equations, Integrand, Point};
use crate::field::Field;
use crate::scalar::Scalar;

/// Any equations, on a mesh whose positions are unknowns that something else determines.
///
/// Their fields are followed by the `mesh position` and the Lagrangian coordinates. The equations
/// hold on the deformed mesh. Spines with a free surface determine the position, for example.
#[derive(Clone, Debug)]
pub struct FreeNodes<E, const D: usize> {
    inner: E,
    components: usize,
}

impl<E: Equations<D>, const D: usize> FreeNodes<E, D> {
    /// Wraps equations.
    pub fn new(inner: E) -> Self {
        FreeNodes { components: inner.fields().iter().map(Field::components).sum(), inner }
    }

    /// The first component of the position.
    pub fn position_component(&self) -> usize {
        self.components
    }

    /// The wrapped equations, for changing a parameter.
    pub fn inner_mut(&mut self) -> &mut E {
        &mut self.inner
    }
}

impl<E: Equations<D>, const D: usize> Equations<D> for FreeNodes<E, D> {
    fn fields(&self) -> Vec<Field> {
        [self.inner.fields(), vec![Field::position("mesh position", D), Field::lagrangian_coordinates(D)]]
            .concat()
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        self.inner.integrand(&at.take(self.components), out);
    }

    #[inline(always)]
    fn flux<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        self.inner.flux(&at.take(self.components), out);
    }
}
