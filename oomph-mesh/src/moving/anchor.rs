//! The material points of a wall that other nodes go with.

use crate::points::coordinates;
use oomph_data::unstable::Slot;
use oomph_data::{DataError, Store, ValueId};
use oomph_element::Mapping;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};
use rustc_hash::FxHashMap;

use super::object::{MeshObject, Source};
use crate::error::{MeshError, require};
use crate::evaluate::project::project;
use crate::points::bounds;

/// A material point of a [`MeshObject`].
#[derive(Clone, Debug)]
pub struct Anchor {
    /// Its first coordinate is the sum of these slots times their weights. The others follow each slot.
    terms: Vec<(Slot, f64)>,
    /// How far the undeformed coordinates are from those.
    reference: usize,
    /// How far the point is from the one that was asked for.
    pub gap: f64,
    /// The size of the element that it is in.
    pub size: f64,
    /// The change of that element's local coordinates along each axis, as a share of its side.
    rates: [[f64; 3]; 3],
}

/// An element of an object, or a face of one.
struct Piece {
    element: usize,
    face: Option<usize>,
    coordinates: Vec<[f64; 3]>,
}

impl Anchor {
    /// The nearest material point to each of `points`, on the `undeformed` object or the present one.
    ///
    /// Fails if the object is empty or from another store, or a point is not finite.
    pub fn find(
        object: &MeshObject,
        store: &Store,
        undeformed: bool,
        points: &[[f64; 3]],
    ) -> Result<Vec<Anchor>, MeshError> {
        let Source { layout, faces, .. } = &*object.0;
        let topology = object.0.topology(store.now()).ok_or(DataError::Stale("wall"))?;
        let (reference, dimension) = (layout.reference_offset(), layout.dimension());
        let offset = if undeformed { reference } else { 0 };
        let piece = |element: usize, face| {
            let coordinates = coordinates(store.now(), layout, topology.nodes_of(element), offset).collect();
            Piece { element, face, coordinates }
        };
        let mut pieces = Vec::new();
        match faces {
            Some(faces) => {
                for group in faces.groups(topology) {
                    pieces.extend(
                        group.elements.iter().map(|&element| piece(element as usize, Some(group.face))),
                    );
                }
            }
            None => pieces.extend((0..topology.ids().len()).map(|element| piece(element, None))),
        }
        let all = pieces.iter().flat_map(|piece| &piece.coordinates).chain(points);
        require(all.flatten().all(|x| x.is_finite()), || {
            "the position of a wall, or of a node on it, is not finite".into()
        })?;

        let kinds = layout.shape().kinds();
        let boxed = |(index, piece): (usize, &Piece)| {
            let [low, high] = bounds(piece.coordinates.iter().step_by(kinds).copied());
            let size = (0..3).map(|k| high[k] - low[k]).fold(0.0, f64::max);
            let room = Rectangle::from_corners(low.map(|x| x - 0.3 * size), high.map(|x| x + 0.3 * size));
            GeomWithData::new(room, (index, size))
        };
        let tree = RTree::bulk_load(pieces.iter().enumerate().map(boxed).collect());
        let anchor = |&x: &[f64; 3]| {
            let mut best: Option<Anchor> = None;
            for (found, square) in tree.nearest_neighbor_iter_with_distance_2(x) {
                let least = best.as_ref().map_or(f64::INFINITY, |best| best.gap);
                if square.sqrt() >= least {
                    break;
                }
                let (index, size) = found.data;
                let piece = &pieces[index];
                let shape = topology.shape_of(piece.element);
                let (gap, s) = project(shape, dimension, &piece.coordinates, piece.face, x);
                if gap < least {
                    let nodes = topology.nodes_of(piece.element);
                    let slot = |k: usize| store.first_slot(nodes[k / kinds]).offset(k % kinds * dimension);
                    let functions = shape.functions(s);
                    // Weights that are only rounding would make the Jacobian's pattern flicker.
                    let felt = functions.values().iter().enumerate().filter(|term| term.1.abs() > 1e-12);
                    let terms = felt.map(|(k, &weight)| (slot(k), weight)).collect();
                    let mapping =
                        Mapping::new(shape, dimension, &functions, piece.coordinates.iter().copied());
                    let along = |axis| {
                        mapping.local_step([0, 1, 2].map(|k| f64::from(k == axis) / shape.cell().side()))
                    };
                    best = Some(Anchor { terms, reference, gap, size, rates: [0, 1, 2].map(along) });
                }
            }
            best.ok_or_else(|| MeshError::Invalid("the wall has no elements".into()))
        };
        points.iter().map(anchor).collect()
    }

    /// The weighted mean of some points of the same object, in place of this one.
    pub fn blended<'a>(&self, parts: impl IntoIterator<Item = (&'a Anchor, f64)>) -> Anchor {
        let (mut terms, mut places) = (Vec::<(Slot, f64)>::new(), FxHashMap::default());
        for (anchor, share) in parts {
            for &(slot, weight) in &anchor.terms {
                let place = *places.entry(slot).or_insert_with(|| {
                    terms.push((slot, 0.0));
                    terms.len() - 1
                });
                terms[place].1 += share * weight;
            }
        }
        terms.retain(|term| term.1.abs() > 1e-14);
        Anchor { terms, ..*self }
    }

    /// All that anchors on an undeformed object depend on: each of its elements' undeformed coordinates, with its slot.
    pub fn premises(object: &MeshObject, store: &Store) -> Vec<(Slot, f64)> {
        let (layout, mut all) = (&object.0.layout, Vec::new());
        for block in object.0.topology(store.now()).into_iter().flat_map(|topology| topology.blocks()) {
            for &node in block.nodes() {
                let first = store.first_slot(node).offset(layout.reference_offset());
                all.extend(
                    (0..layout.geometry().run())
                        .map(|k| (first.offset(k), store.slots().read(0, first.offset(k)))),
                );
            }
        }
        all
    }

    /// How many elements like its own a `step` along the object would cross.
    pub fn crossings(&self, step: [f64; 3]) -> f64 {
        let along = |local: usize| (0..3).map(|axis| self.rates[axis][local] * step[axis]).sum::<f64>().abs();
        (0..3).map(along).fold(0.0, f64::max)
    }

    /// Where it was undeformed, along an axis.
    pub fn undeformed(&self, store: &Store, axis: usize) -> f64 {
        self.sum(axis, |slot| store.slots().read(0, slot.offset(self.reference)))
    }

    /// The values whose weighted sum is one of its coordinates.
    pub fn values<'a>(&'a self, store: &'a Store, axis: usize) -> impl Iterator<Item = (ValueId, f64)> + 'a {
        self.terms.iter().map(move |&(slot, weight)| (store.slots().id(slot.offset(axis)), weight))
    }

    fn sum(&self, axis: usize, of: impl Fn(Slot) -> f64) -> f64 {
        self.terms.iter().map(|&(slot, weight)| weight * of(slot.offset(axis))).sum()
    }

    /// How far it has moved along an axis.
    pub fn displacement(&self, store: &Store, axis: usize) -> f64 {
        self.sum(axis, |slot| {
            store.slots().read(0, slot) - store.slots().read(0, slot.offset(self.reference))
        })
    }

    /// How fast it moves along an axis.
    pub fn velocity(&self, store: &Store, axis: usize) -> f64 {
        self.sum(axis, |slot| store.slots().time_derivative(1, slot))
    }
}
