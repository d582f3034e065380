//! Diffusion alone.

use oomph_element::{Coefficient, Equations, Integrand, Point, Scalar};

/// ∇·(κ∇u) = ∂u/∂t + f, for one field called `u`.
#[derive(Clone, Debug)]
pub struct Heat {
    pub(crate) source: Coefficient,
    pub(crate) diffusivity: Coefficient,
}

impl Heat {
    /// The equation with κ = 1 and a source f, which may be a number. A negative f heats.
    pub fn new(source: impl Into<Coefficient>) -> Self {
        Heat { source: source.into().named("source"), diffusivity: 1.0.into() }
    }

    /// Sets κ.
    pub fn with_diffusivity(self, diffusivity: impl Into<Coefficient>) -> Self {
        Heat { diffusivity: diffusivity.into().named("diffusivity").not_negative(), ..self }
    }
}

/// No source, and κ = 1.
impl Default for Heat {
    fn default() -> Self {
        Self::new(0.0)
    }
}

impl<const D: usize> Equations<D> for Heat {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_value(0, at.rate(0) + at.sample(&self.source));
        out.add_gradient(0, at.gradient(0) * at.sample(&self.diffusivity));
    }
}
