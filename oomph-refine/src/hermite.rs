//! Splitting and merging Hermite elements.
//!
//! A node's slopes are along its elements' local coordinates, and so mean something else at each level. A point
//! therefore has one node for each level that has a corner there. All but the coarsest hang on a coarser leaf, as do
//! those inside its edges, which keeps values and slopes continuous.

use std::ops::Range;

use oomph_data::unstable::Slot;
use oomph_data::{DataId, NodeId, Store};
use oomph_element::Shape;
use oomph_element::unstable::Basis;
use oomph_kernel::{Layout, Storage};
use oomph_mesh::unstable::{MeshParts, Move, PointKey, Provenance, Roots, Topology, TransferMap};
use oomph_mesh::{ElementId, MAX_LEVEL, Mark, Mesh, MeshError};
use rustc_hash::FxHashMap;

use crate::hanging::add_master;
use crate::hooks::{Member, Transfer};
use crate::internal::InternalTransfer;

/// The nodes at each point, with their levels.
type Known = FxHashMap<PointKey, Vec<(usize, NodeId)>>;

/// The side of an element, in steps of its root's grid.
fn side(id: ElementId) -> i64 {
    1 << (MAX_LEVEL - id.level())
}

fn corner_steps(id: ElementId, corner: usize) -> [i64; 3] {
    id.cell().corner_steps(corner).map(|own| own * side(id))
}

fn corner_key(roots: &Roots, id: ElementId, corner: usize) -> PointKey {
    roots.key(&roots.placing(id), corner_steps(id, corner))
}

/// The derivative of each function at `s` along the coordinates of a `kind`, in an element so many `times` as large.
fn weights(shape: Shape, s: [f64; 3], kind: usize, times: f64) -> Vec<f64> {
    let basis = if kind & 1 == 1 { Basis::Slopes(shape, 0) } else { Basis::Shape(shape) };
    let (functions, scale) = (basis.functions(s), times.powi(kind.count_ones() as i32));
    let pairs = functions.values().iter().zip(functions.derivatives());
    pairs.map(|(value, slopes)| scale * if kind & 2 == 2 { slopes[1] } else { *value }).collect()
}

/// Each slot of a `node` at `s` in an element with some `sources`, with the slots of those that it is interpolated from.
fn interpolation(
    (layout, store): (&Layout, &Store),
    node: NodeId,
    (sources, s): (&[NodeId], [f64; 3]),
    times: f64,
) -> Vec<(Slot, Vec<(Slot, f64)>)> {
    let (mut all, mut done) = (Vec::new(), Vec::new());
    for space in std::iter::once(layout.geometry()).chain(layout.spaces()) {
        let (Basis::Shape(shape), &Storage::Nodal { offset, .. }) = (space.basis, &space.storage) else {
            continue;
        };
        if done.contains(&offset) {
            continue;
        }
        done.push(offset);
        let (kinds, width) = (shape.kinds(), space.field.components());
        let slot = |node, kind: usize, k: usize| store.first_slot(node).offset(offset + kind * width + k);
        for kind in 0..kinds {
            let weights = weights(shape, s, kind, times);
            for k in 0..width {
                let felt = weights.iter().enumerate().filter(|term| *term.1 != 0.0);
                let terms = felt.map(|(own, &weight)| (slot(sources[own / kinds], own % kinds, k), weight));
                all.push((slot(node, kind, k), terms.collect()));
            }
        }
    }
    all
}

struct Builder<'a> {
    layout: &'a Layout,
    store: &'a mut Store,
    known: Known,
    topology: Topology,
    map: TransferMap,
}

impl Builder<'_> {
    /// Adds an element. `source` gives, for each corner, the nodes of an old element that has it and its place there.
    fn add<'n>(
        &mut self,
        id: ElementId,
        times: f64,
        source: impl Fn(usize) -> (&'n [NodeId], [f64; 3]),
    ) -> Result<(), MeshError> {
        let mut nodes = Vec::new();
        for corner in 0..self.layout.node_count() {
            let key = corner_key(self.topology.roots(), id, corner);
            let found = self.known.get(&key).into_iter().flatten().find(|own| own.0 == id.level());
            let node = match found {
                Some(own) => own.1,
                None => {
                    let node = self.create(source(corner), times)?;
                    self.known.entry(key).or_default().push((id.level(), node));
                    node
                }
            };
            nodes.push(node);
        }
        let count = self.layout.internal_count();
        let data: Option<DataId> = (count > 0).then(|| self.store.add_data(&vec![0.0; count]));
        self.topology.push(id, nodes, data);
        Ok(())
    }

    /// A node with the values, history and pins that an old element gives it.
    fn create(&mut self, source: (&[NodeId], [f64; 3]), times: f64) -> Result<NodeId, MeshError> {
        for &node in source.0 {
            if self.store.node(node)?.is_shared() {
                return Err(MeshError::SharedNodes);
            }
        }
        let node = self.store.add_node(self.layout.node(), &[]);
        self.store.claim_node(node)?;
        self.map.nodes.resize(self.store.node_bound(), Provenance::Kept);
        self.map.nodes[node.index()] = Provenance::New;
        for (slot, terms) in interpolation((self.layout, self.store), node, source, times) {
            let slots = self.store.slots_mut();
            let stepper = slots.stepper(terms[0].0);
            slots.set_stepper(slot, stepper);
            slots.set_pinned(slot, terms.iter().all(|term| slots.is_pinned(term.0)));
            for level in 0..slots.levels() {
                let value =
                    terms.iter().map(|&(own, weight)| weight * slots.read_as(stepper, level, own)).sum();
                slots.write(level, slot, value);
            }
        }
        Ok(node)
    }

    /// Lifts the constraints of the old leaves, and notes their nodes.
    fn release(&mut self, old: &Topology) {
        let mut seen = vec![false; self.store.node_bound()];
        for (index, &id) in old.ids().iter().enumerate() {
            for (corner, &node) in old.nodes_of(index).iter().enumerate() {
                if std::mem::replace(&mut seen[node.index()], true) {
                    continue;
                }
                self.known.entry(corner_key(old.roots(), id, corner)).or_default().push((id.level(), node));
                let first = self.store.first_slot(node);
                for slot in (0..self.layout.node().slots()).map(|k| first.offset(k)) {
                    if self.store.slots().hangs_by_refinement(slot) {
                        self.store.slots_mut().unhang(slot);
                        self.map.nodes[node.index()] = Provenance::Hung;
                    }
                }
            }
        }
    }

    /// Removes the old nodes that no leaf has any more.
    fn remove_unused(&mut self, old: &Topology) -> Result<(), MeshError> {
        let mut is_used = vec![false; self.store.node_bound()];
        self.topology.nodes().iter().for_each(|node| is_used[node.index()] = true);
        self.known.retain(|_, nodes| {
            nodes.retain(|own| is_used[own.1.index()]);
            !nodes.is_empty()
        });
        let mut unused = old.nodes().iter().filter(|node| !is_used[node.index()]);
        Ok(unused.try_for_each(|&node| self.store.remove_node(node))?)
    }

    /// Hangs on a leaf the finer nodes at a point of it, and says whether there are any.
    fn hang_at(&mut self, leaf: usize, steps: [i64; 3]) -> Result<bool, MeshError> {
        let (id, roots) = (self.topology.ids()[leaf], self.topology.roots());
        let Some(nodes) = self.known.get(&roots.key(&roots.placing(id), steps)) else { return Ok(false) };
        let source =
            (self.topology.nodes_of(leaf), id.cell().local(steps.map(|own| own as f64 / side(id) as f64)));
        for &(level, node) in nodes.iter().filter(|own| own.0 > id.level()) {
            let times = 0.5f64.powi((level - id.level()) as i32);
            for (slot, terms) in interpolation((self.layout, self.store), node, source, times) {
                if !self.store.slots().hangs_by_refinement(slot) {
                    let mut masters = Vec::new();
                    terms
                        .into_iter()
                        .for_each(|(own, weight)| add_master(self.store.slots(), own, weight, &mut masters));
                    self.store.slots_mut().hang(slot, &masters)?;
                }
            }
        }
        Ok(true)
    }

    /// The same between two points of an edge.
    fn hang_between(&mut self, leaf: usize, from: [i64; 3], to: [i64; 3]) -> Result<(), MeshError> {
        let middle = [0, 1, 2].map(|axis| (from[axis] + to[axis]) / 2);
        if middle != from && middle != to && self.hang_at(leaf, middle)? {
            self.hang_between(leaf, from, middle)?;
            self.hang_between(leaf, middle, to)?;
        }
        Ok(())
    }

    fn constrain(&mut self) -> Result<(), MeshError> {
        let mut leaves: Vec<_> = self.topology.ids().iter().copied().enumerate().collect();
        leaves.sort_by_key(|leaf| leaf.1.level());
        for (leaf, id) in leaves {
            for corner in 0..self.layout.node_count() {
                self.hang_at(leaf, corner_steps(id, corner))?;
            }
            for &[from, to] in id.cell().edges().iter().filter(|_| id.cell().dimension() == 2) {
                self.hang_between(leaf, corner_steps(id, from), corner_steps(id, to))?;
            }
        }
        Ok(())
    }
}

/// The topology that splits and `merges` lead to, with its values.
pub(crate) fn rebuild(
    mesh: &Mesh,
    store: &mut Store,
    (marks, merges): (&[Mark], Vec<Range<usize>>),
    transfers: &[Box<dyn Transfer>],
) -> Result<(Topology, TransferMap), MeshError> {
    let (old, layout, shape) = (mesh.topology(), mesh.layout(), mesh.shape());
    let each_slot = old.nodes().iter().flat_map(|&node| (0..layout.node().slots()).map(move |k| (node, k)));
    if each_slot
        .into_iter()
        .any(|(node, k)| store.slots().is_in_user_constraint(store.first_slot(node).offset(k)))
    {
        return Err(MeshError::Invalid(
            "adaptation replaces the nodes of Hermite elements, and would lose a constraint from `Store::hang`; \
             use `Constraint::linear`"
                .into(),
        ));
    }
    let internal = InternalTransfer::new(layout, &vec![shape; shape.cell().son_count()])?;
    let map = TransferMap { moves: Vec::new(), nodes: vec![Provenance::Kept; store.node_bound()] };
    let topology = Topology::on_roots(old.roots().clone());
    let mut new = Builder { layout, store, known: Known::default(), topology, map };
    new.release(old);
    let (mut merges, mut index) = (merges.into_iter().peekable(), 0);
    while index < marks.len() {
        let (id, start) = (old.ids()[index], new.topology.ids().len());
        if let Some((sons, father)) = merges.next_if(|sons| sons.start == index).zip(id.father()) {
            new.add(father, 2.0, |corner| (old.nodes_of(sons.start + corner), shape.node_local(corner)))?;
            let (members, father): (Vec<_>, _) =
                (sons.clone().map(|son| Member::of(old, son)).collect(), Member::of(&new.topology, start));
            internal.merge(new.store, &members, father);
            transfers.iter().try_for_each(|transfer| transfer.merge(new.store, &members, father))?;
            index = sons.end;
            new.map.moves.push(Move::Merge { before: sons, after: start });
            continue;
        }
        if marks[index] == Mark::Split {
            for number in 0..shape.cell().son_count() {
                let place = |corner| shape.cell().son_to_father(number, shape.node_local(corner));
                new.add(crate::walk::son_of(id, index, number)?, 0.5, |corner| {
                    (old.nodes_of(index), place(corner))
                })?;
            }
            let sons = start..new.topology.ids().len();
            let members: Vec<_> = sons.clone().map(|son| Member::of(&new.topology, son)).collect();
            internal.split(new.store, Member::of(old, index), &members);
            transfers
                .iter()
                .try_for_each(|transfer| transfer.split(new.store, Member::of(old, index), &members))?;
            new.map.moves.push(Move::Split { before: index, after: [sons, 0..0] });
        } else {
            new.topology.push(id, old.nodes_of(index).iter().copied(), old.internal_of(index));
        }
        index += 1;
    }
    new.remove_unused(old)?;
    new.constrain()?;
    Ok((new.topology, new.map))
}
