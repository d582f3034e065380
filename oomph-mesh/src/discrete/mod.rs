//! A mesh's elements with their fields and equations, as the kernels take them.

pub(crate) mod component;
mod confined;
mod equations;
mod orientation;
pub(crate) mod terms;

use std::sync::Arc;

use oomph_data::unstable::{Key, Slot};
use oomph_data::{NodeId, Store};
use oomph_element::{ElementError, InstructionSet, Quadrature, Shape};
use oomph_kernel::{AnyEquations, Cells, Layout, Regions, Storage};
use rustc_hash::FxHashSet;

pub(crate) use self::equations::{Addition, Selection};
pub use self::equations::{FaceOwner, Form};
pub(crate) use self::orientation::for_each_run;
use crate::error::MeshError;
use crate::groups::boundary::{Boundaries, Boundary, FaceGroup, FaceSet};
use crate::groups::region::Region;
use crate::groups::rigid::Periodicity;
use crate::topology::element_id::ElementId;
use crate::topology::leaves::{CellBlock, Topology};
use crate::topology::roots::Roots;

/// The integration rules of one block.
#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub inside: Quadrature,
    pub faces: Vec<Quadrature>,
}

impl Rules {
    /// The usual ones, with `extra` more points along each axis.
    fn new(shape: Shape, extra: usize) -> Result<Self, MeshError> {
        let faces = (0..shape.face_count()).map(|face| shape.rule_on(shape.cell().face(face), extra));
        Ok(Rules { inside: shape.rule(extra)?, faces: faces.collect::<Result<_, _>>()? })
    }

    /// Those that are exact for polynomials up to a degree.
    pub(crate) fn of_degree(shape: Shape, degree: usize) -> Result<Self, MeshError> {
        let faces =
            (0..shape.face_count()).map(|face| Shape::rule_of_degree(shape.cell().face(face), degree));
        Ok(Rules {
            inside: Shape::rule_of_degree(shape.cell(), degree)?,
            faces: faces.collect::<Result<_, _>>()?,
        })
    }
}

/// All of a mesh that does not depend on how it moves or adapts.
#[derive(Debug)]
pub struct Discretisation {
    topology: Arc<Topology>,
    /// The name of the topology in the store.
    key: Key,
    pub(crate) boundaries: Arc<Boundaries>,
    pub(crate) regions: Arc<Vec<Region>>,
    /// For each block.
    layouts: Vec<Layout>,
    pub(crate) rules: Arc<Vec<Rules>>,
    pub(crate) isa: InstructionSet,
    pub(crate) equations: AnyEquations,
    pub(crate) additions: Vec<Addition>,
    pub(crate) revision: u64,
}

impl Discretisation {
    /// Lays the equations' fields out on each block of the roots. It has no elements yet.
    pub(crate) fn new(roots: Roots, equations: AnyEquations) -> Result<Self, MeshError> {
        let lay_out = |shape| {
            Layout::new(shape, equations.dimension(), equations.fields())
                .map(|layout| layout.revolved(equations.is_revolved()))
        };
        let rules = roots.shapes().into_iter().map(|shape| Rules::new(shape, 0));
        Ok(Discretisation {
            layouts: roots.shapes().into_iter().map(lay_out).collect::<Result<_, _>>()?,
            rules: Arc::new(rules.collect::<Result<_, _>>()?),
            topology: Arc::new(Topology::on_roots(Arc::new(roots))),
            key: Key::unique(),
            boundaries: Arc::default(),
            regions: Arc::default(),
            isa: InstructionSet::default(),
            equations,
            additions: Vec::new(),
            revision: 0,
        })
    }

    /// Its elements and their nodes.
    #[inline]
    pub fn topology(&self) -> &Arc<Topology> {
        &self.topology
    }

    pub(crate) fn set_topology(&mut self, topology: Arc<Topology>) {
        for addition in &mut self.additions {
            addition.select(&topology);
        }
        self.topology = topology;
        self.revision += 1;
    }

    /// Leaves the topology with its nodes, where the geometric objects that are made from it look.
    pub(crate) fn attach(&self, store: &mut Store) {
        store.attachments_mut().set(self.key, self.topology.clone());
    }

    pub(crate) fn key(&self) -> Key {
        self.key
    }

    /// A count that rises whenever its elements or face meshes change, or what moves its nodes.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The layout of each block that it has, or that refinement may give it. They have the same fields, at the same places in a node.
    #[inline]
    pub fn layouts(&self) -> &[Layout] {
        &self.layouts
    }

    /// The first of those.
    #[inline]
    pub fn layout(&self) -> &Layout {
        &self.layouts[0]
    }

    /// The equations on its elements.
    pub fn equations(&self) -> &AnyEquations {
        &self.equations
    }

    /// The elements of a block, as the kernels read them.
    pub fn cells<'a>(&'a self, store: &'a Store, block: usize) -> Cells<'a> {
        let own = &self.topology.blocks()[block];
        Cells::new(store, &self.layouts[block], own.nodes(), own.internal())
            .in_mesh(own.elements().start, self)
    }

    /// Those of each block, with their rule.
    pub fn all_cells<'a>(&'a self, store: &'a Store) -> impl Iterator<Item = (Cells<'a>, &'a Quadrature)> {
        (0..self.topology.blocks().len())
            .map(move |block| (self.cells(store, block), &self.rules[block].inside))
    }

    /// The faces of a group, with their rule.
    pub(crate) fn face_cells<'a>(
        &'a self,
        store: &'a Store,
        group: &'a FaceGroup,
    ) -> (Cells<'a>, &'a Quadrature) {
        let cells = self.cells(store, group.block).select(&group.elements, Some(group.face));
        (cells, &self.rules[group.block].faces[group.face])
    }

    /// Fails if the store is not the one that it was built in.
    pub fn check_handles(&self, store: &Store) -> Result<(), MeshError> {
        Ok(self.all_cells(store).try_for_each(|(cells, _)| cells.check_handles())?)
    }

    /// Every slot that it holds: those of each node in turn, then the elements' internal ones.
    pub fn slots<'a>(&'a self, store: &'a Store) -> impl Iterator<Item = Slot> + use<'a> {
        let run = |first: Slot, count: usize| (0..count).map(move |k| first.offset(k));
        let each = self.layout().node().slots();
        let nodal = self.topology.nodes().iter().flat_map(move |&node| run(store.first_slot(node), each));
        let internal = self.topology.blocks().iter().flat_map(CellBlock::internal);
        nodal.chain(internal.flat_map(move |&data| run(data.into(), data.len())))
    }

    /// How far a component is from each node's first slot. Fails if it has no values at nodes.
    pub fn nodal_offset(&self, component: usize) -> Result<usize, MeshError> {
        let space = self.layout().space_of(component)?;
        match space.storage {
            Storage::Nodal { offset, .. } => Ok(offset + component - space.first_component),
            _ => Err(MeshError::NotNodal(space.field.name().into())),
        }
    }

    pub(crate) fn face_set(&self, boundary: &Boundary) -> Result<FaceSet, MeshError> {
        self.boundaries.face_set(self.topology.roots(), &self.regions, boundary)
    }

    pub(crate) fn face_groups(&self, boundary: &Boundary) -> Result<Vec<FaceGroup>, MeshError> {
        Ok(self.face_set(boundary)?.groups(&self.topology))
    }

    /// Whether an element's face is on the outside or on a named boundary.
    pub fn is_boundary_face(&self, element: ElementId, face: usize) -> bool {
        self.topology.roots().is_outer(element, face) || self.boundary_number(element, face).is_some()
    }

    /// Its pairs of periodic sides.
    pub fn periodicities(&self) -> &[Periodicity] {
        &self.boundaries.periodic
    }

    /// The number of the first named boundary that has an element's face.
    pub fn boundary_number(&self, element: ElementId, face: usize) -> Option<usize> {
        self.boundaries.number_of(element, face)
    }

    /// The nodes of the faces that are joined to another mesh.
    pub fn joined_nodes(&self) -> FxHashSet<NodeId> {
        let (ids, mut all) = (self.topology.ids(), FxHashSet::default());
        for &(root, face) in &self.boundaries.joined {
            for index in self.topology.leaves_of(root).filter(|&index| ids[index].touches(face)) {
                all.extend(
                    self.topology
                        .shape_of(index)
                        .face_nodes(face)
                        .map(|node| self.topology.nodes_of(index)[node]),
                );
            }
        }
        all
    }

    /// The nodes on a group's face that have values of a component, as numbers in each element.
    pub(crate) fn face_nodes(&self, group: &FaceGroup, component: usize) -> Vec<usize> {
        let storage = self.layouts[group.block].space_of(component).map(|space| &space.storage);
        let Ok(Storage::Nodal { nodes, .. }) = storage else { return Vec::new() };
        group.shape.face_nodes(group.face).filter(|node| nodes.contains(node)).collect()
    }
}

impl Regions for Discretisation {
    fn find(&self, name: &str) -> Result<usize, ElementError> {
        Region::find(&self.regions, name)
    }

    fn contains(&self, region: usize, element: usize) -> bool {
        self.regions[region].contains(self.topology.ids()[element].root())
    }

    fn is_beyond(&self, region: usize, element: usize, face: usize) -> bool {
        let id = self.topology.ids()[element];
        id.touches(face) && self.regions[region].touches(self.topology.roots(), (id.root(), face))
    }
}
