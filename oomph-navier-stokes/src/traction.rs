//! A given force on a boundary.

use oomph_element::{Coefficient, Equations, Integrand, Point, Scalar};

/// The force **t** - P **n** on each unit of a boundary's area, for a face mesh.
#[derive(Clone, Debug)]
pub struct Traction<const D: usize> {
    traction: [Coefficient; D],
    pressure: Coefficient,
}

impl<const D: usize> Traction<D> {
    /// The traction **t** with these components.
    pub fn new(traction: [impl Into<Coefficient>; D]) -> Self {
        Traction { traction: traction.map(|t| t.into().named("traction")), pressure: 0.0.into() }
    }

    /// An outside pressure P.
    pub fn pressure(pressure: impl Into<Coefficient>) -> Self {
        Traction { pressure: pressure.into().named("pressure"), ..Self::new([0.0; D]) }
    }
}

impl<const D: usize> Equations<D> for Traction<D> {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_vector(0, at.normal() * at.sample(&self.pressure) - at.sample_vector(&self.traction));
    }
}
