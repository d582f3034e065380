//! Bringing a mesh's trees to their saved state.

use oomph_data::Store;
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{ElementId, MAX_LEVEL, Mark, Mesh};

use crate::error::{ProblemError, require};

/// The leaves that have these levels, if they are whole trees on the mesh's roots.
fn leaves(mesh: &Mesh, levels: &[u8]) -> Option<Vec<ElementId>> {
    let (mut waiting, mut all) = (mesh.topology().roots().ids().rev().collect::<Vec<_>>(), Vec::new());
    for level in levels.iter().map(|&level| usize::from(level)) {
        let mut id = waiting.pop().filter(|id| (id.level()..=MAX_LEVEL).contains(&level))?;
        while id.level() < level {
            waiting.extend((1..id.cell().son_count()).rev().filter_map(|number| id.son(number)));
            id = id.son(0)?;
        }
        all.push(id);
    }
    waiting.is_empty().then_some(all)
}

/// The same for a mesh that is only ever refined uniformly.
fn refine_to(mesh: &mut Mesh, store: &mut Store, levels: &[u8]) -> Result<(), ProblemError> {
    while mesh.element_count() < levels.len() {
        mesh.apply_marks(store, &vec![Mark::Split; mesh.element_count()])?;
    }
    let own = mesh.topology().ids().iter().map(|id| id.level());
    require(own.eq(levels.iter().map(|&level| usize::from(level))), || {
        "its trees do not fit the mesh, whose pyramids cannot be merged; restore it before refining further"
            .into()
    })
}

pub(super) fn rebuild(mesh: &mut Mesh, store: &mut Store, levels: &[u8]) -> Result<(), ProblemError> {
    if mesh.check_local_refinement().is_err() {
        return refine_to(mesh, store, levels);
    }
    let wanted =
        leaves(mesh, levels).ok_or_else(|| ProblemError::Invalid("its trees do not fit the mesh".into()))?;
    while mesh.topology().ids() != wanted {
        // In depth-first order an element comes just before its descendants.
        let mark = |id: &ElementId| match wanted.binary_search(id) {
            Ok(_) => Mark::Keep,
            Err(next)
                if wanted.get(next).is_some_and(|&leaf| {
                    std::iter::successors(Some(leaf), |id| id.father()).any(|above| above == *id)
                }) =>
            {
                Mark::Split
            }
            Err(_) => Mark::Merge,
        };
        let marks: Vec<_> = mesh.topology().ids().iter().map(mark).collect();
        require(!mesh.apply_marks(store, &marks)?.is_none(), || "the mesh cannot be given its trees".into())?;
    }
    Ok(())
}
