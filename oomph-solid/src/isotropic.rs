//! Young's modulus and Poisson's ratio, as coefficients.

use oomph_element::{Coefficient, ElementError, Point, Scalar};

#[derive(Clone, Debug)]
pub(crate) struct Isotropic {
    young: Coefficient,
    poisson: Coefficient,
}

impl Isotropic {
    /// Fails if either is a constant that no material has.
    pub fn new(young: Coefficient, poisson: Coefficient) -> Result<Self, ElementError> {
        if let Some(young) = young.constant().filter(|&own| !(own > 0.0 && own.is_finite())) {
            return Err(ElementError::Invalid(format!("Young's modulus must be positive, not {young}")));
        }
        if let Some(poisson) = poisson.constant().filter(|&own| !(own > -1.0 && own <= 0.5)) {
            return Err(ElementError::Invalid(format!(
                "Poisson's ratio must be above -1 and at most 0.5, not {poisson}"
            )));
        }
        Ok(Isotropic {
            young: young.named("Young's modulus").not_negative(),
            poisson: poisson.named("Poisson's ratio"),
        })
    }

    pub fn is_incompressible(&self) -> bool {
        self.poisson.constant() == Some(0.5)
    }

    /// Twice the shear modulus, which is NaN where the ratio is impossible; and that ratio.
    #[inline(always)]
    pub fn at<S: Scalar, const D: usize>(&self, at: &Point<S, D>) -> [S; 2] {
        let (young, poisson) = (at.sample(&self.young), at.sample(&self.poisson));
        [((poisson - 0.5) * (poisson + 1.0)).if_positive(S::from(f64::NAN), young / (poisson + 1.0)), poisson]
    }
}
