//! Loads on the surface of a solid.

use oomph_data::ValueId;
use oomph_element::{Coefficient, Equations, Field, Integrand, Point, Scalar};

/// The size of a load. It converts from a number, a [`Coefficient`], or the [`ValueId`] of a value
/// in the store, which may be unknown.
#[derive(Clone, Debug)]
pub struct Load {
    given: Coefficient,
    value: Option<ValueId>,
}

impl From<Coefficient> for Load {
    fn from(given: Coefficient) -> Self {
        Load { given: given.named("load"), value: None }
    }
}

impl From<f64> for Load {
    fn from(given: f64) -> Self {
        Coefficient::from(given).into()
    }
}

impl From<ValueId> for Load {
    fn from(value: ValueId) -> Self {
        Load { value: Some(value), ..0.0.into() }
    }
}

impl Load {
    /// The field to declare last, if the load is a value.
    pub(crate) fn field(&self) -> Option<Field> {
        self.value.map(|value| Field::shared("load", value))
    }

    #[inline(always)]
    pub(crate) fn at<S: Scalar, const D: usize>(&self, at: &Point<S, D>) -> S {
        if self.value.is_some() { at.value(at.components() - 1) } else { at.sample(&self.given) }
    }
}

/// A force of fixed direction on each unit of undeformed area or length, or at a point, for a face mesh.
#[derive(Clone, Debug)]
pub struct DeadLoad<const D: usize> {
    traction: [Coefficient; D],
    pressure: Option<Coefficient>,
    factor: Load,
}

impl<const D: usize> DeadLoad<D> {
    /// The load with these components.
    pub fn new(traction: [impl Into<Coefficient>; D]) -> Self {
        DeadLoad {
            traction: traction.map(|t| t.into().named("traction")),
            pressure: None,
            factor: 1.0.into(),
        }
    }

    /// A pressure on the undeformed surface, as small displacements need.
    pub fn pressure(pressure: impl Into<Coefficient>) -> Self {
        DeadLoad { pressure: Some(pressure.into().named("pressure")), ..Self::new([0.0; D]) }
    }

    /// Multiplies it by a factor, which may be unknown.
    pub fn with_factor(self, factor: impl Into<Load>) -> Self {
        DeadLoad { factor: factor.into(), ..self }
    }
}

impl<const D: usize> Equations<D> for DeadLoad<D> {
    fn fields(&self) -> Vec<Field> {
        [Field::scalar("u")].into_iter().chain(self.factor.field()).collect()
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let against = match &self.pressure {
            Some(pressure) => at.normal() * at.sample(pressure),
            None => -at.sample_vector(&self.traction),
        };
        out.add_vector(0, against * self.factor.at(at));
    }
}

/// A pressure that follows the deformed surface, for a face mesh of a solid whose position is unknown.
#[derive(Clone, Debug)]
pub struct Pressure(Load);

impl Pressure {
    /// A pressure that pushes inwards if it is positive.
    pub fn new(pressure: impl Into<Load>) -> Self {
        Pressure(pressure.into())
    }
}

impl<const D: usize> Equations<D> for Pressure {
    fn fields(&self) -> Vec<Field> {
        [Field::position("position", D)].into_iter().chain(self.0.field()).collect()
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        // The cofactors of F turn an undeformed normal into the deformed one times the change of area.
        out.add_vector(0, at.vector_gradient(0).cofactors().dot(at.normal()) * self.0.at(at));
    }
}
