//! A viscosity that depends on the flow, or on other fields.

use oomph_element::{Coefficient, Equations, Field, Integrand, Point, Scalar};

use crate::flow::{NavierStokes, ViscousForm};

/// How a viscosity differs from the fluid's own.
pub trait ViscosityLaw: Send + Sync + 'static {
    /// The factor on it, given the square of the shear rate, 2 E : E for the rate of strain E.
    ///
    /// To read another field at the point, couple the equations with `Coupled::with_second_in_view`.
    fn factor<S: Scalar, const D: usize>(&self, at: &Point<S, D>, rate_squared: S) -> S;
}

/// Carreau's law: the factor r + (1 - r) (1 + λ² γ²)^((n - 1) / 2) at the shear rate γ. For large λ it is a power law.
#[derive(Clone, Debug)]
pub struct Carreau {
    time: Coefficient,
    index: Coefficient,
    limit: Coefficient,
}

impl Carreau {
    /// The law with the `time` λ and the `index` n, which is below 1 for a fluid that thins. r is zero.
    pub fn new(time: impl Into<Coefficient>, index: impl Into<Coefficient>) -> Self {
        Carreau {
            time: time.into().named("relaxation time"),
            index: index.into().named("power-law index").not_negative(),
            limit: 0.0.into(),
        }
    }

    /// Sets r, the share of the viscosity that no shear removes.
    pub fn with_limit(self, limit: impl Into<Coefficient>) -> Self {
        Carreau { limit: limit.into().named("limit of the viscosity").not_negative(), ..self }
    }
}

impl ViscosityLaw for Carreau {
    #[inline(always)]
    fn factor<S: Scalar, const D: usize>(&self, at: &Point<S, D>, rate_squared: S) -> S {
        let (time, limit) = (at.sample(&self.time), at.sample(&self.limit));
        let power = ((time * time * rate_squared + 1.0).ln() * (at.sample(&self.index) - 1.0) * 0.5).exp();
        limit + limit.subtracted_from(1.0) * power
    }
}

/// A fluid whose viscosity follows a law. It always has the stress form.
#[derive(Clone, Debug)]
pub struct GeneralisedNewtonian<L, const D: usize> {
    fluid: NavierStokes<D>,
    law: L,
}

impl<L: ViscosityLaw, const D: usize> GeneralisedNewtonian<L, D> {
    /// Gives a fluid a law.
    pub fn new(fluid: NavierStokes<D>, law: L) -> Self {
        GeneralisedNewtonian { fluid: fluid.with_form(ViscousForm::Stress), law }
    }
}

impl<L: ViscosityLaw, const D: usize> Equations<D> for GeneralisedNewtonian<L, D> {
    fn fields(&self) -> Vec<Field> {
        self.fluid.fields()
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let strain = at.vector_gradient(0).sym();
        self.fluid.terms(at, Some(self.law.factor(at, strain.ddot(strain) * 2.0)), out);
    }

    #[inline(always)]
    fn flux<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        self.fluid.flux(at, out);
    }
}
