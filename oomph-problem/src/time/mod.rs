//! Time: which scheme each value has, how a run starts, and its steps.

mod adaptive;
mod changes;
mod error_norm;
mod held;
mod self_start;
mod start;
mod step;

use std::sync::Arc;

use oomph_data::{Clock, Slot, StepperId, ValueId, Weights};
use oomph_timestep::{Steady, StepControl, TimeStepper};

pub use self::start::Start;
pub use self::step::Step;
use crate::error::{ProblemError, require};
use crate::shared::Shared;
use crate::{MeshId, Problem, Solve};

/// What adaptive stepping carries from one step to the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Controller {
    pub next_step: Option<f64>,
    /// The largest size so far of each group of values in the default error norm.
    pub scales: Vec<f64>,
}

type Norm = Shared<Box<dyn Fn(&Problem) -> Result<f64, ProblemError> + Send>>;

#[derive(Clone)]
pub(crate) struct Stepping {
    /// In the order of their ids.
    pub steppers: Vec<Arc<dyn TimeStepper>>,
    pub controller: Controller,
    /// For each mesh, how the last step placed its nodes. Whatever else moves them clears this.
    pub placed: Vec<oomph_mesh::Placed>,
    initial: Vec<start::Initial>,
    /// How many of those the run has used.
    used: usize,
    /// Whether the run has just been restored from a file.
    restored: bool,
    known: changes::Known,
    start: Start,
    control: Option<StepControl>,
    norm: Option<Norm>,
    adaptations: usize,
}

impl Default for Stepping {
    fn default() -> Self {
        Stepping {
            steppers: vec![Arc::new(Steady)],
            controller: Controller::default(),
            placed: Vec::new(),
            initial: Vec::new(),
            used: 0,
            restored: false,
            known: changes::Known::default(),
            start: Start::default(),
            control: None,
            norm: None,
            adaptations: 0,
        }
    }
}

/// Schemes are chosen before a run starts; each of these calls fails during one.
impl Problem {
    /// Gives every value and position this scheme, those added later too.
    pub fn set_time_stepper(&mut self, stepper: impl TimeStepper) -> Result<StepperId, ProblemError> {
        let id = self.add_time_stepper(stepper)?;
        self.store.slots_mut().set_every_stepper(id);
        Ok(id)
    }

    /// Adds a scheme that only some values will have. Fails after 255 of them.
    pub fn add_time_stepper(&mut self, stepper: impl TimeStepper) -> Result<StepperId, ProblemError> {
        self.assign(Vec::new(), StepperId::STEADY)?;
        require(stepper.levels() > 0, || format!("the scheme {} keeps no level", stepper.name()))?;
        let id = self.store.slots_mut().add_stepper(at_rest(&stepper))?;
        self.stepping.steppers.resize_with(id.index(), || Arc::new(Steady));
        self.stepping.steppers.push(Arc::new(stepper));
        Ok(id)
    }

    /// Chooses the scheme of one value.
    pub fn set_value_stepper(&mut self, value: ValueId, stepper: StepperId) -> Result<(), ProblemError> {
        self.assign(vec![self.store.slots().slot(value)?], stepper)
    }

    /// Chooses the scheme of one component of a mesh. Refinement passes it on.
    pub fn set_component_stepper(
        &mut self,
        mesh: MeshId,
        component: usize,
        stepper: StepperId,
    ) -> Result<(), ProblemError> {
        self.check(mesh)?;
        let slots = match self.view(mesh).nodal_values(component) {
            Ok(values) => values.iter().map(|value| value.slot()).collect(),
            Err(_) => self.slots_of(self.view(mesh).values(component)?)?,
        };
        self.assign(slots, stepper)
    }

    /// Chooses the scheme of a mesh's positions, which gives its velocity.
    pub fn set_position_stepper(&mut self, mesh: MeshId, stepper: StepperId) -> Result<(), ProblemError> {
        self.check(mesh)?;
        self.assign(self.position_slots(mesh), stepper)
    }

    pub(crate) fn slots_of(&self, values: Vec<ValueId>) -> Result<Vec<Slot>, ProblemError> {
        Ok(values.into_iter().map(|id| self.store.slots().slot(id)).collect::<Result<_, _>>()?)
    }

    fn position_slots(&self, mesh: MeshId) -> Vec<Slot> {
        let (mesh, store) = (self.mesh(mesh), &self.store);
        mesh.nodes()
            .iter()
            .flat_map(|&node| {
                (0..mesh.layout().node().coordinates()).map(move |k| store.first_slot(node).offset(k))
            })
            .collect()
    }

    fn assign(&mut self, slots: Vec<Slot>, stepper: StepperId) -> Result<(), ProblemError> {
        require(!self.is_running(), || {
            "a scheme cannot change during a run, whose history it would misread; call `set_time` to begin another".into()
        })?;
        require(stepper.index() < self.stepping.steppers.len(), || {
            "the time stepper is from another problem".into()
        })?;
        slots.into_iter().for_each(|slot| self.store.slots_mut().set_stepper(slot, stepper));
        Ok(())
    }
}

/// Weights of zero, for as many levels as a scheme has.
fn at_rest(stepper: &dyn TimeStepper) -> Weights {
    Weights::new(0, vec![0.0; stepper.levels()], Vec::new())
}

impl Problem {
    /// The present time.
    pub fn time(&self) -> f64 {
        self.store.clock().time()
    }

    /// Whether a run has started.
    pub(crate) fn is_running(&self) -> bool {
        !self.store.clock().steps().is_empty()
    }

    /// Ends any run and sets the time at which the next starts. Fails unless it is finite.
    pub fn set_time(&mut self, time: f64) -> Result<(), ProblemError> {
        require(time.is_finite(), || format!("the time must be finite, not {time}"))?;
        self.stepping.controller = Controller::default();
        self.set_clock(Clock::new(time, Vec::new()))
    }

    /// Solves with every time derivative zero. Before a run starts, so does [`solve`](Self::solve).
    ///
    /// During a run this leaves every value at rest, so results are steady and further steps go on from there.
    pub fn solve_steady(&mut self) -> Result<Solve, ProblemError> {
        if !self.is_running() {
            return self.solve();
        }
        self.transaction(|problem| {
            problem.take_in_changes()?;
            // Outside a run, no scheme gives a time derivative.
            let clock = problem.store.clock().clone();
            problem.set_clock(Clock::new(clock.time(), Vec::new()))?;
            let solve = problem.newton_solve()?;
            problem.set_clock(clock)?;
            problem.put_all_at_rest();
            problem.note_values();
            Ok(solve)
        })
    }

    fn put_all_at_rest(&mut self) {
        let slots: Vec<_> = self.store.slots().iter().collect();
        slots.into_iter().for_each(|slot| self.store.slots_mut().put_at_rest(slot));
    }

    pub(crate) fn set_clock(&mut self, clock: Clock) -> Result<(), ProblemError> {
        self.store.set_clock(clock);

        let clock = self.store.clock().clone();
        for (index, stepper) in self.stepping.steppers.iter().enumerate().skip(1) {
            let weights =
                if clock.steps().is_empty() { at_rest(stepper.as_ref()) } else { stepper.weights(&clock) };
            let finite = (1..=2).flat_map(|order| weights.derivative(order)).all(|weight| weight.is_finite());
            require(finite && weights.levels() <= stepper.levels(), || {
                format!(
                    "the scheme {} has no finite weights on its {} levels for the steps {:?}",
                    stepper.name(),
                    stepper.levels(),
                    clock.steps()
                )
            })?;

            self.store.slots_mut().set_weights(StepperId::from_index(index as u8), weights);
        }
        Ok(())
    }
}
