//! Carrying out the step `time`.

use oomph_console::Outcome;
use oomph_mesh::unstable::MeshParts;
use oomph_problem::{MeshId, Problem, ProblemError, Step};
use oomph_timestep::{Bdf, Newmark, TimeStepper};

use super::{Runner, set};
use crate::results::evaluate::Evaluator;
use crate::steps::checkpoint::{Saved, Started};
use crate::steps::interrupt;
use crate::steps::plan::Stage;
use crate::steps::timing::{Scheme, Timing};

/// Gives one scheme to the components that have a second derivative, by their `orders`, and another to the rest.
fn set_by_order(
    problem: &mut Problem,
    mesh: MeshId,
    orders: &[usize],
    (first, second): (impl TimeStepper, impl TimeStepper),
) -> Outcome {
    problem.set_time_stepper(first)?;
    if orders.contains(&2) {
        let second = problem.add_time_stepper(second)?;
        for component in (0..orders.len()).filter(|&component| orders[component] == 2) {
            problem.set_component_stepper(mesh, component, second)?;
        }
    }
    Ok(())
}

pub(super) fn start_run(problem: &mut Problem, mesh: MeshId, scheme: Scheme) -> Outcome {
    problem.set_time(problem.time())?;
    let orders = problem.mesh(mesh).discrete().time_orders()?;
    match scheme {
        Scheme::Bdf(order) => _ = problem.set_time_stepper(Bdf::new(order)?)?,
        // Newmark's scheme is of first order in a field that has only a first derivative, and rings.
        Scheme::Mixed if orders.contains(&1) => {
            set_by_order(problem, mesh, &orders, (Bdf::new(2)?, Newmark::default()))?
        }
        Scheme::Newmark | Scheme::Mixed => _ = problem.set_time_stepper(Newmark::default())?,
        Scheme::Alpha(scheme) => {
            let scheme = scheme.unwrap_or_default();
            set_by_order(problem, mesh, &orders, (scheme.for_first_order(), scheme))?;
        }
    }
    Ok(())
}

fn one_step(problem: &mut Problem, timing: &Timing) -> Result<Step, ProblemError> {
    match timing.control {
        Some(_) => problem.step_adaptively(timing.until),
        None => problem.step_towards(timing.until, timing.dt),
    }
}

impl Runner<'_> {
    pub(super) fn in_time(&mut self, stage: &Stage, timing: &Timing, is_resumed: bool) -> Outcome {
        set(&mut self.problem, &stage.set)?;
        self.problem.set_step_adaptations(stage.adapt.map_or(0, |adapt| adapt.0));
        timing.control.iter().for_each(|&control| self.problem.set_step_control(control));
        for (field, tolerance) in &timing.absolute_tolerances {
            self.problem.set_absolute_time_tolerance(self.mesh, field.as_str(), *tolerance)?;
        }
        if timing.starts && !is_resumed {
            start_run(&mut self.problem, self.mesh, timing.scheme)?;
            self.started.push(Started { step: stage.index, is_newmark: false });
            self.problem.start(timing.dt)?;
        }
        if self.recorder.frames == 0 {
            self.recorder.frame(&self.problem)?;
        }
        let (quantities, mesh) = (&self.recorder.wanted.quantities, self.mesh);
        let margin = timing.stop.map(|stop| {
            move |problem: &Problem| {
                let margin = Evaluator::new(quantities, problem, mesh, None).margin(&quantities.stops[stop]);
                margin.map_err(|error| ProblemError::Invalid(format!("in `stop_when`: {}", error.message())))
            }
        });
        let start = self.problem.time();
        let mut has_stopped = is_resumed && margin.map_or(Ok(0.0), |margin| margin(&self.problem))? > 0.0;
        if is_resumed && (has_stopped || start >= timing.until) && stage.index + 1 == self.stages.len() {
            log::warn!("the restart file is already at the end of the run; raise `until`");
        } else if start >= timing.until && !is_resumed {
            log::warn!("step {} does nothing, since the time is already {start}", stage.index + 1);
        }
        while self.problem.time() < timing.until && !has_stopped {
            let step;
            (step, has_stopped) = match margin {
                Some(margin) => self.problem.step_or_stop(|problem| one_step(problem, timing), margin)?,
                None => (one_step(&mut self.problem, timing)?, false),
            };
            self.record_step(stage, &step, has_stopped || step.time >= timing.until)?;
            self.recorder.reporter.progress((step.time - start) / (timing.until - start))?;
        }
        self.review_adaptation(stage)
    }

    /// Writes the row of a step, and its frame and checkpoint if it has them.
    fn record_step(&mut self, stage: &Stage, step: &Step, is_last: bool) -> Outcome {
        let mut row = self.solved(stage)?.with("time", step.time);
        if let Some(error) = step.error {
            row = row
                .with("dt", step.size)
                .with("time_error_estimate", error)
                .with("rejected_steps", step.rejected);
        }
        let every = stage.timing.as_ref().map_or(1, |timing| timing.every);
        if is_last || self.problem.store().clock().step_count().is_multiple_of(every) {
            self.recorder.frame(&self.problem)?;
        }
        self.recorder.row(row, &mut self.problem, &step.solve, self.errors.as_deref())?;
        if let Some(path) = &stage.checkpoint {
            let saved = Saved::new(self.statement, stage.index, self.recorder.frames, &self.started);
            self.recorder.checkpoint(path, &self.problem, &saved)?;
        }
        interrupt::check(&self.problem)
    }
}
