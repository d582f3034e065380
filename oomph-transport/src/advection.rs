//! Diffusion in a given wind.

use oomph_element::{Coefficient, Equations, Integrand, Point, Scalar, Vector};

use crate::Heat;

/// ∇·(κ∇u) = ∂u/∂t + **w** · ∇u + f, for one field called `u`.
#[derive(Clone, Debug)]
pub struct AdvectionDiffusion<const D: usize> {
    heat: Heat,
    wind: [Coefficient; D],
    supg_degree: Option<usize>,
}

impl<const D: usize> AdvectionDiffusion<D> {
    /// The plain Galerkin form with κ = 1, the components of a wind and a source.
    pub fn new(wind: [impl Into<Coefficient>; D], source: impl Into<Coefficient>) -> Self {
        AdvectionDiffusion {
            heat: Heat::new(source),
            wind: wind.map(|w| w.into().named("wind")),
            supg_degree: None,
        }
    }

    /// Sets κ.
    pub fn with_diffusivity(self, diffusivity: impl Into<Coefficient>) -> Self {
        AdvectionDiffusion { heat: self.heat.with_diffusivity(diffusivity), ..self }
    }

    /// Adds streamline-upwind Petrov-Galerkin stabilisation, for elements of this degree.
    ///
    /// With v the wind relative to the mesh, h the node spacing along it and Pe = |v| h / 2κ, its weight is
    /// τ = (h / 2|v|) max(0, 1 - 1/Pe). That is the least that stops wiggles, and vanishes once the mesh
    /// resolves the flow. It weights the whole residual, diffusion included, so the order of convergence
    /// is that of plain Galerkin.
    pub fn with_supg(self, degree: usize) -> Self {
        AdvectionDiffusion { supg_degree: Some(degree.max(1)), ..self }
    }
}

impl<const D: usize> Equations<D> for AdvectionDiffusion<D> {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let (wind, diffusivity) = (at.sample_vector(&self.wind), at.sample(&self.heat.diffusivity));
        let residual = at.rate(0) + wind.dot(at.gradient(0)) + at.sample(&self.heat.source);
        out.add_value(0, residual);
        out.add_gradient(0, at.gradient(0) * diffusivity);
        if let Some(degree) = self.supg_degree {
            let relative: Vector<S, D> = wind - at.mesh_velocity();
            let excess = relative.norm() * at.element_length(relative) / (2 * degree) as f64 - diffusivity;
            let weight = excess.if_positive(excess / relative.dot(relative), S::from(0.0));
            let diffusion = at.laplacian(0) * diffusivity
                + at.sample_gradient(&self.heat.diffusivity).dot(at.gradient(0));
            out.add_gradient(0, relative * (weight * (residual - diffusion)));
        }
    }
}
