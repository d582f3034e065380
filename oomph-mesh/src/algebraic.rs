//! A node update written as a formula.

use std::sync::Arc;

use oomph_data::{Moment, Store};
use oomph_element::Mapping;

use crate::view::{coordinates, resized};
use crate::{Connectivity, ElementId, Mesh, MeshError, NodeUpdate};

type Rule = dyn Fn(Moment, [f64; 3]) -> [f64; 3] + Send + Sync;

/// Gives each node its position from its *reference* position, where the mesh had it at first.
///
/// A node made by refinement gets the reference position that it would have had, so it inherits
/// the rule. A rule that reads only what is near the node keeps the Jacobian sparse.
pub struct Algebraic {
    rule: Box<Rule>,
    /// The mesh as it was: its store, elements and node update.
    store: Store,
    connectivity: Arc<Connectivity>,
    layout: oomph_element::kernel::Layout,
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
        mesh.cells(store).check_handles()?;
        let rule = move |at: Moment, x: [f64; 3]| resized(&rule(at, resized(&x)));
        Ok(Algebraic {
            rule: Box::new(rule),
            store: store.clone(),
            connectivity: mesh.connectivity.clone(),
            layout: mesh.layout.clone(),
            update: mesh.update.clone(),
        })
    }

    fn reference(&self, root: usize, s: [f64; 3]) -> [f64; 3] {
        let (shape, count) = (self.layout.shape(), self.layout.node_count());
        let leaf = ElementId::find(&self.connectivity.ids, root, shape.dimension(), s);
        let shape = self.connectivity.ids[leaf].shape(shape);
        let nodes = coordinates(
            self.store.now(),
            &self.layout,
            &self.connectivity.nodes[leaf * count..][..count],
            self.layout.reference_offset(),
        );
        Mapping::new(
            shape,
            self.layout.dimension(),
            &shape.functions(self.connectivity.ids[leaf].local_of_root(s)),
            nodes,
        )
        .position()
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
