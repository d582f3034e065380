//! The rates of held values, in schemes that carry rates from step to step.
//!
//! Newmark's scheme finds a rate from the last one. Where no equation corrects it, the error that a jump
//! or kink leaves changes sign at every step for ever, and that of the acceleration grows. So a held
//! value gets the history of the parabola that has its true rates, on which the scheme is exact.

use oomph_assembly::Weighting;
use oomph_assembly::unstable::{Condition, Hold, ModelParts};
use oomph_data::unstable::Slot;
use oomph_data::{Status, Store};
use oomph_element::Coefficient;
use oomph_mesh::unstable::NodalValue;
use rustc_hash::FxHashSet;

use super::state::Stepping;
use crate::context::Context;
use crate::error::ProblemError;

/// A velocity and an acceleration.
pub(super) type Rates = [f64; 2];

/// The rates of a function at zero, by differences on whichever side it is smoother.
fn rates_of(function: impl Fn(f64) -> f64, spacing: f64) -> Rates {
    let present = function(0.0);
    let on_side = |step: f64| {
        let [a, b, c] = [1.0, 2.0, 3.0].map(|k| function(k * step) - present);
        let (second, third) = (b - 2.0 * a, c - 3.0 * b + 3.0 * a);
        let rates = [(a - second / 2.0 + third / 3.0) / step, (second - third) / (step * step)];
        (rates, second.abs() + third.abs())
    };
    let ((before, bends_before), (after, bends_after)) = (on_side(-spacing), on_side(spacing));
    // At a kink that is exactly here both are smooth, and the step that has just ended wants the earlier.
    if bends_before <= 4.0 * bends_after || bends_after.is_nan() && bends_before.is_finite() {
        before
    } else if bends_after.is_finite() {
        after
    } else {
        [0.0; 2]
    }
}

/// Gives a value the history with which a scheme that carries rates finds these.
pub(super) fn set_rates(store: &mut Store, slot: Slot, [velocity, acceleration]: Rates) {
    let (step, present) = (store.clock().steps()[0], store.slots().read(0, slot));
    // At the start of a run, the levels hold the present rates.
    let ago = if store.clock().step_count() == 0 { 0.0 } else { step };
    let slots = store.slots_mut();
    slots.write(1, slot, present - step * (velocity - 0.5 * step * acceleration));
    slots.write(2, slot, velocity - ago * acceleration);
    slots.write(3, slot, acceleration);
}

impl Stepping {
    pub(super) fn carries_rates(&self, cx: &Context, slot: Slot) -> bool {
        self.steppers.get(cx.slots().stepper(slot).index()).is_some_and(|scheme| scheme.carries_rates())
    }

    fn any_carries_rates(&self, cx: &Context) -> bool {
        cx.is_running() && self.steppers.iter().any(|scheme| scheme.carries_rates())
    }

    /// The rates of a condition's function at a node that stays where it is.
    fn given_rates(&self, cx: &Context, own: &NodalValue, function: &Coefficient) -> Option<Rates> {
        let (slots, clock) = (cx.slots(), cx.clock());
        let stays = |slot: Slot| {
            slots.status(slot) == Status::Pinned
                && slots.read(0, slot) == slots.read_as(slots.stepper(own.slot()), 1, slot)
        };
        let at = |later: f64| own.of(cx.store(), &|x| function.read(x, clock.time() + later, cx.store()));
        // What happened before the start of a run is no part of it.
        let spacing = clock.steps()[0] / if clock.step_count() == 0 { -8.0 } else { 8.0 };
        own.coordinates().all(stays).then(|| rates_of(at, spacing))
    }

    /// The values that a condition holds in such a scheme, each with its rates where those are known.
    fn rates_held_by(&self, cx: &Context, condition: &Condition) -> Result<Vec<(Slot, Rates)>, ProblemError> {
        Ok(match &condition.hold {
            Hold::Values(site, component, function) => {
                let values = site.values(cx.view(condition.mesh), *component)?;
                let values = values.iter().filter(|own| self.carries_rates(cx, own.slot()));
                values.filter_map(|own| Some((own.slot(), self.given_rates(cx, own, function)?))).collect()
            }
            _ => {
                let values = cx.values_of(condition)?.into_iter();
                values.filter(|held| self.carries_rates(cx, held.0)).map(|held| (held.0, [0.0; 2])).collect()
            }
        })
    }

    fn all_held_rates(&self, cx: &Context) -> Result<Vec<(Slot, Rates)>, ProblemError> {
        let all: Result<Vec<_>, _> =
            cx.model.conditions().iter().map(|condition| self.rates_held_by(cx, condition)).collect();
        Ok(all?.concat())
    }

    /// Holds what the conditions ask for now, with its rates.
    pub fn apply_conditions(&self, cx: &mut Context) -> Result<(), ProblemError> {
        cx.model.apply_constraints()?;
        self.give_held_rates(cx)
    }

    /// Gives the values that conditions hold the rates of those conditions.
    fn give_held_rates(&self, cx: &mut Context) -> Result<(), ProblemError> {
        if self.any_carries_rates(cx) {
            self.all_held_rates(cx)?
                .into_iter()
                .for_each(|(slot, rates)| set_rates(cx.store_mut(), slot, rates));
        }
        Ok(())
    }

    /// Starts those values from their conditions, whatever the initial ones say.
    pub(super) fn start_held_values(&self, cx: &mut Context) -> Result<(), ProblemError> {
        if self.any_carries_rates(cx) {
            for condition in cx.model.conditions().to_vec().iter().filter(|condition| !condition.is_level()) {
                for (slot, value) in cx.values_of(condition)? {
                    if self.carries_rates(cx, slot) {
                        cx.slots_mut().write(0, slot, value);
                    }
                }
            }
        }
        self.give_held_rates(cx)
    }

    /// Any other pinned value has only its history. If its rates ring, it gets those of the parabola
    /// through its last three values.
    pub fn calm_pinned_rates(&self, cx: &mut Context) -> Result<(), ProblemError> {
        let (slots, clock) = (cx.slots(), cx.clock());
        let (&[step, before, ..], true) =
            (clock.steps(), self.any_carries_rates(cx) && clock.step_count() > 0)
        else {
            return Ok(());
        };
        let calmer = |slot: Slot| {
            let slope = (slots.read(0, slot) - slots.read(1, slot)) / step;
            let earlier_slope = slots.read(2, slot) - 0.5 * before * slots.read(3, slot);
            let acceleration = 2.0 * (slope - earlier_slope) / (step + before);
            let rings = (slots.time_derivative(2, slot) - acceleration).abs() > 0.25 * acceleration.abs();
            rings.then_some((slot, [slope + 0.5 * step * acceleration, acceleration]))
        };
        let pinned =
            slots.iter().filter(|&slot| slots.status(slot) == Status::Pinned && self.carries_rates(cx, slot));
        let mut ringing: Vec<_> = pinned.filter_map(calmer).collect();
        // A linked value is pinned too, but gets its rates from its masters' motion.
        if ringing.is_empty()
            || cx.engine.current().is_some_and(|assembled| assembled.linked)
            || cx.engine.follow_and_number(&mut cx.model, Weighting::Jacobian)?.linked
        {
            return Ok(());
        }
        let given: FxHashSet<_> = self.all_held_rates(cx)?.into_iter().map(|held| held.0).collect();
        ringing.retain(|(slot, _)| !given.contains(slot));
        ringing.into_iter().for_each(|(slot, rates)| set_rates(cx.store_mut(), slot, rates));
        Ok(())
    }
}
