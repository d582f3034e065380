//! Constitutive laws.

use oomph_element::{ElementError, Matrix, Scalar};

/// A constitutive law. In two dimensions it is for plane strain.
pub trait Material: Send + Sync + 'static {
    /// The second Piola-Kirchhoff stress, from Green's `strain` (FᵀF - I) / 2.
    fn stress<S: Scalar, const D: usize>(&self, strain: Matrix<S, D>) -> Matrix<S, D>;
}

/// The stiffness of an isotropic material at small strain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moduli {
    lambda: f64,
    shear: f64,
}

impl Moduli {
    /// From the shear modulus μ and Poisson's ratio. Fails unless μ > 0 and -1 < ν < 1/2.
    pub fn from_shear(shear: f64, poisson: f64) -> Result<Self, ElementError> {
        if shear > 0.0 && shear.is_finite() && poisson > -1.0 && poisson < 0.5 {
            return Ok(Moduli { lambda: 2.0 * shear * poisson / (1.0 - 2.0 * poisson), shear });
        }
        Err(ElementError::Invalid(format!(
            "a material needs a positive shear modulus and a Poisson ratio between -1 and 0.5, not {shear} and {poisson}"
        )))
    }

    /// From Young's modulus and Poisson's ratio. Fails unless E > 0 and -1 < ν < 1/2.
    pub fn from_young(young: f64, poisson: f64) -> Result<Self, ElementError> {
        Self::from_shear(young / (2.0 + 2.0 * poisson), poisson)
    }

    /// Lamé's first parameter λ.
    pub fn lambda(&self) -> f64 {
        self.lambda
    }

    /// The shear modulus μ.
    pub fn shear(&self) -> f64 {
        self.shear
    }
}

/// S = λ tr E I + 2μ E, for large rotations and small strains.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StVenantKirchhoff(Moduli);

impl StVenantKirchhoff {
    /// The law with these moduli.
    pub fn new(moduli: Moduli) -> Self {
        StVenantKirchhoff(moduli)
    }
}

impl Material for StVenantKirchhoff {
    #[inline(always)]
    fn stress<S: Scalar, const D: usize>(&self, strain: Matrix<S, D>) -> Matrix<S, D> {
        (strain * (2.0 * self.0.shear)).add_diagonal(strain.trace() * self.0.lambda)
    }
}

/// The compressible law S = μ (I - C⁻¹) + λ ln J C⁻¹, with C = FᵀF and J = det F.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NeoHookean(Moduli);

impl NeoHookean {
    /// The law with these moduli.
    pub fn new(moduli: Moduli) -> Self {
        NeoHookean(moduli)
    }
}

impl Material for NeoHookean {
    #[inline(always)]
    fn stress<S: Scalar, const D: usize>(&self, strain: Matrix<S, D>) -> Matrix<S, D> {
        let metric = (strain * 2.0).add_diagonal(S::from(1.0));
        metric.inverse().times(
            (strain * (2.0 * self.0.shear)).add_diagonal(metric.determinant().ln() * (0.5 * self.0.lambda)),
        )
    }
}
