//! From the old topology and its marks to the new one. The nodes and data that it makes are blank.
//!
//! A split finds a node already in place only if that node hung on the father, or a neighbour has
//! just made it. Those are the only nodes in the table of keys, so it stays small, and nothing
//! needs to be kept from one adaptation to the next.

use std::collections::hash_map::Entry;
use std::ops::Range;

use oomph_data::{DataId, NodeId, Store};
use oomph_kernel::Layout;
use oomph_mesh::unstable::{MeshParts, Move, Placing, PointKey, Provenance, Roots, Topology, TransferMap};
use oomph_mesh::{ElementId, MAX_LEVEL, Mark, Mesh, MeshError};
use rustc_hash::FxHashSet;

use crate::family::{Family, GridPoint};
use crate::hanging::KnownNodes;

pub(crate) struct Walked {
    pub topology: Topology,
    pub map: TransferMap,
    /// At least the nodes that may hang.
    pub known: KnownNodes,
    /// The nodes of merged sons that their fathers do not have.
    pub spare: Vec<NodeId>,
}

/// `hung` has the nodes that hung, and `merges` the families to merge, in order.
pub(crate) fn walk(
    mesh: &Mesh,
    store: &mut Store,
    families: &[Family],
    hung: KnownNodes,
    marks: &[Mark],
    merges: Vec<Range<usize>>,
) -> Result<Walked, MeshError> {
    let old = mesh.topology();
    let mut map = TransferMap { moves: Vec::new(), nodes: vec![Provenance::Kept; store.node_bound()] };
    hung.values().for_each(|node| map.nodes[node.index()] = Provenance::Hung);
    let mut walker = Walker {
        new: Walked {
            topology: Topology::on_roots(old.roots().clone()),
            map,
            known: hung,
            spare: Vec::new(),
        },
        layout: mesh.layout(),
        zeros: vec![0.0; mesh.layout().internal_count()],
        grid: Vec::new(),
        turned: Vec::new(),
        on_joints: mesh.discrete().joined_nodes(),
        old,
        store,
        families,
    };
    merges.iter().try_for_each(|sons| walker.offer_nodes(sons.clone()))?;
    let mut merges = merges.into_iter().peekable();
    let mut index = 0;
    while index < marks.len() {
        if let Some(sons) = merges.next_if(|sons| sons.start == index) {
            index = sons.end;
            walker.merge(sons);
            continue;
        }
        if marks[index] == Mark::Split {
            walker.split(index)?
        } else {
            walker.keep(index)
        }
        index += 1;
    }
    walker.add_turned();
    Ok(walker.new)
}

/// A son of the element with this `index`. Fails at the deepest level.
pub(crate) fn son_of(father: ElementId, index: usize, number: usize) -> Result<ElementId, MeshError> {
    father.son(number).ok_or_else(|| {
        MeshError::Invalid(format!(
            "element {index} is at level {MAX_LEVEL}, the deepest, and cannot be split"
        ))
    })
}

/// The key of a point of the grid of a father's sons.
fn key_of(roots: &Roots, father: &Placing, point: &GridPoint) -> PointKey {
    let along = |axis: usize| point.steps[axis] as i64 * father.spacing / 2;
    roots.key(father, [along(0), along(1), along(2)])
}

struct Walker<'a> {
    old: &'a Topology,
    store: &'a mut Store,
    layout: &'a Layout,
    /// For each block.
    families: &'a [Family],
    new: Walked,
    /// As many as an element has internal values.
    zeros: Vec<f64>,
    /// The node at each point of the sons' grid.
    grid: Vec<NodeId>,
    /// The sons that go after all other elements, each with the number of its move.
    turned: Vec<(usize, ElementId, Vec<NodeId>)>,
    /// The nodes of the faces that are joined to another mesh.
    on_joints: FxHashSet<NodeId>,
}

impl<'a> Walker<'a> {
    fn keep(&mut self, index: usize) {
        let old = self.old;
        self.new.topology.push(old.ids()[index], old.nodes_of(index).iter().copied(), old.internal_of(index));
    }

    fn blank_data(&mut self) -> Option<DataId> {
        (!self.zeros.is_empty()).then(|| self.store.add_data(&self.zeros))
    }

    /// The nodes of a family, each with its point of the grid.
    fn family_nodes(&self, sons: Range<usize>) -> impl Iterator<Item = (NodeId, &'a GridPoint)> + use<'a> {
        let family = &self.families[self.old.block_of(sons.start)];
        let points = family.son_nodes.iter().map(|&point| &family.points[point]);
        self.old.nodes_of_all(sons).iter().copied().zip(points)
    }

    /// Makes the nodes that a merge gives up available to its neighbours.
    fn offer_nodes(&mut self, sons: Range<usize>) -> Result<(), MeshError> {
        let (roots, first_son) = (self.old.roots(), self.old.ids()[sons.start]);
        let father = roots.placing(first_son.father().unwrap_or(first_son));
        for (node, point) in self.family_nodes(sons).filter(|(_, point)| point.inherited.is_none()) {
            if self.store.node(node)?.is_shared() {
                return Err(MeshError::SharedNodes);
            }
            self.new.spare.push(node);
            if !point.faces.is_empty() {
                self.new.known.insert(key_of(roots, &father, point), node);
            }
        }
        Ok(())
    }

    fn merge(&mut self, sons: Range<usize>) {
        let Some(father) = self.old.ids()[sons.start].father() else { return };
        let mut nodes = self.old.nodes_of(sons.start).to_vec();
        for (node, point) in self.family_nodes(sons.clone()) {
            if let Some(local) = point.inherited {
                nodes[local] = node;
            }
        }
        self.new.map.moves.push(Move::Merge { before: sons, after: self.new.topology.ids().len() });
        let data = self.blank_data();
        self.new.topology.push(father, nodes, data);
    }

    fn split(&mut self, index: usize) -> Result<(), MeshError> {
        let (father, nodes) = (self.old.ids()[index], self.old.nodes_of(index));
        let family = &self.families[self.old.block_of(index)];
        let son = |number: usize| son_of(father, index, number);
        let mut shared = 0;
        for &node in nodes {
            shared += usize::from(self.store.node(node)?.is_shared() && !self.on_joints.contains(&node));
        }
        if shared > 1 {
            return Err(MeshError::SharedNodes);
        }
        son(0)?;
        let (roots, faces) = (self.old.roots(), 0..father.cell().face_count());
        let (placing, outer) = (
            roots.placing(father),
            faces.fold(0, |set, face| set | u8::from(roots.is_outer(father, face)) << face),
        );
        self.grid.clear();
        for point in &family.points {
            let node = match point.inherited {
                Some(local) => nodes[local],
                None => self.find_or_create((father, &placing), outer, point)?,
            };
            self.grid.push(node);
        }
        let (start, mut points) = (self.new.topology.ids().len(), family.son_nodes.iter());
        for (number, shape) in family.sons.iter().enumerate() {
            let data = if shape.cell() == father.cell() { self.blank_data() } else { None };
            let nodes = points.by_ref().take(shape.node_count()).map(|&point| self.grid[point]);
            if shape.cell() == father.cell() {
                self.new.topology.push(son(number)?, nodes, data);
            } else {
                self.turned.push((self.new.map.moves.len(), son(number)?, nodes.collect()));
            }
        }
        self.new
            .map
            .moves
            .push(Move::Split { before: index, after: [start..self.new.topology.ids().len(), 0..0] });
        Ok(())
    }

    /// Pyramids are all split at once, so their new tetrahedra come after any older ones.
    fn add_turned(&mut self) {
        for (number, id, nodes) in std::mem::take(&mut self.turned) {
            let (index, data) = (self.new.topology.ids().len(), self.blank_data());
            self.new.topology.push(id, nodes, data);
            if let Move::Split { after: [_, others], .. } = &mut self.new.map.moves[number] {
                *others = index - others.len()..index + 1;
            }
        }
    }

    /// `outer` has a bit for each of the father's faces that has no neighbour.
    fn find_or_create(
        &mut self,
        (father, placing): (ElementId, &Placing),
        outer: u8,
        point: &GridPoint,
    ) -> Result<NodeId, MeshError> {
        let roots = self.old.roots();
        let key = match point.faces[..] {
            [] => None,
            [face] if outer >> face & 1 == 1 => None,
            _ => Some(key_of(roots, placing, point)),
        };
        let (known, provenances) = (&mut self.new.known, &mut self.new.map.nodes);
        let entry = key.map(|key| known.entry(key));
        if let Some(Entry::Occupied(found)) = entry {
            // Only two elements share the inside of a face, so no third will ask for a new node there.
            let is_done = provenances[found.get().index()] == Provenance::New
                && point.faces.len() == 1
                && father.cell().dimension() == self.layout.dimension();
            return Ok(if is_done { found.remove() } else { *found.get() });
        }
        let node = self.store.add_node(self.layout.node(), &[]);
        self.store.claim_node(node)?;
        match provenances.get_mut(node.index()) {
            Some(provenance) => *provenance = Provenance::New,
            None => provenances.push(Provenance::New),
        }
        if let Some(entry) = entry {
            entry.or_insert(node);
        }
        Ok(node)
    }
}
