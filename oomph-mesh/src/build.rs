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
use crate::{CoarseMesh, Connectivity, Mesh, NodeUpdate, Roots, capacity};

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
    ///
    /// Cells that are triangles or tetrahedra get those of the element's degree.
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
        let (mixed, simplices) = (coarse.cubes < coarse.cell_count(), coarse.cubes == 0);
        require(
            if mixed {
                shape.kinds() == 1 && (simplices || !shape.is_simplex())
            } else {
                !shape.is_simplex()
            },
            || "the element does not fit the shape of the cells".into(),
        )?;
        let shape = if simplices { shape.to_simplex() } else { shape };
        let layout = layout_for(shape, &equations, coarse.cell_count())?;
        let corner_nodes = coarse
            .parts()
            .map(|(own, _)| own.corners().chain([0]).take(shape.linear().node_count()).collect::<Vec<_>>());
        let corners = |cell| {
            corner_nodes[usize::from(cell >= coarse.cubes)]
                .iter()
                .map(move |&corner| coarse.cell(cell)[corner])
        };
        let (roots, owners) =
            Roots::mixed(shape, (0..coarse.cell_count()).flat_map(corners).collect(), coarse.cubes)?;
        let mut mesh = Mesh::empty(layout, equations, roots)?;
        mesh.regions = Arc::new(coarse.regions.clone());
        let mut boundaries = Vec::new();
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
            boundaries.push(NamedBoundary::new(boundary.names.clone(), faces));
        }
        mesh.add_named_boundaries(boundaries);
        drop(owners);
        let table = |(own, shape): (Shape, Shape)| {
            (0..shape.node_count()).map(|k| own.functions(shape.node_local(k))).collect::<Vec<_>>()
        };
        let at_nodes = [(coarse.shape, shape), (coarse.shape.to_simplex(), shape.to_simplex())].map(table);
        mesh.create_nodes(store, &|root, node, offset| {
            let moved = (offset != [0.0; 3]).then(|| coarse.shape.functions(beside(shape, node, offset)));
            let terms = moved
                .as_ref()
                .unwrap_or(&at_nodes[usize::from(root >= coarse.cubes)][node])
                .values()
                .iter()
                .zip(coarse.cell(root));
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
        require(!shape.is_simplex(), || "a domain needs quadrilaterals or bricks".into())?;
        let layout = layout_for(shape, &equations, elements.len())?;
        let vertices = elements.iter().flat_map(|element| element.corners()).map(|&corner| corner as u32);
        let mut mesh = Mesh::empty(layout, equations, Roots::new(shape, vertices.collect())?.0)?;
        for boundary in domain.boundaries(store)? {
            let faces = boundary.faces.into_iter().map(|f| RootFace {
                root: f.element,
                face: f.face,
                coordinates: f.coordinates,
            });
            mesh.add_named_boundaries([NamedBoundary::new(vec![boundary.name], faces.collect())]);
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
        // For each node: its steps, and unless it is inside the element, the weights of the corners.
        let tables = [shape, shape.to_simplex()].map(|shape| {
            let shared =
                |node| (0..shape.face_count()).any(|face| shape.face_nodes(face).any(|own| own == node));
            let weights = |node| {
                shared(node).then(|| shape.linear().functions(shape.node_local(node)).values().to_vec())
            };
            (0..shape.node_count()).map(|node| (shape.node_steps(node), weights(node))).collect::<Vec<_>>()
        });
        let stride = shape.node_count();
        for (id, node) in self.roots.ids().flat_map(|id| (0..stride).map(move |node| (id, node))) {
            let (root, next) = (id.root(), (all.len() / each) as u32);
            let Some((steps, weights)) = tables[usize::from(id.is_simplex())].get(node) else {
                numbers.extend_from_within(numbers.len() - 1..);
                continue;
            };
            let number = weights.as_ref().map_or(next, |weights| {
                *known.entry(self.roots.node_key(id, *steps, weights)).or_insert(next)
            });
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
        let (ids, zeros) = (self.roots.ids(), vec![0.0; self.layout.internal_count()]);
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
