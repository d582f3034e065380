//! The equations of momentum and mass.

use oomph_element::{Coefficient, Equations, Field, Integrand, Interpolation, Point, Scalar, Vector};

/// How the viscous term is written, which decides what a boundary with no condition means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ViscousForm {
    /// ∇ · (μ (∇**u** + ∇**u**ᵀ)): no traction. Free surfaces and walls that yield need this form.
    #[default]
    Stress,
    /// ∇ · (μ ∇**u**): μ ∂**u**/∂n = p **n**, which lets a parallel flow leave undisturbed.
    Laplacian,
}

/// The Navier-Stokes equations, for the fields `velocity` and `pressure`.
///
/// By default ρ = μ = St = 1, and there is no body force.
#[derive(Clone, Debug)]
pub struct NavierStokes<const D: usize> {
    pressure: Interpolation,
    density: Coefficient,
    strouhal: Coefficient,
    viscosity: Coefficient,
    force: Option<[Coefficient; D]>,
    form: ViscousForm,
}

impl<const D: usize> NavierStokes<D> {
    /// With a continuous pressure, linear between the corners.
    pub fn taylor_hood() -> Self {
        NavierStokes {
            pressure: Interpolation::Corners,
            density: 1.0.into(),
            strouhal: 1.0.into(),
            viscosity: 1.0.into(),
            force: None,
            form: ViscousForm::Stress,
        }
    }

    /// With a linear pressure of each element's own, which conserves mass in each.
    ///
    /// It needs quadrilaterals or bricks.
    pub fn crouzeix_raviart() -> Self {
        NavierStokes { pressure: Interpolation::Internal(1), ..Self::taylor_hood() }
    }

    /// Sets ρ, which with μ = 1 is the Reynolds number. Zero gives Stokes flow, which is linear.
    pub fn with_density(self, density: f64) -> Self {
        self.with_density_from(density)
    }

    /// Takes ρ from a parameter of the store, or any coefficient.
    pub fn with_density_from(self, density: impl Into<Coefficient>) -> Self {
        NavierStokes { density: density.into().named("density"), ..self }
    }

    /// Changes ρ, as continuation does.
    pub fn set_density(&mut self, density: f64) {
        self.density = Coefficient::from(density).named("density");
    }

    /// Sets the Strouhal number St, for a time scale other than length over speed.
    pub fn with_strouhal(self, strouhal: f64) -> Self {
        self.with_strouhal_from(strouhal)
    }

    /// Takes St from a parameter of the store, or any coefficient.
    pub fn with_strouhal_from(self, strouhal: impl Into<Coefficient>) -> Self {
        NavierStokes { strouhal: strouhal.into().named("Strouhal number"), ..self }
    }

    /// Sets the dynamic viscosity μ.
    pub fn with_viscosity(self, viscosity: impl Into<Coefficient>) -> Self {
        NavierStokes { viscosity: viscosity.into().named("viscosity").not_negative(), ..self }
    }

    /// Sets the force **f** on each unit of volume.
    pub fn with_body_force(self, force: [impl Into<Coefficient>; D]) -> Self {
        NavierStokes { force: Some(force.map(|f| f.into().named("body force"))), ..self }
    }

    /// Chooses the form of the viscous term.
    pub fn with_form(self, form: ViscousForm) -> Self {
        NavierStokes { form, ..self }
    }

    /// The terms, with the fluid's own viscosity times a `factor`.
    #[inline(always)]
    pub(crate) fn terms<S: Scalar>(&self, at: &Point<S, D>, factor: Option<S>, out: &mut Integrand<S, D>) {
        let (gradient, pressure) = (at.vector_gradient(0), at.value(D));
        let shear = match self.form {
            ViscousForm::Stress => gradient + gradient.transpose(),
            ViscousForm::Laplacian => gradient,
        };
        let mut viscosity = at.sample(&self.viscosity);
        if let Some(factor) = factor {
            viscosity = viscosity * factor;
        }
        out.add_vector_gradient(0, (shear * viscosity).add_diagonal(-pressure));
        out.add_value(D, -gradient.trace());
        if self.density.constant() != Some(0.0) {
            let strouhal = at.sample(&self.strouhal);
            let rate = Vector::from_fn(
                #[inline(always)]
                |i| at.nodal_rate(i),
            );
            let carrier = at.vector(0) - at.mesh_velocity() * strouhal;
            out.add_vector(0, (rate * strouhal + gradient.dot(carrier)) * at.sample(&self.density));
        }
        if let Some(force) = &self.force {
            out.add_vector(0, -at.sample_vector(force));
        }
    }
}

impl<const D: usize> Equations<D> for NavierStokes<D> {
    fn fields(&self) -> Vec<Field> {
        let pressure = Field::scalar("pressure").with_interpolation(self.pressure);
        vec![
            Field::vector("velocity", D).with_least_degree(2),
            if self.pressure == Interpolation::Corners { pressure } else { pressure.without_simplices() },
        ]
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        self.terms(at, None, out);
    }

    /// The rate of strain.
    #[inline(always)]
    fn flux<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let gradient = at.vector_gradient(0);
        out.add_vector_gradient(0, gradient.sym());
    }
}
