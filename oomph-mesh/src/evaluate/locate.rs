//! Finding the element at a point.

use std::sync::{Arc, OnceLock};

use oomph_data::Store;
use oomph_element::{Mapping, Place};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree, RTreeObject};

use super::accuracy::Facet;
use super::probe::Probe;
use super::project::project;
use crate::discrete::component::Component;
use crate::error::{MeshError, require};
use crate::groups::strands::{Strand, StrandGroup};
use crate::mesh::Mesh;
use crate::mesh::parts::MeshParts;
use crate::mesh::view::{ElementView, MeshView};
use crate::points::{bounds, resized};
use crate::topology::leaves::{CellBlock, Topology};

impl ElementView<'_> {
    /// Whether a point is within the element's own size of its corners. Only a wild bulge reaches further.
    fn is_near(self, x: [f64; 3]) -> bool {
        let (store, layout, nodes) = (self.view.store, self.view.mesh.layout(), self.nodes());
        let mut ranges = [[f64::MAX, f64::MIN]; 3];
        for corner in self.shape().corners() {
            let first = store.first_slot(nodes[corner]).offset(layout.geometry_offset());
            for (axis, [low, high]) in ranges[..layout.dimension()].iter_mut().enumerate() {
                let gap = store.slots().read(0, first.offset(axis)) - x[axis];
                (*low, *high) = (low.min(gap), high.max(gap));
            }
        }
        let ranges = &ranges[..layout.dimension()];
        let size = ranges.iter().fold(0.0, |size, [low, high]| f64::max(size, high - low));
        ranges.iter().all(|&[low, high]| low <= size && -high <= size)
    }

    /// A box that holds the element, in the coordinates that an affine function gives.
    fn bounds_in(
        self,
        frame: impl Fn([f64; 3]) -> [f64; 3],
        corner_weights: &CornerWeights,
    ) -> [[f64; 3]; 2] {
        let shape = self.shape();
        let nodes: Vec<_> = self.node_positions().map(&frame).collect();
        let corners: Vec<_> = shape.corners().map(|corner| nodes[corner]).collect();
        // The element is the multilinear one through its corners, and a bulge.
        let mut bulge = [0.0; 3];
        let mut include = |x: [f64; 3], weights: &[f64]| {
            for axis in 0..3 {
                let straight: f64 = weights.iter().zip(&corners).map(|(weight, x)| weight * x[axis]).sum();
                bulge[axis] = f64::max(bulge[axis], (x[axis] - straight).abs());
            }
        };
        for (k, (s, weights)) in corner_weights.0[self.block()].iter().enumerate() {
            include(if shape.kinds() == 1 { nodes[k] } else { frame(self.mapping(*s).position()) }, weights);
        }
        // Between its nodes, a polynomial of these degrees exceeds them by no more than this on each axis.
        let overshoot = [1.0, 1.25, 1.65f64][shape.degree() - 1].powi(shape.dimension() as i32);
        let [low, high] = bounds(corners.into_iter());
        [[0, 1, 2].map(|k| low[k] - overshoot * bulge[k]), [0, 1, 2].map(|k| high[k] + overshoot * bulge[k])]
    }

    fn nearest(self, x: [f64; 3]) -> ([f64; 3], f64) {
        Mapping::nearest(self.shape(), x, |s| self.mapping(s))
    }

    /// The distance from `x` to the element, and the local coordinates there, where `x` is close to it.
    ///
    /// Clamping in a skewed element's coordinates slides along its face, so that is done again in space.
    fn project(self, x: [f64; 3]) -> ([f64; 3], f64) {
        let (shape, mut best) = (self.shape(), self.nearest(x));
        let nodes: Vec<_> = self.coordinates(self.view.mesh.layout().geometry_offset()).collect();
        for face in (0..shape.face_count()).filter(|_| shape.dimension() > 1) {
            let (gap, s) = project(shape, self.view.mesh.dimension(), &nodes, Some(face), x);
            if gap < best.1 {
                best = (s, gap);
            }
        }
        best
    }
}

/// For each block of a mesh, points that determine an element, with the weights there of its corners.
struct CornerWeights(Vec<Vec<([f64; 3], Vec<f64>)>>);

impl CornerWeights {
    fn new(topology: &Topology) -> Self {
        let of_block = |block: &CellBlock| {
            let (cell, degree) = (block.shape().cell(), block.shape().degree());
            // A Hermite element is a cubic too.
            let points =
                cell.lattice(degree).map(|steps| cell.local(steps.map(|step| step as f64 / degree as f64)));
            points.map(|s| (s, block.shape().linear().functions(s).values().to_vec())).collect()
        };
        CornerWeights(topology.blocks().iter().map(of_block).collect())
    }
}

/// A box with room for rounding, and for a `gap`.
fn widened([low, high]: [[f64; 3]; 2], gap: f64) -> AABB<[f64; 3]> {
    let margin = gap + slack([low, high]);
    AABB::from_corners(low.map(|x| x - margin), high.map(|x| x + margin))
}

/// How far outside an element with these bounds rounding may put a point.
fn slack([low, high]: [[f64; 3]; 2]) -> f64 {
    let size = (0..3).map(|k| high[k] - low[k]).fold(0.0, f64::max);
    1e-10 * size + 16.0 * f64::EPSILON * low.iter().chain(&high).fold(size, |largest, x| largest.max(x.abs()))
}

/// A box along an element's own axes. Unlike one along those of space, it fits a thin element that is slanted.
#[derive(Debug)]
struct Frame {
    centre: Mapping,
    bounds: [[f64; 3]; 2],
}

impl Frame {
    fn new(element: ElementView, weights: &CornerWeights, slack: f64) -> Self {
        let mut frame = Frame { centre: element.mapping(element.shape().centre()), bounds: [[0.0; 3]; 2] };
        frame.bounds = element.bounds_in(|x| frame.local(x), weights);
        for axis in 0..3 {
            let gradient = frame.centre.gradient([0, 1, 2].map(|k| f64::from(k == axis)));
            let margin = slack * gradient.iter().map(|g| g.abs()).sum::<f64>();
            frame.bounds[0][axis] -= margin;
            frame.bounds[1][axis] += margin;
        }
        frame
    }

    fn local(&self, x: [f64; 3]) -> [f64; 3] {
        self.centre.local_step([0, 1, 2].map(|k| x[k] - self.centre.position()[k]))
    }

    fn excludes(&self, x: [f64; 3]) -> bool {
        let s = self.local(x);
        (0..3).any(|k| s[k] < self.bounds[0][k] || s[k] > self.bounds[1][k])
    }
}

/// An element's box, with its index and how far outside it a point may be.
type Boxed = GeomWithData<Rectangle<[f64; 3]>, (usize, f64)>;

/// Finds many points quickly, through a tree of the elements' boxes.
#[derive(Debug)]
pub struct Locator<'a> {
    view: MeshView<'a>,
    boxes: Boxes,
}

/// The trees of a [`Locator`].
#[derive(Debug)]
pub(super) struct Boxes {
    /// Each element, with how far outside it rounding may put a point.
    tree: RTree<Boxed>,
    frames: Vec<Frame>,
    /// The elements at the surface, each with its gap to the true one. Made when first needed.
    surface: OnceLock<RTree<Boxed>>,
}

impl Locator<'_> {
    /// The fields at a point, as [`MeshView::probe`] gives them.
    pub fn probe(&self, point: &[f64]) -> Result<Probe, MeshError> {
        self.boxes.probe(self.view, point)
    }
}

impl Boxes {
    pub fn new(view: MeshView) -> Self {
        let weights = CornerWeights::new(view.mesh.topology());
        let of_element = |element: ElementView| {
            let bounds = element.bounds_in(|x| x, &weights);
            let boxed = GeomWithData::new(widened(bounds, 0.0).into(), (element.index(), slack(bounds)));
            (boxed, Frame::new(element, &weights, slack(bounds)))
        };
        let (boxes, frames) = view.elements().map(of_element).unzip();
        Boxes { tree: RTree::bulk_load(boxes), frames, surface: OnceLock::new() }
    }

    /// Probes the mesh that they were made from.
    pub fn probe(&self, view: MeshView, point: &[f64]) -> Result<Probe, MeshError> {
        let x = view.checked(point)?;
        let near = self.tree.locate_all_at_point(x).map(|found| found.data);
        let mut near: Vec<_> = near.filter(|&(index, _)| !self.frames[index].excludes(x)).collect();
        near.sort_unstable_by_key(|found| found.0);
        let found = view.probe_inside(x, near).or_else(|| {
            let surface = self.surface.get_or_init(|| RTree::bulk_load(view.surface()));
            view.probe_outside(x, surface.locate_all_at_point(x).map(|found| found.data))
        });
        found.ok_or(MeshError::Outside(Place::new(point)))
    }
}

impl Mesh {
    /// Names any point of the mesh as a group, which can carry a load, or at a node hold values. Fails if it is outside.
    pub fn name_point(&mut self, store: &Store, name: &str, point: &[f64]) -> Result<(), MeshError> {
        let found = self.view(store).probe(point)?;
        let shape = self.topology().roots().shape_of(found.element().root());
        let node = (0..shape.node_count())
            .map(|node| shape.node_local(node))
            .find(|s| (0..3).all(|k| (s[k] - found.local()[k]).abs() < 1e-8));
        let strand = Strand {
            root: found.element().root(),
            ends: [found.element().to_root(node.unwrap_or(found.local())); 2],
        };
        Arc::make_mut(&mut self.discrete.boundaries).lower.push(StrandGroup {
            names: vec![name.to_owned()],
            dimension: 0,
            strands: Ok(vec![strand]),
        });
        Ok(())
    }
}

impl<'a> MeshView<'a> {
    /// The fields at a point, or an error if it is outside the mesh.
    ///
    /// A point on a curved boundary may be just outside the elements that approximate it. If it is within
    /// the error of that, it gets the fields of the nearest point inside.
    ///
    /// This looks through every element. For many points use a [`locator`](Self::locator).
    pub fn probe(self, point: &[f64]) -> Result<Probe, MeshError> {
        self.probe_for(point, &[])
    }

    /// The same in an element that has some components, if the point is on the edge of their region.
    pub fn probe_for(self, point: &[f64], components: &[usize]) -> Result<Probe, MeshError> {
        let has_all = |element: &ElementView| components.iter().all(|&component| element.has(component));
        let found = self.probe_among(point, &|_| true)?;
        if has_all(&self.element(found.element())?) {
            return Ok(found);
        }
        Ok(self.probe_among(point, &has_all).unwrap_or(found))
    }

    fn probe_among(
        self,
        point: &[f64],
        is_chosen: &dyn Fn(&ElementView) -> bool,
    ) -> Result<Probe, MeshError> {
        let (x, weights) = (self.checked(point)?, CornerWeights::new(self.mesh.topology()));
        let boxed = |element: ElementView| {
            let bounds = element.bounds_in(|x| x, &weights);
            (widened(bounds, 0.0).contains_point(&x) && is_chosen(&element))
                .then(|| (element.index(), slack(bounds)))
        };
        let found =
            self.probe_inside(x, self.elements().filter(|element| element.is_near(x)).filter_map(boxed));
        let found = found.or_else(|| self.probe_inside(x, self.elements().filter_map(boxed))).or_else(|| {
            let near = self.surface().into_iter().filter(|found| found.envelope().contains_point(&x));
            self.probe_outside(x, near.map(|found| found.data))
        });
        found.ok_or(MeshError::Outside(Place::new(point)))
    }

    /// Whether a point is in the mesh, or outside an element by less than a tenth of that one's shortest edge.
    #[doc(hidden)]
    pub fn is_near(self, point: &[f64]) -> Result<bool, MeshError> {
        let x = self.checked(point)?;
        let distance = |a: [f64; 3], b: [f64; 3]| (0..3).map(|k| (a[k] - b[k]).powi(2)).sum::<f64>().sqrt();
        let is_close = |element: ElementView| {
            let corners: Vec<_> = element
                .shape()
                .corners()
                .map(|corner| element.position(element.shape().node_local(corner)))
                .collect();
            let gaps = corners
                .iter()
                .enumerate()
                .flat_map(|(k, &a)| corners[..k].iter().map(move |&b| distance(a, b)));
            let (shortest, longest) =
                gaps.fold((f64::INFINITY, 0.0), |(low, high), gap| (gap.min(low), gap.max(high)));
            distance(corners[0], x) <= 2.0 * longest && element.project(x).1 <= 0.1 * shortest
        };
        Ok(self.probe(point).is_ok() || self.elements().any(is_close))
    }

    /// Prepares to find many points.
    pub fn locator(self) -> Locator<'a> {
        Locator { view: self, boxes: Boxes::new(self) }
    }

    /// The components of a field, or one, at a point. Fails if there is no such field, or the point is outside.
    pub fn values_at(self, field: impl Into<Component>, point: &[f64]) -> Result<Vec<f64>, MeshError> {
        let components = self.mesh.components_of(field)?;
        let probe = self.probe_for(point, &[components.start])?;
        require(self.element(probe.element())?.has(components.start), || {
            format!("the point {} is outside the region of the field", Place::new(point))
        })?;
        Ok(components.map(|component| probe.value(component)).collect())
    }

    /// The fields at `count` evenly spaced points of a straight line, both ends included, each with its distance
    /// from the start. A point outside the mesh, as in a hole, has none. Fails unless there are from 2 to 10⁷.
    pub fn along_line(
        self,
        from: &[f64],
        to: &[f64],
        count: usize,
    ) -> Result<Vec<(f64, Option<Probe>)>, MeshError> {
        let (from, to) = (self.checked(from)?, self.checked(to)?);
        require((2..=10_000_000).contains(&count), || {
            format!("a line has from 2 to 10,000,000 points, not {count}")
        })?;
        let length = (0..3).map(|k| (to[k] - from[k]).powi(2)).sum::<f64>().sqrt();
        let locator = self.locator();
        let at = |index: usize| {
            let share = index as f64 / (count - 1) as f64;
            (share * length, locator.probe(&[0, 1, 2].map(|k| (1.0 - share) * from[k] + share * to[k])).ok())
        };
        Ok((0..count).map(at).collect())
    }

    fn checked(self, point: &[f64]) -> Result<[f64; 3], MeshError> {
        let dimension = self.mesh.dimension();
        require((dimension..=3).contains(&point.len()) && point.iter().all(|x| x.is_finite()), || {
            format!("a point of this mesh has {dimension} finite coordinates, unlike {point:?}")
        })?;
        self.mesh.discrete.check_handles(self.store)?;
        let (x, offset): ([f64; 3], _) = (resized(point), self.mesh.offset);
        // A point may have its true coordinate along an axis that the mesh does not have.
        Ok([0, 1, 2].map(|k| if (x[k] - offset[k]).abs() <= 1e-12 * offset[k].abs() { 0.0 } else { x[k] }))
    }

    /// The elements at a curved surface, each with its gap to the true one, in boxes with room for that.
    fn surface(self) -> Vec<Boxed> {
        let weights = CornerWeights::new(self.mesh.topology());
        let curved = self.facets().unwrap_or_default().into_iter().filter(|facet| facet.gap > 0.0);
        curved
            .map(|Facet { element, gap, .. }| {
                GeomWithData::new(
                    widened(element.bounds_in(|x| x, &weights), gap).into(),
                    (element.index(), gap),
                )
            })
            .collect()
    }

    /// Probes the first of these elements that has the point, but for its slack. Those with more fields go first.
    fn probe_inside(self, x: [f64; 3], near: impl IntoIterator<Item = (usize, f64)>) -> Option<Probe> {
        let mut near: Vec<_> = near.into_iter().collect();
        near.sort_by_key(|found| self.mesh.discrete.absent_fields(found.0));
        near.into_iter().find_map(|(index, slack)| {
            let (s, distance) = self.element_at(index).nearest(x);
            (distance <= slack).then(|| self.element_at(index).probe(s))
        })
    }

    /// Probes the nearest of those that have the point within their gap.
    fn probe_outside(self, x: [f64; 3], near: impl Iterator<Item = (usize, f64)>) -> Option<Probe> {
        let within = near.filter_map(|(index, gap)| {
            let (s, distance) = self.element_at(index).project(x);
            (distance <= gap).then_some((distance, index, s))
        });
        let (_, index, s) = within.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))?;
        Some(self.element_at(index).probe(s))
    }
}
