//! The mesh itself: its elements, equations and settings.

use std::any::Any;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use oomph_data::{DataId, NodeId, Store};
use oomph_element::kernel::{AnyEquations, Cells, FiniteBlock, Layout, Storage};
use oomph_element::{Equations, InstructionSet, Quadrature, Shape};

use crate::boundary::{FaceSet, NamedBoundary};
use crate::error::{MeshError, require};
use crate::{Boundary, ElementId, Limits, MeshView, NodeUpdate, Refiner, Roots, Tie};

/// Which elements a mesh has, and the nodes and internal data of each.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Connectivity {
    /// The elements, in depth-first order.
    pub ids: Vec<ElementId>,
    /// The nodes of one element after another.
    pub nodes: Vec<NodeId>,
    /// Each element's internal data; empty if the fields have none.
    pub internal: Vec<DataId>,
}

/// Equations on a boundary.
pub(crate) struct FaceMesh {
    pub equations: AnyEquations,
    pub layout: Layout,
    faces: FaceSet,
    /// For each face number, the elements that have that face on the boundary.
    pub elements: Vec<Vec<u32>>,
}

/// Elements of one kind, with equations on them and on their boundaries.
///
/// Its nodes and values are in a [`Store`], which must be the one that it was built in.
pub struct Mesh {
    pub(crate) layout: Layout,
    pub(crate) equations: AnyEquations,
    pub(crate) rule: Quadrature,
    pub(crate) face_rule: Quadrature,
    pub(crate) isa: InstructionSet,
    pub(crate) roots: Roots,
    pub(crate) boundaries: Vec<NamedBoundary>,
    pub(crate) connectivity: Connectivity,
    pub(crate) update: Option<Arc<dyn NodeUpdate>>,
    pub(crate) refiner: Option<Arc<dyn Refiner>>,
    pub(crate) limits: Limits,
    pub(crate) signature: [f64; 3],
    pub(crate) ties: Vec<Arc<dyn Tie>>,
    /// For a mesh on a curve, the curve's coordinate at its two ends.
    pub(crate) span: Option<[f64; 2]>,
    /// A copy of the connectivity for the geometric objects made from the mesh, once there are any.
    pub(crate) mirror: OnceLock<Arc<RwLock<Connectivity>>>,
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
        let shape = layout.shape();
        Ok(Mesh {
            rule: Quadrature::gauss(shape.dimension(), shape.degree() + 1)?,
            face_rule: Quadrature::gauss(shape.dimension() - 1, shape.degree() + 1)?,
            isa: InstructionSet::default(),
            boundaries: Vec::new(),
            connectivity: Connectivity::default(),
            update: None,
            refiner: None,
            limits: Limits::default(),
            signature: [0.0; 3],
            ties: Vec::new(),
            span: None,
            mirror: OnceLock::new(),
            face_meshes: Vec::new(),
            nodes: OnceLock::new(),
            revision: 0,
            layout,
            equations,
            roots,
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

    /// The shape of its elements.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.layout.shape()
    }

    /// Its fields, and where their values are.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// That layout, and those of its face meshes, which may have more shared fields.
    pub fn layouts(&self) -> impl Iterator<Item = &Layout> {
        [&self.layout].into_iter().chain(self.face_meshes.iter().map(|faces| &faces.layout))
    }

    /// The number of elements.
    pub fn element_count(&self) -> usize {
        self.connectivity.ids.len()
    }

    /// The nodes of the element at `index`.
    #[inline]
    pub(crate) fn nodes_of(&self, index: usize) -> &[NodeId] {
        let count = self.layout.node_count();
        &self.connectivity.nodes[index * count..][..count]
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
    pub fn connectivity(&self) -> &Connectivity {
        &self.connectivity
    }

    /// Replaces its elements and returns the old ones. This is for a [`Refiner`].
    pub fn replace_connectivity(&mut self, connectivity: Connectivity) -> Connectivity {
        for face_mesh in &mut self.face_meshes {
            face_mesh.elements = face_mesh.faces.elements_by_face(&connectivity.ids, self.layout.shape());
        }
        if let Some(mirror) = self.mirror.get() {
            mirror.write().unwrap_or_else(PoisonError::into_inner).clone_from(&connectivity);
        }
        self.nodes = OnceLock::new();
        self.revision += 1;
        std::mem::replace(&mut self.connectivity, connectivity)
    }

    /// How its first elements are joined.
    pub fn roots(&self) -> &Roots {
        &self.roots
    }

    /// A weighted mean of where its nodes were when it was built, which tells geometries apart.
    pub fn signature(&self) -> [f64; 3] {
        self.signature
    }

    /// A count that rises whenever its elements, face meshes, node update or ties change.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The integration rule; by default Gauss's, with one more point an axis than the degree.
    pub fn rule(&self) -> &Quadrature {
        &self.rule
    }

    /// Replaces the rule for elements, or for faces if it has one dimension fewer.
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
    pub fn equations(&self) -> &AnyEquations {
        &self.equations
    }

    /// The first equations of type `E` on its elements or boundaries, for changing a parameter.
    pub fn equations_mut<E: Any>(&mut self) -> Result<&mut E, MeshError> {
        let on_faces = self.face_meshes.iter_mut().map(|face_mesh| &mut face_mesh.equations);
        let found = std::iter::once(&mut self.equations).chain(on_faces).find_map(AnyEquations::downcast_mut);
        found.ok_or_else(|| {
            MeshError::Invalid(format!("the mesh has no equations of type {}", std::any::type_name::<E>()))
        })
    }

    /// Puts face elements with these equations on a boundary. They follow it through adaptation.
    pub fn add_face_mesh<const D: usize>(
        &mut self,
        boundary: impl Into<Boundary>,
        equations: impl Equations<D>,
    ) -> Result<(), MeshError> {
        self.add_any_face_mesh(&boundary.into(), AnyEquations::new(equations))
    }

    fn add_any_face_mesh(&mut self, boundary: &Boundary, equations: AnyEquations) -> Result<(), MeshError> {
        let (faces, layout) = (self.face_set(boundary)?, self.layout.with_shared(equations.fields())?);
        equations.check(&layout)?;
        let elements = faces.elements_by_face(&self.connectivity.ids, self.shape());
        self.face_meshes.push(FaceMesh { equations, layout, faces, elements });
        self.revision += 1;
        Ok(())
    }

    /// For each component, whether any of the equations read its time derivatives.
    pub fn evolving(&self) -> Result<Vec<bool>, MeshError> {
        let mut all = self.equations.evolving(&self.layout)?;
        for FaceMesh { equations, layout, .. } in &self.face_meshes {
            all.iter_mut().zip(equations.evolving(layout)?).for_each(|(any, own)| *any |= own);
        }
        Ok(all)
    }

    /// Its elements, as the kernels read them.
    pub fn cells<'a>(&'a self, store: &'a Store) -> Cells<'a> {
        Cells::new(store, &self.layout, &self.connectivity.nodes, &self.connectivity.internal)
    }

    /// Its elements and then its face elements, ready for assembly.
    pub fn blocks<'a>(&'a self, store: &'a Store) -> Result<Vec<FiniteBlock<'a>>, MeshError> {
        let mut blocks = vec![FiniteBlock::new(self.cells(store), &self.rule, &self.equations, self.isa)?];
        for FaceMesh { equations, layout, elements, .. } in &self.face_meshes {
            for (face, elements) in elements.iter().enumerate().filter(|(_, elements)| !elements.is_empty()) {
                let cells = self.cells(store).with_layout(layout).select(elements, Some(face));
                blocks.push(FiniteBlock::new(cells, &self.face_rule, equations, self.isa)?);
            }
        }
        Ok(blocks)
    }

    /// How far a component is from each node's first slot, and which of an element's nodes have it.
    pub(crate) fn nodal(&self, component: usize) -> Result<(usize, &[usize]), MeshError> {
        let space = self.layout.space_of(component)?;
        match &space.storage {
            Storage::Nodal { offset, nodes } => Ok((offset + component - space.first_component, nodes)),
            _ => Err(MeshError::Invalid(format!("field `{}` has no values at nodes", space.field.name()))),
        }
    }

    /// How far a component is from each node's first slot. Fails if it has no values at nodes.
    pub fn nodal_offset(&self, component: usize) -> Result<usize, MeshError> {
        Ok(self.nodal(component)?.0)
    }
}
