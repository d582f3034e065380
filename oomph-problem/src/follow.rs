//! Bringing what follows the unknowns up to date: node updates, ties and conditions on moving nodes.

use oomph_element::kernel::Storage;
use oomph_mesh::{Links, Mesh};

use crate::{Problem, ProblemError};

impl Problem {
    /// Whether anything could follow an unknown. A lone mesh, with nothing else to solve for, cannot.
    pub(crate) fn may_link(&self) -> bool {
        let shares = |mesh: &Mesh| {
            mesh.layouts()
                .flat_map(|layout| layout.spaces())
                .any(|space| matches!(space.storage, Storage::Shared(_)))
        };
        self.meshes.len() > 1
            || !self.elements.is_empty()
            || !self.global.is_empty()
            || self
                .meshes
                .iter()
                .any(|mesh| mesh.may_follow_itself() || mesh.layout().position().is_some() || shares(mesh))
    }

    /// Returns the links, and for each mesh whether its geometry depends on unknowns.
    ///
    /// Meshes go in the order added, so one may follow the tied or updated nodes of an earlier one.
    pub(crate) fn follow(&mut self) -> Result<(Links, Vec<bool>), ProblemError> {
        let (mut links, mut moving) = (Links::default(), vec![false; self.meshes.len()]);
        if self.may_link() {
            for id in self.mesh_ids() {
                moving[id.0] = self.meshes[id.0].follow(&mut self.store, &mut links)?;
                if moving[id.0] {
                    self.link_conditions(id, &mut links)?;
                    links.write(&mut self.store)?;
                }
            }
        }
        Ok((links, moving))
    }
}
