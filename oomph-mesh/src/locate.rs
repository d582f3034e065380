//! Finding the element at a point, and the fields there.

use oomph_element::Place;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree};

use crate::error::require;
use crate::{ElementId, ElementView, MeshError, MeshView};

/// The position and fields at one point of an element. Vectors are padded with zeros.
#[derive(Clone, Debug, PartialEq)]
pub struct Probe {
    element: ElementId,
    local: [f64; 3],
    position: [f64; 3],
    components: Vec<(f64, [f64; 3])>,
}

impl Probe {
    /// The element.
    pub fn element(&self) -> ElementId {
        self.element
    }

    /// The local coordinates in it.
    pub fn local(&self) -> [f64; 3] {
        self.local
    }

    /// The point.
    pub fn position(&self) -> [f64; 3] {
        self.position
    }

    /// A component's value; NaN if there is no such component.
    pub fn value(&self, component: usize) -> f64 {
        self.components.get(component).map_or(f64::NAN, |found| found.0)
    }

    /// A component's gradient; NaN if there is no such component.
    pub fn gradient(&self, component: usize) -> [f64; 3] {
        self.components.get(component).map_or([f64::NAN; 3], |found| found.1)
    }
}

impl ElementView<'_> {
    /// The position and fields at local coordinates `s`.
    pub fn probe(self, s: [f64; 3]) -> Probe {
        let (store, mapping) = (self.view.store, self.mapping(s));
        let (mut components, mut values) = (Vec::new(), Vec::new());
        for space in self.layout().spaces() {
            values.clear();
            self.for_each_slot(space, |slot| values.push(store.slots().read(0, slot)));
            let (functions, width) = (space.basis.functions(s), space.field.components());
            for k in 0..width {
                let (value, derivatives) = functions.interpolate(values[k..].iter().step_by(width).copied());
                components.push((value, mapping.gradient(derivatives)));
            }
        }
        Probe { element: self.id(), local: s, position: mapping.position(), components }
    }

    /// A box that holds the element: that of its nodes, with room for edges to bulge.
    fn bounds(self) -> AABB<[f64; 3]> {
        let [low, high] = crate::view::bounds(self.node_positions());
        let margin = 0.3 * (0..3).map(|k| high[k] - low[k]).fold(0.0, f64::max);
        AABB::from_corners(low.map(|x| x - margin), high.map(|x| x + margin))
    }

    /// The local coordinates of a point in the element, by Newton's method kept inside it.
    fn local_of(self, x: [f64; 3]) -> Option<[f64; 3]> {
        let (bounds, mut s) = (self.bounds(), self.shape().centre());
        let size = (0..3).map(|k| bounds.upper()[k] - bounds.lower()[k]).fold(0.0, f64::max);
        let rounding = 16.0 * f64::EPSILON * x.iter().fold(size, |largest, x| largest.max(x.abs()));
        let mut distance = f64::MAX;
        for _ in 0..40 {
            let mapping = self.mapping(s);
            let gap = [0, 1, 2].map(|k| x[k] - mapping.position()[k]);
            distance = gap.iter().map(|x| x.abs()).sum();
            let step = mapping.local_step(gap);
            let next = self.shape().clamp([0, 1, 2].map(|k| s[k] + step[k]));
            if distance <= rounding || next == s {
                break;
            }
            s = next;
        }
        (distance <= rounding + 1e-10 * size).then_some(s)
    }
}

/// Finds many points quickly, through a tree of the elements' boxes.
#[derive(Debug)]
pub struct Locator<'a> {
    view: MeshView<'a>,
    tree: RTree<GeomWithData<Rectangle<[f64; 3]>, usize>>,
}

impl Locator<'_> {
    /// The fields at a point, or an error if it is outside the mesh.
    pub fn probe(&self, point: &[f64]) -> Result<Probe, MeshError> {
        self.view.probe_among(point, |x| {
            let mut near: Vec<_> = self.tree.locate_all_at_point(x).map(|found| found.data).collect();
            near.sort_unstable();
            near
        })
    }
}

impl<'a> MeshView<'a> {
    /// The fields at a point, or an error if it is outside the mesh.
    ///
    /// This looks through every element. For many points use a [`locator`](Self::locator).
    pub fn probe(self, point: &[f64]) -> Result<Probe, MeshError> {
        self.probe_among(point, |x| {
            self.elements().filter(move |e| e.bounds().contains_point(&x)).map(|e| e.index())
        })
    }

    /// Prepares to find many points.
    pub fn locator(self) -> Locator<'a> {
        let boxes =
            self.elements().map(|element| GeomWithData::new(element.bounds().into(), element.index()));
        Locator { view: self, tree: RTree::bulk_load(boxes.collect()) }
    }

    fn probe_among<I: IntoIterator<Item = usize>>(
        self,
        point: &[f64],
        near: impl FnOnce([f64; 3]) -> I,
    ) -> Result<Probe, MeshError> {
        let dimension = self.mesh.dimension();
        require((dimension..=3).contains(&point.len()) && point.iter().all(|x| x.is_finite()), || {
            format!("a point of this mesh has {dimension} finite coordinates, unlike {point:?}")
        })?;
        let x = crate::view::resized(point);
        let mut candidates = near(x).into_iter().map(|index| self.element_at(index));
        let found = candidates.find_map(|element| Some(element.probe(element.local_of(x)?)));
        found.ok_or(MeshError::Outside(Place::new(point)))
    }
}
