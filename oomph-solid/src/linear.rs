//! Small displacements.

use oomph_element::{Coefficient, ElementError, Equations, Field, Integrand, Matrix, Point, Scalar};

use crate::body::Body;
use crate::elasticity::with_pressure;
use crate::expansion::Expansion;
use crate::isotropic::Isotropic;
use crate::stress::{deviator, resized};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    Displacement,
    PlaneStress,
    Mixed,
}

/// ρ ∂²**u**/∂t² = ∇ · σ + **f** by Hooke's law, for the field `displacement`. The mesh does not move.
///
/// Young's modulus and Poisson's ratio may be any coefficients, and so differ by region. Each constructor fails if one is
/// a constant that no material has. Load it with a [`DeadLoad`](crate::DeadLoad).
#[derive(Clone, Debug)]
pub struct LinearElasticity<const D: usize> {
    moduli: Isotropic,
    form: Form,
    expansion: Option<Expansion>,
    body: Body<D>,
}

impl LinearElasticity<2> {
    /// A thin sheet, with no stress across it.
    pub fn plane_stress(
        young: impl Into<Coefficient>,
        poisson: impl Into<Coefficient>,
    ) -> Result<Self, ElementError> {
        Self::of(young.into(), poisson.into(), Form::PlaneStress)
    }
}

impl<const D: usize> LinearElasticity<D> {
    fn of(young: Coefficient, poisson: Coefficient, form: Form) -> Result<Self, ElementError> {
        let moduli = Isotropic::new(young, poisson)?;
        if form == Form::Displacement && moduli.is_incompressible() {
            return Err(ElementError::Invalid(
                "a Poisson ratio of 0.5 needs `LinearElasticity::mixed`".into(),
            ));
        }
        Ok(LinearElasticity { moduli, form, expansion: None, body: Body::new() })
    }

    /// A body; in two dimensions, in plane strain. It locks as Poisson's ratio nears 0.5.
    pub fn new(young: impl Into<Coefficient>, poisson: impl Into<Coefficient>) -> Result<Self, ElementError> {
        Self::of(young.into(), poisson.into(), Form::Displacement)
    }

    /// The same for any ratio up to 0.5, with a field `pressure` that is linear between the corners.
    ///
    /// Elements need degree 2 or more.
    pub fn mixed(
        young: impl Into<Coefficient>,
        poisson: impl Into<Coefficient>,
    ) -> Result<Self, ElementError> {
        Self::of(young.into(), poisson.into(), Form::Mixed)
    }

    /// Gives it inertia.
    pub fn with_density(mut self, density: impl Into<Coefficient>) -> Self {
        self.body.set_density(density);
        self
    }

    /// Sets the force **f** on each unit of volume.
    pub fn with_body_force(mut self, force: [impl Into<Coefficient>; D]) -> Self {
        self.body.set_force(force);
        self
    }

    /// Makes it expand with another field.
    pub fn with_expansion(self, expansion: Expansion) -> Self {
        LinearElasticity { expansion: Some(expansion), ..self }
    }

    /// The strain less the expansion. In a plane, nothing moves across it.
    #[inline(always)]
    fn strain<S: Scalar>(&self, at: &Point<S, D>) -> Matrix<S, 3> {
        let strain = resized(at.vector_gradient(0).sym(), 0.0);
        match &self.expansion {
            Some(expansion) => strain.add_diagonal(-expansion.at(at)),
            None => strain,
        }
    }

    /// The stress σ.
    #[inline(always)]
    pub fn stress<S: Scalar>(&self, at: &Point<S, D>) -> Matrix<S, 3> {
        let ([stiffness, poisson], strain) = (self.moduli.at(at), self.strain(at));
        match self.form {
            Form::Displacement => {
                strain.add_diagonal(strain.trace() * (poisson / (poisson * 2.0).subtracted_from(1.0)))
                    * stiffness
            }
            Form::PlaneStress => {
                let strain = resized::<S, 3, 2>(strain, 0.0);
                resized(
                    strain.add_diagonal(strain.trace() * (poisson / poisson.subtracted_from(1.0)))
                        * stiffness,
                    0.0,
                )
            }
            Form::Mixed => (deviator(strain) * stiffness).add_diagonal(-at.value(D)),
        }
    }
}

impl<const D: usize> Equations<D> for LinearElasticity<D> {
    fn fields(&self) -> Vec<Field> {
        let displacement = Field::vector("displacement", D);
        if self.form == Form::Mixed { with_pressure(displacement) } else { vec![displacement] }
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_vector_gradient(0, resized(self.stress(at), 0.0));
        if self.form == Form::Mixed {
            out.add_value(D, -self.strain(at).trace());
            if !self.moduli.is_incompressible() {
                let [stiffness, poisson] = self.moduli.at(at);
                out.add_value(D, at.value(D) * ((poisson * 6.0 - 3.0) / (stiffness * (poisson + 1.0))));
            }
        }
        self.body.terms(at, out);
    }

    /// The strain.
    #[inline(always)]
    fn flux<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_vector_gradient(0, at.vector_gradient(0).sym());
    }
}
