//! One point of a batch as equations see it, in plain numbers.

use oomph_element::unstable::{Inputs, Notes, Sampling};
use oomph_element::{Coefficient, Point};

use super::sampler::Sampler;
use crate::pointwise::revolved::lift_point;

impl Sampler<'_> {
    /// A function at one point of one element. What has not been sampled reads as NaN.
    ///
    /// There is none if the function is for another dimension, or reads a component that does not exist.
    pub fn evaluate<const D: usize, R>(
        &self,
        point: usize,
        lane: usize,
        function: impl Fn(&Point<f64, D>) -> R,
    ) -> Option<R> {
        let (layout, store) = (self.cells.layout, self.cells.store);
        let known = self.inputs[point * self.inputs_each..].iter().zip(&self.needed);
        let mut inputs: Vec<_> =
            known.map(|(input, &is_needed)| if is_needed { input.value[lane] } else { f64::NAN }).collect();
        inputs[Inputs::TIME] = store.clock().time();
        inputs[Inputs::SIZE] = self.element_size(point, lane);
        let (position, mut components) =
            (inputs[Inputs::POSITION..][..self.at.0].to_vec(), layout.components());
        if layout.is_revolved() && D == 3 {
            (inputs, components) = lift_point(layout, &inputs);
        } else if layout.dimension() != D {
            return None;
        }
        // A first call shows which coefficients it reads.
        let notes = Notes::default();
        function(&notes.point(&inputs, components));
        let read = |coefficient: &Coefficient| match self
            .cells
            .coefficient_in(self.index_in_lane(lane), coefficient)
        {
            _ if coefficient.history().is_some() => {
                coefficient.history().map_or(f64::NAN, |history| self.history(history, point, lane))
            }
            Ok(own) if coefficient.derivative_axis().is_none() => {
                own.read(&position, store.clock().time(), store)
            }
            _ => f64::NAN,
        };
        inputs.extend(notes.coefficients.take().iter().map(read));
        notes.samples_read.set(0);
        Some(function(&notes.point(&inputs, components))).filter(|_| !notes.out_of_range.get())
    }
}
