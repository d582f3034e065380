//! A boundary that moves with the fluid.

use oomph_element::{Coefficient, Equations, Integrand, Point, Scalar};

/// Surface tension and the kinematic condition (**u** - ∂**x**/∂t) · **n** = 0, for a face mesh.
///
/// The fluid needs the stress form, and a mesh whose positions are unknown. The surface meets a wall
/// along which it can slide at a right angle, or at a [`ContactAngle`](crate::ContactAngle).
/// Add a [`Traction`](crate::Traction) for any pressure
/// outside.
#[derive(Clone, Debug)]
pub struct FreeSurface {
    tension: Coefficient,
    strouhal: Coefficient,
    position: Option<usize>,
    multiplier: bool,
}

impl FreeSurface {
    /// The surface of a mesh on spines, whose heights the kinematic condition determines.
    pub fn on_spines(tension: impl Into<Coefficient>) -> Self {
        FreeSurface {
            tension: tension.into().named("surface tension"),
            strouhal: 1.0.into(),
            position: None,
            multiplier: false,
        }
    }

    /// The surface of a pseudo-solid mesh, which it moves through that mesh's multiplier.
    pub fn on_pseudo_solid(tension: impl Into<Coefficient>) -> Self {
        FreeSurface { multiplier: true, ..Self::on_spines(tension) }
    }

    /// Sets the Strouhal number, which multiplies ∂**x**/∂t, to match the fluid's.
    pub fn with_strouhal(self, strouhal: f64) -> Self {
        self.with_strouhal_from(strouhal)
    }

    /// Takes it from a parameter of the store, or any coefficient.
    pub fn with_strouhal_from(self, strouhal: impl Into<Coefficient>) -> Self {
        FreeSurface { strouhal: strouhal.into().named("Strouhal number"), ..self }
    }

    /// Says where the position is, if more fields than the fluid's come before it.
    pub fn with_position_component(self, component: usize) -> Self {
        FreeSurface { position: Some(component), ..self }
    }
}

impl<const D: usize> Equations<D> for FreeSurface {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        // Tension times the surface divergence of the test function needs no curvature.
        let (normal, position) = (at.normal(), self.position.unwrap_or(D + 1));
        out.add_vector_gradient(
            0,
            (-normal.outer(normal)).add_diagonal(S::from(1.0)) * at.sample(&self.tension),
        );
        let leak = (at.vector(0) - at.mesh_velocity() * at.sample(&self.strouhal)).dot(normal);
        if self.multiplier {
            out.add_value(position + 2 * D, leak);
            out.add_vector(position, normal * at.value(position + 2 * D));
        } else {
            // Spines leave one coordinate of each node unknown, and only its equation counts.
            for axis in 0..D {
                out.add_value(position + axis, leak);
            }
        }
    }
}
