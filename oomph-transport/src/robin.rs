//! Conditions on the flux through a boundary.

use oomph_element::{Coefficient, Equations, Integrand, Point, Scalar};

/// The condition κ ∂u/∂n + h u = g along the outer normal, for a face mesh.
#[derive(Clone, Debug)]
pub struct Robin {
    transfer: Coefficient,
    flux: Coefficient,
}

impl Robin {
    /// The condition with a `transfer` coefficient h and a `flux` g, which may be numbers.
    pub fn new(transfer: impl Into<Coefficient>, flux: impl Into<Coefficient>) -> Self {
        Robin { transfer: transfer.into().named("transfer coefficient"), flux: flux.into().named("flux") }
    }

    /// The condition κ ∂u/∂n = g.
    pub fn flux(flux: impl Into<Coefficient>) -> Self {
        Self::new(0.0, flux)
    }
}

impl<const D: usize> Equations<D> for Robin {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_value(0, at.sample(&self.transfer) * at.value(0) - at.sample(&self.flux));
    }
}
