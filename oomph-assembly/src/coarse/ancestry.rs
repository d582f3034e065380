//! The parents of each node, and how many coarse spaces keep it.

use oomph_data::{NodeId, Store};
use oomph_element::Shape;
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{ElementId, Mesh};

/// The height of nodes that every space keeps.
pub(super) const ALWAYS: u8 = u8::MAX;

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

pub(super) struct Ancestry {
    nodes: Vec<Lineage>,
    parents: Vec<(NodeId, f64)>,
}

type Weights = Vec<(usize, f64)>;

fn corner_weights(shape: Shape, s: [f64; 3]) -> Weights {
    let functions = shape.linear().functions(s);
    functions.values().iter().copied().enumerate().filter(|term| term.1.abs() > 1e-14).collect()
}

impl Ancestry {
    pub fn new(store: &Store, meshes: &[Mesh]) -> Self {
        let mut all = Ancestry {
            nodes: vec![Lineage::default(); store.node_bound()],
            parents: Vec::with_capacity(4 * store.node_bound()),
        };
        meshes.iter().for_each(|mesh| all.add_mesh(mesh));
        let mut nodes: Vec<_> = meshes.iter().flat_map(Mesh::nodes).collect();
        nodes.sort_by_key(|node| std::cmp::Reverse(all.nodes[node.index()].birth));
        for &node in nodes {
            let own = all.nodes[node.index()];
            let dropped = own.higher_order || store.slots().hangs_untied(store.first_slot(node));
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

    /// The number of spaces that keep a node.
    #[inline]
    pub fn height(&self, node: NodeId) -> u8 {
        self.nodes[node.index()].height
    }

    fn add_mesh(&mut self, mesh: &Mesh) {
        for block in mesh.topology().blocks() {
            let ids = &mesh.topology().ids()[block.elements()];
            self.add_leaves(block.shape(), ids.iter().zip(block.nodes().chunks(block.shape().node_count())));
        }
    }

    fn add_leaves<'a>(&mut self, shape: Shape, leaves: impl Iterator<Item = (&'a ElementId, &'a [NodeId])>) {
        let (corners, count, cell) =
            (shape.corners().collect::<Vec<_>>(), shape.linear().node_count(), shape.cell());
        // The sons of a pyramid that are pyramids have all the corners of the others.
        let family = (0..cell.son_count()).filter(|&son| cell.son(son) == cell).count();
        let at_nodes: Vec<_> =
            (0..shape.node_count()).map(|node| corner_weights(shape, shape.node_local(node))).collect();
        let son_corner =
            |k: usize| shape.cell().son_to_father(k / count, shape.linear().node_local(k % count));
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
            while let Some(father) = ids.last().and_then(|&last| {
                last.father().filter(|father| father.cell() == cell && father.son(family - 1) == Some(last))
            }) {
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
    pub fn expand(&self, node: NodeId, terms: &mut Vec<(NodeId, f64)>, stops: impl Fn(NodeId) -> bool) {
        terms.clear();
        let own = self.nodes[node.index()];
        let parents = &self.parents[own.first as usize..][..own.count.into()];
        if !stops(node) && parents.iter().all(|parent| stops(parent.0)) {
            return terms.extend_from_slice(parents);
        }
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
