//! The fields at points of elements.

use oomph_data::DataError;
use oomph_element::unstable::History;
use oomph_element::{Interpolation, Point};
use oomph_kernel::{LANES, Sampler};

use crate::error::MeshError;
use crate::mesh::view::MeshView;

/// The most points that are evaluated at a time, which bounds the size of the tables.
const POINTS: usize = 512;

/// Geometry and fields at one point of an element. Vectors are padded with zeros.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    sampler: &'a Sampler<'a>,
    point: usize,
    lane: usize,
    dimension: usize,
    components: usize,
}

impl<'a> Sample<'a> {
    /// The first point of the first element of a batch.
    #[inline]
    pub(super) fn first(sampler: &'a Sampler<'a>) -> Self {
        let layout = sampler.cells().layout();
        Sample { sampler, point: 0, lane: 0, dimension: layout.dimension(), components: layout.components() }
    }

    /// Another point of the same batch.
    #[inline(always)]
    pub(super) fn at(self, point: usize, lane: usize) -> Self {
        Sample { point, lane, ..self }
    }

    /// The field that is interpolated in this way, if there is one.
    fn field(&self, how: Interpolation) -> Option<[f64; 3]> {
        let space =
            self.sampler.cells().layout().spaces().iter().find(|space| space.field.interpolation() == how)?;
        Some(self.vector(|axis| self.value(space.first_component + axis)))
    }

    /// Where the point is now. For a solid, [`position`](Self::position) is where it was undeformed.
    pub fn deformed_position(&self) -> [f64; 3] {
        self.field(Interpolation::Position).unwrap_or_else(|| self.position())
    }

    /// How far the point has moved, if the mesh's position is among its fields; otherwise zero.
    pub fn displacement(&self) -> [f64; 3] {
        let now = self.deformed_position();
        let first = self.field(Interpolation::Lagrangian).unwrap_or_else(|| self.position());
        [0, 1, 2].map(|axis| now[axis] - first[axis])
    }

    #[inline(always)]
    fn vector(&self, entry: impl Fn(usize) -> f64) -> [f64; 3] {
        let entry = |axis| if axis < self.dimension { entry(axis) } else { 0.0 };
        [entry(0), entry(1), entry(2)]
    }

    /// The point.
    #[inline]
    pub fn position(&self) -> [f64; 3] {
        self.vector(|axis| self.sampler.position(self.point, axis)[self.lane])
    }

    /// The outer unit normal on a boundary, and zero elsewhere.
    #[inline]
    pub fn normal(&self) -> [f64; 3] {
        self.vector(|axis| self.sampler.normal(self.point, axis)[self.lane])
    }

    /// A component's value; NaN if there is no such component.
    #[inline]
    pub fn value(&self, component: usize) -> f64 {
        if component < self.components {
            self.sampler.value(self.point, component)[self.lane]
        } else {
            f64::NAN
        }
    }

    /// A component's time derivative following the mesh; NaN if there is no such component.
    #[inline]
    pub fn nodal_rate(&self, component: usize) -> f64 {
        if component < self.components {
            self.sampler.nodal_rate(self.point, component)[self.lane]
        } else {
            f64::NAN
        }
    }

    /// A component's second time derivative following the mesh; NaN if there is no such component.
    #[inline]
    pub fn acceleration(&self, component: usize) -> f64 {
        if component < self.components {
            self.sampler.acceleration(self.point, component)[self.lane]
        } else {
            f64::NAN
        }
    }

    /// Whether the element has a component. One whose field is confined to another region reads as zero, but on a face of that region.
    pub fn has(&self, component: usize) -> bool {
        self.sampler.has(self.lane, component)
    }

    /// The index of the element.
    #[inline]
    pub fn element(&self) -> usize {
        self.sampler.element(self.lane)
    }

    /// The side of a cube, or right simplex, with the volume that the element has around this point.
    pub fn element_size(&self) -> f64 {
        self.sampler.element_size(self.point, self.lane)
    }

    /// A function of the point as equations see it, with their coefficients: a solid's stress, for one.
    ///
    /// Laplacians, the mesh's velocity and gradients of coefficients read as NaN. On an axisymmetric mesh, each field
    /// of two or three components is a vector. The result is NaN if the function does not fit the mesh.
    pub fn evaluate<const D: usize, const N: usize>(
        &self,
        function: impl Fn(&Point<f64, D>) -> [f64; N],
    ) -> [f64; N] {
        self.sampler.evaluate(self.point, self.lane, function).unwrap_or([f64::NAN; N])
    }

    /// A quantity from the history.
    #[doc(hidden)]
    pub fn history(&self, history: History) -> f64 {
        self.sampler.history(history, self.point, self.lane)
    }

    /// The point's local coordinates in its element.
    pub fn local(&self) -> [f64; 3] {
        self.sampler.local_coordinates(self.point)
    }

    /// A component's gradient; NaN if there is no such component, or its field is only on the other side of a face.
    #[inline]
    pub fn gradient(&self, component: usize) -> [f64; 3] {
        if component >= self.components || self.sampler.is_only_across(self.lane, component) {
            return [f64::NAN; 3];
        }
        self.vector(|axis| self.sampler.derivative(self.point, component, axis)[self.lane])
    }
}

impl MeshView<'_> {
    /// Evaluates the elements with these indices, each at the same local coordinates.
    ///
    /// `visit` gets a place in `elements`, a place in `points` and the sample there, in no set order. Where
    /// an element is flat, gradients are not finite. Fails if there is no such element.
    pub fn sample(
        self,
        elements: &[usize],
        points: &[[f64; 3]],
        mut visit: impl FnMut(usize, usize, &Sample),
    ) -> Result<(), MeshError> {
        let (discrete, count) = (&self.mesh.discrete, self.mesh.element_count());
        if let Some(&index) = elements.iter().find(|&&index| index >= count) {
            return Err(DataError::OutOfRange { what: "element", index, count }.into());
        }
        let block_of = |element: usize| discrete.topology().block_of(element);
        let mut before = 0;
        for run in elements.chunk_by(|&a, &b| block_of(a) == block_of(b)) {
            let chosen: Vec<_> = run.iter().map(|&element| element as u32).collect();
            let cells = discrete.cells(self.store, block_of(run[0])).select(&chosen, None);
            for (part, points) in points.chunks(POINTS).enumerate() {
                let mut sampler = Sampler::at_points(cells, points, discrete.isa)?.with_rates();
                for start in (0..run.len()).step_by(LANES) {
                    let batch = start..run.len().min(start + LANES);
                    sampler.load(batch.clone())?;
                    let first = Sample::first(&sampler);
                    for (lane, element) in batch.enumerate() {
                        for point in 0..points.len() {
                            visit(before + element, part * POINTS + point, &first.at(point, lane));
                        }
                    }
                }
            }
            before += run.len();
        }
        Ok(())
    }
}
