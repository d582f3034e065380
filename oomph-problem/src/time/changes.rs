//! Giving a history to what the user has changed or added since the run last looked.
//!
//! A scheme would read a value that has been set as a sudden motion, and carry it on. Its earlier
//! values are therefore raised by as much, so it jumps and keeps its rates. That waits until the next step
//! or adaptation, since a value may also be set as a first guess, or to take a difference.

use std::sync::Arc;

use oomph_data::Status;
use oomph_data::unstable::{Slot, Slots};

use super::state::{Known, Stepping};
use crate::context::Context;
use crate::error::ProblemError;

impl Known {
    /// Puts new slots at rest, and with `raise` moves the history of others by the change in their value.
    ///
    /// Once a run is under way, setting a pinned value is how a motion is prescribed, so that is left.
    fn update(&self, slots: &mut Slots, raise: bool, under_way: bool) {
        let values = self.values.as_ref().filter(|_| raise);
        if values.is_none() && slots.births() == self.births {
            return;
        }
        let given = if raise { slots.take_given_history() } else { slots.given_history().clone() };
        let is_new = |slot: Slot| slots.birth(slot) > self.births;
        let change =
            |slot: Slot| values.map_or(0.0, |values| slots.level(0)[slot.index()] - values[slot.index()]);
        let follows = |slot: Slot| match slots.status(slot) {
            Status::Free => true,
            Status::Pinned => !under_way,
            _ => false,
        };
        let changes: Vec<_> = slots
            .iter()
            .filter(|&slot| is_new(slot) || change(slot) != 0.0 && follows(slot))
            .filter(|slot| !given.contains(slot))
            .map(|slot| (slot, (!is_new(slot)).then(|| change(slot))))
            .collect();
        for (slot, change) in changes {
            match change {
                Some(by) => slots.raise_history(slot, by),
                None => slots.put_at_rest(slot),
            }
        }
    }
}

impl Stepping {
    /// Notes that every value now has the history that goes with it.
    pub fn note_values(&mut self, cx: &mut Context) {
        let slots = cx.slots();
        let values = cx.is_running().then(|| Arc::new(slots.present_values()));
        self.known = Known { births: slots.births(), values };
        cx.slots_mut().take_given_history();
    }

    /// Whether a change of a value now would be the user's, and no part of a step or solve.
    pub fn is_between_steps(&self) -> bool {
        self.known.values.is_some()
    }

    /// Notes the values that adaptation has made, with their history.
    pub fn note_adapted_values(&mut self, cx: &mut Context, between_steps: bool) {
        self.note_values(cx);
        self.known.values.take_if(|_| !between_steps);
    }

    /// Gives new values a history, before a solve. Other changes are its first guess.
    pub fn start_new_values(&mut self, cx: &mut Context) -> Result<(), ProblemError> {
        self.update_history(cx, false)
    }

    /// Gives every change a history, before a step or an adaptation.
    pub fn take_in_changes(&mut self, cx: &mut Context) -> Result<(), ProblemError> {
        self.update_history(cx, true)
    }

    fn update_history(&mut self, cx: &mut Context, raise: bool) -> Result<(), ProblemError> {
        if cx.is_running() {
            let under_way = cx.clock().step_count() > 0;
            self.known.update(cx.slots_mut(), raise, under_way);
            self.known = Known { births: cx.slots().births(), values: None };
            self.apply_late_conditions(cx)?;
        }
        Ok(())
    }

    /// The table as the next step would take it, for a restart file.
    pub fn slots_with_changes(&self, cx: &Context) -> Slots {
        let mut slots = cx.slots().clone();
        if cx.is_running() {
            self.known.update(&mut slots, true, cx.clock().step_count() > 0);
            if self.used < self.initial.len() && !self.restored {
                log::warn!(
                    "an initial condition that was set during this run is not in the restart file; take a step first"
                );
            }
        }
        slots
    }
}
