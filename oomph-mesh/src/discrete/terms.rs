//! Further equations for a mesh, and where they act.

use oomph_element::{AnyDimension, Equations};
use oomph_kernel::AnyEquations;

use super::component::Component;
use crate::groups::boundary::Boundary;

/// Equations to add to a mesh's own: on a boundary, in a region, or by default everywhere.
///
/// They see all of its components, followed by any [shared](oomph_element::Field::shared) fields of their own.
pub struct Terms {
    /// The equations in a dimension, or in the only one that they are written for.
    pub(super) equations: Box<dyn FnOnce(usize) -> AnyEquations>,
    pub(super) boundary: Option<Boundary>,
    pub(super) region: Option<String>,
    pub(super) first: Option<Component>,
    pub(super) degree: Option<usize>,
}

impl Terms {
    /// Equations that are written for one dimension.
    pub fn new<const D: usize>(equations: impl Equations<D>) -> Self {
        Self::of(Box::new(|_| AnyEquations::new(equations)))
    }

    /// Equations that are written for every dimension, such as a flux. They take the mesh's, so no `::<2>` is needed.
    pub fn any_dimension(equations: impl AnyDimension) -> Self {
        Self::of(Box::new(|dimension| match dimension {
            1 => AnyEquations::new::<1>(equations),
            2 => AnyEquations::new::<2>(equations),
            _ => AnyEquations::new::<3>(equations),
        }))
    }

    fn of(equations: Box<dyn FnOnce(usize) -> AnyEquations>) -> Self {
        Terms { equations, boundary: None, region: None, first: None, degree: None }
    }

    /// Integrates them over a boundary.
    pub fn on_boundary(self, boundary: impl Into<Boundary>) -> Self {
        Terms { boundary: Some(boundary.into()), ..self }
    }

    /// Integrates them over a region; or with a boundary, over that as it is [seen from](Boundary::seen_from) there.
    pub fn in_region(self, region: &str) -> Self {
        Terms { region: Some(region.to_owned()), ..self }
    }

    /// Integrates them by a rule of their own, which is exact for polynomials up to this degree.
    pub fn with_quadrature(self, degree: usize) -> Self {
        Terms { degree: Some(degree), ..self }
    }

    /// Makes their component 0 the first of this field.
    pub fn on_field(self, field: impl Into<Component>) -> Self {
        Terms { first: Some(field.into()), ..self }
    }
}
