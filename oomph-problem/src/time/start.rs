//! Starting a run: the history that the first step needs.
//!
//! Each scheme says at which times it wants the initial state. The clock is set to each in turn,
//! the nodes are placed and the initial conditions applied. What none of these change is at rest.

use oomph_data::{Clock, Slot, ValueId};
use oomph_element::Coefficient;
use oomph_timestep::StepControl;

use super::held::set_rates;
use crate::error::{ProblemError, require};
use crate::{Event, MeshId, Problem};

/// Where the history of a multistep scheme, such as BDF, comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// From the initial conditions at earlier times. Whatever has none, or one that does not change with
    /// time, starts from rest; if the problem is not at rest, that costs the scheme its order.
    #[default]
    FromHistory,
    /// From the first step, which needs only the initial state and keeps the scheme's order.
    ///
    /// BDF2 takes one step of BDF1. Higher orders fill the first step with smaller ones that grow.
    /// Equations of second order in time still read their velocity from the initial conditions.
    SelfStarting,
}

#[derive(Clone)]
pub(super) enum Initial {
    Component(MeshId, usize, Coefficient),
    Value(ValueId, Coefficient),
}

impl Problem {
    /// Chooses how runs start.
    pub fn set_start(&mut self, start: Start) {
        self.stepping.start = start;
    }

    /// Starts a component of a mesh at `value(x, t)`, which also gives its history.
    ///
    /// During a run, the component starts anew before the next step. Fails if it has no values at nodes.
    pub fn set_initial_condition(
        &mut self,
        mesh: MeshId,
        component: usize,
        value: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), ProblemError> {
        self.check(mesh)?;
        self.mesh(mesh).nodal_offset(component)?;
        self.add_initial(Initial::Component(mesh, component, Coefficient::of_position_and_time(value)))
    }

    /// Starts one value at `value(t)`, which also gives its history. Fails if the handle is stale.
    pub fn set_initial_value(
        &mut self,
        id: ValueId,
        value: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), ProblemError> {
        self.store.status(id)?;
        self.add_initial(Initial::Value(id, Coefficient::of_position_and_time(move |_, t| value(t))))
    }

    fn add_initial(&mut self, initial: Initial) -> Result<(), ProblemError> {
        if !self.is_running() || self.store.clock().step_count() > 0 || self.stepping.restored {
            self.stepping.initial.push(initial);
            return Ok(());
        }
        self.transaction(|problem| {
            problem.stepping.initial.push(initial);
            problem.take_in_changes()?;
            problem.note_values();
            Ok(())
        })
    }

    /// Starts a run at the present time, as if steps of this size had led to it.
    ///
    /// Values with no initial condition start impulsively, from rest. The first step calls this by
    /// itself; call it to see the initial state, or to change that or the history by hand. Fails if the step
    /// is not positive, or an initial condition is not finite.
    pub fn start(&mut self, step: f64) -> Result<(), ProblemError> {
        self.transaction(|problem| problem.begin(step))
    }

    pub(super) fn begin(&mut self, step: f64) -> Result<(), ProblemError> {
        StepControl::check_step(step)?;
        let levels = self.stepping.steppers.iter().map(|stepper| stepper.levels()).fold(2, usize::max);
        self.set_clock(Clock::new(self.time(), vec![step; levels - 1]))?;
        self.stepping.restored = false;
        self.fill_history(self.store.slots().iter().collect(), None)?;
        self.finish_start()
    }

    /// Applies the initial state to a mesh that has adapted, keeping any other history.
    pub(super) fn begin_again(&mut self) -> Result<(), ProblemError> {
        let moving = self.mesh_ids().filter(|&id| {
            self.mesh(id).node_update().is_some() && self.mesh(id).layout().position().is_none()
        });
        let mut slots: Vec<_> = moving.flat_map(|id| self.position_slots(id)).collect();
        for initial in &self.stepping.initial {
            slots.extend(self.slots_started_by(initial)?);
        }
        self.fill_history(slots, None)?;
        self.finish_start()
    }

    fn finish_start(&mut self) -> Result<(), ProblemError> {
        self.stepping.used = self.stepping.initial.len();
        self.start_held_values()?;
        self.note_values();
        self.run_hooks(Event::InitialCondition)
    }

    /// Notes that a restart file has taken the place of the start.
    pub(crate) fn note_restored(&mut self) {
        (self.stepping.used, self.stepping.restored) = (self.stepping.initial.len(), self.is_running());
        self.note_values();
    }

    fn slots_started_by(&self, initial: &Initial) -> Result<Vec<Slot>, ProblemError> {
        Ok(match *initial {
            Initial::Component(mesh, component, _) => {
                self.view(mesh).nodal_values(component)?.iter().map(|value| value.slot()).collect()
            }
            Initial::Value(id, _) => vec![self.store.slots().slot(id)?],
        })
    }

    /// Applies the initial conditions that were set after the start, at the present time.
    pub(super) fn apply_late_conditions(&mut self) -> Result<(), ProblemError> {
        let first = std::mem::replace(&mut self.stepping.used, self.stepping.initial.len());
        if first == self.stepping.used {
            return Ok(());
        }
        if self.stepping.restored {
            log::warn!(
                "an initial condition that is set after `restore` has no effect; use `interpolate` to change a field"
            );
            return Ok(());
        }
        let mut slots = Vec::new();
        for initial in &self.stepping.initial[first..] {
            slots.extend(self.slots_started_by(initial)?);
        }
        // Schemes say how to start a run, and under way one that carries rates has those of a step ago.
        let clock = self.store.clock().clone();
        self.set_clock(clock.clone().with_step_count(0))?;
        self.fill_history(slots.clone(), Some(first))?;
        slots.retain(|&slot| self.carries_rates(slot));
        let rates: Vec<_> = slots
            .iter()
            .map(|&slot| [1, 2].map(|order| self.store.slots().time_derivative(order, slot)))
            .collect();
        self.set_clock(clock)?;
        slots.into_iter().zip(rates).for_each(|(slot, rates)| set_rates(&mut self.store, slot, rates));
        self.start_held_values()
    }

    /// Places the nodes, and applies the initial conditions from the `first` on.
    fn apply_initial_state(&mut self, time: f64, first: usize) -> Result<(), ProblemError> {
        self.store.set_clock(Clock::new(time, self.store.clock().steps().to_vec()));
        for initial in &self.stepping.initial[first..] {
            if let Initial::Value(id, value) = initial {
                self.store.set_value(*id, value.at(&[], time))?;
            }
        }
        for (index, mesh) in self.meshes.iter().enumerate() {
            mesh.place_nodes(&mut self.store)?;
            // Positions go first, since the other components are functions of them.
            for positions in [true, false] {
                for initial in &self.stepping.initial[first..] {
                    let &Initial::Component(id, component, ref value) = initial else { continue };
                    if id.0 == index
                        && mesh
                            .layout()
                            .position()
                            .is_some_and(|space| space.components().contains(&component))
                            == positions
                    {
                        mesh.interpolate(&mut self.store, component, |x| value.at(x, time)).map_err(
                            |error| {
                                ProblemError::Invalid(format!(
                                    "in the initial condition at time {time}, {error}"
                                ))
                            },
                        )?;
                    }
                }
                if positions && mesh.may_follow_itself() {
                    mesh.follow(&mut self.store, &mut Default::default())?;
                }
            }
        }
        Ok(())
    }

    /// Gives these slots their history, by all initial conditions or those from a `late` one on.
    fn fill_history(&mut self, mut slots: Vec<Slot>, late: Option<usize>) -> Result<(), ProblemError> {
        slots.sort_unstable();
        slots.dedup();
        self.stepping.placed.clear();
        let clock = self.store.clock().clone();
        // A late condition changes nothing but its own values.
        let before = late.map(|_| self.store.slots().level(0).to_vec());
        let first = late.unwrap_or(0);
        let looks_back = self.stepping.start == Start::FromHistory || self.reads_accelerations()?;
        self.apply_initial_state(clock.time(), first)?;
        let present = self.store.slots().level(0).to_vec();
        for index in 0..self.stepping.steppers.len() {
            let (stepper, table) = (&self.stepping.steppers[index], self.store.slots());
            let own: Vec<_> = slots.iter().filter(|&&slot| table.stepper(slot).index() == index).collect();
            let (Some(&&any), levels) = (own.first(), stepper.start(&clock)) else { continue };
            if !looks_back && self.is_multistep(index) {
                own.into_iter().for_each(|&slot| self.store.slots_mut().put_at_rest(slot));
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
                    self.apply_initial_state(clock.time() + offset, first)?;
                    let then = self.store.slots().level(0);
                    sums.iter_mut().zip(&own).for_each(|(sum, slot)| {
                        *sum += weight * (then[slot.index()] - present[slot.index()])
                    });
                }
                own.iter().zip(sums).for_each(|(&&slot, sum)| self.store.slots_mut().write(level, slot, sum));
            }
            self.store.slots_mut().level_mut(0).copy_from_slice(&present);
        }
        let values = self.store.slots_mut().level_mut(0);
        values.copy_from_slice(before.as_ref().unwrap_or(&present));
        slots.iter().for_each(|slot| values[slot.index()] = present[slot.index()]);
        self.store.set_clock(clock);
        Ok(())
    }
}
