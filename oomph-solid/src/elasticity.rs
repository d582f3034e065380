//! The balance of momentum in a solid.

use oomph_element::{Coefficient, Equations, Field, Integrand, Matrix, Point, Scalar, Vector};

use crate::material::Material;

/// ρ ∂²**x**/∂t² = ∇ · (F S) + **f**, with F = ∇**x** and the stress S of a material.
///
/// Density and force are for each unit of undeformed volume. By default both are zero.
#[derive(Clone, Debug)]
pub struct Elasticity<M, const D: usize> {
    material: M,
    density: Option<Coefficient>,
    force: [Coefficient; D],
}

impl<M: Material, const D: usize> Elasticity<M, D> {
    /// A solid of this material.
    pub fn new(material: M) -> Self {
        Elasticity { material, density: None, force: [0.0; D].map(Coefficient::from) }
    }

    /// Gives it inertia, for which Newmark's scheme is the usual one.
    pub fn with_density(self, density: impl Into<Coefficient>) -> Self {
        Elasticity { density: Some(density.into().named("density").not_negative()), ..self }
    }

    /// Sets the body force **f**.
    pub fn with_body_force(mut self, force: [impl Into<Coefficient>; D]) -> Self {
        self.set_body_force(force);
        self
    }

    /// Changes the body force, as continuation does.
    pub fn set_body_force(&mut self, force: [impl Into<Coefficient>; D]) {
        self.force = force.map(|f| f.into().named("body force"));
    }
}

#[inline(always)]
fn strain<S: Scalar, const D: usize>(gradient: Matrix<S, D>) -> Matrix<S, D> {
    gradient.transpose().times(gradient).add_diagonal(S::from(-1.0)) * 0.5
}

impl<M: Material, const D: usize> Equations<D> for Elasticity<M, D> {
    fn fields(&self) -> Vec<Field> {
        vec![Field::position("position", D)]
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let gradient = at.vector_gradient(0);
        out.add_vector_gradient(0, gradient.times(self.material.stress_at(at, strain(gradient))));
        out.add_vector(0, -at.sample_vector(&self.force));
        if let Some(density) = &self.density {
            out.add_vector(
                0,
                Vector::from_fn(
                    #[inline(always)]
                    |i| at.acceleration(i),
                ) * at.sample(density),
            );
        }
    }

    /// Green's strain.
    #[inline(always)]
    fn flux<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_vector_gradient(0, strain(at.vector_gradient(0)));
    }
}
