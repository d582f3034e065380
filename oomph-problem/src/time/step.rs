//! One step in time, of a given size or of one that meets a tolerance.

use oomph_data::Clock;
use oomph_timestep::StepControl;

use crate::error::{ProblemError, require};
use crate::{Event, Problem, Solve};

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
    /// Fails if the size is not positive and finite, no scheme is set, or the solve fails.
    pub fn step(&mut self, size: f64) -> Result<Step, ProblemError> {
        let time = self.time() + size;
        self.transaction(|problem| problem.attempt(size, size, time, |_| Ok(None)))
    }

    /// As [`step`](Self::step), in one step to exactly this time.
    pub fn step_to(&mut self, time: f64) -> Result<Step, ProblemError> {
        let size = time - self.time();
        self.transaction(|problem| problem.attempt(size, size, time, |_| Ok(None)))
    }

    /// Takes one step that meets the tolerance, and ends at `until` exactly if it gets that far.
    ///
    /// A step is tried again, smaller, if its error is too large, Newton's method fails or an element
    /// inverts. Fails if that reaches the minimum step, if `until` is not ahead, or if there is no
    /// [step control](Self::set_step_control).
    pub fn step_adaptively(&mut self, until: f64) -> Result<Step, ProblemError> {
        let before = self.stepping.controller.clone();
        self.try_steps(until).inspect_err(|_| self.stepping.controller = before)
    }

    fn try_steps(&mut self, until: f64) -> Result<Step, ProblemError> {
        let control = self
            .stepping
            .control
            .ok_or_else(|| ProblemError::Invalid("adaptive steps need `set_step_control` first".into()))?;
        let (now, mut wanted, mut rejected) = (self.time(), self.stepping.controller.next_step, 0);
        require(until > now, || format!("the end time {until} is not after the present, {now}"))?;
        // The history keeps the spacing of the first try, so that a jump at the start can be passed.
        let spacing = control.choose(wanted, until - now);
        loop {
            let (size, mut factor, mut too_large) = (control.choose(wanted, until - now), 0.25, false);
            let judge = |problem: &mut Problem| {
                let (error, suggested) = problem.judge_step(control.tolerance())?;
                if error > control.tolerance() {
                    (factor, too_large) = (suggested, true);
                    return Err(ProblemError::Invalid(format!(
                        "its error of {error:.2e} is above the tolerance"
                    )));
                }
                problem.stepping.controller.next_step = Some(size * suggested);
                Ok(Some(error))
            };
            let time = if size == until - now { until } else { now + size };
            match self.transaction(|problem| problem.attempt(size, spacing, time, judge)) {
                Err(error) if too_large || error.may_be_overreach() => {
                    log::info!("rejected a step of {size:e} at time {now}: {error}");
                    wanted = Some(control.cut(now, size, factor, error.to_string())?);
                    rejected += 1;
                }
                result => return result.map(|step| Step { rejected, ..step }),
            }
        }
    }

    /// `judge` sees the first solve, and may refuse it.
    fn attempt(
        &mut self,
        size: f64,
        spacing: f64,
        time: f64,
        judge: impl FnOnce(&mut Problem) -> Result<Option<f64>, ProblemError>,
    ) -> Result<Step, ProblemError> {
        StepControl::check_step(size)?;
        require(time > self.time() && time.is_finite(), || {
            format!("a step of {size:e} cannot advance the time {}", self.time())
        })?;
        require(self.stepping.steppers.len() > 1, || "time steps need `set_time_stepper` first".into())?;
        if self.store.clock().steps().is_empty() {
            self.begin(spacing)?;
        }
        let start = self.store.clock().clone();
        let restarts = start.step_count() == 0 && self.stepping.adaptations > 0;
        if restarts {
            self.store.slots_mut().stash();
        }
        self.advance(size, time)?;
        let mut solve = self.newton_solve()?;
        let error = judge(self)?;
        for _ in 0..self.stepping.adaptations {
            if self.adapt_by_errors()?.is_none() {
                break;
            }
            if restarts {
                self.store.slots_mut().unstash(true);
                self.set_clock(start.clone())?;
                self.begin_again()?;
                self.store.slots_mut().stash();
                self.advance(size, time)?;
            }
            solve = self.newton_solve()?;
        }
        if restarts {
            self.store.slots_mut().unstash(false);
        }
        self.run_hooks(Event::AfterTimeStep)?;
        Ok(Step { time, size, solve, error, rejected: 0 })
    }

    fn advance(&mut self, size: f64, time: f64) -> Result<(), ProblemError> {
        let clock = self.store.clock();
        let rules: Vec<_> = self.stepping.steppers.iter().map(|stepper| stepper.shift(clock)).collect();
        let steps = [size].into_iter().chain(clock.steps().iter().copied()).take(clock.steps().len());
        let next = Clock::new(time, steps.collect()).with_step_count(clock.step_count() + 1);
        self.store.slots_mut().shift(&rules);
        self.set_clock(next)?;
        self.run_hooks(Event::BeforeTimeStep)?;
        // Assembly finds any element that this inverts.
        let mut last = std::mem::take(&mut self.stepping.placed).into_iter();
        for mesh in &self.meshes {
            let unmoved = last.next().filter(|placed| mesh.is_placed(&self.store, placed));
            self.stepping.placed.push(unmoved.map_or_else(|| mesh.place_nodes(&mut self.store), Ok)?);
        }
        Ok(())
    }
}
