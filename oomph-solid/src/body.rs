//! The inertia of a solid, and the force on its volume.

use oomph_element::{Coefficient, Integrand, Point, Scalar, Vector};

#[derive(Clone, Debug)]
pub(crate) struct Body<const D: usize> {
    density: Option<Coefficient>,
    force: [Coefficient; D],
}

impl<const D: usize> Body<D> {
    pub fn new() -> Self {
        Body { density: None, force: [0.0; D].map(Coefficient::from) }
    }

    pub fn set_density(&mut self, density: impl Into<Coefficient>) {
        self.density = Some(density.into().named("density").not_negative());
    }

    pub fn set_force(&mut self, force: [impl Into<Coefficient>; D]) {
        self.force = force.map(|f| f.into().named("body force"));
    }

    #[inline(always)]
    pub fn terms<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_vector(0, -at.sample_vector(&self.force));
        if let Some(density) = &self.density {
            let acceleration = Vector::from_fn(
                #[inline(always)]
                |i| at.acceleration(i),
            );
            out.add_vector(0, acceleration * at.sample(density));
        }
    }
}
