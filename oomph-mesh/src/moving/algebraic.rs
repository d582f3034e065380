//! A node update written as a formula.

use std::sync::Arc;

use oomph_data::{Moment, Store};
use oomph_element::Mapping;
use oomph_kernel::Layout;

use crate::error::MeshError;
use crate::mesh::Mesh;
use crate::mesh::parts::MeshParts;
use crate::motion::update::NodeUpdate;
use crate::points::{coordinates, resized};
use crate::topology::leaves::Topology;

type Rule = dyn Fn(Moment, [f64; 3]) -> [f64; 3] + Send + Sync;

/// Gives each node its position from its *reference* position, where the mesh had it at first.
///
/// A node made by refinement gets the reference position that it would have had, so it inherits
/// the rule. A rule that reads only what is near the node keeps the Jacobian sparse.
pub struct Algebraic {
    rule: Box<Rule>,
    /// The mesh as it was: its store, elements and node update.
    store: Store,
    topology: Arc<Topology>,
    layout: Layout,
    update: Option<Arc<dyn NodeUpdate>>,
}

impl Algebraic {
    /// The update that moves a mesh, from where it is now, by `rule(at, reference position)`.
    ///
    /// Fails if the mesh was built in another store.
    pub fn new<const D: usize>(
        mesh: &Mesh,
        store: &Store,
        rule: impl Fn(Moment, [f64; D]) -> [f64; D] + Send + Sync + 'static,
    ) -> Result<Self, MeshError> {
        mesh.discrete.check_handles(store)?;
        let rule = move |at: Moment, x: [f64; 3]| resized(&rule(at, resized(&x)));
        Ok(Algebraic {
            rule: Box::new(rule),
            store: store.clone(),
            topology: mesh.discrete.topology().clone(),
            layout: mesh.layout().clone(),
            update: mesh.motion.update.clone(),
        })
    }

    fn reference(&self, root: usize, s: [f64; 3]) -> [f64; 3] {
        let (leaf, s) = self.topology.find(root, s);
        let shape = self.topology.shape_of(leaf);
        let offset = self.layout.reference_offset();
        let nodes = coordinates(self.store.now(), &self.layout, self.topology.nodes_of(leaf), offset);
        Mapping::new(shape, self.layout.dimension(), &shape.functions(s), nodes).position()
    }
}

impl NodeUpdate for Algebraic {
    fn place(&self, at: Moment, root: usize, points: &mut [[f64; 3]]) {
        match &self.update {
            Some(update) => update.place(self.store.now(), root, points),
            None => points.iter_mut().for_each(|point| *point = self.reference(root, *point)),
        }
        points.iter_mut().for_each(|point| *point = (self.rule)(at, *point));
    }
}
