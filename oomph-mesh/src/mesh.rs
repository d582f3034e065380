//! The mesh itself: its elements, equations and settings.

use std::any::Any;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use oomph_data::{DataId, NodeId, Store};
use oomph_element::kernel::{AnyEquations, Cells, Layout, Storage};
use oomph_element::{InstructionSet, Quadrature, Shape};

use crate::boundary::{FaceGroup, NamedBoundary};
use crate::error::{MeshError, require};
use crate::face_mesh::FaceMesh;
use crate::region::Region;
use crate::{ElementId, Limits, MeshView, NodeUpdate, Refiner, Roots, Tie};

/// Which elements a mesh has, and the nodes and internal data of each.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Connectivity {
    /// The elements, in depth-first order.
    pub ids: Vec<ElementId>,
    /// The nodes of one element after another. A triangle among quadrilaterals is padded to their
    /// number by repeating its last node.
    pub nodes: Vec<NodeId>,
    /// Each element's internal data; empty if the fields have none.
    pub internal: Vec<DataId>,
}

/// The elements of one shape.
pub(crate) struct Part<'a> {
    pub layout: &'a Layout,
    pub rule: &'a Quadrature,
    pub elements: std::ops::Range<usize>,
}

/// Elements of one degree, with equations on them and on their boundaries.
///
/// Its nodes and values are in a [`Store`], which must be the one that it was built in.
pub struct Mesh {
    pub(crate) layout: Layout,
    pub(crate) equations: AnyEquations,
    pub(crate) rule: Quadrature,
    pub(crate) face_rule: Quadrature,
    /// The layout and rule of the triangles that follow the quadrilaterals of a mixed mesh.
    pub(crate) triangles: Option<(Layout, Quadrature)>,
    pub(crate) regions: Arc<Vec<Region>>,
    pub(crate) isa: InstructionSet,
    pub(crate) roots: Arc<Roots>,
    pub(crate) boundaries: Arc<Vec<NamedBoundary>>,
    pub(crate) connectivity: Arc<Connectivity>,
    pub(crate) update: Option<Arc<dyn NodeUpdate>>,
    pub(crate) refiner: Option<Arc<dyn Refiner>>,
    pub(crate) limits: Limits,
    pub(crate) signature: [f64; 3],
    pub(crate) ties: Vec<Arc<dyn Tie>>,
    /// Whether its node update was set after it was built, and so may read its own values.
    pub(crate) later_update: bool,
    /// For a mesh on a curve, the curve's coordinate at its two ends.
    pub(crate) span: Option<[f64; 2]>,
    /// A copy of the connectivity for the geometric objects made from the mesh, once there are any.
    pub(crate) mirror: OnceLock<Arc<RwLock<Arc<Connectivity>>>>,
    pub(crate) face_meshes: Vec<FaceMesh>,
    nodes: OnceLock<Vec<NodeId>>,
    pub(crate) revision: u64,
}

impl std::fmt::Debug for Mesh {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Mesh");
        fields.field("shape", &self.shape()).field("elements", &self.element_count()).finish_non_exhaustive()
    }
}

impl Mesh {
    pub(crate) fn empty(layout: Layout, equations: AnyEquations, roots: Roots) -> Result<Self, MeshError> {
        let (shape, simplex) = (layout.shape(), layout.shape().to_simplex());
        let mixed = roots.has_simplices() && !shape.is_simplex();
        let triangles = if mixed {
            Some((Layout::new(simplex, layout.dimension(), equations.fields())?, simplex.rule(0)?))
        } else {
            None
        };
        Ok(Mesh {
            rule: shape.rule(0)?,
            face_rule: shape.face_rule(0)?,
            triangles,
            regions: Arc::default(),
            isa: InstructionSet::default(),
            boundaries: Arc::default(),
            connectivity: Arc::default(),
            update: None,
            refiner: None,
            limits: Limits::default(),
            signature: [0.0; 3],
            ties: Vec::new(),
            later_update: false,
            span: None,
            mirror: OnceLock::new(),
            face_meshes: Vec::new(),
            nodes: OnceLock::new(),
            revision: 0,
            layout,
            equations,
            roots: Arc::new(roots),
        })
    }

    /// The mesh together with its values, for reading.
    pub fn view<'a>(&'a self, store: &'a Store) -> MeshView<'a> {
        MeshView { mesh: self, store }
    }

    /// The dimension of space.
    pub fn dimension(&self) -> usize {
        self.layout.dimension()
    }

    /// The shape of its elements; where they are mixed, of the quadrilaterals.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.layout.shape()
    }

    /// The fields of its equations.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = &oomph_element::Field> {
        self.layout.spaces().iter().map(|space| &space.field)
    }

    /// The number of the first component of the field with this name. Fails if there is none.
    pub fn component(&self, field: &str) -> Result<usize, MeshError> {
        self.layout
            .spaces()
            .iter()
            .find(|space| space.field.name() == field)
            .map(|space| space.first_component)
            .ok_or_else(|| {
                MeshError::Invalid(format!(
                    "there is no field `{field}`; the mesh has: {}",
                    self.fields().map(|own| own.name()).collect::<Vec<_>>().join(", ")
                ))
            })
    }

    /// Its fields, and where their values are.
    #[doc(hidden)]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The same for one element, which in a mixed mesh may be a triangle.
    #[inline]
    #[doc(hidden)]
    pub fn layout_of(&self, element: ElementId) -> &Layout {
        self.triangles.as_ref().filter(|_| element.is_simplex()).map_or(&self.layout, |(layout, _)| layout)
    }

    /// The quadrilaterals and then the triangles of a mixed mesh, or all elements of any other.
    pub(crate) fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        let ids = &self.connectivity.ids;
        let split =
            if self.triangles.is_some() { ids.partition_point(|id| !id.is_simplex()) } else { ids.len() };
        let triangles = self.triangles.iter().map(move |(layout, rule)| Part {
            layout,
            rule,
            elements: split..ids.len(),
        });
        [Part { layout: &self.layout, rule: &self.rule, elements: 0..split }].into_iter().chain(triangles)
    }

    /// The number of elements.
    pub fn element_count(&self) -> usize {
        self.connectivity.ids.len()
    }

    /// The nodes of the element at `index`.
    #[inline]
    pub(crate) fn nodes_of(&self, index: usize) -> &[NodeId] {
        &self.connectivity.nodes[index * self.layout.node_count()..]
            [..self.layout_of(self.connectivity.ids[index]).node_count()]
    }

    /// Every node once, in the order that the elements first reach them.
    pub fn nodes(&self) -> &[NodeId] {
        self.nodes.get_or_init(|| {
            let all = &self.connectivity.nodes;
            let mut seen = vec![false; all.iter().map(|node| node.index() + 1).max().unwrap_or(0)];
            all.iter().copied().filter(|node| !std::mem::replace(&mut seen[node.index()], true)).collect()
        })
    }

    /// Its elements and their nodes.
    #[doc(hidden)]
    pub fn connectivity(&self) -> &Connectivity {
        &self.connectivity
    }

    /// Replaces its elements. This is for a [`Refiner`].
    #[doc(hidden)]
    pub fn replace_connectivity(&mut self, connectivity: impl Into<Arc<Connectivity>>) {
        let connectivity = connectivity.into();
        for face_mesh in &mut self.face_meshes {
            face_mesh.groups = face_mesh.faces.groups(&connectivity.ids, self.layout.shape());
        }
        if let Some(mirror) = self.mirror.get() {
            mirror.write().unwrap_or_else(PoisonError::into_inner).clone_from(&connectivity);
        }
        self.nodes = OnceLock::new();
        self.revision += 1;
        self.connectivity = connectivity;
    }

    /// How its first elements are joined.
    #[doc(hidden)]
    pub fn roots(&self) -> &Roots {
        &self.roots
    }

    /// A weighted mean of where its nodes were when it was built, which tells geometries apart.
    #[doc(hidden)]
    pub fn signature(&self) -> [f64; 3] {
        self.signature
    }

    /// A count that rises whenever its elements, face meshes, node update or ties change.
    #[doc(hidden)]
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The integration rule; by default its [shape's](Shape::rule).
    pub fn rule(&self) -> &Quadrature {
        &self.rule
    }

    /// Replaces the rule for elements of its [`shape`](Self::shape), or for faces if it has one dimension fewer.
    pub fn set_rule(&mut self, rule: Quadrature) -> Result<(), MeshError> {
        let (given, own) = (rule.dimension(), self.shape().dimension());
        require(given == own || given + 1 == own, || {
            format!("a {given}D rule does not fit {own}D elements")
        })?;
        *(if given == own { &mut self.rule } else { &mut self.face_rule }) = rule;
        Ok(())
    }

    /// The vector instructions that its kernels use.
    pub fn instruction_set(&self) -> InstructionSet {
        self.isa
    }

    /// Chooses other vector instructions than the widest.
    pub fn set_instruction_set(&mut self, isa: InstructionSet) {
        self.isa = isa;
    }

    /// The equations on its elements.
    #[doc(hidden)]
    pub fn equations(&self) -> &AnyEquations {
        &self.equations
    }

    /// The first equations of type `E` on its elements or boundaries, for changing a parameter.
    ///
    /// They may come to read other [shared](oomph_element::Field::shared) values, but any other change
    /// of their fields is an error at the next assembly.
    pub fn equations_mut<E: Any>(&mut self) -> Result<&mut E, MeshError> {
        let on_faces = self.face_meshes.iter_mut().map(|face_mesh| &mut face_mesh.equations);
        let found = std::iter::once(&mut self.equations).chain(on_faces).find_map(AnyEquations::downcast_mut);
        found.ok_or_else(|| {
            MeshError::Invalid(format!("the mesh has no equations of type {}", std::any::type_name::<E>()))
        })
    }

    /// Its elements, as the kernels read them; where they are mixed, the quadrilaterals.
    #[doc(hidden)]
    pub fn cells<'a>(&'a self, store: &'a Store) -> Cells<'a> {
        let all =
            Cells::new(store, &self.layout, &self.connectivity.nodes, &self.connectivity.internal, self);
        self.triangles.as_ref().and_then(|_| self.parts().next()).map_or(all, |part| all.range(part.elements))
    }

    pub(crate) fn part_cells<'a>(&'a self, store: &'a Store, part: &Part<'a>) -> Cells<'a> {
        self.cells(store).with_layout(part.layout).range(part.elements.clone())
    }

    pub(crate) fn face_cells<'a>(&'a self, store: &'a Store, group: &'a FaceGroup) -> Cells<'a> {
        self.cells(store)
            .with_layout(self.parts().nth(group.part).map_or(&self.layout, |part| part.layout))
            .select(&group.elements, Some(group.face))
    }

    /// How far a component is from each node's first slot. Fails if it has no values at nodes.
    #[doc(hidden)]
    pub fn nodal_offset(&self, component: usize) -> Result<usize, MeshError> {
        let space = self.layout.space_of(component)?;
        match space.storage {
            Storage::Nodal { offset, .. } => Ok(offset + component - space.first_component),
            _ => Err(MeshError::Invalid(format!("field `{}` has no values at nodes", space.field.name()))),
        }
    }

    /// The nodes on a group's face that have values of a component, as numbers in each element.
    pub(crate) fn face_nodes(&self, group: &FaceGroup, component: usize) -> Vec<usize> {
        let space = self.parts().nth(group.part).and_then(|part| part.layout.space_of(component).ok());
        let Some(Storage::Nodal { nodes, .. }) = space.map(|space| &space.storage) else { return Vec::new() };
        group.shape.face_nodes(group.face).filter(|node| nodes.contains(node)).collect()
    }
}
