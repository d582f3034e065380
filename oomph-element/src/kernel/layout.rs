//! Where each field's values are stored, and their order within an element.

use oomph_data::{NodeLayout, ValueId};

use crate::error::{ElementError, require};
use crate::{Field, Interpolation, Shape, ShapeFunctions};

/// The functions that a field is a combination of, within an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// The shape functions of an element.
    Lagrange(Shape),
    /// The monomials in the local coordinates, by rising total degree: 1, s₀, s₁, s₀², and so on.
    Monomials {
        /// The number of local coordinates.
        dimension: usize,
        /// The highest total degree.
        degree: usize,
    },
}

impl Basis {
    /// The functions and their local derivatives at `s`.
    pub fn functions(self, s: [f64; 3]) -> ShapeFunctions {
        match self {
            Basis::Lagrange(shape) => shape.functions(s),
            Basis::Monomials { dimension, degree } => {
                let factors = s.map(|s| [(1.0, 0.0), (s, 1.0), (s * s, 2.0 * s), (s * s * s, 3.0 * s * s)]);
                ShapeFunctions::products(Self::exponents(dimension, degree), &factors)
            }
        }
    }

    /// The exponents of the [monomials](Self::Monomials), in their order.
    pub fn exponents(dimension: usize, degree: usize) -> impl Iterator<Item = [usize; 3]> {
        let of_total = |n: usize| (0..=n).flat_map(move |k| (0..=n - k).map(move |j| [n - j - k, j, k]));
        (0..=degree).flat_map(of_total).filter(move |powers| powers.iter().skip(dimension).all(|&p| p == 0))
    }
}

/// Where a field's values are.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Storage {
    /// At some of the element's nodes.
    Nodal {
        /// The first component's distance from a node's first slot.
        offset: usize,
        /// The element's node for each basis function.
        nodes: Vec<usize>,
    },
    /// In the element's own data, function by function.
    Internal {
        /// The first value's distance from the start of the data.
        offset: usize,
    },
    /// In one value outside the mesh.
    Shared(ValueId),
}

/// A field on one kind of element.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Space {
    /// The field as declared.
    pub field: Field,
    /// Its basis.
    pub basis: Basis,
    /// The number of basis functions.
    pub functions: usize,
    /// Where its values are.
    pub storage: Storage,
    /// The number of its first component.
    pub first_component: usize,
    /// Its first local value. Local values run function by function, then component by component.
    pub first_local: usize,
}

impl Space {
    /// The numbers of its components.
    pub fn components(&self) -> std::ops::Range<usize> {
        self.first_component..self.first_component + self.field.components()
    }

    /// The number of its local values.
    pub fn local_count(&self) -> usize {
        self.functions * self.field.components()
    }
}

/// The geometry and fields of one kind of element.
#[derive(Clone, Debug)]
pub struct Layout {
    shape: Shape,
    node: NodeLayout,
    internal: usize,
    geometry: Space,
    spaces: Vec<Space>,
}

impl Layout {
    /// Lays out `fields` on a `shape` whose nodes have `dimension` coordinates.
    ///
    /// A field on the corners has storage at every node, since refinement makes any node a corner.
    pub fn new(shape: Shape, dimension: usize, fields: Vec<Field>) -> Result<Self, ElementError> {
        let geometry = Space {
            field: Field::vector("position", dimension),
            basis: Basis::Lagrange(shape),
            functions: shape.node_count(),
            storage: Storage::Nodal { offset: 0, nodes: (0..shape.node_count()).collect() },
            first_component: 0,
            first_local: 0,
        };
        let node = NodeLayout::new(dimension, 0)?;
        let mut layout = Layout { shape, node, internal: 0, geometry, spaces: Vec::new() };
        fields.into_iter().try_for_each(|field| layout.push(field))?;
        Ok(layout)
    }

    /// The same layout with those of `fields` that are shared added at the end.
    pub fn with_shared(&self, fields: Vec<Field>) -> Result<Self, ElementError> {
        let mut layout = self.clone();
        let mut shared = fields.into_iter().filter(|f| matches!(f.interpolation(), Interpolation::Shared(_)));
        shared.try_for_each(|field| layout.push(field))?;
        Ok(layout)
    }

    fn push(&mut self, field: Field) -> Result<(), ElementError> {
        let (name, components) = (field.name(), field.components());
        require((1..=1024).contains(&components), || {
            format!("field `{name}` has {components} components; it needs from 1 to 1024")
        })?;
        require(self.shape.degree() >= field.least_degree, || {
            format!(
                "field `{name}` needs elements of degree {} or more, not {}",
                field.least_degree,
                self.shape.degree()
            )
        })?;
        let (shape, offset) = (self.shape, self.node.slots());
        let monomials = |degree| Basis::Monomials { dimension: shape.dimension(), degree };
        let (basis, storage) = match field.interpolation() {
            Interpolation::Nodes => {
                (Basis::Lagrange(shape), Storage::Nodal { offset, nodes: (0..shape.node_count()).collect() })
            }
            Interpolation::Corners => {
                (Basis::Lagrange(shape.linear()), Storage::Nodal { offset, nodes: shape.corners().collect() })
            }
            Interpolation::Internal(degree) => {
                require(degree <= 3, || {
                    format!("internal field `{name}` has degree {degree}; the most is 3")
                })?;
                (monomials(degree), Storage::Internal { offset: self.internal })
            }
            Interpolation::Shared(value) => {
                require(components == 1, || format!("shared field `{name}` must have one component"))?;
                (monomials(0), Storage::Shared(value))
            }
        };
        let functions = basis.functions([0.0; 3]).values().len();
        match storage {
            Storage::Nodal { .. } => {
                self.node = NodeLayout::new(self.dimension(), self.node.values() + components)?
            }
            Storage::Internal { .. } => self.internal += functions * components,
            Storage::Shared(_) => {}
        }
        let (first_component, first_local) = (self.components(), self.local_count());
        self.spaces.push(Space { field, basis, functions, storage, first_component, first_local });
        Ok(())
    }

    /// The element's shape.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The dimension of space.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.node.dimension()
    }

    /// The coordinates and values of each node.
    #[inline]
    pub fn node(&self) -> NodeLayout {
        self.node
    }

    /// The number of values internal to each element.
    pub fn internal_count(&self) -> usize {
        self.internal
    }

    /// The coordinates that the equations are written in, as a field.
    pub fn geometry(&self) -> &Space {
        &self.geometry
    }

    /// How far those coordinates are from each node's first slot.
    #[inline]
    pub fn geometry_offset(&self) -> usize {
        if let Storage::Nodal { offset, .. } = self.geometry.storage { offset } else { 0 }
    }

    /// The fields.
    pub fn spaces(&self) -> &[Space] {
        &self.spaces
    }

    /// The field that has a component, or an error if none has.
    pub fn space_of(&self, component: usize) -> Result<&Space, ElementError> {
        let count = self.components();
        let space = self.spaces.iter().find(|space| space.components().contains(&component));
        space.ok_or_else(|| {
            ElementError::Invalid(format!(
                "there is no component {component}: the fields have {count}, numbered from 0"
            ))
        })
    }

    /// The number of components of all fields.
    pub fn components(&self) -> usize {
        self.spaces.last().map_or(0, |space| space.components().end)
    }

    /// The number of an element's local values.
    pub fn local_count(&self) -> usize {
        self.spaces.last().map_or(0, |space| space.first_local + space.local_count())
    }
}
