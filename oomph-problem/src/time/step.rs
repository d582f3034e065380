//! One step in time.

use oomph_data::{Clock, StepperId};
use oomph_timestep::StepControl;

use crate::error::{ProblemError, require};
use crate::{Event, Problem, Solve, Start};

pub(super) type Judge<'a> = &'a mut dyn FnMut(&mut Problem) -> Result<f64, ProblemError>;

/// A report on one time step.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The time reached.
    pub time: f64,
    /// The size of the step.
    pub size: f64,
    /// Its last solve.
    pub solve: Solve,
    /// The estimated error in time, if the step was adaptive.
    pub error: Option<f64>,
    /// How many larger steps were tried and rejected.
    pub rejected: usize,
}

/// A step that fails leaves values, history, positions, meshes and clock as they were.
impl Problem {
    /// After solving each step, up to `adaptations` times adapts the meshes and solves it again.
    pub fn set_step_adaptations(&mut self, adaptations: usize) {
        self.stepping.adaptations = adaptations;
    }

    /// Chooses the settings of [`step_adaptively`](Self::step_adaptively).
    pub fn set_step_control(&mut self, control: StepControl) {
        self.stepping.control = Some(control);
    }

    /// Shifts the history, moves clock and nodes on by `size`, and solves.
    ///
    /// Fails if the size is not positive and finite, no value has a scheme, or the solve fails.
    pub fn step(&mut self, size: f64) -> Result<Step, ProblemError> {
        let time = self.time() + size;
        self.fixed_step(size, time)
    }

    /// As [`step`](Self::step), in one step to exactly this time.
    pub fn step_to(&mut self, time: f64) -> Result<Step, ProblemError> {
        let size = time - self.time();
        self.fixed_step(size, time)
    }

    /// Takes a step of `size`, or to exactly `until` if that is no further, but for the rounding that the
    /// clock has gathered. A loop of these leaves no sliver at its end.
    pub fn step_towards(&mut self, until: f64, size: f64) -> Result<Step, ProblemError> {
        let drift = f64::EPSILON * self.time().abs() * (self.store.clock().step_count() + 4) as f64;
        if until - self.time() <= size * (1.0 + 1e-9) + drift.min(0.1 * size) {
            self.step_to(until)
        } else {
            self.step(size)
        }
    }

    fn fixed_step(&mut self, size: f64, time: f64) -> Result<Step, ProblemError> {
        self.check_step(size, time)?;
        self.transaction(|problem| {
            problem.get_ready(size)?;
            problem.attempt(size, time, None)
        })
    }

    pub(super) fn check_step(&self, size: f64, time: f64) -> Result<(), ProblemError> {
        StepControl::check_step(size)?;
        require(time > self.time() && time.is_finite(), || {
            format!("a step of {size:e} cannot advance the time {}", self.time())
        })
    }

    /// Starts a run with this spacing, or takes in what has changed since its last step.
    pub(super) fn get_ready(&mut self, spacing: f64) -> Result<(), ProblemError> {
        require(self.stepping.steppers.len() > 1, || "time steps need `set_time_stepper` first".into())?;
        let slots = self.store.slots();
        require(
            slots.is_empty() || slots.iter().any(|slot| slots.stepper(slot) != StepperId::STEADY),
            || {
                "no value has a time-stepping scheme, so a step would be a steady solve; `add_time_stepper` only \
             makes one, for `set_component_stepper`, and `set_time_stepper` gives it to every value".into()
            },
        )?;
        if !self.is_running() {
            self.begin(spacing)?;
        }
        self.take_in_changes()?;
        self.stepping.restored = false;
        Ok(())
    }

    /// Takes a step. If it is an adaptive one, `judge` sees its first solve and gives its error or refuses it.
    pub(super) fn attempt(
        &mut self,
        size: f64,
        time: f64,
        judge: Option<Judge>,
    ) -> Result<Step, ProblemError> {
        let start = self.store.clock().clone();
        let is_first = start.step_count() == 0;
        // An adaptive step is made so small that its history does not matter.
        let needs_history = is_first && judge.is_none();
        let by_itself = needs_history && self.stepping.start == Start::SelfStarting;
        let move_on = |problem: &mut Problem| {
            if by_itself { problem.start_by_itself(size, time) } else { problem.advance(size, time) }
        };
        let rest = if needs_history && !by_itself { self.look_at_start()? } else { None };
        let restarts = is_first && self.stepping.adaptations > 0;
        if restarts {
            self.store.slots_mut().stash();
        }
        let mut solve = move_on(self)?;
        let error = judge.map(|judge| judge(self)).transpose()?;
        if let Some(rest) = rest {
            self.warn_unless_at_rest(rest, &solve);
        }
        for _ in 0..self.stepping.adaptations {
            if self.adapt_by_errors()?.is_none() {
                break;
            }
            if restarts {
                self.store.slots_mut().unstash(true);
                self.set_clock(start.clone())?;
                self.begin_again()?;
                self.take_in_changes()?;
                self.store.slots_mut().stash();
                solve = move_on(self)?;
            } else {
                solve = self.newton_solve()?;
            }
        }
        if restarts {
            self.store.slots_mut().unstash(false);
        }
        self.run_hooks(Event::AfterTimeStep)?;
        Ok(Step { time, size, solve, error, rejected: 0 })
    }

    /// Moves history, clock and nodes on, and solves.
    pub(super) fn advance(&mut self, size: f64, time: f64) -> Result<Solve, ProblemError> {
        self.shift(size, time, self.store.clock().step_count() + 1)?;
        self.move_nodes()?;
        self.newton_solve()
    }

    /// Moves the history and the clock on.
    pub(super) fn shift(&mut self, size: f64, time: f64, step_count: u64) -> Result<(), ProblemError> {
        self.take_in_changes()?;
        let clock = self.store.clock();
        let rules: Vec<_> = self.stepping.steppers.iter().map(|stepper| stepper.shift(clock)).collect();
        let steps = [size].into_iter().chain(clock.steps().iter().copied()).take(clock.steps().len());
        let next = Clock::new(time, steps.collect()).with_step_count(step_count);
        self.store.slots_mut().shift(&rules);
        self.set_clock(next)
    }

    /// Runs the hooks and places the nodes. Assembly finds any element that this inverts.
    pub(super) fn move_nodes(&mut self) -> Result<(), ProblemError> {
        self.run_hooks(Event::BeforeTimeStep)?;
        let mut last = std::mem::take(&mut self.stepping.placed).into_iter();
        for (index, mesh) in self.meshes.iter().enumerate() {
            let unmoved = last.next().filter(|placed| mesh.is_placed(&self.store, placed));
            let placed = unmoved.map_or_else(|| mesh.place_nodes(&mut self.store), Ok)?;
            let position = self.store.first_slot(mesh.nodes()[0]);
            if placed.reads_time() && self.store.slots().stepper(position) == StepperId::STEADY {
                self.warnings.once(format!("velocity of mesh {index}"), || {
                    format!(
                        "mesh {index} moves, but its positions have no scheme, so its equations take it to be at \
                         rest; give them one with `set_position_stepper`"
                    )
                });
            }
            self.stepping.placed.push(placed);
        }
        Ok(())
    }
}
