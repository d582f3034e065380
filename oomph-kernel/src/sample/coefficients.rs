//! The values of coefficients at the points of a batch.

use oomph_data::{Status, Store};
use oomph_element::unstable::{Inputs, Sampling};
use oomph_element::{Coefficient, ElementError, Place};

use super::sampler::Sampler;
use crate::error::require;
use crate::simd::lanes::{LANES, Lanes};

/// A step for differences of a coefficient, on the scale of an element with this inverse map.
pub(crate) fn difference_step(inverse: &[Lanes], lane: usize) -> f64 {
    1e-4 / inverse.iter().map(|entry| entry[lane].abs()).sum::<f64>()
}

/// A coefficient that is the same at every point of a selection and can be used, or none.
pub(crate) fn uniform_value(coefficient: &Coefficient, store: &Store) -> Result<Option<f64>, ElementError> {
    let own = std::iter::once(coefficient).chain(coefficient.regions().iter().map(|region| &region.1));
    for id in own.filter_map(Coefficient::parameter) {
        require(store.status(id)? == Status::Pinned, || {
            format!(
                "the {} is a value that is not pinned; make it with `add_parameter`, or to solve for it, as a shared field",
                coefficient.name()
            )
        })?;
    }
    let is_uniform = coefficient.is_flat() && coefficient.regions().is_empty();
    Ok(is_uniform
        .then(|| coefficient.read(&[], store.clock().time(), store))
        .filter(|value| value.is_finite()))
}

impl Sampler<'_> {
    /// For each lane, which of a coefficient's regions it is in, if any.
    pub(crate) fn choices(&self, coefficient: usize) -> [Option<usize>; LANES] {
        std::array::from_fn(|lane| {
            let element = self.cells.element(self.index_in_lane(lane));
            self.regions[coefficient].iter().rposition(|&region| self.cells.regions.contains(region, element))
        })
    }

    /// Fills in the coefficients that vary.
    pub(crate) fn sample_coefficients(&mut self) -> Result<(), ElementError> {
        let (store, dimension) = (self.cells.store, self.at.0);
        let time = store.clock().time();
        for &k in &self.varying {
            let (coefficient, input) = (&self.coefficients[k], self.needed.len() + k);
            let in_lane = self.choices(k).map(|choice| coefficient.in_region(choice));
            let derivative = coefficient.derivative_axis();
            if derivative.is_none() && in_lane.iter().all(|own| own.is_flat()) {
                let values = Lanes::from_fn(|lane| in_lane[lane].read(&[], time, store));
                // Anything to report is left to the loop below, which knows the place.
                if values.all(|value| value.is_finite() && value >= 0.0) {
                    self.inputs[input..]
                        .iter_mut()
                        .step_by(self.inputs_each)
                        .for_each(|input| input.value = values);
                    continue;
                }
            }
            for (inputs, inverse) in
                self.inputs.chunks_exact_mut(self.inputs_each).zip(self.inverse.chunks(dimension * dimension))
            {
                for lane in 0..LANES {
                    let mut position = [0.0; 3];
                    (0..dimension)
                        .for_each(|axis| position[axis] = inputs[Inputs::POSITION + axis].value[lane]);
                    let position = &position[..dimension];
                    let step = derivative.map_or(0.0, |_| difference_step(inverse, lane));
                    let value = in_lane[lane].value_or_slope(derivative, position, time, step, store);
                    coefficient.check_sign(value, position);
                    if !value.is_finite() {
                        let name = coefficient.name().into();
                        return Err(ElementError::Coefficient { name, value, place: Place::new(position) });
                    }
                    inputs[input].value[lane] = value;
                }
            }
        }
        Ok(())
    }
}
