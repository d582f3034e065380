//! Making a mesh from a coarse mesh, a domain, or nodes that already exist.

use std::sync::Arc;

use oomph_data::{NodeId, Store};
use oomph_element::kernel::{AnyEquations, Layout};
use oomph_element::{Element, Equations, Shape};
use oomph_geom::Domain;
use rustc_hash::FxHashMap;

use crate::boundary::{NamedBoundary, RootFace};
use crate::error::{MeshError, require};
use crate::nodal::generalised;
use crate::{CoarseMesh, Connectivity, ElementId, Mesh, NodeUpdate, Roots, capacity};

pub(crate) fn layout_for(
    shape: Shape,
    equations: &AnyEquations,
    elements: usize,
) -> Result<Layout, MeshError> {
    let layout = Layout::new(shape, equations.dimension(), equations.fields())?;
    equations.check(&layout)?;
    capacity::check_elements(elements as f64, &layout)?;
    Ok(layout)
}

/// The position in a root of a point a small offset, in local coordinates, from one of its nodes.
type Placement<'a> = &'a dyn Fn(usize, usize, [f64; 3]) -> [f64; 3];

fn beside(shape: Shape, node: usize, offset: [f64; 3]) -> [f64; 3] {
    let s = shape.node_local(node);
    [0, 1, 2].map(|axis| s[axis] + offset[axis])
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
        mesh.create_nodes(store, &|root, node, offset| {
            let moved = (offset != [0.0; 3]).then(|| coarse.shape.functions(beside(shape, node, offset)));
            let terms = moved.as_ref().unwrap_or(&at_nodes[node]).values().iter().zip(coarse.cell(root));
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
        mesh.create_placed_nodes(store, Arc::new(elements))
    }

    /// Creates the nodes where an update puts them, and keeps it unless the elements are Hermite's.
    pub(crate) fn create_placed_nodes(
        mut self,
        store: &mut Store,
        update: Arc<dyn NodeUpdate>,
    ) -> Result<Mesh, MeshError> {
        let shape = self.shape();
        let coordinates = self.node_coordinates(&|root, node, offset| {
            let mut point = [beside(shape, node, offset)];
            update.place(store.now(), root, &mut point);
            point[0]
        })?;
        self.update = Some(update).filter(|_| shape.kinds() == 1);
        self.add_nodes(store, coordinates)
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

    fn create_nodes(self, store: &mut Store, position: Placement) -> Result<Mesh, MeshError> {
        let coordinates = self.node_coordinates(position)?;
        self.add_nodes(store, coordinates)
    }

    /// Each element's nodes as numbers, and the coordinates of every kind of each number in turn.
    fn node_coordinates(&self, position: Placement) -> Result<(Vec<u32>, Vec<f64>), MeshError> {
        let (shape, dimension) = (self.shape(), self.dimension());
        let (each, mut numbers, mut all, mut known) =
            (dimension * shape.kinds(), Vec::new(), Vec::new(), FxHashMap::default());
        for (root, node) in
            (0..self.roots.len()).flat_map(|root| (0..shape.node_count()).map(move |node| (root, node)))
        {
            let (steps, next) = (shape.node_steps(node), (all.len() / each) as u32);
            let number = if steps[..shape.dimension()].iter().all(|step| step % shape.spacings() != 0) {
                next
            } else {
                *known
                    .entry(self.roots.key(root, ElementId::of_root(root).grid_point(shape.spacings(), steps)))
                    .or_insert(next)
            };
            numbers.push(number);
            let slopes = (dimension..each)
                .map(|k| generalised(k / dimension, &|offset| position(root, node, offset)[k % dimension]));
            if number == next {
                all.extend(position(root, node, [0.0; 3]).into_iter().take(dimension).chain(slopes));
            } else {
                let known = &all[number as usize * each..][dimension..each];
                let size: f64 = known.iter().map(|x| x.abs()).sum();
                require(slopes.zip(known).all(|(own, known)| (own - known).abs() <= 1e-6 * size), || {
                    format!(
                        "Hermite element {root} differs from its neighbour in size or direction; use a grid or a smooth curve"
                    )
                })?;
            }
        }
        Ok((numbers, all))
    }

    fn add_nodes(self, store: &mut Store, (numbers, all): (Vec<u32>, Vec<f64>)) -> Result<Mesh, MeshError> {
        let (each, solid) = (self.dimension() * self.shape().kinds(), self.layout.reference_offset() > 0);
        let mut create = |x: &[f64]| {
            if solid {
                store.add_node(self.layout.node(), &x.repeat(2))
            } else {
                store.add_node(self.layout.node(), x)
            }
        };
        let made: Vec<_> = all.chunks(each).map(&mut create).collect();
        self.adopt(store, numbers.into_iter().map(|number| made[number as usize]).collect(), &made)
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
        for &node in self.nodes() {
            store.claim_node(node)?;
            let first = store.first_slot(node);
            (0..self.layout.reference_offset())
                .for_each(|k| store.slots_mut().set_pinned(first.offset(k), false));
        }
        let (mut sum, count) = ([0.0; 3], self.nodes().len() as f64);
        for (index, &node) in self.nodes().iter().enumerate() {
            let (x, weight) = (store.node(node)?.position(), (1 + index % 7) as f64 / count);
            (0..3).for_each(|axis| sum[axis] += weight * x[axis]);
        }
        self.signature = sum;
        Ok(self)
    }
}
