//! Finding hanging nodes, and constraining them.
//!
//! A node hangs on the coarsest leaf that holds its point, unless it is a node of that leaf. Each
//! leaf, coarsest first, looks along its faces and edges for the nodes of a finer neighbour, and
//! descends wherever it finds them. Its own nodes can hang only on leaves that came earlier, so
//! their masters are already known and every constraint is written in nodes that do not hang.

use oomph_data::unstable::{Slot, Slots};
use oomph_data::{NodeId, Store};
use oomph_element::unstable::NodeGrid;
use oomph_element::{Cell, Place, Shape};
use oomph_mesh::MeshError;
use oomph_mesh::unstable::{Placing, PointKey, Roots, Topology};
use rustc_hash::FxHashMap;

use crate::family::{Family, Group};

pub(crate) type KnownNodes = FxHashMap<PointKey, NodeId>;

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
    if !store.slots().has_hanging() {
        return known;
    }
    for (index, &id) in topology.ids().iter().enumerate() {
        for (local, &node) in topology.nodes_of(index).iter().enumerate() {
            for (number, group) in groups.iter().enumerate() {
                if number == 0 && hangs(store, node, group) {
                    let (placing, steps) =
                        (topology.roots().placing(id), topology.shape_of(index).node_steps(local));
                    known.insert(
                        topology.roots().key(&placing, steps.map(|step| step as i64 * placing.spacing)),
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
    let borders: Vec<_> = topology.blocks().iter().map(|block| Part::borders(block.shape().cell())).collect();
    let mut masters = Vec::new();
    for index in leaves {
        let (block, placing) = (topology.block_of(index), roots.placing(ids[index]));
        let (shape, groups, nodes) =
            (topology.shape_of(index), &families[block].groups, topology.nodes_of(index));
        let mut leaf = Leaf { roots, placing, shape, store, groups, known, nodes, masters: &mut masters };
        for border in &borders[block] {
            let start = border.start.map(|own| own * shape.degree() as i64 * placing.spacing);
            leaf.descend(Part { start, ..*border }, placing.spacing)?;
        }
    }
    Ok(())
}

/// An edge or face of a leaf, or a piece of one, in steps of the root's grid along the leaf's axes.
#[derive(Clone, Copy)]
struct Part {
    cell: Cell,
    start: [i64; 3],
    /// One step along each of its own axes.
    axes: [[i64; 3]; 2],
}

/// A piece of a part that is halved: its cell, its start in half sides, and its axes, all along the part's own.
type Piece = (Cell, [i64; 2], [[i64; 2]; 2]);

const X: [i64; 2] = [1, 0];
const Y: [i64; 2] = [0, 1];

impl Part {
    /// The edges and faces of a cell, where its side is one step.
    fn borders(cell: Cell) -> Vec<Part> {
        let between = |own: Cell, corners: &[usize]| {
            let start = cell.corner_steps(corners[0]);
            let axis = |k: usize| {
                [0, 1, 2].map(|a| cell.corner_steps(corners[k.min(corners.len() - 1)])[a] - start[a])
            };
            Part { cell: own, start, axes: [axis(1), axis(2)] }
        };
        let edges = cell.edges().iter().map(|ends| between(Cell::Line, ends));
        let faces = (0..cell.face_count()).map(|face| between(cell.face(face), cell.face_corners(face)));
        let borders = edges.chain(faces.filter(|face| face.cell.dimension() == 2));
        borders.filter(|part| part.cell.dimension() < cell.dimension()).collect()
    }

    /// The point that is so many steps along its axes.
    fn at(self, [u, v]: [i64; 2]) -> [i64; 3] {
        [0, 1, 2].map(|k| self.start[k] + u * self.axes[0][k] + v * self.axes[1][k])
    }

    /// The faces and edges inside it, once it is halved.
    fn pieces(self) -> &'static [Piece] {
        use Cell::{Line, Quadrilateral, Triangle};
        match self.cell {
            Line => &[(Line, [0, 0], [X, X]), (Line, [1, 0], [X, X])],
            Triangle => &[
                (Triangle, [0, 0], [X, Y]),
                (Triangle, [1, 0], [X, Y]),
                (Triangle, [0, 1], [X, Y]),
                (Triangle, [1, 1], [[-1, 0], [0, -1]]),
                (Line, [0, 1], [X, X]),
                (Line, [1, 0], [Y, Y]),
                (Line, [1, 0], [[-1, 1], [-1, 1]]),
            ],
            _ => &[
                (Quadrilateral, [0, 0], [X, Y]),
                (Quadrilateral, [1, 0], [X, Y]),
                (Quadrilateral, [0, 1], [X, Y]),
                (Quadrilateral, [1, 1], [X, Y]),
                (Line, [0, 1], [X, X]),
                (Line, [1, 1], [X, X]),
                (Line, [1, 0], [Y, Y]),
                (Line, [1, 1], [Y, Y]),
            ],
        }
    }

    /// The points inside it, with this many `gaps` along each edge.
    fn inner_points(self, gaps: i64) -> impl Iterator<Item = [i64; 2]> {
        let rows = if self.cell == Cell::Line { 0..1 } else { 1..gaps };
        rows.flat_map(move |v| {
            (1..if self.cell == Cell::Triangle { gaps - v } else { gaps }).map(move |u| [u, v])
        })
    }
}

struct Leaf<'a> {
    roots: &'a Roots,
    placing: Placing,
    shape: Shape,
    store: &'a mut Store,
    groups: &'a [Group],
    known: &'a KnownNodes,
    nodes: &'a [NodeId],
    masters: &'a mut Vec<(Slot, f64)>,
}

impl Leaf<'_> {
    fn find(&self, point: [i64; 3]) -> Option<NodeId> {
        self.known.get(&self.roots.key(&self.placing, point)).copied()
    }

    /// Constrains the inside of a part with this node `spacing`, if a neighbour has halved it.
    fn descend(&mut self, part: Part, spacing: i64) -> Result<(), MeshError> {
        let (degree, half) = (self.shape.degree() as i64, spacing / 2);
        let at = |steps: [i64; 2]| part.at(steps.map(|step| step * half));
        // On a linear triangle this point is on an edge. If only that is halved, no node is found further in.
        if half == 0 || self.find(at([1, i64::from(part.cell != Cell::Line)])).is_none() {
            return Ok(());
        }
        for [u, v] in part.inner_points(2 * degree) {
            let point = at([u, v]);
            if (u | v) % 2 == 1 {
                self.find(point).map_or(Ok(()), |node| self.hang(node, point, self.groups))?;
            } else if spacing == self.placing.spacing {
                let node = self.shape.node_at_steps(point.map(|own| (own / spacing) as usize));
                self.hang(self.nodes[node], point, &self.groups[1..])?;
            }
        }
        for &(cell, start, axes) in part.pieces() {
            let axes = axes.map(|steps| Part { start: [0; 3], ..part }.at(steps));
            self.descend(Part { cell, start: at(start.map(|halves| halves * degree)), axes }, half)?;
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
