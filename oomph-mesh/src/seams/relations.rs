//! The linear relations that make the fields agree across a seam.
//!
//! Of two elements that face each other, each node of the finer takes the value that the other has there.

use oomph_data::unstable::Slot;
use oomph_element::Interpolation;
use oomph_kernel::Storage;
use rustc_hash::FxHashSet;

use super::{Seam, Side};
use crate::mesh::parts::MeshParts;
use crate::mesh::view::{ElementView, MeshView};

/// An element on a seam, and one on the other side that is no finer.
struct Facing<'a> {
    pair: &'a [Side; 2],
    side: usize,
    elements: [ElementView<'a>; 2],
}

/// The coordinates in the other root of a point on one side of a pair.
fn across(views: [MeshView; 2], pair: &[Side; 2], side: usize, s: [f64; 3]) -> [f64; 3] {
    let [own, other] =
        [side, 1 - side].map(|k| views[k].mesh.topology().roots().shape_of(pair[k].root).linear());
    let weights = own.functions(s);
    let corners = pair[side].corners.iter().zip(&pair[1 - side].corners);
    corners.fold([0.0; 3], |sum, (&from, &to)| {
        [0, 1, 2].map(|k| sum[k] + weights.values()[from] * other.node_local(to)[k])
    })
}

impl Seam {
    /// The elements that face each other, the coarsest first.
    fn facing<'a>(&'a self, views: [MeshView<'a>; 2]) -> Vec<Facing<'a>> {
        let mut all = Vec::new();
        for (pair, side) in self.pairs.iter().flat_map(|pair| [(pair, 0), (pair, 1)]) {
            let (Side { root, face, .. }, ids) = (&pair[side], views[side].mesh.topology().ids());
            let leaves =
                ids.partition_point(|id| id.root() < *root)..ids.partition_point(|id| id.root() <= *root);
            for own in
                leaves.filter(|&index| ids[index].touches(*face)).map(|index| views[side].element_at(index))
            {
                let centre = own.shape().face_to_local(*face, own.shape().cell().face(*face).centre());
                let image = across(views, pair, side, own.id().to_root(centre));
                let other = views[1 - side]
                    .element_at(views[1 - side].mesh.topology().find(pair[1 - side].root, image).0);
                // Of two alike, the second side follows the first.
                if other.id().level() < own.id().level() + side {
                    all.push(Facing { pair, side, elements: [own, other] });
                }
            }
        }
        all.sort_by_key(|facing| facing.elements[0].id().level());
        all
    }

    /// Visits each relation Σ c u = g, for the meshes of its two sides. Its first term is the value that should follow.
    ///
    /// `visit` also learns whether that value's node faces a node.
    pub fn relations(&self, views: [MeshView; 2], mut visit: impl FnMut(&[(Slot, f64)], f64, bool)) {
        let (store, turns) = (views[0].store, [self.map.inverse().turn, self.map.turn]);
        let mut seen = FxHashSet::default();
        let mut terms = Vec::new();
        for facing in self.facing(views) {
            let ([own, other], side) = (facing.elements, facing.side);
            let layouts = [own, other].map(|element| &element.view.mesh.discrete.layouts()[element.block()]);
            let stored = |k: usize| {
                layouts[k]
                    .spaces()
                    .iter()
                    .filter(|space| space.is_primary() && matches!(space.storage, Storage::Nodal { .. }))
            };
            for (space, far) in stored(0)
                .zip(stored(1))
                .filter(|(space, far)| own.has(space.first_component) && other.has(far.first_component))
            {
                let (Storage::Nodal { offset, nodes }, Storage::Nodal { nodes: far_nodes, .. }) =
                    (&space.storage, &far.storage)
                else {
                    continue;
                };
                let width = space.field.components();
                let is_vector = width == layouts[0].dimension();
                // A position moves as the other does, from where it was undeformed.
                let reference = (space.field.interpolation() == Interpolation::Position)
                    .then(|| layouts[0].reference_offset());
                for node in own.shape().face_nodes(facing.pair[side].face).filter(|node| nodes.contains(node))
                {
                    let first = store.first_slot(own.nodes()[node]).offset(*offset);
                    if !seen.insert((first, side)) {
                        continue;
                    }
                    let functions = far.basis.functions(facing.image(views, node));
                    let masters =
                        far_nodes.iter().zip(functions.values()).filter(|master| master.1.abs() > 4e-15);
                    let masters: Vec<_> = masters
                        .map(|(&k, &weight)| (store.first_slot(other.nodes()[k]).offset(*offset), weight))
                        .collect();
                    for component in 0..width {
                        terms.clear();
                        terms.push((first.offset(component), 1.0));
                        for from in 0..width {
                            let turn = if is_vector {
                                turns[side][component][from]
                            } else {
                                f64::from(from == component)
                            };
                            terms.extend(
                                masters
                                    .iter()
                                    .filter(|_| turn != 0.0)
                                    .map(|&(master, weight)| (master.offset(from), -turn * weight)),
                            );
                        }
                        let undeformed = |by: usize| {
                            terms
                                .iter()
                                .map(|&(slot, weight)| weight * store.slots().read(0, slot.offset(by)))
                                .sum()
                        };
                        visit(&terms, reference.map_or(0.0, undeformed), masters.len() == 1);
                    }
                }
            }
        }
    }
}

impl Facing<'_> {
    /// The other element's coordinates of a node of the first. They are on a known grid, which removes rounding.
    fn image(&self, views: [MeshView; 2], node: usize) -> [f64; 3] {
        let [own, other] = self.elements;
        let s = other.id().local_of_root(across(
            views,
            self.pair,
            self.side,
            own.id().to_root(own.shape().node_local(node)),
        ));
        let gaps = (own.shape().degree() << (own.id().level() - other.id().level())) as f64;
        [0, 1, 2].map(|k| if k < other.shape().dimension() { (s[k] * gaps).round() / gaps } else { 0.0 })
    }
}
