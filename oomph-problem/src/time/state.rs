//! The state of a run, and which scheme each value has.

use std::sync::Arc;

use oomph_data::unstable::Slot;
use oomph_data::{Clock, StepperId, ValueId, Weights};
use oomph_element::Coefficient;
use oomph_mesh::unstable::Placed;
use oomph_timestep::{Steady, StepControl, TimeStepper};

use crate::context::Context;
use crate::error::{ProblemError, require};

/// Where the history of a multistep scheme, such as BDF, comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// From the initial conditions at earlier times. Whatever has none, or one that does not change with
    /// time, starts from rest; if the problem is not at rest, that costs the scheme its order.
    FromHistory,
    /// From the first step, which needs only the initial state and keeps the scheme's order.
    ///
    /// BDF2 takes one step of BDF1. Higher orders fill the first step with smaller ones that grow.
    /// Equations of second order in time still read their velocity from the initial conditions. A history
    /// that you write by hand after [`start`](crate::Problem::start) is used as it is.
    #[default]
    SelfStarting,
}

#[derive(Clone)]
pub(crate) enum Initial {
    Component(usize, usize, Coefficient),
    Value(ValueId, Coefficient),
}

/// The store as the run last left it.
#[derive(Clone, Default)]
pub(super) struct Known {
    /// The slots that were born later have no history.
    pub births: u32,
    /// The present values; none inside a step or solve, where they change by right.
    pub values: Option<Arc<Vec<f64>>>,
}

/// What adaptive stepping carries from one step to the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Controller {
    pub next_step: Option<f64>,
    /// The time of the first adaptive step's start.
    pub origin: Option<f64>,
    /// The least and the greatest value so far of each group in the default error norm.
    pub ranges: Vec<[f64; 2]>,
    /// The least scale of each, from the loads to come, and the times at which those are greatest.
    pub floors: Vec<f64>,
    pub peaks: Vec<f64>,
}

/// Everything that a run keeps, beside the clock and the history in the store.
#[derive(Clone)]
pub(crate) struct Stepping {
    /// In the order of their ids.
    pub(super) steppers: Vec<Arc<dyn TimeStepper>>,
    pub(super) controller: Controller,
    /// For each mesh, how the last step placed its nodes. Whatever else moves them clears this.
    pub(super) placed: Vec<Placed>,
    pub(super) initial: Vec<Initial>,
    /// How many of those the run has used.
    pub(super) used: usize,
    /// Whether the run has just been restored from a file.
    pub(super) restored: bool,
    /// Whether the user has written any of its history.
    pub(super) has_given_history: bool,
    pub(super) known: Known,
    pub(super) formulas: Option<super::switches::Formulas>,
    pub switch_times: Arc<[f64]>,
    /// Whether the next step must not look back, since the data have just switched.
    pub starts_anew: bool,
    /// The error that is always allowed in a component, by the index of its mesh and its number.
    pub absolute: std::collections::BTreeMap<[usize; 2], f64>,
    pub start: Start,
    pub control: Option<StepControl>,
    pub adaptations: usize,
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
            has_given_history: false,
            known: Known::default(),
            formulas: None,
            switch_times: Arc::new([]),
            starts_anew: false,
            absolute: Default::default(),
            start: Start::default(),
            control: None,
            adaptations: 0,
        }
    }
}

/// Weights of zero, for as many levels as a scheme has.
fn at_rest(stepper: &dyn TimeStepper) -> Weights {
    Weights::new(0, vec![0.0; stepper.levels()], Vec::new())
}

impl Stepping {
    pub fn add_scheme(
        &mut self,
        cx: &mut Context,
        stepper: Arc<dyn TimeStepper>,
    ) -> Result<StepperId, ProblemError> {
        self.assign(cx, Vec::new(), StepperId::STEADY)?;
        require(stepper.levels() > 0, || format!("the scheme {} keeps no level", stepper.name()))?;
        let id = cx.slots_mut().add_stepper(at_rest(stepper.as_ref()))?;
        self.steppers.resize_with(id.index(), || Arc::new(Steady));
        self.steppers.push(stepper);
        Ok(id)
    }

    /// The schemes, in the order of their ids.
    pub fn schemes(&self) -> &[Arc<dyn TimeStepper>] {
        &self.steppers
    }

    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// Notes that something other than a step has moved the nodes.
    pub fn forget_places(&mut self) {
        self.placed.clear();
    }

    /// Ends any run, and sets the time at which the next starts.
    pub fn end_run(&mut self, cx: &mut Context, time: f64) -> Result<(), ProblemError> {
        self.controller = Controller::default();
        self.set_clock(cx, Clock::new(time, Vec::new()))
    }

    pub fn assign(&self, cx: &mut Context, slots: Vec<Slot>, stepper: StepperId) -> Result<(), ProblemError> {
        require(!cx.is_running(), || {
            "a scheme cannot change during a run, whose history it would misread; call `set_time` to begin another".into()
        })?;
        require(stepper.index() < self.steppers.len(), || "the time stepper is from another problem".into())?;
        slots.into_iter().for_each(|slot| cx.slots_mut().set_stepper(slot, stepper));
        Ok(())
    }

    /// Sets the clock, and the weights that each scheme has by it.
    pub fn set_clock(&self, cx: &mut Context, clock: Clock) -> Result<(), ProblemError> {
        cx.store_mut().set_clock(clock);

        let clock = cx.clock().clone();
        for (index, stepper) in self.steppers.iter().enumerate().skip(1) {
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

            let id = cx.slots().stepper_at(index);
            cx.slots_mut().set_weights(id, weights);
        }
        Ok(())
    }
}
