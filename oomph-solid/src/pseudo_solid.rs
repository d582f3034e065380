//! A mesh that deforms like a solid, to follow its boundary.

use oomph_element::{Equations, Field, FreeNodes, Integrand, Point, Scalar};

/// Any equations, on a mesh whose nodes move as the points of an elastic body would.
///
/// It suits any geometry, at the price of making the positions unknowns. The fields are those of
/// [`FreeNodes`]. Each boundary needs a condition on the position: clamp it, or tie it to a wall. The
/// stiffness rises as elements get smaller, which keeps those from being crushed.
#[derive(Clone, Debug)]
pub struct PseudoSolid<E, const D: usize> {
    inner: FreeNodes<E, D>,
    multiplier: bool,
}

impl<E: Equations<D>, const D: usize> PseudoSolid<E, D> {
    /// Wraps equations.
    pub fn new(inner: E) -> Self {
        PseudoSolid { inner: FreeNodes::new(inner), multiplier: false }
    }

    /// Adds a last field, `multiplier`, with which a free surface pulls the mesh along.
    ///
    /// Confine it to that surface.
    pub fn with_multiplier(self) -> Self {
        PseudoSolid { multiplier: true, ..self }
    }

    /// The first component of the position. The multiplier is 2 D components later.
    pub fn position_component(&self) -> usize {
        self.inner.position_component()
    }

    /// The wrapped equations, for changing a parameter.
    pub fn inner_mut(&mut self) -> &mut E {
        self.inner.inner_mut()
    }
}

impl<E: Equations<D>, const D: usize> Equations<D> for PseudoSolid<E, D> {
    fn fields(&self) -> Vec<Field> {
        self.inner.fields().into_iter().chain(self.multiplier.then(|| Field::scalar("multiplier"))).collect()
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        self.inner.integrand(at, out);
        // The gradient of the displacement x - ξ, on the deformed mesh.
        let position = self.position_component();
        let gradient = (-at.vector_gradient(position + D)).add_diagonal(S::from(1.0));
        out.add_vector_gradient(
            position,
            (gradient + gradient.transpose()) * (S::from(1.0) / at.element_size()),
        );
    }

    #[inline(always)]
    fn flux<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        self.inner.flux(at, out);
    }
}
