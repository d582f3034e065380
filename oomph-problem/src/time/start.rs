//! Starting a run: the history that the first step needs.
//!
//! Each scheme says at which times it wants the initial state. The clock is set to each in turn,
//! the nodes are placed and the initial conditions applied. What none of these change is at rest.

use oomph_assembly::unstable::ModelParts;
use oomph_data::Clock;
use oomph_data::unstable::Slot;
use oomph_mesh::unstable::{Links, MeshParts};
use oomph_timestep::StepControl;

use super::held::set_rates;
use super::state::{Controller, Initial, Start, Stepping};
use crate::context::Context;
use crate::error::{ProblemError, require};

impl Stepping {
    /// Whether a run has been started, and has taken no step. An initial condition then applies at once.
    pub fn is_at_start(&self, cx: &Context) -> bool {
        cx.is_running() && cx.clock().step_count() == 0 && !self.restored
    }

    pub fn clear_initial(&mut self) {
        self.initial.clear();
        self.used = 0;
    }

    pub fn add_initial(&mut self, initial: Initial) {
        self.initial.push(initial);
    }

    pub(super) fn begin(&mut self, cx: &mut Context, step: f64) -> Result<(), ProblemError> {
        StepControl::check_step(step)?;
        let levels = self.steppers.iter().map(|stepper| stepper.levels()).fold(2, usize::max);
        let clock = Clock::new(cx.time(), vec![step; levels - 1]);
        self.set_clock(cx, clock)?;
        (self.restored, self.has_given_history) = (false, false);
        let slots = cx.slots().iter().collect();
        self.fill_history(cx, slots, None)?;
        self.finish_start(cx)
    }

    /// Applies the initial state to a mesh that has adapted, keeping any other history.
    pub(super) fn begin_again(&mut self, cx: &mut Context) -> Result<(), ProblemError> {
        let moving = (0..cx.meshes().len())
            .filter(|&id| cx.mesh(id).has_node_update() && cx.mesh(id).layout().position().is_none());
        let mut slots: Vec<_> = moving.flat_map(|id| cx.position_slots(id)).collect();
        for initial in &self.initial {
            slots.extend(self.slots_started_by(cx, initial)?);
        }
        self.fill_history(cx, slots, None)?;
        self.finish_start(cx)
    }

    fn finish_start(&mut self, cx: &mut Context) -> Result<(), ProblemError> {
        self.used = self.initial.len();
        self.start_held_values(cx)?;
        self.note_values(cx);
        Ok(())
    }

    /// Notes that a restart file has taken the place of the start.
    pub fn note_restored(&mut self, cx: &mut Context, controller: Controller) {
        self.controller = controller;
        self.used = self.initial.len();
        self.restored = cx.is_running();
        self.note_values(cx);
    }

    fn slots_started_by(&self, cx: &Context, initial: &Initial) -> Result<Vec<Slot>, ProblemError> {
        Ok(match *initial {
            Initial::Component(mesh, component, _) => match cx.nodal_slots(mesh, component) {
                Ok(slots) => slots,
                Err(_) => cx.slots_of(cx.view(mesh).values(component)?)?,
            },
            Initial::Value(id, _) => vec![cx.slots().slot(id)?],
        })
    }

    /// Applies the initial conditions that were set after the start, at the present time.
    pub(super) fn apply_late_conditions(&mut self, cx: &mut Context) -> Result<(), ProblemError> {
        let first = std::mem::replace(&mut self.used, self.initial.len());
        if first == self.used {
            return Ok(());
        }
        if self.restored {
            log::warn!(
                "an initial condition that is set after `restore` has no effect; use `interpolate` to change a field"
            );
            return Ok(());
        }
        let mut slots = Vec::new();
        for initial in &self.initial[first..] {
            slots.extend(self.slots_started_by(cx, initial)?);
        }
        // Schemes say how to start a run, and under way one that carries rates has those of a step ago.
        let clock = cx.clock().clone();
        self.set_clock(cx, clock.clone().with_step_count(0))?;
        self.fill_history(cx, slots.clone(), Some(first))?;
        slots.retain(|&slot| self.carries_rates(cx, slot));
        let rates: Vec<_> =
            slots.iter().map(|&slot| [1, 2].map(|order| cx.slots().time_derivative(order, slot))).collect();
        self.set_clock(cx, clock)?;
        slots.into_iter().zip(rates).for_each(|(slot, rates)| set_rates(cx.store_mut(), slot, rates));
        self.start_held_values(cx)
    }

    /// Places the nodes, and applies the initial conditions from the `first` on.
    fn apply_initial_state(&self, cx: &mut Context, time: f64, first: usize) -> Result<(), ProblemError> {
        let (store, meshes) = cx.model.split_mut();
        store.set_clock(Clock::new(time, store.clock().steps().to_vec()));
        for initial in &self.initial[first..] {
            if let Initial::Value(id, value) = initial {
                store.set_value(*id, value.at(&[], time))?;
            }
        }
        for (index, mesh) in meshes.iter().enumerate() {
            mesh.place_nodes(store)?;
            let is_position = |component| {
                mesh.layout().position().is_some_and(|space| space.components().contains(&component))
            };
            // Positions go first, since the other components are functions of them.
            for positions in [true, false] {
                for initial in &self.initial[first..] {
                    let &Initial::Component(own, component, ref value) = initial else { continue };
                    if own == index && is_position(component) == positions {
                        let explain = |error| {
                            ProblemError::Invalid(format!("in the initial condition at time {time}, {error}"))
                        };
                        mesh.interpolate(store, component, |x| value.at(x, time)).map_err(explain)?;
                    }
                }
                if positions && mesh.may_follow_itself() {
                    mesh.follow(store, &mut Links::default())?;
                }
            }
        }
        Ok(())
    }

    /// Gives these slots their history, by all initial conditions or those from a `late` one on.
    fn fill_history(
        &mut self,
        cx: &mut Context,
        mut slots: Vec<Slot>,
        late: Option<usize>,
    ) -> Result<(), ProblemError> {
        slots.sort_unstable();
        slots.dedup();
        self.placed.clear();
        let clock = cx.clock().clone();
        // A late condition changes nothing but its own values.
        let before = late.map(|_| cx.slots().level(0).to_vec());
        let first = late.unwrap_or(0);
        let looks_back = self.start == Start::FromHistory || cx.time_order()? == 2 || late.is_some();
        self.apply_initial_state(cx, clock.time(), first)?;
        let present = cx.slots().level(0).to_vec();
        for index in 0..self.steppers.len() {
            let (stepper, table) = (&self.steppers[index], cx.slots());
            let own: Vec<_> = slots.iter().filter(|&&slot| table.stepper(slot).index() == index).collect();
            let (Some(&&any), levels) = (own.first(), stepper.start(&clock)) else { continue };
            if !looks_back && self.is_multistep(cx, index) {
                own.into_iter().for_each(|&slot| cx.slots_mut().put_at_rest(slot));
                continue;
            }
            require(levels.len() < stepper.levels(), || {
                format!("the scheme {} starts more levels than it keeps", stepper.name())
            })?;
            let earlier = table.weights_of(any).earlier_values();
            for (level, samples) in (1..).zip(levels) {
                let mut sums: Vec<_> = own
                    .iter()
                    .map(|slot| if level <= earlier { present[slot.index()] } else { 0.0 })
                    .collect();
                for (offset, weight) in samples {
                    self.apply_initial_state(cx, clock.time() + offset, first)?;
                    let then = cx.slots().level(0);
                    sums.iter_mut().zip(&own).for_each(|(sum, slot)| {
                        *sum += weight * (then[slot.index()] - present[slot.index()])
                    });
                }
                own.iter().zip(sums).for_each(|(&&slot, sum)| cx.slots_mut().write(level, slot, sum));
            }
            cx.slots_mut().level_mut(0).copy_from_slice(&present);
        }
        let values = cx.slots_mut().level_mut(0);
        values.copy_from_slice(before.as_ref().unwrap_or(&present));
        slots.iter().for_each(|slot| values[slot.index()] = present[slot.index()]);
        cx.store_mut().set_clock(clock);
        Ok(())
    }
}
