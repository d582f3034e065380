//! Carries values, their history and their pins along a transfer map.

use oomph_data::unstable::Slot;
use oomph_data::{NodeId, StepperId, Store};
use oomph_mesh::unstable::{MeshParts, Move, Provenance, Topology, TransferMap};
use oomph_mesh::{Boundary, Mesh, MeshError};
use rustc_hash::FxHashSet;

use crate::family::{Family, GridPoint, Group};
use crate::hooks::{Member, Transfer};

/// Fills the blank nodes and data of the `new` topology, and takes the user's own steps.
pub(crate) fn carry(
    mesh: &Mesh,
    new: &Topology,
    map: &TransferMap,
    store: &mut Store,
    families: &[Family],
    transfers: &[Box<dyn Transfer>],
) -> Result<(), MeshError> {
    let old = mesh.topology();
    let mut carrier = Carrier {
        blank: map.nodes.iter().map(|&provenance| provenance == Provenance::New).collect(),
        outer_nodes: None,
        firsts: Vec::new(),
        pins: vec![0; mesh.layout().node().slots()],
        steppers: Vec::new(),
        values: Vec::new(),
        mesh,
        store,
    };
    let (mut sons, mut nodes) = (Vec::new(), Vec::new());
    for own in &map.moves {
        sons.clear();
        match own {
            Move::Split { before, after } => {
                let (father, family) = (Member::of(old, *before), &families[old.block_of(*before)]);
                sons.extend(after.iter().cloned().flatten().map(|son| Member::of(new, son)));
                nodes.clear();
                sons.iter().for_each(|son| nodes.extend_from_slice(son.nodes));
                carrier.split(father, &nodes, family)?;
                family.internal.split(carrier.store, father, &sons);
                transfers.iter().try_for_each(|transfer| transfer.split(carrier.store, father, &sons))?;
            }
            Move::Merge { before, after } => {
                let father = Member::of(new, *after);
                sons.extend(before.clone().map(|son| Member::of(old, son)));
                families[new.block_of(*after)].internal.merge(carrier.store, &sons, father);
                transfers.iter().try_for_each(|transfer| transfer.merge(carrier.store, &sons, father))?;
            }
        }
    }
    Ok(())
}

struct Carrier<'a> {
    mesh: &'a Mesh,
    store: &'a mut Store,
    /// By node index, whether a node has no values yet.
    blank: Vec<bool>,
    outer_nodes: Option<FxHashSet<NodeId>>,
    /// The first slot of each of the father's nodes.
    firsts: Vec<Slot>,
    /// For each slot of a node, one bit for each of the father's nodes where it is pinned.
    pins: Vec<u64>,
    /// For each slot of a node, the scheme of the father's nodes, if they have the same.
    steppers: Vec<Option<StepperId>>,
    /// The father's values: level by level, then slot by slot, then node by node.
    values: Vec<f64>,
}

impl Carrier<'_> {
    /// Interpolates a father at the `nodes` of one son after another.
    fn split(&mut self, father: Member, nodes: &[NodeId], family: &Family) -> Result<(), MeshError> {
        self.read_father(father);
        for point in &family.points {
            let node = nodes[point.among_sons];
            // A field on the corners has no value of its own yet at the father's other nodes.
            let blank = std::mem::take(&mut self.blank[node.index()]) || point.inherited.is_some();
            for (group, support) in family.groups.iter().zip(&point.supports) {
                if support.len() > 1 {
                    self.inherit(father, node, blank, group, point, support)?;
                }
            }
        }
        Ok(())
    }

    fn read_father(&mut self, father: Member) {
        let slots = self.store.slots();
        self.firsts.clear();
        self.firsts.extend(father.nodes.iter().map(|&node| self.store.first_slot(node)));
        self.pins.fill(0);
        for (local, first) in self.firsts.iter().enumerate() {
            for (offset, pins) in self.pins.iter_mut().enumerate() {
                *pins |= u64::from(slots.is_pinned(first.offset(offset))) << local;
            }
        }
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
                && self.mesh.discrete().is_boundary_face(father.id, face)
        };
        let geometry = self.mesh.layout().reference_offset();
        if whole && (geometry..geometry + self.mesh.dimension()).contains(&offset)
            || point.faces.iter().any(pinned_face)
        {
            return Ok(true);
        }
        if whole && self.outer_nodes.is_none() {
            self.outer_nodes = Some(self.mesh.boundary_nodes(Boundary::Surface)?.into_iter().collect());
        }
        Ok(whole
            && self
                .outer_nodes
                .iter()
                .any(|outer| group.nodes.iter().any(|&k| !outer.contains(&father.nodes[k]))))
    }
}

fn bits(nodes: impl Iterator<Item = usize>) -> u64 {
    nodes.fold(0, |bits, node| bits | 1 << node)
}
