//! Schemes, initial conditions and steps.

use std::sync::Arc;

use oomph_assembly::MeshId;
use oomph_data::{StepperId, ValueId};
use oomph_element::Coefficient;
use oomph_mesh::unstable::MeshParts;
use oomph_timestep::{StepControl, TimeStepper};

use super::Problem;
use crate::context::shared::Shared;
use crate::error::{ProblemError, require};
use crate::newton::report::Solve;
use crate::newton::settings::Newton;
use crate::time::adaptive::adaptive_step;
use crate::time::host::StepHost;
use crate::time::state::{Initial, Start};
use crate::time::step::{Step, begin_run, fixed_step, solve_at_rest};

/// A switch within this share of a step from its ends is on them.
const ON_THE_GRID: f64 = 1e-6;

/// Schemes are chosen before a run starts; each of these calls fails during one.
impl Problem {
    /// Gives every value and position this scheme, those added later too.
    pub fn set_time_stepper(&mut self, stepper: impl TimeStepper) -> Result<StepperId, ProblemError> {
        let id = self.add_time_stepper(stepper)?;
        self.cx.slots_mut().set_every_stepper(id);
        Ok(id)
    }

    /// Adds a scheme that only some values will have. Fails after 255 of them.
    pub fn add_time_stepper(&mut self, stepper: impl TimeStepper) -> Result<StepperId, ProblemError> {
        self.stepping.add_scheme(&mut self.cx, Arc::new(stepper))
    }

    /// Chooses the scheme of one value.
    pub fn set_value_stepper(&mut self, value: ValueId, stepper: StepperId) -> Result<(), ProblemError> {
        let slots = self.cx.slots_of(vec![value])?;
        self.stepping.assign(&mut self.cx, slots, stepper)
    }

    /// Chooses the scheme of one component of a mesh. Refinement passes it on.
    pub fn set_component_stepper(
        &mut self,
        mesh: MeshId,
        component: usize,
        stepper: StepperId,
    ) -> Result<(), ProblemError> {
        let mesh = self.check(mesh)?;
        let slots = match self.cx.nodal_slots(mesh, component) {
            Ok(slots) => slots,
            Err(_) => self.cx.slots_of(self.cx.view(mesh).values(component)?)?,
        };
        self.stepping.assign(&mut self.cx, slots, stepper)
    }

    /// Chooses the scheme of a mesh's positions, which gives its velocity.
    pub fn set_position_stepper(&mut self, mesh: MeshId, stepper: StepperId) -> Result<(), ProblemError> {
        let slots = self.cx.position_slots(self.check(mesh)?);
        self.stepping.assign(&mut self.cx, slots, stepper)
    }
}

impl Problem {
    /// The present time.
    pub fn time(&self) -> f64 {
        self.cx.time()
    }

    /// Ends any run and sets the time at which the next starts. Fails unless it is finite.
    pub fn set_time(&mut self, time: f64) -> Result<(), ProblemError> {
        require(time.is_finite(), || format!("the time must be finite, not {time}"))?;
        self.stepping.end_run(&mut self.cx, time)
    }

    /// Solves with every time derivative zero. Before a run starts, so does [`solve`](Self::solve).
    ///
    /// During a run this leaves every value at rest, so results are steady and further steps go on from there.
    pub fn solve_steady(&mut self) -> Result<Solve, ProblemError> {
        if !self.cx.is_running() {
            return self.solve();
        }
        self.transaction(solve_at_rest)
    }

    /// Chooses how runs start.
    pub fn set_start(&mut self, start: Start) {
        self.stepping.start = start;
    }

    /// Starts a component of a mesh at `value(x, t)`, which also gives its history.
    ///
    /// During a run, the component starts anew before the next step. Fails if there is no such component.
    pub fn set_initial_condition(
        &mut self,
        mesh: MeshId,
        component: usize,
        value: impl Fn(&[f64], f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), ProblemError> {
        let mesh = self.check(mesh)?;
        self.cx.mesh(mesh).layout().space_of(component)?;
        self.add_initial(Initial::Component(mesh, component, Coefficient::of_position_and_time(value)))
    }

    /// Starts one value at `value(t)`, which also gives its history. Fails if the handle is stale.
    pub fn set_initial_value(
        &mut self,
        id: ValueId,
        value: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Result<(), ProblemError> {
        self.store().status(id)?;
        self.add_initial(Initial::Value(id, Coefficient::of_position_and_time(move |_, t| value(t))))
    }

    /// Forgets the initial conditions, so that the next run starts from the values that there then are.
    pub fn clear_initial_conditions(&mut self) {
        self.stepping.clear_initial();
    }

    fn add_initial(&mut self, initial: Initial) -> Result<(), ProblemError> {
        if !self.stepping.is_at_start(&self.cx) {
            self.stepping.add_initial(initial);
            return Ok(());
        }
        self.transaction(|problem| {
            problem.stepping.add_initial(initial);
            problem.take_in_changes()?;
            problem.stepping.note_values(&mut problem.cx);
            Ok(())
        })
    }

    /// Starts a run at the present time, as if steps of this size had led to it.
    ///
    /// The first step calls this by itself; call it to see the initial state, or to change that or the history by hand. Fails if the step
    /// is not positive, or an initial condition is not finite.
    pub fn start(&mut self, step: f64) -> Result<(), ProblemError> {
        self.transaction(|problem| begin_run(problem, step))
    }

    /// Replaces the norm that adaptive steps compare with their tolerance.
    ///
    /// The default is the largest, over the components whose time derivatives the equations read, of the
    /// root-mean-square [error](Self::time_error) of the free values, over the range of values that the component has
    /// had. Moving nodes count as a field as large as their mesh, and each unknown of a generalised element as a
    /// component of its own. An error that is only rounding counts as none.
    pub fn set_time_error_norm(
        &mut self,
        norm: impl Fn(&Problem) -> Result<f64, ProblemError> + Send + 'static,
    ) {
        self.hooks.norm = Some(Shared::new(Box::new(norm)));
    }

    /// In the default norm, lets each step have this error in a field, however little that varies. Zero allows none.
    ///
    /// Fails if there is no such field, or the tolerance is negative.
    pub fn set_absolute_time_tolerance(
        &mut self,
        mesh: MeshId,
        field: impl Into<oomph_mesh::Component>,
        tolerance: f64,
    ) -> Result<(), ProblemError> {
        require(tolerance >= 0.0 && tolerance.is_finite(), || {
            format!("an absolute tolerance must be finite and not negative, unlike {tolerance}")
        })?;
        for component in self.try_view(mesh)?.mesh().components_of(field)? {
            self.stepping.absolute.insert([mesh.index(), component], tolerance);
        }
        Ok(())
    }

    /// Gives the times at which a closure in the equations or conditions switches, for steps to end on.
    ///
    /// Those of formulas are found without this.
    pub fn set_switch_times(&mut self, times: impl IntoIterator<Item = f64>) {
        self.stepping.switch_times = times.into_iter().collect();
    }

    /// The estimated error of the last step in one value or coordinate.
    ///
    /// Fails if the handle is stale, no step has been taken or the scheme has no estimate.
    pub fn time_error(&self, id: ValueId) -> Result<f64, ProblemError> {
        self.stepping.time_error(&self.cx, id)
    }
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
        self.fixed_step(size, self.time() + size)
    }

    /// No shorter step is tried, so unless Newton's method has the user's own settings, a line search is.
    fn fixed_step(&mut self, size: f64, time: f64) -> Result<Step, ProblemError> {
        let settings = self.solver.settings;
        match fixed_step(self, size, time) {
            Err(first @ ProblemError::NotConverged { .. }) if settings == Newton::default() => {
                self.solver.settings =
                    settings.with_line_search(true).with_max_iterations(5 * settings.max_iterations);
                let second = fixed_step(self, size, time);
                self.solver.settings = settings;
                second.map_err(|_| first)
            }
            result => result,
        }
    }

    /// As [`step`](Self::step), in one step to exactly this time.
    pub fn step_to(&mut self, time: f64) -> Result<Step, ProblemError> {
        self.fixed_step(time - self.time(), time)
    }

    /// Takes a step of `size`, or to exactly `until` if that is no further, but for the rounding that the
    /// clock has gathered. A loop of these leaves no sliver at its end.
    ///
    /// If a condition on the time switches within the step, that is taken in parts, and the scheme starts anew there.
    pub fn step_towards(&mut self, until: f64, size: f64) -> Result<Step, ProblemError> {
        let drift = f64::EPSILON * self.time().abs() * (self.cx.clock().step_count() + 4) as f64;
        let is_last = until - self.time() <= size * (1.0 + 1e-9) + drift.min(0.1 * size);
        let (size, end) = if is_last { (until - self.time(), until) } else { (size, self.time() + size) };
        let margin = (ON_THE_GRID * size).max(drift);
        let next_switch = |problem: &mut Problem| {
            problem.stepping.next_switch(&problem.cx, [problem.cx.time() + margin, end - margin])
        };
        let Some(mut switch) = next_switch(self)? else { return self.fixed_step(size, end) };
        self.transaction(|problem| {
            loop {
                problem.step_to(switch)?;
                problem.stepping.starts_anew = true;
                match next_switch(problem)? {
                    Some(next) => switch = next,
                    None => return Ok(Step { size, ..problem.step_to(end)? }),
                }
            }
        })
    }

    /// Takes one step that meets the tolerance, and ends at `until` exactly if it gets that far.
    ///
    /// A step is tried again, smaller, if its error is too large, Newton's method fails or an element
    /// inverts. One ends just before any jump in a condition or switch in a formula, and the next one passes it. Fails if the
    /// minimum step is reached, if `until` is not ahead, or if there is no
    /// [step control](Self::set_step_control).
    pub fn step_adaptively(&mut self, until: f64) -> Result<Step, ProblemError> {
        adaptive_step(self, until)
    }
}
