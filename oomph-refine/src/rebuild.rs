//! One adaptation: from a mesh and its marks to the next mesh.
//!
//! 1. Lift the hanging constraints, leaving values and positions where they were.
//! 2. Walk the leaves in order, splitting and merging.
//! 3. Remove the nodes that no leaf has any more.
//! 4. Hang the nodes that lie on a coarser leaf without being its nodes.
//! 5. Put new and freed nodes on the exact geometry.
//!
//! A split finds a node already in place only if that node hung on the father, or a neighbour has
//! just made it. Those are the only nodes in the table of keys, so it stays small, and nothing
//! needs to be kept from one adaptation to the next.

use std::collections::hash_map::Entry;
use std::ops::Range;

use oomph_data::{NodeId, Slot, StepperId, Store};
use oomph_mesh::{Boundary, Change, Connectivity, ElementId, MAX_LEVEL, Mark, Mesh, MeshError, PointKey};
use rustc_hash::FxHashSet;

use crate::family::{Family, GridPoint, Group};
use crate::hanging::{self, KnownNodes};

use crate::{Member, Transfer};

pub(crate) fn rebuild(
    mesh: &mut Mesh,
    store: &mut Store,
    marks: &[Mark],
    transfers: &[Box<dyn Transfer>],
) -> Result<Change, MeshError> {
    let (old, sons) = (mesh.connectivity(), 1 << mesh.shape().dimension());
    let merges: Vec<_> = (0..marks.len())
        .filter(|&first| starts_merge(&old.ids, marks, first, sons))
        .filter(|&first| !would_lose_constraint(mesh, store, first..first + sons))
        .collect();
    let mut change = Change::default();
    (change.split, change.merged) = (marks.iter().filter(|&&mark| mark == Mark::Split).count(), merges.len());
    if change.is_none() {
        return Ok(change);
    }

    // The first and last elements have the two shapes of a mixed mesh.
    let families =
        [Family::new(mesh.layout_of(old.ids[0]))?, Family::new(mesh.layout_of(old.ids[old.ids.len() - 1]))?];
    let family = &families[0];
    let known = hanging::release(mesh, store, &family.groups);
    let mut builder = Builder::new(mesh, store, &families, known, transfers);
    builder.new.ids.reserve(marks.len() + change.split * (sons - 1));
    builder.new.nodes.reserve(builder.new.ids.capacity() * mesh.shape().node_count());
    merges.iter().try_for_each(|&first| builder.offer_nodes(first))?;
    let (mut index, mut merges) = (0, merges.into_iter().peekable());
    while index < marks.len() {
        if merges.next_if_eq(&index).is_some() {
            builder.merge(index)?;
            index += sons;
        } else {
            if marks[index] == Mark::Split {
                builder.split(index)?
            } else {
                builder.keep(index)
            }
            index += 1;
        }
    }
    builder.remove_unused()?;

    let Builder { new, known, unplaced, .. } = builder;
    mesh.replace_connectivity(new);
    hanging::constrain(mesh, store, &family.groups, &known)?;
    mesh.place_new_nodes(store, |node| unplaced.get(node.index()).copied().unwrap_or(true))?;
    Ok(change)
}

fn starts_merge(ids: &[ElementId], marks: &[Mark], first: usize, sons: usize) -> bool {
    marks.get(first..first + sons).is_some_and(|marks| marks.iter().all(|&mark| mark == Mark::Merge))
        && ids[first].father().is_some_and(|father| (0..sons).all(|k| father.son(k) == Some(ids[first + k])))
}

/// Whether merging these sons would give up a value that is in a constraint of the user's.
fn would_lose_constraint(mesh: &Mesh, store: &Store, sons: Range<usize>) -> bool {
    let (shape, slots) = (mesh.shape(), store.slots());
    let any_of = |first: Slot, count: usize| (0..count).any(|k| slots.is_in_user_constraint(first.offset(k)));
    slots.has_user_constraints()
        && sons.enumerate().any(|(number, index)| {
            let son = member(mesh, mesh.connectivity(), index);
            let is_lost =
                |k: usize| shape.node_at(shape.son_to_father(number, shape.node_local(k))).is_none();
            let mut nodes = son.nodes.iter().enumerate();
            nodes.any(|(k, &node)| any_of(store.first_slot(node), mesh.layout().node().slots()) && is_lost(k))
                || son.internal.is_some_and(|data| any_of(data.first_slot(), data.len()))
        })
}

fn shared_nodes() -> MeshError {
    MeshError::Invalid(
        "an element that shares nodes with another mesh cannot be split or merged, since the other would not follow; \
         use one mesh for both parts".into(),
    )
}

struct Builder<'a> {
    mesh: &'a Mesh,
    store: &'a mut Store,
    /// For elements that are no simplices, and for those that are.
    families: &'a [Family; 2],
    transfers: &'a [Box<dyn Transfer>],
    known: KnownNodes,
    new: Connectivity,
    /// By node index, whether a node is new or hung before. Those beyond the end are new.
    unplaced: Vec<bool>,
    /// The nodes of merged sons that their fathers do not have.
    spare: Vec<NodeId>,
    outer_nodes: Option<FxHashSet<NodeId>>,
    /// The first slot of each of the father's nodes, and the node at each point of the sons' grid.
    firsts: Vec<Slot>,
    grid: Vec<NodeId>,
    /// For each slot of a node, one bit for each of the father's nodes where it is pinned.
    pins: Vec<u64>,
    /// For each slot of a node, the scheme of the father's nodes, if they have the same.
    steppers: Vec<Option<StepperId>>,
    /// The father's values: level by level, then slot by slot, then node by node.
    values: Vec<f64>,
}

impl<'a> Builder<'a> {
    fn new(
        mesh: &'a Mesh,
        store: &'a mut Store,
        families: &'a [Family; 2],
        known: KnownNodes,
        transfers: &'a [Box<dyn Transfer>],
    ) -> Self {
        let mut unplaced = vec![false; store.node_bound()];
        known.values().for_each(|node| unplaced[node.index()] = true);
        Builder {
            new: Connectivity::default(),
            spare: Vec::new(),
            outer_nodes: None,
            firsts: Vec::new(),
            grid: Vec::new(),
            values: Vec::new(),
            steppers: Vec::new(),
            pins: vec![0; mesh.layout().node().slots()],
            mesh,
            store,
            families,
            transfers,
            known,
            unplaced,
        }
    }

    fn keep(&mut self, index: usize) {
        let element = member(self.mesh, self.mesh.connectivity(), index);
        self.new.ids.push(element.id);
        self.new.nodes.extend_from_slice(element.nodes);
        self.new.internal.extend(element.internal);
    }

    /// The nodes of the family that starts at `first`, each with its point of the grid.
    fn family_nodes(&self, first: usize) -> impl Iterator<Item = (NodeId, &'a GridPoint)> + use<'a> {
        let (family, nodes) =
            (&self.families[0], &self.mesh.connectivity().nodes[first * self.mesh.shape().node_count()..]);
        nodes.iter().copied().zip(family.son_nodes.iter().map(|&point| &family.points[point]))
    }

    /// Makes the nodes that a merge gives up available to its neighbours.
    fn offer_nodes(&mut self, first: usize) -> Result<(), MeshError> {
        let first_son = self.mesh.connectivity().ids[first];
        for (node, point) in self.family_nodes(first).filter(|(_, point)| point.inherited.is_none()) {
            if self.store.node(node)?.is_shared() {
                return Err(shared_nodes());
            }
            self.spare.push(node);
            if !point.faces.is_empty() {
                self.known.insert(hanging::key(self.mesh, first_son, point.steps), node);
            }
        }
        Ok(())
    }

    fn merge(&mut self, first: usize) -> Result<(), MeshError> {
        let (old, shape, start) = (self.mesh.connectivity(), self.mesh.shape(), self.new.nodes.len());
        let sons: Vec<_> =
            (first..first + (1 << shape.dimension())).map(|k| member(self.mesh, old, k)).collect();
        self.new.ids.extend(sons[0].id.father());
        self.new.nodes.extend_from_slice(sons[0].nodes);
        for (node, point) in self.family_nodes(first) {
            if let Some(local) = point.inherited {
                self.new.nodes[start + local] = node;
            }
        }
        let data: Vec<_> = sons.iter().filter_map(|son| son.internal).collect();
        self.new.internal.extend(self.families[0].internal.merge(self.store, &data));
        let father = member(self.mesh, &self.new, self.new.ids.len() - 1);
        self.transfers.iter().try_for_each(|transfer| transfer.merge(self.store, &sons, father))?;
        Ok(data.into_iter().try_for_each(|data| self.store.remove_data(data))?)
    }

    fn split(&mut self, index: usize) -> Result<(), MeshError> {
        let (father, start) = (member(self.mesh, self.mesh.connectivity(), index), self.new.ids.len());
        let family = &self.families[usize::from(father.id.is_simplex())];
        self.new
            .ids
            .extend((0..1 << self.mesh.shape().dimension()).filter_map(|number| father.id.son(number)));
        let &first_son = self.new.ids.get(start).ok_or_else(|| {
            MeshError::Invalid(format!(
                "element {index} is at level {MAX_LEVEL}, the deepest, and cannot be split"
            ))
        })?;
        self.read_father(father)?;
        self.grid.clear();
        for point in &family.points {
            let (node, created) = match point.inherited {
                Some(local) => (father.nodes[local], false),
                None => self.find_or_create(father, first_son, point)?,
            };
            self.grid.push(node);
            for (group, support) in family.groups.iter().zip(&point.supports) {
                // A field on the corners has no value of its own yet at the father's other nodes.
                if support.len() > 1 {
                    self.inherit(father, node, created || point.inherited.is_some(), group, point, support)?;
                }
            }
        }
        for son in family.son_nodes.chunks(father.nodes.len()) {
            self.new
                .nodes
                .extend((0..self.mesh.layout().node_count()).map(|k| self.grid[son[k.min(son.len() - 1)]]));
        }
        if let Some(data) = father.internal {
            family.internal.split(self.store, data, &mut self.new.internal);
        }
        if !self.transfers.is_empty() {
            let sons: Vec<_> = (start..self.new.ids.len()).map(|k| member(self.mesh, &self.new, k)).collect();
            self.transfers.iter().try_for_each(|transfer| transfer.split(self.store, father, &sons))?;
        }
        Ok(father.internal.into_iter().try_for_each(|data| self.store.remove_data(data))?)
    }

    fn read_father(&mut self, father: Member) -> Result<(), MeshError> {
        self.firsts.clear();
        self.pins.fill(0);
        let mut shared = 0;
        for (local, &node) in father.nodes.iter().enumerate() {
            shared += usize::from(self.store.node(node)?.is_shared());
            let first = self.store.first_slot(node);
            self.firsts.push(first);
            for (offset, pins) in self.pins.iter_mut().enumerate() {
                *pins |= u64::from(self.store.slots().is_pinned(first.offset(offset))) << local;
            }
        }
        let slots = self.store.slots();
        self.steppers.clear();
        self.steppers.extend((0..self.pins.len()).map(|offset| {
            let own = slots.stepper(self.firsts[0].offset(offset));
            let same = |first: &Slot| slots.stepper(first.offset(offset)) == own;
            (!slots.has_mixed_steppers() || self.firsts.iter().all(same)).then_some(own)
        }));
        self.values.clear();
        for level in 0..slots.levels() {
            for offset in 0..self.pins.len() {
                self.values.extend(self.firsts.iter().map(|first| slots.read(level, first.offset(offset))));
            }
        }
        if shared > 1 { Err(shared_nodes()) } else { Ok(()) }
    }

    fn find_or_create(
        &mut self,
        father: Member,
        first_son: ElementId,
        point: &GridPoint,
    ) -> Result<(NodeId, bool), MeshError> {
        let entry = match point.faces[..] {
            [] => None,
            [face] if self.mesh.roots().is_outer(father.id, face) => None,
            _ if self.mesh.roots().has_simplices() => Some(self.known.entry(PointKey::between(
                point.corners.iter().map(|&(k, weight)| (father.nodes[k].index() as u32, weight)),
            ))),
            _ => Some(self.known.entry(hanging::key(self.mesh, first_son, point.steps))),
        };
        if let Some(Entry::Occupied(found)) = entry {
            // Only two elements share the inside of a face, so no third will ask for a new node there.
            let fresh = found.get().index() >= self.unplaced.len();
            let done =
                fresh && point.faces.len() == 1 && self.mesh.shape().dimension() == self.mesh.dimension();
            return Ok((if done { found.remove() } else { *found.get() }, false));
        }
        let node = self.store.add_node(self.mesh.layout().node(), &[]);
        self.store.claim_node(node)?;
        if let Some(unplaced) = self.unplaced.get_mut(node.index()) {
            *unplaced = true;
        }
        if let Some(entry) = entry {
            entry.or_insert(node);
        }
        Ok((node, true))
    }

    /// Gives a group of a node's slots their pins and, if they are `blank`, their values.
    fn inherit(
        &mut self,
        father: Member,
        node: NodeId,
        blank: bool,
        group: &Group,
        point: &GridPoint,
        support: &[(usize, f64)],
    ) -> Result<(), MeshError> {
        let (first, needed) = (self.store.first_slot(node), bits(support.iter().map(|term| term.0)));
        for &offset in &group.offsets {
            let pinned = self.pins[offset] & needed == needed
                && (group.shape.degree() > 1 || self.linear_pin_holds(father, group, point, offset)?);
            let (slot, slots) = (first.offset(offset), self.store.slots_mut());
            if blank || pinned {
                slots.set_pinned(slot, pinned);
            }
            match self.steppers[offset] {
                _ if !blank => {}
                Some(stepper) => {
                    slots.set_stepper(slot, stepper);
                    for level in 0..slots.levels() {
                        let values = &self.values[(level * self.pins.len() + offset) * self.firsts.len()..];
                        slots.write(level, slot, support.iter().map(|&(k, weight)| weight * values[k]).sum());
                    }
                }
                None => self.inherit_mixed(slot, offset, support)?,
            }
        }
        Ok(())
    }

    /// Interpolates between values with different schemes. Those that have none are at rest.
    fn inherit_mixed(
        &mut self,
        slot: Slot,
        offset: usize,
        support: &[(usize, f64)],
    ) -> Result<(), MeshError> {
        let running = !self.store.clock().steps().is_empty();
        let slots = self.store.slots_mut();
        let terms = support.iter().map(|&(k, weight)| (self.firsts[k].offset(offset), weight));
        let mut schemes =
            terms.clone().map(|term| slots.stepper(term.0)).filter(|&id| id != StepperId::STEADY);
        let stepper = schemes.next().unwrap_or(StepperId::STEADY);
        if running && schemes.any(|other| other != stepper) {
            return Err(MeshError::Invalid(
                "an element whose values of one component have different time-stepping schemes cannot be \
                 split during a run, since their histories do not match"
                    .into(),
            ));
        }
        slots.set_stepper(slot, stepper);
        for level in 0..slots.levels() {
            let value =
                terms.clone().map(|(other, weight)| weight * slots.read_as(stepper, level, other)).sum();
            slots.write(level, slot, value);
        }
        Ok(())
    }

    /// Two pinned corners may be on different boundaries with free values between them.
    fn linear_pin_holds(
        &mut self,
        father: Member,
        group: &Group,
        point: &GridPoint,
        offset: usize,
    ) -> Result<bool, MeshError> {
        let covers = |needed: u64| self.pins[offset] & needed == needed;
        let whole = covers(bits(group.nodes.iter().copied()));
        let pinned_face = |&face: &usize| {
            covers(bits(group.shape.face_nodes(face).map(|k| group.nodes[k])))
                && self.mesh.is_boundary_face(father.id, face)
        };
        let geometry = self.mesh.layout().reference_offset();
        if whole && (geometry..geometry + self.mesh.dimension()).contains(&offset)
            || point.faces.iter().any(pinned_face)
        {
            return Ok(true);
        }
        if whole && self.outer_nodes.is_none() {
            self.outer_nodes = Some(self.mesh.boundary_nodes(Boundary::All)?.into_iter().collect());
        }
        Ok(whole
            && self
                .outer_nodes
                .iter()
                .any(|outer| group.nodes.iter().any(|&k| !outer.contains(&father.nodes[k]))))
    }

    fn remove_unused(&mut self) -> Result<(), MeshError> {
        if !self.spare.is_empty() {
            let mut settled = vec![false; self.store.node_bound()];
            self.new.nodes.iter().for_each(|node| settled[node.index()] = true);
            self.known.retain(|_, node| settled[node.index()]);
            let mut unused =
                self.spare.iter().filter(|node| !std::mem::replace(&mut settled[node.index()], true));
            unused.try_for_each(|&node| self.store.remove_node(node))?;
        }
        Ok(())
    }
}

fn bits(nodes: impl Iterator<Item = usize>) -> u64 {
    nodes.fold(0, |bits, node| bits | 1 << node)
}

fn member<'a>(mesh: &Mesh, connectivity: &'a Connectivity, index: usize) -> Member<'a> {
    let count = mesh.layout().node_count();
    let (nodes, internal) = (
        &connectivity.nodes[index * count..][..mesh.layout_of(connectivity.ids[index]).node_count()],
        connectivity.internal.get(index).copied(),
    );
    Member { id: connectivity.ids[index], nodes, internal }
}
