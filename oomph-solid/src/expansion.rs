//! Thermal expansion.

use oomph_element::{Coefficient, Matrix, Point, Scalar};

use crate::material::Material;
use crate::stress::resized;

/// The strain α (T - T₀) in every direction, where T is another field.
///
/// The solid must see that field; couple the equations with `Coupled::with_second_in_view`.
#[derive(Clone, Debug)]
pub struct Expansion {
    coefficient: Coefficient,
    component: usize,
    reference: Coefficient,
}

impl Expansion {
    /// With the `coefficient` α, and T in this `component`. T₀ is zero.
    pub fn new(coefficient: impl Into<Coefficient>, component: usize) -> Self {
        Expansion {
            coefficient: coefficient.into().named("coefficient of expansion"),
            component,
            reference: 0.0.into(),
        }
    }

    /// Sets T₀, at which the undeformed solid has no stress.
    pub fn with_reference(self, reference: impl Into<Coefficient>) -> Self {
        Expansion { reference: reference.into().named("reference temperature"), ..self }
    }

    #[inline(always)]
    pub(crate) fn at<S: Scalar, const D: usize>(&self, at: &Point<S, D>) -> S {
        (at.value(self.component) - at.sample(&self.reference)) * at.sample(&self.coefficient)
    }
}

/// A material that first expands, and is strained from there.
#[derive(Clone, Debug)]
pub struct Expanding<M> {
    material: M,
    expansion: Expansion,
}

impl<M: Material> Expanding<M> {
    /// Gives a material an expansion.
    pub fn new(material: M, expansion: Expansion) -> Self {
        Expanding { material, expansion }
    }
}

impl<M: Material> Material for Expanding<M> {
    /// That at T₀.
    fn stress<S: Scalar, const D: usize>(&self, strain: Matrix<S, D>) -> Matrix<S, D> {
        self.material.stress(strain)
    }

    #[inline(always)]
    fn stress_at<S: Scalar, const D: usize, const N: usize>(
        &self,
        at: &Point<S, D>,
        strain: Matrix<S, N>,
    ) -> Matrix<S, N> {
        // Plane strain hinders the expansion across the plane too.
        let (free, strain) = (self.expansion.at(at), resized::<S, N, 3>(strain, 0.0));
        let stretch = free + 1.0;
        let elastic = strain.add_diagonal(-free * (free * 0.5 + 1.0)) * (stretch * stretch).recip();
        resized(self.material.stress_at(at, elastic) * stretch, 0.0)
    }

    #[inline(always)]
    fn free_stretch<S: Scalar, const D: usize>(&self, at: &Point<S, D>) -> S {
        (self.expansion.at(at) + 1.0) * self.material.free_stretch(at)
    }
}
