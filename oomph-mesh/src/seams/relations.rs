//! The linear relations that make the fields agree across a seam.
//!
//! Of two elements that face each other, each node of the finer takes the value that the other has there.

use oomph_data::Store;
use oomph_data::unstable::Slot;
use oomph_element::Interpolation;
use oomph_kernel::{Layout, Space, Storage};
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
            let leaves = views[side].mesh.topology().leaves_of(*root);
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
        for facing in self.facing(views) {
            let ([own, other], side) = (facing.elements, facing.side);
            let layouts = [own, other].map(|element| &element.view.mesh.discrete.layouts()[element.block()]);
            for ((space, offset, nodes), (far, _, far_nodes)) in
                at_nodes(layouts[0]).zip(at_nodes(layouts[1]))
            {
                if !own.has(space.first_component) || !other.has(far.first_component) {
                    continue;
                }
                let first_of = |element: ElementView, node: usize| {
                    store.first_slot(element.nodes()[node]).offset(offset)
                };
                for node in own.shape().face_nodes(facing.pair[side].face).filter(|node| nodes.contains(node))
                {
                    if !seen.insert((first_of(own, node), side)) {
                        continue;
                    }
                    let functions = far.basis.functions(facing.image(views, node));
                    let masters = far_nodes
                        .iter()
                        .zip(functions.values().iter().step_by(far.kinds()))
                        .filter(|master| master.1.abs() > 4e-15);
                    let masters: Vec<_> = masters.map(|(&k, &weight)| (first_of(other, k), weight)).collect();
                    let turn =
                        Some(&turns[side]).filter(|_| space.field.components() == layouts[0].dimension());
                    for value in 0..space.run() {
                        let terms =
                            terms_of(first_of(own, node), &masters, value, space.field.components(), turn);
                        visit(&terms, undeformed(&terms, space, layouts[0], store), masters.len() == 1);
                    }
                }
            }
        }
    }
}

/// The fields that have values of their own at nodes, each with its offset there and those nodes.
fn at_nodes(layout: &Layout) -> impl Iterator<Item = (&Space, usize, &[usize])> {
    layout.spaces().iter().filter(|space| space.is_primary()).filter_map(|space| match &space.storage {
        Storage::Nodal { offset, nodes } => Some((space, *offset, &nodes[..])),
        _ => None,
    })
}

/// One of the values that a field of a `width` has at a node, less what the other side's nodes give it.
fn terms_of(
    first: Slot,
    masters: &[(Slot, f64)],
    value: usize,
    width: usize,
    turn: Option<&[[f64; 3]; 3]>,
) -> Vec<(Slot, f64)> {
    let (component, mut terms) = (value % width, vec![(first.offset(value), 1.0)]);
    for from in 0..width {
        let factor = turn.map_or(f64::from(from == component), |turn| turn[component][from]);
        terms.extend(
            masters
                .iter()
                .filter(|_| factor != 0.0)
                .map(|&(master, weight)| (master.offset(value - component + from), -factor * weight)),
        );
    }
    terms
}

/// The sum of some terms before any deformation. Only that of a position is not zero.
fn undeformed(terms: &[(Slot, f64)], space: &Space, layout: &Layout, store: &Store) -> f64 {
    if space.field.interpolation() != Interpolation::Position {
        return 0.0;
    }
    terms
        .iter()
        .map(|&(slot, factor)| factor * store.slots().read(0, slot.offset(layout.reference_offset())))
        .sum()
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
