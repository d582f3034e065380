//! Moving nodes to where the geometry says they belong.

use std::sync::Arc;

use oomph_data::{Moment, NodeId, Status, Store, ValueId};
use oomph_geom::MacroElement;
use rayon::prelude::*;

use crate::error::require;
use crate::{Mesh, MeshError};

/// Gives each point of a mesh its position, from its place in one of the first elements.
///
/// That place never changes, so one rule serves the nodes of every refinement.
pub trait NodeUpdate: Send + Sync + 'static {
    /// Replaces local coordinates in the element `root` by positions.
    fn place(&self, at: Moment, root: usize, points: &mut [[f64; 3]]);

    /// The values that the position of one such point depends on.
    fn parameters(&self, root: usize, local: [f64; 3]) -> Vec<ValueId>;
}

impl NodeUpdate for Vec<MacroElement> {
    fn place(&self, at: Moment, root: usize, points: &mut [[f64; 3]]) {
        match self.get(root) {
            Some(element) => element.map(at, points),
            None => points.fill([f64::NAN; 3]),
        }
    }

    fn parameters(&self, root: usize, _: [f64; 3]) -> Vec<ValueId> {
        self.get(root).map(MacroElement::parameters).unwrap_or_default()
    }
}

impl Mesh {
    /// What places its nodes, if anything does.
    pub fn node_update(&self) -> Option<&Arc<dyn NodeUpdate>> {
        self.update.as_ref()
    }

    /// Chooses what places its nodes. With none they stay put, and new ones follow the old shapes.
    pub fn set_node_update(&mut self, update: Option<Arc<dyn NodeUpdate>>) {
        self.update = update;
    }

    /// Moves every node to its present place; hanging ones follow their masters.
    ///
    /// Fails, moving nothing, if that would invert an element.
    pub fn update_nodes(&self, store: &mut Store) -> Result<(), MeshError> {
        if self.update.is_none() {
            return Ok(());
        }
        let before = store.slots().level(0).to_vec();
        let moved = self.place_nodes(store, 0, |_| true).and_then(|()| self.view(store).check_orientation());
        moved.inspect_err(|_| store.slots_mut().level_mut(0).copy_from_slice(&before))
    }

    /// Sets the positions that the `chosen` nodes had at a time level, unless they hang.
    ///
    /// Fails, moving nothing, if a position is not finite.
    pub fn place_nodes(
        &self,
        store: &mut Store,
        level: usize,
        chosen: impl Fn(NodeId) -> bool,
    ) -> Result<(), MeshError> {
        const RUN: usize = 2048;
        let Some(update) = &self.update else { return Ok(()) };
        require(level < store.slots().levels(), || format!("no time stepper keeps time level {level}"))?;
        let shape = self.shape();
        let locals: Vec<_> = (0..shape.node_count()).map(|node| shape.node_local(node)).collect();
        let mut seen = vec![false; store.node_bound()];
        let mut runs: Vec<(usize, Vec<_>, Vec<_>)> = Vec::new();
        for (index, id) in self.connectivity.ids.iter().enumerate() {
            if runs.last().is_none_or(|(root, slots, _)| *root != id.root() || slots.len() >= RUN) {
                runs.push((id.root(), Vec::new(), Vec::new()));
            }
            let Some((_, slots, points)) = runs.last_mut() else { continue };
            for (&node, &local) in self.nodes_of(index).iter().zip(&locals) {
                if !std::mem::replace(&mut seen[node.index()], true) && chosen(node) {
                    let slot = store.first_slot(node).offset(self.layout.geometry_offset());
                    if store.slots().status(slot) != Status::Hanging {
                        slots.push(slot);
                        points.push(id.to_root(local));
                    }
                }
            }
        }
        let at = store.moment(level);
        let finite = runs.par_iter_mut().all(|(root, _, points)| {
            update.place(at, *root, points);
            points.as_flattened().iter().all(|x| x.is_finite())
        });
        require(finite, || {
            "the node update gives a position that is not finite; check the geometry's parameters".into()
        })?;
        let (dimension, values) = (self.dimension(), store.slots_mut().level_mut(level));
        for (slot, x) in runs.iter().flat_map(|(_, slots, points)| slots.iter().zip(points)) {
            (0..dimension).for_each(|axis| values[slot.index() + axis] = x[axis]);
        }
        Ok(())
    }
}
