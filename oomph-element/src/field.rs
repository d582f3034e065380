//! The unknown functions that equations declare.

use oomph_data::ValueId;

use crate::error::{ElementError, require};
use crate::shape::Shape;

/// How a field varies within an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// Like the geometry, with a value at every node.
    Nodes,
    /// Linearly along each edge, between values at the corner nodes.
    Corners,
    /// As a complete polynomial of this degree (at most 3) in the local coordinates.
    ///
    /// Its coefficients are internal to the element, so the field jumps between elements.
    Internal(usize),
    /// Not at all: it is one value that every element shares.
    Shared(ValueId),
    /// It is the nodes' position, which is then unknown; see [`Field::position`].
    Position,
    /// It is the nodes' Lagrangian coordinates; see [`Field::lagrangian_coordinates`].
    Lagrangian,
    /// It is a derivative of another field; see [`Field::local_derivative`].
    #[non_exhaustive]
    LocalDerivative {
        /// The other field's place in the list, or none for the coordinates.
        field: Option<usize>,
        /// The local coordinate.
        axis: usize,
    },
}

/// A named unknown function with one or more components.
///
/// Equations number components from 0 through all their fields, in the order declared.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    pub(crate) name: String,
    components: usize,
    interpolation: Interpolation,
    least_degree: usize,
    on_simplices: bool,
    region: Option<String>,
}

impl Field {
    /// A field with one value at every node.
    pub fn scalar(name: impl Into<String>) -> Self {
        Self::vector(name, 1)
    }

    /// A field with `components` values at every node.
    pub fn vector(name: impl Into<String>, components: usize) -> Self {
        Field {
            name: name.into(),
            components,
            interpolation: Interpolation::Nodes,
            least_degree: 1,
            on_simplices: true,
            region: None,
        }
    }

    /// External data: a value that the equations read, with exact derivatives if it is unknown.
    ///
    /// What they add to this component is integrated into the value's own equation.
    pub fn shared(name: impl Into<String>, value: ValueId) -> Self {
        Self::scalar(name).with_interpolation(Interpolation::Shared(value))
    }

    /// The position of the nodes as an unknown, with one component for each dimension of space.
    ///
    /// The nodes keep their first place as Lagrangian coordinates, and the equations are written in
    /// those: gradients, integrals, normals and coefficients all refer to the undeformed mesh.
    pub fn position(name: impl Into<String>, dimension: usize) -> Self {
        Self::vector(name, dimension).with_interpolation(Interpolation::Position)
    }

    /// The Lagrangian coordinates, beside a [`position`](Self::position). They are pinned.
    ///
    /// Declaring them as a field writes the equations on the deformed mesh instead, as a fluid needs.
    pub fn lagrangian_coordinates(dimension: usize) -> Self {
        Self::vector("Lagrangian coordinates", dimension).with_interpolation(Interpolation::Lagrangian)
    }

    /// On Hermite elements, the derivative along a local coordinate of an earlier `field` in the list,
    /// or with none, of the coordinates that the equations are written in.
    ///
    /// It has no values of its own. Its gradient gives equations second derivatives, and what they add
    /// to it multiplies the same derivative of the other field's test function.
    pub fn local_derivative(
        name: impl Into<String>,
        components: usize,
        field: Option<usize>,
        axis: usize,
    ) -> Self {
        Self::vector(name, components).with_interpolation(Interpolation::LocalDerivative { field, axis })
    }

    /// Gives it another name.
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Field { name: name.into(), ..self }
    }

    /// Makes it exist only in a region of the mesh. In other elements it reads as zero, and what is added to it is dropped.
    pub fn in_region(self, region: impl Into<String>) -> Self {
        Field { region: Some(region.into()), ..self }
    }

    /// The region that it is confined to, if any.
    pub fn region(&self) -> Option<&str> {
        self.region.as_deref()
    }

    /// Gives it another number of components.
    #[doc(hidden)]
    pub fn with_components(self, components: usize) -> Self {
        Field { components, ..self }
    }

    /// Chooses another interpolation.
    pub fn with_interpolation(self, interpolation: Interpolation) -> Self {
        Field { interpolation, ..self }
    }

    /// Makes it an error to put the field on elements of lower degree, where the method is unstable.
    pub fn with_least_degree(self, least_degree: usize) -> Self {
        Field { least_degree, ..self }
    }

    /// Makes it an error to put the field on triangles or tetrahedra, where the method is unstable.
    pub fn without_simplices(self) -> Self {
        Field { on_simplices: false, ..self }
    }

    /// Fails if the field is not stable on elements of this shape.
    #[doc(hidden)]
    pub fn check_fit(&self, shape: Shape) -> Result<(), ElementError> {
        let name = &self.name;
        require(shape.degree() >= self.least_degree, || {
            format!(
                "field `{name}` needs elements of degree {} or more, not {}",
                self.least_degree,
                shape.degree()
            )
        })?;
        require(self.on_simplices || shape.cell().is_box(), || {
            format!(
                "field `{name}` is not stable on triangles or tetrahedra, or on prisms or pyramids; choose another interpolation"
            )
        })?;
        Ok(())
    }

    /// Its name, for output and messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of components.
    pub fn components(&self) -> usize {
        self.components
    }

    /// How it varies within an element.
    pub fn interpolation(&self) -> Interpolation {
        self.interpolation
    }
}
