//! The Poisson equation ∇²u = f, with boundaries where ∂u/∂n is given.
//!
//! Both are ordinary [`Equations`], in any dimension and on any element.
//!
//! ```
//! use oomph_poisson::{Flux, Poisson};
//!
//! let heated = Poisson::with_source(|x| -(x[0] * x[1]).exp());
//! let uniform = Poisson::new(-1.0);
//! let inflow = Flux::new(2.5);
//! ```

use oomph_element::{Coefficient, Equations, Integrand, Point, Scalar};

/// ∇²u = f, for one field called `u`.
#[derive(Clone, Debug)]
pub struct Poisson {
    source: Coefficient,
}

impl Poisson {
    /// The equation with a source f, which may be a number.
    pub fn new(source: impl Into<Coefficient>) -> Self {
        Poisson { source: source.into().named("source") }
    }

    /// The equation with a source f that is a function of position.
    pub fn with_source(source: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Coefficient::of_position(source))
    }
}

/// Laplace's equation.
impl Default for Poisson {
    fn default() -> Self {
        Self::new(0.0)
    }
}

impl<const D: usize> Equations<D> for Poisson {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_value(0, at.sample(&self.source));
        out.add_gradient(0, at.gradient(0));
    }
}

/// The condition ∂u/∂n = g along the outer normal, for a face mesh.
#[derive(Clone, Debug)]
pub struct Flux {
    flux: Coefficient,
}

impl Flux {
    /// The condition with a given g, which may be a number.
    pub fn new(flux: impl Into<Coefficient>) -> Self {
        Flux { flux: flux.into().named("flux") }
    }
}

impl<const D: usize> Equations<D> for Flux {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_value(0, -at.sample(&self.flux));
    }
}
