//! Starting a run: the history that the first step needs.
//!
//! Each scheme says at which times it wants the initial state. The clock is set to each in turn,
//! the nodes are placed and the initial conditions applied. What none of these change is at rest.

use oomph_data::{Clock, Slot, ValueId};
use oomph_element::Coefficient;
use oomph_timestep::StepControl;

use crate::error::{ProblemError, require};
use crate::{Event, MeshId, Problem};

pub(super) enum Initial {
    Component(MeshId, usize, Coefficient),
    Value(ValueId, Coefficient),
}

impl Problem {
    /// Starts a component of a mesh at `value(x, t)`, which also gives its history.
    ///
    /// Fails if the component has no values at nodes.
    pub fn set_initial_condition(
        &mut self,
        mesh: MeshId,
        component: usize,
        value: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), ProblemError> {
        self.mesh(mesh).nodal_offset(component)?;
        self.stepping.initial.push(Initial::Component(
            mesh,
            component,
            Coefficient::of_position_and_time(value),
        ));
        Ok(())
    }

    /// Starts one value at `value(t)`, which also gives its history. Fails if the handle is stale.
    pub fn set_initial_value(
        &mut self,
        id: ValueId,
        value: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), ProblemError> {
        self.store.status(id)?;
        self.stepping
            .initial
            .push(Initial::Value(id, Coefficient::of_position_and_time(move |_, t| value(t))));
        Ok(())
    }

    /// Starts a run at the present time, as if steps of this size had led to it.
    ///
    /// Values with no initial condition start impulsively, from rest. The first step calls this by
    /// itself; call it to see the initial state, or to change the history by hand. Fails if the step
    /// is not positive, or an initial condition is not finite.
    pub fn start(&mut self, step: f64) -> Result<(), ProblemError> {
        self.transaction(|problem| problem.begin(step))
    }

    pub(super) fn begin(&mut self, step: f64) -> Result<(), ProblemError> {
        StepControl::check_step(step)?;
        let levels = self.stepping.steppers.iter().map(|stepper| stepper.levels()).fold(2, usize::max);
        self.set_clock(Clock::new(self.time(), vec![step; levels - 1]))?;
        self.fill_history(self.store.slots().iter().collect())
    }

    /// Applies the initial state to a mesh that has adapted, keeping any other history.
    pub(super) fn begin_again(&mut self) -> Result<(), ProblemError> {
        let moving = self.mesh_ids().filter(|&id| {
            self.mesh(id).node_update().is_some() && self.mesh(id).layout().position().is_none()
        });
        let mut slots: Vec<_> = moving.flat_map(|id| self.position_slots(id)).collect();
        for initial in &self.stepping.initial {
            if let &Initial::Component(mesh, component, _) = initial {
                slots.extend(self.view(mesh).nodal_values(component)?.iter().map(|value| value.slot()));
            }
        }
        slots.sort_unstable();
        slots.dedup();
        self.fill_history(slots)
    }

    fn apply_initial_state(&mut self, time: f64) -> Result<(), ProblemError> {
        self.store.set_clock(Clock::new(time, self.store.clock().steps().to_vec()));
        for initial in &self.stepping.initial {
            if let Initial::Value(id, value) = initial {
                self.store.set_value(*id, value.at(&[], time))?;
            }
        }
        for (index, mesh) in self.meshes.iter().enumerate() {
            mesh.place_nodes(&mut self.store)?;
            // Positions go first, since the other components are functions of them.
            for positions in [true, false] {
                for initial in &self.stepping.initial {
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

    fn fill_history(&mut self, slots: Vec<Slot>) -> Result<(), ProblemError> {
        self.stepping.placed.clear();
        let clock = self.store.clock().clone();
        self.apply_initial_state(clock.time())?;
        let present = self.store.slots().level(0).to_vec();
        for index in 0..self.stepping.steppers.len() {
            let (stepper, table) = (&self.stepping.steppers[index], self.store.slots());
            let own: Vec<_> = slots.iter().filter(|&&slot| table.stepper(slot).index() == index).collect();
            let (Some(&&first), levels) = (own.first(), stepper.start(&clock)) else { continue };
            require(levels.len() < stepper.levels(), || {
                format!("the scheme {} starts more levels than it keeps", stepper.name())
            })?;
            let earlier = table.weights_of(first).earlier_values();
            for (level, samples) in (1..).zip(levels) {
                let mut sums: Vec<_> = own
                    .iter()
                    .map(|slot| if level <= earlier { present[slot.index()] } else { 0.0 })
                    .collect();
                for (offset, weight) in samples {
                    self.apply_initial_state(clock.time() + offset)?;
                    let then = self.store.slots().level(0);
                    sums.iter_mut().zip(&own).for_each(|(sum, slot)| {
                        *sum += weight * (then[slot.index()] - present[slot.index()])
                    });
                }
                own.iter().zip(sums).for_each(|(&&slot, sum)| self.store.slots_mut().write(level, slot, sum));
            }
        }
        self.store.slots_mut().level_mut(0).copy_from_slice(&present);
        self.store.set_clock(clock);
        self.run_hooks(Event::InitialCondition)
    }
}
