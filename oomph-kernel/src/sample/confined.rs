//! Fields that exist only in a region.

use oomph_element::ElementError;

use super::sampler::Sampler;
use crate::elements::cells::Cells;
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

    /// Clears the gathered values of a field in the elements that do not have it.
    #[inline]
    pub(super) fn mask_values(&self, field: usize, values: &mut [Lanes]) {
        if self.confined.is_empty() {
            return;
        }
        for lane in (0..LANES).filter(|&lane| self.absent(self.index_in_lane(lane)).any(|own| own == field)) {
            values.iter_mut().for_each(|value| value[lane] = 0.0);
        }
    }

    /// Clears the residuals of such fields, and their rows and columns of a matrix that may be empty.
    pub(crate) fn mask_results(&self, residuals: &mut [Lanes], matrix: &mut [Lanes]) {
        let size = residuals.len();
        for lane in (0..LANES).filter(|_| !self.confined.is_empty()) {
            for field in self.absent(self.index_in_lane(lane)) {
                let locals = self.cells.layout.spaces()[field].locals();
                residuals[locals.clone()].iter_mut().for_each(|entry| entry[lane] = 0.0);
                for (row, entries) in matrix.chunks_mut(size).enumerate() {
                    let cleared = if locals.contains(&row) { 0..size } else { locals.clone() };
                    entries[cleared].iter_mut().for_each(|entry| entry[lane] = 0.0);
                }
            }
        }
    }
}
