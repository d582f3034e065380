//! Where each field's values are stored, and their order within an element.

use oomph_data::{NodeLayout, ValueId};
use oomph_element::unstable::Basis;
use oomph_element::{ElementError, Field, Interpolation, Shape};

use crate::error::require;

/// Where a field's values are.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Storage {
    /// At some of the element's nodes.
    Nodal {
        /// The first component's distance from a node's first slot.
        offset: usize,
        /// The element's nodes that have values. Each has those of one kind after another.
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

    /// Their places among those of all fields.
    pub fn locals(&self) -> std::ops::Range<usize> {
        self.first_local..self.first_local + self.local_count()
    }

    /// The number of its functions at each node that has any.
    #[inline]
    pub fn kinds(&self) -> usize {
        match self.basis {
            Basis::Shape(shape) | Basis::Slopes(shape, _) => shape.kinds(),
            Basis::Monomials { .. } => 1,
        }
    }

    /// The number of its values at each such node.
    #[inline]
    pub fn run(&self) -> usize {
        self.kinds() * self.field.components()
    }

    /// Whether it is a local derivative of the coordinates, and so fixed if those are.
    pub(crate) fn is_slope_of_coordinates(&self) -> bool {
        matches!(self.field.interpolation(), Interpolation::LocalDerivative { field: None, .. })
    }

    /// Whether it is a result in its own right, and no view of the coordinates or of another field.
    pub fn is_primary(&self) -> bool {
        !matches!(
            self.field.interpolation(),
            Interpolation::Lagrangian | Interpolation::LocalDerivative { .. }
        )
    }
}

/// The geometry and fields of one kind of element.
#[derive(Clone, Debug)]
pub struct Layout {
    shape: Shape,
    node: NodeLayout,
    internal: usize,
    node_count: usize,
    reference: usize,
    geometry: Space,
    spaces: Vec<Space>,
    /// Whether each element stands for its ring around the y axis.
    is_revolved: bool,
}

impl Layout {
    /// Lays out `fields` on a `shape` whose nodes have `dimension` coordinates.
    ///
    /// A field on the corners has storage at every node, since refinement makes any node a corner.
    pub fn new(shape: Shape, dimension: usize, fields: Vec<Field>) -> Result<Self, ElementError> {
        let has = |how| fields.iter().any(|field| field.interpolation() == how);
        let (solid, eulerian) = (has(Interpolation::Position), has(Interpolation::Lagrangian));
        require(solid || !eulerian, || "Lagrangian coordinates need a position among the fields".into())?;
        let reference = usize::from(solid) * dimension * shape.kinds();
        let geometry = Space {
            field: Field::vector("position", dimension),
            basis: Basis::Shape(shape),
            functions: shape.node_count() * shape.kinds(),
            storage: Storage::Nodal {
                offset: if eulerian { 0 } else { reference },
                nodes: (0..shape.node_count()).collect(),
            },
            first_component: 0,
            first_local: 0,
        };
        let node = NodeLayout::new(dimension, 0)?
            .with_generalised_coordinates(((shape.kinds() << u8::from(solid)) - 1) as u8);
        let mut layout = Layout {
            shape,
            node,
            internal: 0,
            node_count: shape.node_count(),
            reference,
            geometry,
            spaces: Vec::new(),
            is_revolved: false,
        };
        fields.into_iter().try_for_each(|field| layout.push(field))?;
        Ok(layout)
    }

    /// The same layout, on a mesh that is axisymmetric or not.
    pub fn revolved(self, is_revolved: bool) -> Self {
        Layout { is_revolved, ..self }
    }

    /// Whether the mesh is axisymmetric.
    #[inline]
    pub fn is_revolved(&self) -> bool {
        self.is_revolved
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
        field.check_fit(self.shape)?;
        let is_own = matches!(
            field.interpolation(),
            Interpolation::Nodes | Interpolation::Corners | Interpolation::Internal(_)
        );
        require(is_own || field.region().is_none(), || {
            format!("field `{name}` belongs to the whole mesh, and cannot be confined to a region")
        })?;
        let (shape, offset) = (self.shape, self.node.slots());
        let monomials = |degree| Basis::Monomials { dimension: shape.dimension(), degree };
        let everywhere = |offset| {
            (Basis::Shape(shape), Storage::Nodal { offset, nodes: (0..shape.node_count()).collect() })
        };
        let (basis, storage) = match field.interpolation() {
            Interpolation::Nodes => everywhere(offset),
            Interpolation::Corners => {
                (Basis::Shape(shape.linear()), Storage::Nodal { offset, nodes: shape.corners().collect() })
            }
            how @ (Interpolation::Position | Interpolation::Lagrangian) => {
                require(
                    components == self.dimension()
                        && self.spaces.iter().all(|space| space.field.interpolation() != how),
                    || {
                        format!(
                            "field `{name}` must have {} components, and be the only one of its kind",
                            self.dimension()
                        )
                    },
                )?;
                everywhere(if how == Interpolation::Position { 0 } else { self.reference })
            }
            Interpolation::LocalDerivative { field, axis, .. } => {
                let source = field.map_or(Some(&self.geometry), |field| self.spaces.get(field));
                let fits = |source: &&Space| {
                    source.basis == Basis::Shape(shape) && source.field.components() == components
                };
                let Some(source) =
                    source.filter(fits).filter(|_| shape.kinds() > 1 && axis < shape.dimension())
                else {
                    let needs = "Hermite elements, and an earlier field of as many components";
                    return Err(ElementError::Invalid(format!("field `{name}` needs {needs}")));
                };
                (Basis::Slopes(shape, axis), source.storage.clone())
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
            how => {
                return Err(ElementError::Invalid(format!(
                    "field `{name}` has the unknown interpolation {how:?}"
                )));
            }
        };
        let functions = basis.functions([0.0; 3]).values().len();
        match (&storage, field.interpolation()) {
            (Storage::Nodal { nodes, .. }, Interpolation::Nodes | Interpolation::Corners) => {
                let values = self.node.values() + components * functions / nodes.len();
                self.node = NodeLayout::new(self.dimension(), values)?
                    .with_generalised_coordinates(self.node.kinds() as u8 - 1);
            }
            (Storage::Internal { .. }, _) => self.internal += functions * components,
            _ => {}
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

    /// The same for the coordinates that a node is given: its Lagrangian ones, if it has any.
    #[inline]
    pub fn reference_offset(&self) -> usize {
        self.reference
    }

    /// The number of an element's nodes.
    #[inline]
    pub fn node_count(&self) -> usize {
        self.node_count
    }

    /// Whether the equations are written on the undeformed mesh, as a solid's are.
    pub fn is_undeformed(&self) -> bool {
        self.geometry_offset() > 0
    }

    /// The field that is the nodes' position, if that is unknown.
    pub fn position(&self) -> Option<&Space> {
        self.spaces.iter().find(|space| space.field.interpolation() == Interpolation::Position)
    }

    /// That field, if the equations are written on the deformed mesh.
    pub fn moving_position(&self) -> Option<&Space> {
        self.position().filter(|_| !self.is_undeformed())
    }

    /// The same layout on the deformed mesh.
    pub fn deformed(&self) -> Self {
        let mut layout = self.clone();
        if let Storage::Nodal { offset, .. } = &mut layout.geometry.storage {
            *offset = 0;
        }
        layout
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
