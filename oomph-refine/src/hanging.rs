//! Finding hanging nodes, and constraining them.
//!
//! A node hangs on the coarsest leaf that holds its point, unless it is a node of that leaf. Each
//! leaf, coarsest first, looks along its faces and edges for the nodes of a finer neighbour, and
//! descends wherever it finds them. Its own nodes can hang only on leaves that came earlier, so
//! their masters are already known and every constraint is written in nodes that do not hang.
//!
//! Sons keep all their father's nodes. So a part has been halved only if each of its nodes is some finer leaf's, and
//! that test spares nearly all searches that would find nothing.

use crate::parts::{Border, Part};
use oomph_data::unstable::{Slot, Slots};
use oomph_data::{NodeId, Store};
use oomph_element::unstable::NodeGrid;
use oomph_element::{Cell, Place, Shape};
use oomph_mesh::unstable::{Placing, PointKey, Roots, Topology};
use oomph_mesh::{MAX_LEVEL, MeshError};
use rustc_hash::FxHashMap;

use crate::family::{Family, Group};

pub(crate) type KnownNodes = FxHashMap<PointKey, NodeId>;

fn hangs(store: &Store, node: NodeId, group: &Group) -> bool {
    store.slots().hangs_by_refinement(store.first_slot(node).offset(group.offsets[0]))
}

/// Adds a slot to a list of masters. A user's constraint may be lifted later, so it is not written out.
pub(crate) fn add_master(slots: &Slots, slot: Slot, weight: f64, masters: &mut Vec<(Slot, f64)>) {
    if slots.hangs_by_refinement(slot) {
        for (master, share) in slots.masters(slot) {
            add_master(slots, master, weight * share, masters);
        }
    } else if let Some(known) = masters.iter_mut().find(|known| known.0 == slot) {
        known.1 += weight;
    } else {
        masters.push((slot, weight));
    }
}

/// Lifts the mesh's constraints, and returns the nodes whose positions hung.
pub(crate) fn release(topology: &Topology, store: &mut Store, groups: &[Group]) -> KnownNodes {
    let mut known = KnownNodes::default();
    if !store.slots().has_hanging() {
        return known;
    }
    known.reserve(topology.nodes().iter().filter(|&&node| hangs(store, node, &groups[0])).count());
    let mut seen = vec![false; store.node_bound()];
    for (index, &id) in topology.ids().iter().enumerate() {
        let mut placing = None;
        for (local, &node) in topology.nodes_of(index).iter().enumerate() {
            if std::mem::replace(&mut seen[node.index()], true) {
                continue;
            }
            for (number, group) in groups.iter().enumerate() {
                if number == 0 && hangs(store, node, group) {
                    let placing = placing.get_or_insert_with(|| topology.roots().placing(id));
                    let steps = topology.shape_of(index).node_steps(local);
                    known.insert(
                        topology.roots().key(placing, steps.map(|step| step as i64 * placing.spacing)),
                        node,
                    );
                }
                let first = store.first_slot(node);
                for slot in group.offsets.iter().map(|&offset| first.offset(offset)) {
                    if store.slots().hangs_by_refinement(slot) {
                        store.slots_mut().unhang(slot);
                    }
                }
            }
        }
    }
    known
}

/// Hangs every node that needs it. `known` has at least those nodes, and there is a family for each block.
pub(crate) fn constrain(
    topology: &Topology,
    store: &mut Store,
    families: &[Family],
    known: &KnownNodes,
) -> Result<(), MeshError> {
    let (roots, ids) = (topology.roots(), topology.ids());
    let deepest = ids.iter().map(|id| id.level()).max().unwrap_or(0);
    let mut leaves: Vec<_> = (0..ids.len()).filter(|&index| ids[index].level() < deepest).collect();
    leaves.sort_by_key(|&index| ids[index].level());
    let mut finest = vec![0; store.node_bound()];
    for (index, id) in ids.iter().enumerate() {
        topology
            .nodes_of(index)
            .iter()
            .for_each(|node| finest[node.index()] = u8::max(finest[node.index()], id.level() as u8));
    }
    let borders: Vec<_> = topology.blocks().iter().map(|block| Border::all(block.shape())).collect();
    let (mut masters, mut is_done) = (Vec::new(), vec![false; finest.len()]);
    for index in leaves {
        let (block, nodes, level) =
            (topology.block_of(index), topology.nodes_of(index), ids[index].level() as u8);
        let finer = nodes
            .iter()
            .enumerate()
            .fold(0, |set, (k, node)| set | u64::from(finest[node.index()] > level) << k);
        let mut halved =
            borders[block].iter().filter(|border| finer & border.nodes == border.nodes).filter(|border| {
                // Several leaves share an edge, and the first does all that there is to do on it.
                border.inner.is_none_or(|node| !std::mem::replace(&mut is_done[nodes[node].index()], true))
            });
        let Some(first) = halved.next() else { continue };
        let (shape, groups, placing) =
            (topology.shape_of(index), &families[block].groups, roots.placing(ids[index]));
        let mut leaf = Leaf {
            roots,
            placing,
            shape,
            store,
            groups,
            known,
            finest: &finest,
            nodes,
            masters: &mut masters,
        };
        for Border { part, .. } in [first].into_iter().chain(halved) {
            let start = part.start.map(|own| own * shape.degree() as i64 * placing.spacing);
            leaf.descend(Part { start, ..*part }, level)?;
        }
    }
    Ok(())
}

struct Leaf<'a> {
    roots: &'a Roots,
    placing: Placing,
    shape: Shape,
    store: &'a mut Store,
    groups: &'a [Group],
    known: &'a KnownNodes,
    /// By node index, the level of the finest leaf that has it.
    finest: &'a [u8],
    nodes: &'a [NodeId],
    masters: &'a mut Vec<(Slot, f64)>,
}

impl Leaf<'_> {
    fn find(&self, point: [i64; 3]) -> Option<NodeId> {
        self.known.get(&self.roots.key(&self.placing, point)).copied()
    }

    /// Constrains the inside of a part of this `level`, if a neighbour has halved it.
    fn descend(&mut self, part: Part, level: u8) -> Result<(), MeshError> {
        let (degree, spacing) = (self.shape.degree() as i64, 1i64 << (MAX_LEVEL - usize::from(level)));
        let at = |steps: [i64; 2]| part.at(steps.map(|step| step * spacing / 2));
        // On a linear triangle this point is on an edge. If only that is halved, no node is found further in.
        let probe = [1, i64::from(part.cell != Cell::Line)];
        let Some(found) = (spacing > 1).then(|| self.find(at(probe))).flatten() else { return Ok(()) };
        let mut finest = if part.cell == Cell::Triangle && degree == 1 { u8::MAX } else { 0 };
        for [u, v] in part.inner_points(2 * degree) {
            let point = at([u, v]);
            if (u | v) % 2 == 1 {
                let Some(node) = (if [u, v] == probe { Some(found) } else { self.find(point) }) else {
                    continue;
                };
                finest = finest.max(self.finest[node.index()]);
                self.hang(node, point, self.groups)?;
            } else if spacing == self.placing.spacing {
                let node = self.shape.node_at_steps(point.map(|own| (own / spacing) as usize));
                self.hang(self.nodes[node], point, &self.groups[1..])?;
            }
        }
        for &(cell, start, axes) in part.pieces().iter().filter(|_| finest > level + 1) {
            let axes = axes.map(|steps| Part { start: [0; 3], ..part }.at(steps));
            self.descend(Part { cell, start: at(start.map(|halves| halves * degree)), axes }, level + 1)?;
        }
        Ok(())
    }

    fn hang(&mut self, node: NodeId, point: [i64; 3], groups: &[Group]) -> Result<(), MeshError> {
        let side = self.placing.spacing as f64 * self.shape.degree() as f64;
        let s = self.shape.cell().local(point.map(|own| own as f64 / side));
        for group in groups {
            if hangs(self.store, node, group) {
                continue;
            }
            let first = self.store.first_slot(node);
            let (model, others) = (first.offset(group.offsets[0]), &group.offsets[1..]);
            // Only a user's constraint can make the slots of a group differ.
            let are_alike = !self.store.slots().has_user_constraints()
                && others.iter().all(|&offset| !self.store.slots().hangs_by_user(first.offset(offset)));
            let functions = group.shape.functions(s);
            for &offset in &group.offsets {
                let slot = first.offset(offset);
                if are_alike && slot != model {
                    self.store.slots_mut().hang_like(slot, model);
                    continue;
                }
                self.masters.clear();
                for (local, weight) in group.support(&functions) {
                    let slot = self.store.first_slot(self.nodes[local]).offset(offset);
                    add_master(self.store.slots(), slot, weight, self.masters);
                }
                if self.store.slots().hangs_by_user(slot) {
                    let node = self.store.node(node)?;
                    let place = Place::new(&node.position()[..node.layout().dimension()]);
                    return Err(MeshError::Invalid(format!(
                        "the node at {place} would hang, but has a constraint from `Store::hang`; \
                         lift that, or refine its neighbours alike"
                    )));
                }
                self.store.slots_mut().hang(slot, self.masters)?;
            }
        }
        Ok(())
    }
}
