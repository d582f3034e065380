//! The exact geometry of a Hermite mesh, which has no node update.

use std::sync::Arc;

use oomph_data::{NodeId, Store};

use super::update::NodeUpdate;
use crate::discrete::Discretisation;
use crate::error::{MeshError, require};
use crate::points::generalised;

/// What placed the first nodes, with the store as it then was.
pub(crate) struct FirstGeometry {
    pub update: Arc<dyn NodeUpdate>,
    pub store: Store,
}

impl FirstGeometry {
    /// Puts the `chosen` nodes on it. Those of a solid keep their displacement.
    pub fn place(
        &self,
        mesh: &Discretisation,
        store: &mut Store,
        chosen: &dyn Fn(NodeId) -> bool,
    ) -> Result<(), MeshError> {
        let (layout, mut seen) = (mesh.layout(), vec![false; store.node_bound()]);
        let (shape, dimension, reference) = (layout.shape(), layout.dimension(), layout.reference_offset());
        for (index, id) in mesh.topology().ids().iter().enumerate() {
            for (local, &node) in mesh.topology().nodes_of(index).iter().enumerate() {
                let (first, s) = (store.first_slot(node), shape.node_local(local));
                if std::mem::replace(&mut seen[node.index()], true)
                    || !chosen(node)
                    || store.slots().hangs_untied(first)
                {
                    continue;
                }
                for k in 0..layout.geometry().run() {
                    let exact = generalised(k / dimension, &|offset| {
                        let mut point = [id.to_root([0, 1, 2].map(|axis| s[axis] + offset[axis]))];
                        self.update.place(self.store.now(), id.root(), &mut point);
                        point[0][k % dimension]
                    });
                    require(exact.is_finite(), || "the geometry gives a position that is not finite".into())?;
                    let (slots, given) = (store.slots_mut(), first.offset(reference + k));
                    let by = exact - slots.read(0, given);
                    for slot in [given].into_iter().chain((reference > 0).then(|| first.offset(k))) {
                        slots.write(0, slot, slots.read(0, slot) + by);
                        slots.raise_history(slot, by);
                    }
                }
            }
        }
        Ok(())
    }
}
