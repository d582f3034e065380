//! The steps with which a multistep scheme starts when it has no history.
//!
//! One step of backward Euler has an error of second order. Extending it backwards as a straight line
//! gives a history that is as good, and that suffices for BDF2. For a higher order this step is made so
//! small that its error does not matter, and steps that grow as fast as is stable fill the rest.

use oomph_data::unstable::Slot;

use super::error_norm::error_groups;
use super::state::Stepping;
use crate::context::Context;
use crate::error::ProblemError;

impl Stepping {
    /// Whether the history of a scheme is just earlier values.
    pub(super) fn is_multistep(&self, cx: &Context, index: usize) -> bool {
        let earlier = cx.slots().weights(cx.slots().stepper_at(index)).earlier_values();
        earlier > 0 && earlier + 1 == self.steppers[index].levels()
    }

    /// The order of a scheme, and how fast its steps may grow.
    fn order_and_growth(&self, cx: &Context, index: usize) -> (usize, f64) {
        let stepper = &self.steppers[index];
        let estimate = stepper.error_estimate(cx.clock());
        estimate.map_or((stepper.levels() - 1, 1.2), |estimate| (estimate.order(), estimate.max_growth()))
    }

    /// The steps that fill a first one of this size.
    pub(super) fn starting_steps(
        &self,
        cx: &Context,
        schemes: &[usize],
        size: f64,
    ) -> Result<Vec<f64>, ProblemError> {
        let each = || schemes.iter().map(|&index| self.order_and_growth(cx, index));
        let order = each().map(|own| own.0).max().unwrap_or(0);
        // In an equation of second order, Euler's step leaves an error of first order in the velocity, and
        // steps must grow more slowly.
        let is_second_order = cx.time_order()? == 2;
        let growth =
            each().map(|own| own.1).fold(if is_second_order { 1.15 } else { 2.0 }, f64::min).max(1.1);
        let digits = match (order, is_second_order) {
            (2.., true) => 5,
            (3.., false) => order.min(6) as i32,
            _ => return Ok(vec![size]),
        };
        let count = (1.0 + (growth - 1.0) * 10f64.powi(digits)).log(growth).ceil() as i32;
        let first = size * (growth - 1.0) / (growth.powi(count) - 1.0);
        Ok((0..count).map(|k| first * growth.powi(k)).collect())
    }

    /// The evolving fields that start from rest in a scheme of more than first order, with their free values.
    pub(super) fn resting_fields(&self, cx: &Context) -> Result<Vec<(String, Vec<Slot>)>, ProblemError> {
        let table = cx.slots();
        let needs_history: Vec<_> = (0..self.steppers.len())
            .map(|index| self.is_multistep(cx, index) && self.order_and_growth(cx, index).0 > 1)
            .collect();
        let rests = |&slot: &Slot| {
            needs_history[table.stepper(slot).index()] && table.read(1, slot) == table.read(0, slot)
        };
        let mut all: Vec<_> = error_groups(cx)?.into_iter().map(|group| (group.name, group.slots)).collect();
        all.retain(|(_, slots)| slots.iter().all(rests));
        Ok(all)
    }
}
