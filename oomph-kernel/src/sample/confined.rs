//! Fields that exist only in a region.
//!
//! On a face between two regions, the fields of both can be read and tested: an element has the face's nodes, and so
//! the other side's values there. It does not have that side's gradients.

use oomph_element::ElementError;

use super::sampler::Sampler;
use crate::elements::cells::Cells;
use crate::elements::layout::Storage;
use crate::simd::lanes::{LANES, Lanes};

/// Each such field, with the number of its region. Fails if there is no such region.
pub(super) fn confined_fields(cells: &Cells) -> Result<Vec<(usize, usize)>, ElementError> {
    let regions = cells
        .layout
        .spaces()
        .iter()
        .enumerate()
        .filter_map(|(field, space)| Some((field, space.field.region()?)));
    regions.map(|(field, name)| Ok((field, cells.regions.find(name)?))).collect()
}

impl Sampler<'_> {
    /// The fields that one of the selected elements does not have.
    pub(crate) fn absent(&self, index: usize) -> impl Iterator<Item = usize> {
        let is_absent =
            move |own: &&(usize, usize)| !self.cells.regions.contains(own.1, self.cells.element(index));
        self.confined.iter().filter(is_absent).map(|own| own.0)
    }

    /// Whether a lane's element has a component.
    pub fn has(&self, lane: usize, component: usize) -> bool {
        let spaces = self.cells.layout.spaces();
        !self.absent(self.index_in_lane(lane)).any(|field| spaces[field].components().contains(&component))
    }

    /// Whether a field that an element does not have is on the other side of the face that is sampled.
    pub(crate) fn is_across(&self, index: usize, field: usize) -> bool {
        let Some(face) = self.cells.face.filter(|_| self.reads_across) else { return false };
        let is_beyond = |&(confined, region): &(usize, usize)| {
            confined == field && self.cells.regions.is_beyond(region, self.cells.element(index), face)
        };
        self.confined.iter().any(is_beyond)
    }

    /// The places among a field's own local values of those that an element which lacks the field cannot read.
    pub(crate) fn missing(&self, index: usize, field: usize) -> impl Iterator<Item = usize> + use<> {
        let space = &self.cells.layout.spaces()[field];
        let mut is_on_face = Vec::new();
        if let (Storage::Nodal { nodes, .. }, Some(face)) = (&space.storage, self.cells.face)
            && self.is_across(index, field)
        {
            let on_face: Vec<_> = self.cells.layout.shape().face_nodes(face).collect();
            is_on_face.extend(nodes.iter().map(|node| on_face.contains(node)));
        }
        let run = space.run();
        (0..space.local_count()).filter(move |local| is_on_face.get(local / run) != Some(&true))
    }

    /// Clears the gathered values of a field in the elements that do not have it.
    #[inline]
    pub(super) fn mask_values(&self, field: usize, values: &mut [Lanes]) {
        if self.confined.is_empty() {
            return;
        }
        for lane in 0..LANES {
            let index = self.index_in_lane(lane);
            if self.absent(index).any(|absent| absent == field) {
                self.missing(index, field).for_each(|local| values[local][lane] = 0.0);
            }
        }
    }

    /// Clears the residuals of such fields, and their rows and columns of a matrix that may be empty.
    pub(crate) fn mask_results(&self, residuals: &mut [Lanes], matrix: &mut [Lanes]) {
        let size = residuals.len();
        for lane in (0..LANES).filter(|_| !self.confined.is_empty()) {
            let index = self.index_in_lane(lane);
            for field in self.absent(index) {
                let first = self.cells.layout.spaces()[field].first_local;
                for local in self.missing(index, field).map(|local| first + local) {
                    residuals[local][lane] = 0.0;
                    for other in 0..size.min(matrix.len()) {
                        matrix[local * size + other][lane] = 0.0;
                        matrix[other * size + local][lane] = 0.0;
                    }
                }
            }
        }
    }

    /// Whether a component is of a field across a lane's face, whose gradient is not known here.
    #[inline]
    pub fn is_only_across(&self, lane: usize, component: usize) -> bool {
        if self.confined.is_empty() {
            return false;
        }
        let (index, spaces) = (self.index_in_lane(lane), self.cells.layout.spaces());
        self.absent(index)
            .any(|field| spaces[field].components().contains(&component) && self.is_across(index, field))
    }
}
