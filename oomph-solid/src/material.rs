//! Constitutive laws.

use std::ops::Mul;

use oomph_element::{Coefficient, ElementError, Matrix, Point, Scalar};

/// A constitutive law. In two dimensions it is for plane strain.
pub trait Material: Send + Sync + 'static {
    /// The second Piola-Kirchhoff stress, from Green's `strain` (FᵀF - I) / 2.
    fn stress<S: Scalar, const D: usize>(&self, strain: Matrix<S, D>) -> Matrix<S, D>;

    /// The same at a point, for a law that reads coefficients or other fields there. By default it is
    /// [`stress`](Self::stress). In a plane, the strain may be given in three dimensions.
    #[inline(always)]
    fn stress_at<S: Scalar, const D: usize, const N: usize>(
        &self,
        _at: &Point<S, D>,
        strain: Matrix<S, N>,
    ) -> Matrix<S, N> {
        self.stress(strain)
    }

    /// The factor on every length at which it has no stress; by default 1.
    #[inline(always)]
    fn free_stretch<S: Scalar, const D: usize>(&self, _at: &Point<S, D>) -> S {
        S::from(1.0)
    }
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

    /// The law with Young's modulus and Poisson's ratio from parameters of the store, or any coefficients.
    pub fn varying(young: impl Into<Coefficient>, poisson: impl Into<Coefficient>) -> Varying {
        Varying::new(young.into(), poisson.into(), false)
    }
}

impl Material for StVenantKirchhoff {
    #[inline(always)]
    fn stress<S: Scalar, const D: usize>(&self, strain: Matrix<S, D>) -> Matrix<S, D> {
        st_venant_kirchhoff(strain, self.0.lambda, self.0.shear)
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

    /// The law with Young's modulus and Poisson's ratio from parameters of the store, or any coefficients.
    pub fn varying(young: impl Into<Coefficient>, poisson: impl Into<Coefficient>) -> Varying {
        Varying::new(young.into(), poisson.into(), true)
    }
}

impl Material for NeoHookean {
    #[inline(always)]
    fn stress<S: Scalar, const D: usize>(&self, strain: Matrix<S, D>) -> Matrix<S, D> {
        neo_hookean(strain, self.0.lambda, self.0.shear)
    }
}

#[inline(always)]
fn st_venant_kirchhoff<S: Scalar + Mul<T, Output = S>, T: Copy, const D: usize>(
    strain: Matrix<S, D>,
    lambda: T,
    shear: T,
) -> Matrix<S, D> {
    ((strain + strain) * shear).add_diagonal(strain.trace() * lambda)
}

#[inline(always)]
fn neo_hookean<S: Scalar + Mul<T, Output = S>, T: Copy, const D: usize>(
    strain: Matrix<S, D>,
    lambda: T,
    shear: T,
) -> Matrix<S, D> {
    let twice = strain + strain;
    let metric = twice.add_diagonal(S::from(1.0));
    let swelling: S = Mul::<f64>::mul(metric.determinant().ln(), 0.5);
    metric.inverse().times((twice * shear).add_diagonal(swelling * lambda))
}

/// One of the laws with moduli that are coefficients. Where Poisson's ratio is not between -1 and 1/2, the
/// stress is not finite, and a solve fails.
#[derive(Clone, Debug)]
pub struct Varying {
    young: Coefficient,
    poisson: Coefficient,
    is_neo_hookean: bool,
}

impl Varying {
    fn new(young: Coefficient, poisson: Coefficient, is_neo_hookean: bool) -> Self {
        Varying {
            young: young.named("Young's modulus").not_negative(),
            poisson: poisson.named("Poisson's ratio"),
            is_neo_hookean,
        }
    }

    #[inline(always)]
    fn law<S: Scalar, const D: usize>(&self, strain: Matrix<S, D>, young: S, poisson: S) -> Matrix<S, D> {
        let room = (poisson * 2.0).subtracted_from(1.0);
        let shear = (room * (poisson + 1.0)).if_positive(young / (poisson * 2.0 + 2.0), S::from(f64::NAN));
        let lambda = shear * poisson * 2.0 / room;
        if self.is_neo_hookean {
            neo_hookean(strain, lambda, shear)
        } else {
            st_venant_kirchhoff(strain, lambda, shear)
        }
    }
}

impl Material for Varying {
    /// NaN unless both moduli are constants.
    fn stress<S: Scalar, const D: usize>(&self, strain: Matrix<S, D>) -> Matrix<S, D> {
        let [young, poisson] =
            [&self.young, &self.poisson].map(|own| S::from(own.constant().unwrap_or(f64::NAN)));
        self.law(strain, young, poisson)
    }

    #[inline(always)]
    fn stress_at<S: Scalar, const D: usize, const N: usize>(
        &self,
        at: &Point<S, D>,
        strain: Matrix<S, N>,
    ) -> Matrix<S, N> {
        self.law(strain, at.sample(&self.young), at.sample(&self.poisson))
    }
}
