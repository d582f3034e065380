//! Choosing an element, at compile time or at run time.

use crate::error::{ElementError, require};
use crate::shape::Shape;

/// The Lagrange line, quadrilateral or brick in `DIM` dimensions with `NNODE_1D` nodes an edge.
///
/// `DIM` is 1, 2 or 3 and `NNODE_1D` is 2, 3 or 4; anything else fails to compile.
#[derive(Clone, Copy, Debug, Default)]
pub struct QElement<const DIM: usize, const NNODE_1D: usize>;

impl<const DIM: usize, const NNODE_1D: usize> QElement<DIM, NNODE_1D> {
    /// Its nodes and shape functions.
    pub const fn shape(self) -> Shape {
        const {
            assert!(
                matches!((DIM, NNODE_1D), (1..=3, 2..=4)),
                "QElement needs DIM 1 to 3 and NNODE_1D 2 to 4"
            )
        };
        Shape::checked_cube(DIM, NNODE_1D - 1)
    }
}

/// The Lagrange triangle or tetrahedron in `DIM` dimensions with `NNODE_1D` nodes an edge.
///
/// `DIM` is 2 or 3 and `NNODE_1D` is 2, 3 or 4; anything else fails to compile.
#[derive(Clone, Copy, Debug, Default)]
pub struct TElement<const DIM: usize, const NNODE_1D: usize>;

impl<const DIM: usize, const NNODE_1D: usize> TElement<DIM, NNODE_1D> {
    /// Its nodes and shape functions.
    pub fn shape(self) -> Shape {
        const { assert!(DIM > 1, "TElement needs DIM 2 or 3") };
        QElement::<DIM, NNODE_1D>.shape().to_simplex()
    }
}

impl<const DIM: usize, const NNODE_1D: usize> From<TElement<DIM, NNODE_1D>> for Element<DIM> {
    fn from(element: TElement<DIM, NNODE_1D>) -> Self {
        Element(element.shape(), None)
    }
}

/// The cubic Hermite line or quadrilateral. Positions and fields have continuous slopes.
///
/// Each corner holds the derivatives along the local coordinates as well as the value, so
/// neighbours must agree in size and direction, as those of a grid, curve or surface do. Where
/// refinement makes them differ, each size has nodes of its own. `DIM` is 1 or 2; anything else fails to compile.
#[derive(Clone, Copy, Debug, Default)]
pub struct HermiteElement<const DIM: usize>;

impl<const DIM: usize> HermiteElement<DIM> {
    /// Its nodes and shape functions.
    pub const fn shape(self) -> Shape {
        const { assert!(matches!(DIM, 1 | 2), "HermiteElement needs DIM 1 or 2") };
        Shape::hermite(DIM)
    }
}

impl HermiteElement<1> {
    /// The line with nodes in two dimensions, as a beam needs.
    pub const IN_PLANE: Element<2> = Element(Shape::hermite(1), None);
}

impl HermiteElement<2> {
    /// The quadrilateral with nodes in three dimensions, as a shell needs.
    pub const IN_SPACE: Element<3> = Element(Shape::hermite(2), None);
}

impl<const DIM: usize> From<HermiteElement<DIM>> for Element<DIM> {
    fn from(element: HermiteElement<DIM>) -> Self {
        Element(element.shape(), None)
    }
}

/// An element whose nodes have `D` coordinates. Meshes take this, or a [`QElement`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Element<const D: usize>(Shape, Option<Swirl>);

/// Whether the vectors of an axisymmetric problem have a component around the axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Swirl {
    /// It is zero.
    Without,
    /// It is unknown, for each vector but a position.
    With,
}

impl Element<3> {
    /// A plane element that stands for the ring which it sweeps around the y axis, with x as the radius.
    ///
    /// A mesh of these is in two dimensions, but takes equations in three, along the radius, the axis and the
    /// angle. Each field of three components is a vector, whose gradient has the terms of the turning
    /// directions; without swirl, the mesh keeps only its first two. Integrals are over the whole revolution.
    pub fn axisymmetric(plane: impl Into<Element<2>>, swirl: Swirl) -> Self {
        Element(plane.into().0, Some(swirl))
    }
}

impl<const D: usize> Element<D> {
    /// The [`QElement`] of a `degree` from 1 to 3 that is known only at run time.
    pub fn of_degree(degree: usize) -> Result<Self, ElementError> {
        Shape::cube(D, degree).map(|shape| Element(shape, None))
    }

    /// A shape in a space of as many dimensions or more, such as a line in the plane.
    pub fn embedding(shape: Shape) -> Result<Self, ElementError> {
        require((shape.dimension()..=3).contains(&D), || {
            format!("a {}D element cannot have nodes with {D} coordinates", shape.dimension())
        })?;
        Ok(Element(shape, None))
    }

    /// Its nodes and shape functions.
    pub fn shape(self) -> Shape {
        self.0
    }

    /// If it is [axisymmetric](Element::axisymmetric), whether it has swirl.
    pub fn swirl(self) -> Option<Swirl> {
        self.1
    }
}

impl<const DIM: usize, const NNODE_1D: usize> From<QElement<DIM, NNODE_1D>> for Element<DIM> {
    fn from(element: QElement<DIM, NNODE_1D>) -> Self {
        Element(element.shape(), None)
    }
}
