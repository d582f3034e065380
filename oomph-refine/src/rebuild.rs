//! One adaptation: from a mesh and its marks to the next topology, with its values.
//!
//! 1. Lift the ties and hanging constraints, leaving values and positions where they were.
//! 2. Walk the leaves in order, splitting and merging. That gives the topology and the transfer map.
//! 3. Carry values, history and pins along the map, while fathers and sons both exist.
//! 4. Remove the nodes and data that no leaf has any more.
//! 5. Hang the nodes that lie on a coarser leaf without being its nodes.
//!
//! The mesh then takes the topology, and puts new and freed nodes on the exact geometry.

use std::ops::Range;

use oomph_data::unstable::Slot;
use oomph_data::{NodeId, Store};
use oomph_mesh::unstable::{MeshParts, Move, Topology, TransferMap};
use oomph_mesh::{Mark, Mesh, MeshError};

use crate::carry::carry;
use crate::family::Family;
use crate::hanging;
use crate::hanging::KnownNodes;
use crate::hooks::Transfer;
use crate::walk::{Walked, walk};

pub(crate) fn rebuild(
    mesh: &Mesh,
    store: &mut Store,
    marks: &[Mark],
    transfers: &[Box<dyn Transfer>],
) -> Result<Option<(Topology, TransferMap)>, MeshError> {
    let merges = merges(mesh, store, marks);
    if merges.is_empty() && !marks.contains(&Mark::Split) {
        return Ok(None);
    }
    store.slots_mut().untie_all();
    if mesh.shape().kinds() > 1 {
        let (topology, map) = crate::hermite::rebuild(mesh, store, (marks, merges), transfers)?;
        remove_data(mesh.topology(), &map, store)?;
        return Ok(Some((topology, map)));
    }
    let families = mesh.discrete().layouts().iter().map(Family::new).collect::<Result<Vec<_>, _>>()?;
    let groups = &families[0].groups;
    let hung = hanging::release(mesh.topology(), store, groups);
    let Walked { topology, map, mut known, spare } = walk(mesh, store, &families, hung, marks, merges)?;
    carry(mesh, &topology, &map, store, &families, transfers)?;
    remove_data(mesh.topology(), &map, store)?;
    remove_nodes(&topology, &spare, &mut known, store)?;
    hanging::constrain(&topology, store, &families, &known)?;
    Ok(Some((topology, map)))
}

/// The families that are to be merged.
fn merges(mesh: &Mesh, store: &Store, marks: &[Mark]) -> Vec<Range<usize>> {
    let ids = mesh.topology().ids();
    let family = |first: usize| {
        let sons = first..first + ids[first].cell().son_count();
        let is_marked = marks.get(sons.clone())?.iter().all(|&mark| mark == Mark::Merge);
        let father = ids[first].father().filter(|_| is_marked)?;
        let is_whole = sons.clone().all(|son| father.son(son - first) == Some(ids[son]));
        (is_whole && !would_lose_constraint(mesh, store, sons.clone())).then_some(sons)
    };
    (0..marks.len()).filter_map(family).collect()
}

/// Whether merging these sons would give up a value that is in a constraint of the user's.
fn would_lose_constraint(mesh: &Mesh, store: &Store, sons: Range<usize>) -> bool {
    let (topology, slots) = (mesh.topology(), store.slots());
    let shape = topology.shape_of(sons.start);
    let any_of = |first: Slot, count: usize| (0..count).any(|k| slots.is_in_user_constraint(first.offset(k)));
    slots.has_user_constraints()
        && sons.enumerate().any(|(number, son)| {
            let is_lost =
                |k: usize| shape.node_at(shape.cell().son_to_father(number, shape.node_local(k))).is_none();
            let mut nodes = topology.nodes_of(son).iter().enumerate();
            nodes.any(|(k, &node)| any_of(store.first_slot(node), mesh.layout().node().slots()) && is_lost(k))
                || topology.internal_of(son).is_some_and(|data| any_of(data.into(), data.len()))
        })
}

/// Removes the internal data of the elements that are gone.
fn remove_data(old: &Topology, map: &TransferMap, store: &mut Store) -> Result<(), MeshError> {
    for own in &map.moves {
        let gone = match own {
            Move::Split { before, .. } => *before..before + 1,
            Move::Merge { before, .. } => before.clone(),
        };
        gone.filter_map(|element| old.internal_of(element)).try_for_each(|data| store.remove_data(data))?;
    }
    Ok(())
}

/// Removes those of the `spare` nodes that no element has.
fn remove_nodes(
    topology: &Topology,
    spare: &[NodeId],
    known: &mut KnownNodes,
    store: &mut Store,
) -> Result<(), MeshError> {
    if spare.is_empty() {
        return Ok(());
    }
    let mut settled = vec![false; store.node_bound()];
    topology.nodes().iter().for_each(|node| settled[node.index()] = true);
    known.retain(|_, node| settled[node.index()]);
    let mut unused = spare.iter().filter(|node| !std::mem::replace(&mut settled[node.index()], true));
    Ok(unused.try_for_each(|&node| store.remove_node(node))?)
}
