//! Moving a mesh's nodes, and making its values follow others.

use std::sync::Arc;

use oomph_data::{NodeId, Store};

use super::Mesh;
use super::parts::MeshParts;
use super::view::MeshView;
use crate::error::MeshError;
use crate::motion::links::Links;
use crate::motion::update::NodeUpdate;

/// Makes some of a mesh's values follow others, of any mesh.
pub trait Tie: Send + Sync + 'static {
    /// Sets the links at the present values. It runs for each assembly, after the node update.
    fn link(&self, view: MeshView, links: &mut Links) -> Result<(), MeshError>;
}

impl Mesh {
    /// Chooses what places its nodes.
    pub fn set_node_update(&mut self, update: impl NodeUpdate) {
        self.motion.update = Some(Arc::new(update));
        self.motion.is_later = true;
        self.discrete.revision += 1;
    }

    /// Leaves its nodes where they are. New ones then follow the old elements' shapes.
    pub fn remove_node_update(&mut self) {
        self.motion.update = None;
        self.motion.first = None;
        self.discrete.revision += 1;
    }

    /// Moves every node to its present place; hanging ones follow their masters.
    ///
    /// Fails, moving nothing, if that would invert an element.
    pub fn update_nodes(&self, store: &mut Store) -> Result<(), MeshError> {
        if self.motion.update.is_none() {
            return Ok(());
        }
        let before = store.slots().level(0).to_vec();
        let moved = self
            .motion
            .place_nodes(&self.discrete, store)
            .and_then(|_| self.discrete.check_orientation(store));
        moved.inspect_err(|_| store.slots_mut().level_mut(0).copy_from_slice(&before))
    }

    /// Brings its nodes and tied values up to date, and says whether its geometry depends on unknowns.
    pub(super) fn update_links(&self, store: &mut Store, links: &mut Links) -> Result<bool, MeshError> {
        self.motion.link_nodes(&self.discrete, store, links)?;
        links.write(store)?;
        for tie in &self.ties {
            tie.link(self.view(store), links)?;
            links.write(store)?;
        }
        let (offset, count) = (self.layout().geometry_offset(), self.layout().geometry().run());
        let moves = |&node: &NodeId| {
            (offset..offset + count).any(|k| links.varies(store, store.first_slot(node).offset(k)))
        };
        Ok(self.nodes().iter().any(moves))
    }
}
