//! Coarse spaces for multigrid, from lower degree and from the refinement trees.
//!
//! Every node but a root's corners has *parents*: the corners, around it, of the element that it
//! first appeared in. A coarse space keeps some nodes and interpolates all others, hanging ones
//! included, linearly from their parents. The first space keeps the corners of the leaves, which
//! lowers the degree to one. Each further space drops the nodes that have no children left, which
//! coarsens every part of an adapted mesh at once.

use oomph_data::{NodeId, Status, Store};
use oomph_element::Shape;
use oomph_element::kernel::Storage;
use oomph_linalg::Matrix;
use oomph_mesh::{ElementId, Mesh};

use crate::origin::Discretisation;

/// The height of nodes that every space keeps.
const ALWAYS: u8 = u8::MAX;
/// No space is made from one with fewer unknowns.
const SMALLEST: usize = 500;

#[derive(Clone, Copy, Default)]
struct Lineage {
    /// Its parents are `Ancestry::parents[first..][..count]`.
    first: u32,
    count: u8,
    /// One more than the level of the element that its parents are corners of.
    birth: u8,
    /// Whether some leaf has it as a node but not as a corner.
    higher_order: bool,
    /// The number of spaces that keep it.
    height: u8,
}

struct Ancestry {
    nodes: Vec<Lineage>,
    parents: Vec<(NodeId, f64)>,
}

type Weights = Vec<(usize, f64)>;

fn corner_weights(shape: Shape, s: [f64; 3]) -> Weights {
    let functions = shape.linear().functions(s);
    functions.values().iter().copied().enumerate().filter(|term| term.1.abs() > 1e-14).collect()
}

impl Ancestry {
    fn new(store: &Store, meshes: &[Mesh]) -> Self {
        let mut all = Ancestry { nodes: vec![Lineage::default(); store.node_bound()], parents: Vec::new() };
        meshes.iter().for_each(|mesh| all.add_mesh(mesh));
        let mut nodes: Vec<_> = meshes.iter().flat_map(Mesh::nodes).collect();
        nodes.sort_by_key(|node| std::cmp::Reverse(all.nodes[node.index()].birth));
        for &node in nodes {
            let own = all.nodes[node.index()];
            let dropped = own.higher_order || store.slots().status(store.first_slot(node)) == Status::Hanging;
            // Until a node is reached, its height is the greatest among its children.
            let height = own.height.saturating_add(u8::from(!dropped));
            for k in own.first as usize..own.first as usize + usize::from(own.count) {
                let parent = &mut all.nodes[all.parents[k].0.index()];
                parent.height = parent.height.max(height);
            }
            all.nodes[node.index()].height = if own.count == 0 {
                ALWAYS
            } else if dropped {
                0
            } else {
                height
            };
        }
        all
    }

    fn record(&mut self, node: NodeId, element: ElementId, corners: &[NodeId], weights: &Weights) {
        let (own, birth) = (&mut self.nodes[node.index()], element.level() as u8 + 1);
        if weights.len() > 1 && (own.count == 0 || birth < own.birth) {
            (own.first, own.count, own.birth) = (self.parents.len() as u32, weights.len() as u8, birth);
            self.parents.extend(weights.iter().map(|&(corner, weight)| (corners[corner], weight)));
        }
    }

    fn add_mesh(&mut self, mesh: &Mesh) {
        let (all, stride) = (mesh.connectivity(), mesh.shape().node_count());
        let cubes = all.ids.partition_point(|id| !id.is_simplex());
        for (shape, range) in [(mesh.shape(), 0..cubes), (mesh.shape().to_simplex(), cubes..all.ids.len())] {
            self.add_leaves(
                shape,
                all.ids.iter().zip(all.nodes.chunks(stride)).take(range.end).skip(range.start),
            );
        }
    }

    fn add_leaves<'a>(&mut self, shape: Shape, leaves: impl Iterator<Item = (&'a ElementId, &'a [NodeId])>) {
        let (corners, count, family) =
            (shape.corners().collect::<Vec<_>>(), shape.linear().node_count(), 1 << shape.dimension());
        let at_nodes: Vec<_> =
            (0..shape.node_count()).map(|node| corner_weights(shape, shape.node_local(node))).collect();
        let son_corner = |k: usize| shape.son_to_father(k / count, shape.linear().node_local(k % count));
        let at_sons: Vec<_> = (0..family * count).map(|k| corner_weights(shape, son_corner(k))).collect();
        // Leaves are stacked with their corners, and each complete family is replaced by its father.
        let (mut ids, mut stack) = (Vec::new(), Vec::new());
        for (&id, nodes) in leaves {
            ids.push(id);
            stack.extend(corners.iter().map(|&corner| nodes[corner]));
            for (&node, weights) in nodes.iter().zip(&at_nodes) {
                self.record(node, id, &stack[stack.len() - count..], weights);
                self.nodes[node.index()].higher_order |= weights.len() > 1;
            }
            while let Some(father) = ids
                .last()
                .and_then(|&last| last.father().filter(|father| father.son(family - 1) == Some(last)))
            {
                let sons = stack.split_off(stack.len() - family * count);
                stack.extend((0..count).map(|k| sons[k * count + k]));
                for (&node, weights) in sons.iter().zip(&at_sons) {
                    self.record(node, father, &stack[stack.len() - count..], weights);
                }
                ids.truncate(ids.len() - family);
                ids.push(father);
            }
        }
    }

    /// Writes a node in terms of those at which `stops` is true. The youngest is replaced first,
    /// so no ancestor is visited twice.
    fn expand(&self, node: NodeId, terms: &mut Vec<(NodeId, f64)>, stops: impl Fn(NodeId) -> bool) {
        terms.clear();
        terms.push((node, 1.0));
        let lineage = |term: &(NodeId, f64)| self.nodes[term.0.index()];
        while let Some(k) =
            (0..terms.len()).filter(|&k| !stops(terms[k].0)).max_by_key(|&k| lineage(&terms[k]).birth)
        {
            let term = terms.swap_remove(k);
            for &(parent, weight) in
                &self.parents[lineage(&term).first as usize..][..lineage(&term).count.into()]
            {
                match terms.iter_mut().find(|known| known.0 == parent) {
                    Some(known) => known.1 += term.1 * weight,
                    None => terms.push((parent, term.1 * weight)),
                }
            }
        }
    }
}

/// The node of each unknown that has one, and its distance from the node's first slot.
fn homes(&Discretisation { store, meshes, numbering, .. }: &Discretisation) -> Vec<Option<(NodeId, usize)>> {
    let mut homes = vec![None; numbering.slots.len()];
    for mesh in meshes {
        for space in mesh.layout().spaces() {
            let Storage::Nodal { offset, .. } = space.storage else { continue };
            for (&node, offset) in mesh
                .nodes()
                .iter()
                .flat_map(|node| (0..space.field.components()).map(move |k| (node, offset + k)))
            {
                if let Some(unknown) = store.slots().equation(store.first_slot(node).offset(offset)) {
                    homes[unknown] = Some((node, offset));
                }
            }
        }
    }
    homes
}

pub(crate) fn prolongations(origin: &Discretisation) -> Vec<Matrix> {
    let (store, table) = (origin.store, origin.store.slots());
    let (ancestry, homes) = rayon::join(|| Ancestry::new(store, origin.meshes), || homes(origin));
    let height =
        |unknown: usize| homes[unknown].map_or(ALWAYS, |(node, _)| ancestry.nodes[node.index()].height);
    let (mut all, mut fine, mut columns) =
        (Vec::new(), (0..homes.len()).collect::<Vec<_>>(), vec![0; homes.len()]);
    let top =
        fine.iter().map(|&unknown| height(unknown)).filter(|&height| height != ALWAYS).max().unwrap_or(0);
    for step in 0..=top {
        let coarse: Vec<_> = fine.iter().copied().filter(|&unknown| height(unknown) > step).collect();
        // A space that is hardly smaller costs a level and gains little.
        if fine.len() < SMALLEST || coarse.is_empty() || 3 * coarse.len() > 2 * fine.len() {
            continue;
        }
        coarse.iter().zip(0..).for_each(|(&unknown, column)| columns[unknown] = column);
        let (mut starts, mut entries, mut terms) = (vec![0], Vec::new(), Vec::new());
        for &unknown in &fine {
            let first = entries.len();
            if let Some((node, offset)) = homes[unknown].filter(|_| height(unknown) <= step) {
                let slot = |node| store.first_slot(node).offset(offset);
                ancestry.expand(node, &mut terms, |node| {
                    ancestry.nodes[node.index()].height > step || table.status(slot(node)) == Status::Pinned
                });
                entries.extend(
                    terms
                        .iter()
                        .filter_map(|&(node, weight)| Some((columns[table.equation(slot(node))?], weight))),
                );
                entries[first..].sort_unstable_by_key(|entry| entry.0);
            } else {
                entries.push((columns[unknown], 1.0));
            }
            starts.push(entries.len() as u32);
        }
        let (indices, weights) = entries.into_iter().unzip();
        let Ok(prolongation) = Matrix::try_new((fine.len(), coarse.len()), starts, indices, weights) else {
            break;
        };
        all.push(prolongation);
        fine = coarse;
    }
    all
}
