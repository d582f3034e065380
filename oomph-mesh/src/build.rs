//! Making a mesh from a coarse mesh, a domain, or nodes that already exist.

use std::sync::Arc;

use oomph_data::{NodeId, Store};
use oomph_element::kernel::{AnyEquations, Layout};
use oomph_element::{Element, Equations, Shape};
use oomph_geom::Domain;
use rustc_hash::FxHashMap;

use crate::boundary::{NamedBoundary, RootFace};
use crate::error::{MeshError, require};
use crate::{CoarseMesh, Connectivity, ElementId, Mesh, Roots, capacity};

fn layout_for(shape: Shape, equations: &AnyEquations, elements: usize) -> Result<Layout, MeshError> {
    let layout = Layout::new(shape, equations.dimension(), equations.fields())?;
    equations.check(&layout)?;
    capacity::check_elements(elements as f64, &layout)?;
    Ok(layout)
}

/// All of these fail, leaving the store as it was, if an element is inverted.
impl Mesh {
    /// Puts an element with these equations on each cell. Its degree need not be the cells'.
    pub fn new<const D: usize>(
        store: &mut Store,
        coarse: &CoarseMesh,
        element: impl Into<Element<D>>,
        equations: impl Equations<D>,
    ) -> Result<Mesh, MeshError> {
        Self::on_cells(store, coarse, element.into().shape(), AnyEquations::new(equations))
    }

    /// Puts one element on each macro element. Refinement and node updates follow the domain.
    pub fn from_domain<const D: usize>(
        store: &mut Store,
        domain: impl Into<Domain>,
        element: impl Into<Element<D>>,
        equations: impl Equations<D>,
    ) -> Result<Mesh, MeshError> {
        Self::on_domain(store, &domain.into(), element.into().shape(), AnyEquations::new(equations))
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
        Self::on_nodes(store, nodes, element.into().shape(), AnyEquations::new(equations))
    }

    fn on_cells(
        store: &mut Store,
        coarse: &CoarseMesh,
        shape: Shape,
        equations: AnyEquations,
    ) -> Result<Mesh, MeshError> {
        let (own, given) =
            ((shape.dimension(), equations.dimension()), (coarse.shape.dimension(), coarse.dimension));
        require(own == given, || {
            format!(
                "{}D elements in {}D space do not fit {}D cells in {}D space",
                own.0, own.1, given.0, given.1
            )
        })?;
        let layout = layout_for(shape, &equations, coarse.cell_count())?;
        let corners = |cell| coarse.shape.corners().map(move |corner| coarse.cell(cell)[corner]);
        let (roots, owners) = Roots::new(shape, (0..coarse.cell_count()).flat_map(corners).collect())?;
        let mut mesh = Mesh::empty(layout, equations, roots)?;
        for boundary in &coarse.boundaries {
            let mut faces = Vec::new();
            for key in &boundary.faces {
                let &(root, face) = owners.get(key).ok_or_else(|| {
                    let points: Vec<_> = key.iter().filter(|&&point| point != u32::MAX).collect();
                    MeshError::Invalid(format!(
                        "boundary {:?} lists points {points:?}, which are no face of a cell",
                        boundary.names
                    ))
                })?;
                let (root, face) = (root as usize, usize::from(face));
                let coordinates = boundary.axes.as_ref().map(|axes| {
                    let vertices: Vec<_> = corners(root).map(|point| coarse.points[point as usize]).collect();
                    let along = |corner: usize| {
                        [0, 1].map(|k| axes.get(k).map_or(0.0, |&axis| vertices[corner][axis]))
                    };
                    shape.linear().face_nodes(face).map(along).collect()
                });
                faces.push(RootFace { root, face, coordinates });
            }
            mesh.add_named_boundary(NamedBoundary::new(boundary.names.clone(), faces));
        }
        drop(owners);
        let at_nodes: Vec<_> =
            (0..shape.node_count()).map(|k| coarse.shape.functions(shape.node_local(k))).collect();
        mesh.create_nodes(store, |root, node| {
            let terms = at_nodes[node].values().iter().zip(coarse.cell(root));
            terms.fold([0.0; 3], |x, (weight, &point)| {
                [0, 1, 2].map(|k| x[k] + weight * coarse.points[point as usize][k])
            })
        })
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
        let layout = layout_for(shape, &equations, elements.len())?;
        let vertices = elements.iter().flat_map(|element| element.corners()).map(|&corner| corner as u32);
        let mut mesh = Mesh::empty(layout, equations, Roots::new(shape, vertices.collect())?.0)?;
        for boundary in domain.boundaries(store)? {
            let faces = boundary.faces.into_iter().map(|f| RootFace {
                root: f.element,
                face: f.face,
                coordinates: f.coordinates,
            });
            mesh.add_named_boundary(NamedBoundary::new(vec![boundary.name], faces.collect()));
        }
        let mut positions = Vec::new();
        for element in &elements {
            positions.extend(
                (0..shape.node_count()).map(|node| element.position(store.now(), shape.node_local(node))),
            );
        }
        mesh.update = Some(Arc::new(elements));
        mesh.create_nodes(store, |root, node| positions[root * shape.node_count() + node])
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
        let layout = layout_for(shape, &equations, nodes.len() / count)?;
        for &node in nodes {
            let (found, needed) = (store.node(node)?.layout(), layout.node());
            require(found == needed, || format!("a node has {found:?}, but the equations need {needed:?}"))?;
        }
        let vertices = nodes.chunks(count).flat_map(|nodes| shape.corners().map(|k| nodes[k].index() as u32));
        Mesh::empty(layout, equations, Roots::new(shape, vertices.collect())?.0)?.adopt(
            store,
            nodes.to_vec(),
            &[],
        )
    }

    fn create_nodes(
        self,
        store: &mut Store,
        position: impl Fn(usize, usize) -> [f64; 3],
    ) -> Result<Mesh, MeshError> {
        let (shape, mut made, mut nodes, mut known) =
            (self.shape(), Vec::new(), Vec::new(), FxHashMap::default());
        for root in 0..self.roots.len() {
            for node in 0..shape.node_count() {
                let mut create = || {
                    made.push(store.add_node(self.layout.node(), &position(root, node)[..self.dimension()]));
                    made[made.len() - 1]
                };
                let steps = shape.node_steps(node);
                nodes.push(if steps[..shape.dimension()].iter().all(|step| step % shape.degree() != 0) {
                    create()
                } else {
                    let point = ElementId::of_root(root).grid_point(shape.degree(), steps);
                    *known.entry(self.roots.key(root, point)).or_insert_with(create)
                });
            }
        }
        self.adopt(store, nodes, &made)
    }

    /// Completes the mesh, or removes the nodes `made` for it if it is not valid.
    fn adopt(mut self, store: &mut Store, nodes: Vec<NodeId>, made: &[NodeId]) -> Result<Mesh, MeshError> {
        let (ids, zeros) =
            ((0..self.roots.len()).map(ElementId::of_root), vec![0.0; self.layout.internal_count()]);
        let internal = ids.clone().filter(|_| !zeros.is_empty()).map(|_| store.add_data(&zeros)).collect();
        self.replace_connectivity(Connectivity { ids: ids.collect(), nodes, internal });
        if let Err(error) = self.view(store).check_orientation() {
            made.iter().try_for_each(|&node| store.remove_node(node))?;
            self.connectivity.internal.iter().try_for_each(|&data| store.remove_data(data))?;
            return Err(error);
        }
        self.nodes().iter().try_for_each(|&node| store.claim_node(node))?;
        let (mut sum, count) = ([0.0; 3], self.nodes().len() as f64);
        for (index, &node) in self.nodes().iter().enumerate() {
            let (x, weight) = (store.node(node)?.position(), (1 + index % 7) as f64 / count);
            (0..3).for_each(|axis| sum[axis] += weight * x[axis]);
        }
        self.signature = sum;
        Ok(self)
    }
}
