//! Making a mesh from a coarse mesh, a domain, or nodes that already exist.

mod cells;
mod misfits;
mod nodes;
mod sheet;

use std::sync::Arc;

use oomph_data::{NodeId, Store};
use oomph_element::{Element, Equations, Shape};
use oomph_geom::Domain;
use oomph_kernel::AnyEquations;

use self::nodes::check_plan;
use crate::coarse::CoarseMesh;
use crate::error::{MeshError, require};
use crate::groups::boundary::{NamedBoundary, RootFace};
use crate::mesh::Mesh;
use crate::topology::roots::Roots;

/// All of these fail, leaving the store as it was, if an element is inverted.
impl Mesh {
    /// Puts an element with these equations on each cell. Its degree need not be the cells'.
    ///
    /// Cells of other shapes get elements of that degree. There is a warning if cells overlap, or touch without being joined.
    pub fn new<const D: usize>(
        store: &mut Store,
        coarse: &CoarseMesh,
        element: impl Into<Element<D>>,
        equations: impl Equations<D>,
    ) -> Result<Mesh, MeshError> {
        let element = element.into();
        Self::on_cells(store, coarse, element.shape(), AnyEquations::on(element, equations))
    }

    /// Puts one element on each macro element. Refinement and node updates follow the domain.
    pub fn from_domain<const D: usize>(
        store: &mut Store,
        domain: impl Into<Domain>,
        element: impl Into<Element<D>>,
        equations: impl Equations<D>,
    ) -> Result<Mesh, MeshError> {
        let element = element.into();
        Self::on_domain(store, &domain.into(), element.shape(), AnyEquations::on(element, equations))
    }

    /// Makes elements from existing nodes, which other meshes may share.
    ///
    /// `nodes` lists those of one element after another, in the shape's node order. They must
    /// have the coordinates and values that the equations need.
    pub fn from_nodes<const D: usize>(
        store: &mut Store,
        nodes: &[NodeId],
        element: impl Into<Element<D>>,
        equations: impl Equations<D>,
    ) -> Result<Mesh, MeshError> {
        let element = element.into();
        Self::on_nodes(store, nodes, element.shape(), AnyEquations::on(element, equations))
    }

    fn on_domain(
        store: &mut Store,
        domain: &Domain,
        shape: Shape,
        equations: AnyEquations,
    ) -> Result<Mesh, MeshError> {
        let (elements, dimension) = (domain.macro_elements(store)?, domain.dimension());
        require(shape.dimension() == dimension && equations.dimension() == dimension, || {
            format!("{}D elements do not fit a {dimension}D domain", shape.dimension())
        })?;
        require(shape.cell().is_box(), || "a domain needs quadrilaterals or bricks".into())?;
        check_plan(shape, &equations, elements.len())?;
        let vertices = elements.iter().flat_map(|element| element.corners()).map(|&corner| corner as u32);
        let mut mesh = Mesh::empty(Roots::new([(shape, vertices.collect())])?.0, equations)?;
        for boundary in domain.boundaries(store)? {
            let faces = boundary.faces.into_iter().map(|f| RootFace {
                root: f.element,
                face: f.face,
                coordinates: f.coordinates,
            });
            Arc::make_mut(&mut mesh.discrete.boundaries)
                .add([NamedBoundary::new(vec![boundary.name], faces.collect())]);
        }
        mesh.create_placed_nodes(store, Arc::new(elements))
    }

    fn on_nodes(
        store: &mut Store,
        nodes: &[NodeId],
        shape: Shape,
        equations: AnyEquations,
    ) -> Result<Mesh, MeshError> {
        let count = shape.node_count();
        require(!nodes.is_empty() && nodes.len().is_multiple_of(count), || {
            format!("a mesh needs at least one element, and {count} nodes for each")
        })?;
        let layout = check_plan(shape, &equations, nodes.len() / count)?;
        for &node in nodes {
            let (found, needed) = (store.node(node)?.layout(), layout.node());
            require(found == needed, || format!("a node has {found:?}, but the equations need {needed:?}"))?;
        }
        let vertices = nodes.chunks(count).flat_map(|nodes| shape.corners().map(|k| nodes[k].index() as u32));
        Mesh::empty(Roots::new([(shape, vertices.collect())])?.0, equations)?.adopt(
            store,
            nodes.iter().copied(),
            &[],
        )
    }
}
