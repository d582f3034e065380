//! Finding hanging nodes, and constraining them.
//!
//! A node hangs on the coarsest leaf that holds its point, unless it is a node of that leaf. Each
//! leaf, coarsest first, looks along its faces and edges for the nodes of a finer neighbour, and
//! descends wherever it finds them. Its own nodes can hang only on leaves that came earlier, so
//! their masters are already known and every constraint is written in nodes that do not hang.

use oomph_data::unstable::{Slot, Slots};
use oomph_data::{NodeId, Store};
use oomph_element::unstable::NodeGrid;
use oomph_element::{Place, Shape};
use oomph_mesh::unstable::{PointKey, Roots, Topology, grid_point};
use oomph_mesh::{ElementId, MeshError};
use rustc_hash::FxHashMap;

use crate::family::Group;

pub(crate) type KnownNodes = FxHashMap<PointKey, NodeId>;

/// The key of the point `steps` node spacings from an element's origin.
#[inline]
pub(crate) fn point_key(topology: &Topology, element: ElementId, steps: [usize; 3]) -> PointKey {
    topology.roots().key(element.root(), grid_point(element, topology.blocks()[0].shape().degree(), steps))
}

fn hangs(store: &Store, node: NodeId, group: &Group) -> bool {
    store.slots().hangs_by_refinement(store.first_slot(node).offset(group.offsets[0]))
}

/// Adds a slot to a list of masters. A user's constraint may be lifted later, so it is not written out.
fn add_master(slots: &Slots, slot: Slot, weight: f64, masters: &mut Vec<(Slot, f64)>) {
    if slots.hangs_by_refinement(slot) {
        for &(master, share) in slots.masters(slot) {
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
    if !store.slots().has_hanging() || !topology.roots().are_boxes() {
        return known;
    }
    for (index, &id) in topology.ids().iter().enumerate() {
        for (local, &node) in topology.nodes_of(index).iter().enumerate() {
            for (number, group) in groups.iter().enumerate() {
                if number == 0 && hangs(store, node, group) {
                    known.insert(point_key(topology, id, topology.shape_of(index).node_steps(local)), node);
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

/// Hangs every node that needs it. `known` has at least those nodes.
pub(crate) fn constrain(
    topology: &Topology,
    store: &mut Store,
    groups: &[Group],
    known: &KnownNodes,
) -> Result<(), MeshError> {
    let (shape, ids) = (topology.blocks()[0].shape(), topology.ids());
    let (dimension, degree) = (shape.dimension(), shape.degree());
    let deepest = ids.iter().map(|id| id.level()).max().unwrap_or(0);
    let mut leaves: Vec<_> = (0..ids.len()).filter(|&index| ids[index].level() < deepest).collect();
    leaves.sort_by_key(|&index| ids[index].level());
    let whole = Part { start: [0; 3], free: [0, 1, 2].map(|axis| axis < dimension) };
    let borders: Vec<_> = whole.pieces(|_| [(0, false), (0, true), (degree as u32, false)]).collect();
    let mut masters = Vec::new();
    for index in leaves {
        let (id, nodes) = (ids[index], topology.nodes_of(index));
        let origin = grid_point(id, degree, [0; 3]);
        let spacing = grid_point(id, degree, [1, 0, 0])[0] - origin[0];
        let mut leaf = Leaf {
            roots: topology.roots(),
            shape,
            store,
            groups,
            known,
            root: id.root(),
            nodes,
            origin,
            spacing,
            masters: &mut masters,
        };
        for border in borders.iter().filter(|border| border.free != whole.free) {
            let start = [0, 1, 2].map(|axis| origin[axis] + border.start[axis] * spacing);
            leaf.descend(Part { start, ..*border }, spacing)?;
        }
    }
    Ok(())
}

/// An edge or face of some element, in its root's integer coordinates.
#[derive(Clone, Copy)]
struct Part {
    start: [u32; 3],
    /// The axes that it runs along.
    free: [bool; 3],
}

impl Part {
    /// Every way to pick one of three `choices` (a shift, and whether to stay free) on each free
    /// axis, apart from the points.
    fn pieces(self, choices: impl Fn(usize) -> [(u32, bool); 3]) -> impl Iterator<Item = Part> {
        let count = 3usize.pow(self.free.iter().filter(|&&free| free).count() as u32);
        let piece = move |mut code: usize| {
            let mut piece = self;
            for axis in (0..3).filter(|&axis| self.free[axis]) {
                let (shift, free) = choices(axis)[code % 3];
                (piece.start[axis], piece.free[axis]) = (self.start[axis] + shift, free);
                code /= 3;
            }
            piece
        };
        (0..count).map(piece).filter(|piece| piece.free.contains(&true))
    }
}

struct Leaf<'a> {
    roots: &'a Roots,
    shape: Shape,
    store: &'a mut Store,
    groups: &'a [Group],
    known: &'a KnownNodes,
    root: usize,
    nodes: &'a [NodeId],
    origin: [u32; 3],
    spacing: u32,
    masters: &'a mut Vec<(Slot, f64)>,
}

impl Leaf<'_> {
    fn find(&self, point: [u32; 3]) -> Option<NodeId> {
        self.known.get(&self.roots.key(self.root, point)).copied()
    }

    /// Constrains the inside of a part with this node `spacing`, if a neighbour has halved it.
    fn descend(&mut self, part: Part, spacing: u32) -> Result<(), MeshError> {
        let (shape, half) = (self.shape, spacing / 2);
        let at = |steps: [u32; 3]| [0, 1, 2].map(|axis| part.start[axis] + steps[axis] * half);
        if half == 0 || self.find(at(part.free.map(u32::from))).is_none() {
            return Ok(());
        }
        let degree = shape.degree() as u32;
        let [xs, ys, zs] = part.free.map(|free| if free { 1..2 * degree } else { 0..1 });
        for z in zs {
            for y in ys.clone() {
                for x in xs.clone() {
                    let point = at([x, y, z]);
                    if (x | y | z) % 2 == 1 {
                        self.find(point).map_or(Ok(()), |node| self.hang(node, point, self.groups))?;
                    } else if spacing == self.spacing {
                        let steps =
                            [0, 1, 2].map(|axis| ((point[axis] - self.origin[axis]) / spacing) as usize);
                        self.hang(self.nodes[shape.node_at_steps(steps)], point, &self.groups[1..])?;
                    }
                }
            }
        }
        let middle = degree * half;
        part.pieces(|_| [(0, true), (middle, false), (middle, true)])
            .try_for_each(|piece| self.descend(piece, half))
    }

    fn hang(&mut self, node: NodeId, point: [u32; 3], groups: &[Group]) -> Result<(), MeshError> {
        let side = f64::from(self.spacing) * self.shape.degree() as f64;
        let s = [0, 1, 2].map(|axis| 2.0 * f64::from(point[axis] - self.origin[axis]) / side - 1.0);
        for group in groups {
            if hangs(self.store, node, group) {
                continue;
            }
            let functions = group.shape.functions(s);
            for &offset in &group.offsets {
                self.masters.clear();
                for (local, weight) in group.support(&functions) {
                    let slot = self.store.first_slot(self.nodes[local]).offset(offset);
                    add_master(self.store.slots(), slot, weight, self.masters);
                }
                let slot = self.store.first_slot(node).offset(offset);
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
