//! Giving a mesh's first elements their nodes.

use crate::topology::element_id::ElementId;
use std::sync::Arc;

use oomph_data::{NodeId, Store};
use oomph_element::Shape;
use oomph_element::unstable::NodeGrid;
use oomph_kernel::{AnyEquations, Layout};
use rustc_hash::FxHashMap;

use crate::discrete::Discretisation;
use crate::error::{MeshError, require};
use crate::mesh::Mesh;
use crate::mesh::parts::MeshParts;
use crate::mesh::view::ElementView;
use crate::motion::hermite::FirstGeometry;
use crate::motion::update::NodeUpdate;
use crate::points::generalised;
use crate::system::capacity::check_elements;
use crate::topology::leaves::{CellBlock, Topology};

/// Fails, before anything is allocated, unless so many elements can have these equations and be held.
pub(super) fn check_plan(
    shape: Shape,
    equations: &AnyEquations,
    elements: usize,
) -> Result<Layout, MeshError> {
    let layout = Layout::new(shape, equations.dimension(), equations.fields())?;
    equations.check(&layout)?;
    check_elements(elements as f64, &layout)?;
    Ok(layout)
}

/// A point of a root that is a small `offset`, in local coordinates, from one of its nodes.
pub(super) struct Site {
    pub block: usize,
    pub root: usize,
    pub node: usize,
    pub offset: [f64; 3],
}

pub(super) fn beside(shape: Shape, node: usize, offset: [f64; 3]) -> [f64; 3] {
    let s = shape.node_local(node);
    [0, 1, 2].map(|axis| s[axis] + offset[axis])
}

/// Nodes that are not yet in a store.
pub(super) struct NewNodes {
    /// Those of one element after another.
    numbers: Vec<u32>,
    /// The coordinates of every kind, of one number after another.
    coordinates: Vec<f64>,
}

/// Whether a node is on a face, and so may be another element's too.
fn is_on_face(shape: Shape, node: usize) -> bool {
    (0..shape.face_count()).any(|face| shape.face_nodes(face).any(|own| own == node))
}

impl NewNodes {
    /// Numbers the nodes of the roots, and asks for the `position` of each.
    pub fn new(mesh: &Discretisation, position: &dyn Fn(Site) -> [f64; 3]) -> Result<Self, MeshError> {
        let (roots, dimension) = (mesh.topology().roots(), mesh.layout().dimension());
        let each = mesh.layout().geometry().run();
        let mut all = NewNodes { numbers: Vec::new(), coordinates: Vec::new() };
        let mut known = FxHashMap::default();
        for (block, (shape, own)) in roots.blocks().enumerate() {
            let table: Vec<_> = (0..shape.node_count())
                .map(|node| (shape.node_steps(node), is_on_face(shape, node)))
                .collect();
            for root in own {
                let placing = roots.placing(ElementId::of_root(root, shape.cell()));
                for (node, (steps, is_shared)) in table.iter().enumerate() {
                    let next = (all.coordinates.len() / each) as u32;
                    let key = || roots.key(&placing, steps.map(|step| step as i64 * placing.spacing));
                    let number = if *is_shared { *known.entry(key()).or_insert(next) } else { next };
                    all.numbers.push(number);
                    let near = |offset| position(Site { block, root, node, offset });
                    let slopes = (dimension..each)
                        .map(|k| generalised(k / dimension, &|offset| near(offset)[k % dimension]));
                    if number == next {
                        all.coordinates.extend(near([0.0; 3]).into_iter().take(dimension).chain(slopes));
                    } else {
                        check_slopes(
                            root,
                            slopes,
                            &all.coordinates[number as usize * each..][dimension..each],
                        )?;
                    }
                }
            }
        }
        Ok(all)
    }
}

fn check_slopes(root: usize, slopes: impl Iterator<Item = f64>, known: &[f64]) -> Result<(), MeshError> {
    let size: f64 = known.iter().map(|x| x.abs()).sum();
    require(slopes.zip(known).all(|(own, known)| (own - known).abs() <= 1e-6 * size), || {
        format!(
            "Hermite element {root} differs from its neighbour in size or direction; use a grid or a smooth curve"
        )
    })
}

impl Mesh {
    /// Creates the nodes where an update puts them, and keeps it. Hermite elements keep it only for refinement.
    pub(super) fn create_placed_nodes(
        mut self,
        store: &mut Store,
        update: Arc<dyn NodeUpdate>,
    ) -> Result<Mesh, MeshError> {
        let shape = self.shape();
        let nodes = NewNodes::new(&self.discrete, &|site| {
            let mut point = [beside(shape, site.node, site.offset)];
            update.place(store.now(), site.root, &mut point);
            point[0]
        })?;
        if shape.kinds() == 1 {
            self.motion.update = Some(update);
        } else {
            self.motion.first = Some(Arc::new(FirstGeometry { update, store: store.clone() }));
        }
        self.add_nodes(store, nodes)
    }

    pub(super) fn add_nodes(self, store: &mut Store, nodes: NewNodes) -> Result<Mesh, MeshError> {
        let layout = self.layout();
        let is_solid = layout.position().is_some();
        let create = |x: &[f64]| {
            if is_solid {
                store.add_node(layout.node(), &x.repeat(2))
            } else {
                store.add_node(layout.node(), x)
            }
        };
        let made: Vec<_> = nodes.coordinates.chunks(layout.geometry().run()).map(create).collect();
        self.adopt(store, nodes.numbers.into_iter().map(|number| made[number as usize]), &made)
    }

    /// Completes the mesh, or removes the nodes `made` for it if it is not valid.
    pub(super) fn adopt(
        mut self,
        store: &mut Store,
        mut nodes: impl Iterator<Item = NodeId>,
        made: &[NodeId],
    ) -> Result<Mesh, MeshError> {
        let roots = self.topology().roots().clone();
        let mut topology = Topology::on_roots(roots.clone());
        let zeros = vec![0.0; self.layout().internal_count()];
        for id in roots.ids() {
            let internal = (!zeros.is_empty()).then(|| store.add_data(&zeros));
            topology.push(id, nodes.by_ref().take(roots.shape_of(id.root()).node_count()), internal);
        }
        self.discrete.set_topology(Arc::new(topology));
        if let Err(error) =
            self.discrete.find_axis(store).and_then(|()| self.discrete.check_orientation(store))
        {
            made.iter().try_for_each(|&node| store.remove_node(node))?;
            let mut internal = self.topology().blocks().iter().flat_map(CellBlock::internal);
            internal.try_for_each(|&data| store.remove_data(data))?;
            return Err(error);
        }
        self.discrete.face_confined_fields()?;
        self.discrete.attach(store);
        let mut signature = [0.0; 3];
        for (index, &node) in self.nodes().iter().enumerate() {
            store.claim_node(node)?;
            let first = store.first_slot(node);
            (0..self.layout().reference_offset())
                .for_each(|k| store.slots_mut().set_pinned(first.offset(k), false));
            let x = store.node(node)?.position();
            let weight = (1 + index % 7) as f64 / self.nodes().len() as f64;
            (0..3).for_each(|axis| signature[axis] += weight * x[axis]);
        }
        self.signature = signature;
        let centre = |element: ElementView| {
            let (nodes, shape) = (element.nodes(), element.shape());
            let corners = shape.corners().filter_map(|corner| store.node(nodes[corner]).ok());
            let share = 1.0 / shape.cell().corners().len() as f64;
            corners
                .fold([0.0; 3], |sum, node| [0, 1, 2].map(|axis| sum[axis] + share * node.position()[axis]))
        };
        self.first_centres = self.view(store).elements().map(centre).collect();
        Ok(self)
    }
}
