//! The angle at which a free surface meets a wall.

use std::f64::consts::PI;

use oomph_element::unstable::Sampling;
use oomph_element::{Coefficient, ElementError, Equations, Integrand, Point, Scalar};

/// Makes a [`FreeSurface`](crate::FreeSurface) meet a wall at an angle, for a face mesh on the wetted wall.
///
/// By Young's law, that wall has the tension -σ cos θ. It pulls on all of the wall's edges, so at those that are no
/// contact line the fluid must be held, as it is at a corner, an axis or a plane of symmetry. Along the wall it must slip.
#[derive(Clone, Debug)]
pub struct ContactAngle {
    tension: Coefficient,
    angle: Coefficient,
    friction: Coefficient,
}

impl ContactAngle {
    /// The `angle` θ in radians through the fluid, for a surface of this `tension` σ.
    ///
    /// Fails if either varies in space, or a constant angle is not between 0 and π.
    pub fn new(tension: impl Into<Coefficient>, angle: impl Into<Coefficient>) -> Result<Self, ElementError> {
        let (tension, angle) = (tension.into().named("surface tension"), angle.into().named("contact angle"));
        if let Some(own) =
            [&tension, &angle].into_iter().find(|own| !own.is_flat() || !own.regions().is_empty())
        {
            return Err(ElementError::Invalid(format!("the {} cannot vary along a wetted wall", own.name())));
        }
        if let Some(angle) = angle.constant().filter(|&own| !(own > 0.0 && own < PI)) {
            return Err(ElementError::Invalid(format!(
                "a contact angle is in radians, between 0 and π, not {angle}"
            )));
        }
        Ok(ContactAngle { tension, angle, friction: 0.0.into() })
    }

    /// Adds Navier's stress against slip along a wall at rest: the `friction` times the speed. It is μ over the slip length.
    pub fn with_friction(self, friction: impl Into<Coefficient>) -> Self {
        ContactAngle { friction: friction.into().named("friction").not_negative(), ..self }
    }
}

impl<const D: usize> Equations<D> for ContactAngle {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let along = (-at.normal().outer(at.normal())).add_diagonal(S::from(1.0));
        out.add_vector_gradient(0, along * (-at.sample(&self.tension) * at.sample(&self.angle).cos()));
        out.add_vector(0, along.dot(at.vector(0)) * at.sample(&self.friction));
    }
}
