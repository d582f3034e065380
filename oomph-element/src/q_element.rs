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
        Element(element.shape())
    }
}

/// The cubic Hermite line or quadrilateral. Positions and fields have continuous slopes.
///
/// Each corner holds the derivatives along the local coordinates as well as the value, so
/// neighbours must agree in size and direction, as those of a grid or curve do. It cannot be
/// refined. `DIM` is 1 or 2; anything else fails to compile.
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
    pub const IN_PLANE: Element<2> = Element(Shape::hermite(1));
}

impl<const DIM: usize> From<HermiteElement<DIM>> for Element<DIM> {
    fn from(element: HermiteElement<DIM>) -> Self {
        Element(element.shape())
    }
}

/// An element whose nodes have `D` coordinates. Meshes take this, or a [`QElement`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Element<const D: usize>(Shape);

impl<const D: usize> Element<D> {
    /// The [`QElement`] of a `degree` from 1 to 3 that is known only at run time.
    pub fn of_degree(degree: usize) -> Result<Self, ElementError> {
        Shape::cube(D, degree).map(Element)
    }

    /// A shape in a space of as many dimensions or more, such as a line in the plane.
    pub fn embedding(shape: Shape) -> Result<Self, ElementError> {
        require((shape.dimension()..=3).contains(&D), || {
            format!("a {}D element cannot have nodes with {D} coordinates", shape.dimension())
        })?;
        Ok(Element(shape))
    }

    /// Its nodes and shape functions.
    pub fn shape(self) -> Shape {
        self.0
    }
}

impl<const DIM: usize, const NNODE_1D: usize> From<QElement<DIM, NNODE_1D>> for Element<DIM> {
    fn from(element: QElement<DIM, NNODE_1D>) -> Self {
        Element(element.shape())
    }
}
