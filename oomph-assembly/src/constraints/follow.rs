//! Bringing what follows the unknowns up to date: node updates, ties and conditions on moving nodes.

use oomph_data::Store;
use oomph_mesh::unstable::{Links, MeshParts, Term};
use oomph_mesh::{Mesh, MeshView};

use super::rules::{Condition, Hold, sample};
use crate::error::AssemblyError;

/// What follows the unknowns, at their present values.
pub(crate) struct Followers {
    pub links: Links,
    /// For each mesh, whether its geometry depends on unknowns.
    pub moving: Vec<bool>,
}

impl Followers {
    /// None, for so many meshes.
    pub fn none(meshes: usize) -> Self {
        Followers { links: Links::default(), moving: vec![false; meshes] }
    }

    /// Moves the nodes, and sets and holds the linked values.
    ///
    /// Meshes go in the order added, so one may follow the tied or updated nodes of an earlier one.
    pub fn follow(
        store: &mut Store,
        meshes: &[Mesh],
        conditions: &[Condition],
        links: Links,
    ) -> Result<Self, AssemblyError> {
        let mut all = Followers { links, moving: Vec::new() };
        for (index, mesh) in meshes.iter().enumerate() {
            let moves = mesh.follow(store, &mut all.links)?;
            if moves {
                let own = conditions.iter().filter(|condition| condition.mesh == index);
                link_conditions(mesh.view(store), own, &mut all.links)?;
                all.links.write(store)?;
            }
            all.moving.push(moves);
        }
        Ok(all)
    }
}

/// Makes the values given at a mesh's moving nodes follow them, unless a tie has already set them.
fn link_conditions<'a>(
    view: MeshView,
    conditions: impl Iterator<Item = &'a Condition>,
    links: &mut Links,
) -> Result<(), AssemblyError> {
    let (store, step) = (view.store(), 1e-6 * view.extent());
    let mut found = Vec::new();
    for condition in conditions {
        let Hold::Values(site, component, function) = &condition.hold else { continue };
        for own in site.values(view, *component)? {
            if links.of(own.slot()).is_some() {
                continue;
            }
            let moved = |axis: usize, by: f64| {
                own.of(store, &|x| {
                    let mut x = x.to_vec();
                    x[axis] += by;
                    function.read(&x, store.clock().time(), store)
                })
            };
            let moving = own
                .coordinates()
                .enumerate()
                .filter(|&(_, slot)| links.needs_slopes() && links.varies(store, slot));
            let terms = moving
                .map(|(axis, slot)| Term::new(slot, (moved(axis, step) - moved(axis, -step)) / (2.0 * step)));
            let terms: Vec<_> = terms.filter(|term| term.slope.is_finite()).collect();
            found.push((own.slot(), sample(store, &own, function)?, terms));
        }
    }
    found.into_iter().for_each(|(slot, value, terms)| links.set(slot, value, terms));
    Ok(())
}
