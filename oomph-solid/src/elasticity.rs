//! The balance of momentum in a solid with large displacements.

use oomph_element::{Coefficient, Equations, Field, Integrand, Interpolation, Matrix, Point, Scalar};

use crate::body::Body;
use crate::material::Material;
use crate::stress::{deviator, green, resized};

/// ρ ∂²**x**/∂t² = ∇ · (F S) + **f**, with F = ∇**x** and the stress S of a material.
///
/// Density and force are for each unit of undeformed volume. By default both are zero.
#[derive(Clone, Debug)]
pub struct Elasticity<M, const D: usize> {
    material: M,
    body: Body<D>,
}

impl<M: Material, const D: usize> Elasticity<M, D> {
    /// A solid of this material.
    pub fn new(material: M) -> Self {
        Elasticity { material, body: Body::new() }
    }

    /// Gives it inertia, for which Newmark's scheme is the usual one.
    pub fn with_density(mut self, density: impl Into<Coefficient>) -> Self {
        self.body.set_density(density);
        self
    }

    /// Sets the body force **f**.
    pub fn with_body_force(mut self, force: [impl Into<Coefficient>; D]) -> Self {
        self.set_body_force(force);
        self
    }

    /// Changes the body force, as continuation does.
    pub fn set_body_force(&mut self, force: [impl Into<Coefficient>; D]) {
        self.body.set_force(force);
    }

    /// The mixed form, with a `compressibility` of one over the bulk modulus; zero for an incompressible solid.
    pub fn mixed(self, compressibility: impl Into<Coefficient>) -> MixedElasticity<M, D> {
        MixedElasticity {
            solid: self,
            compressibility: compressibility.into().named("compressibility").not_negative(),
        }
    }

    /// Cauchy's stress.
    #[inline(always)]
    pub fn stress<S: Scalar>(&self, at: &Point<S, D>) -> Matrix<S, 3> {
        let gradient = resized::<S, D, 3>(at.vector_gradient(0), 1.0);
        let second = self.material.stress_at(at, green(gradient));
        gradient.times(second).times(gradient.transpose()) * gradient.determinant().recip()
    }
}

impl<M: Material, const D: usize> Equations<D> for Elasticity<M, D> {
    fn fields(&self) -> Vec<Field> {
        vec![Field::position("position", D)]
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let gradient = at.vector_gradient(0);
        out.add_vector_gradient(0, gradient.times(self.material.stress_at(at, green(gradient))));
        self.body.terms(at, out);
    }

    /// Green's strain.
    #[inline(always)]
    fn flux<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_vector_gradient(0, green(at.vector_gradient(0)));
    }
}

/// A solid that is incompressible or nearly so, and does not lock. [`Elasticity::mixed`] makes one.
///
/// Its material resists only the change of shape, so that one's Poisson ratio does not matter. The field `pressure`,
/// linear between the corners, resists that of volume: det F = 1 - p / K. Elements need degree 2 or more.
#[derive(Clone, Debug)]
pub struct MixedElasticity<M, const D: usize> {
    solid: Elasticity<M, D>,
    compressibility: Coefficient,
}

impl<M: Material, const D: usize> MixedElasticity<M, D> {
    /// Cauchy's stress.
    #[inline(always)]
    pub fn stress<S: Scalar>(&self, at: &Point<S, D>) -> Matrix<S, 3> {
        let (gradient, material) = (resized::<S, D, 3>(at.vector_gradient(0), 1.0), &self.solid.material);
        // This has the deformed shape, and the volume that is free of stress.
        let volume = gradient.determinant();
        let shape = gradient * (volume.powf(-1.0 / 3.0) * material.free_stretch(at));
        let pushed = shape.times(material.stress_at(at, green(shape))).times(shape.transpose());
        (deviator(pushed) * volume.recip()).add_diagonal(-at.value(D))
    }
}

/// The fields of a mixed form.
pub(crate) fn with_pressure(motion: Field) -> Vec<Field> {
    vec![motion.with_least_degree(2), Field::scalar("pressure").with_interpolation(Interpolation::Corners)]
}

impl<M: Material, const D: usize> Equations<D> for MixedElasticity<M, D> {
    fn fields(&self) -> Vec<Field> {
        with_pressure(Field::position("position", D))
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let (gradient, stretch) = (at.vector_gradient(0), self.solid.material.free_stretch(at));
        out.add_vector_gradient(0, resized::<S, 3, D>(self.stress(at), 0.0).times(gradient.cofactors()));
        let squeezed = (at.value(D) * at.sample(&self.compressibility)).subtracted_from(1.0);
        out.add_value(D, stretch * stretch * stretch * squeezed - gradient.determinant());
        self.solid.body.terms(at, out);
    }

    #[inline(always)]
    fn flux<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        self.solid.flux(at, out);
    }
}
