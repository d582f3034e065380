//! Carrying out the steps.

mod goals;
mod studies;

use std::path::Path;

use oomph_analysis::{Bookmark, Branch};
use oomph_data::{StepperId, ValueId};
use oomph_element::ElementError;
use oomph_mesh::unstable::MeshParts;
use oomph_problem::{MeshId, Newton, Problem, ProblemError, Solve, Start};
use oomph_timestep::{Bdf, GeneralisedAlpha, Newmark};

use super::checkpoint::{Saved, Statement};
use super::plan::{Scheme, Stage, Timing};
use crate::results::recorder::{Reached, Recorder, Wanted};
use crate::setup::fields::Initial;
use crate::text::source::Source;
use oomph_console::Outcome;
use oomph_console::flags::RunFlags;
use oomph_console::report::Row;

/// A problem that is ready to run.
pub(crate) struct Plan {
    pub problem: Problem,
    pub mesh: MeshId,
    pub initial: Vec<Initial>,
    pub stages: Vec<Stage>,
    pub statement: Statement,
}

struct Runner<'a> {
    problem: Problem,
    mesh: MeshId,
    stages: &'a [Stage],
    statement: &'a Statement,
    source: &'a Source,
    recorder: Recorder<'a>,
    /// Those of the last solve, if its step adapts.
    errors: Option<Vec<f64>>,
    /// Whether the fields hold a solution.
    is_solved: bool,
    /// The branch that the last steps have followed, with its parameter.
    branch: Option<(ValueId, Branch)>,
    /// Where a restart takes one up.
    bookmark: Option<Bookmark>,
}

/// A field that has no second derivative has no initial rate either.
fn start_alpha(problem: &mut Problem, mesh: MeshId, scheme: GeneralisedAlpha) -> Outcome<StepperId> {
    let orders = problem.mesh(mesh).discrete().time_orders()?;
    let usual = problem.set_time_stepper(scheme.for_first_order())?;
    if orders.contains(&2) {
        let second = problem.add_time_stepper(scheme)?;
        for component in (0..orders.len()).filter(|&component| orders[component] == 2) {
            problem.set_component_stepper(mesh, component, second)?;
        }
    }
    Ok(usual)
}

fn start_run(problem: &mut Problem, mesh: MeshId, scheme: Scheme) -> Outcome {
    problem.set_time(problem.time())?;
    problem.set_start(Start::SelfStarting);
    match scheme {
        Scheme::Bdf(order) => problem.set_time_stepper(Bdf::new(order)?)?,
        Scheme::Newmark => problem.set_time_stepper(Newmark::default())?,
        Scheme::Alpha(scheme) => start_alpha(problem, mesh, scheme.unwrap_or_default())?,
    };
    Ok(())
}

fn set(problem: &mut Problem, values: impl IntoIterator<Item = (ValueId, f64)>) -> Result<(), ProblemError> {
    values.into_iter().try_for_each(|(id, value)| Ok(problem.store_mut().set_value(id, value)?))
}

impl Plan {
    /// Sets the parameters of the first step, and the initial state.
    pub fn begin(&mut self, source: &Source) -> Outcome {
        set(&mut self.problem, self.stages[0].set.iter().copied())?;
        for initial in &self.initial {
            initial
                .apply(&mut self.problem, self.mesh)
                .map_err(|error| source.show(initial.place, &error.to_string()))?;
        }
        if self.stages[0].timing.is_none() {
            self.problem.clear_initial_conditions();
        }
        Ok(())
    }

    fn restore(&mut self, path: &Path) -> Outcome<(Reached, Option<Bookmark>)> {
        let saved = Saved::read(path, &self.statement)?;
        let step = (saved.step as usize).clamp(1, self.stages.len());
        // A branch is steady, whatever ran before it.
        for timing in self.stages[..if saved.bookmark.is_some() { 0 } else { step }]
            .iter()
            .filter_map(|stage| stage.timing.as_ref())
            .filter(|timing| timing.starts)
        {
            start_run(&mut self.problem, self.mesh, timing.scheme)?;
        }
        self.problem.restore(path)?;
        Ok((Reached { step, time: self.problem.time(), frames: saved.frames }, saved.bookmark))
    }

    /// Runs the steps, or those that are left after a `restart` file.
    pub fn run(
        mut self,
        source: &Source,
        wanted: &Wanted,
        flags: &RunFlags,
        restart: Option<&Path>,
    ) -> Outcome {
        let (reached, bookmark) = restart.map(|path| self.restore(path)).transpose()?.unzip();
        if reached.is_none() {
            self.begin(source)?;
        }
        let recorder = Recorder::new(flags.reporter()?, source, wanted, self.mesh, reached)?;
        let mut runner = Runner {
            problem: self.problem,
            mesh: self.mesh,
            stages: &self.stages,
            statement: &self.statement,
            source,
            recorder,
            errors: None,
            is_solved: reached.is_some(),
            branch: None,
            bookmark: bookmark.flatten(),
        };
        let first = reached.map_or(0, |reached| reached.step - 1);
        let outcome = (first..self.stages.len())
            .try_for_each(|index| runner.stage(index, reached.is_some() && index == first));
        // Whatever was solved before a failure is kept.
        let written = if runner.is_solved {
            runner.recorder.write_all(&runner.problem, runner.errors.as_deref())
        } else {
            Ok(())
        };
        outcome.and(written)?;
        runner.recorder.reporter.finish()
    }
}

impl Runner<'_> {
    fn stage(&mut self, index: usize, is_resumed: bool) -> Outcome {
        let stage = &self.stages[index];
        if let Some((_, limits)) = stage.adapt {
            self.problem.mesh_mut(self.mesh).set_limits(limits);
        }
        self.branch.take_if(|_| stage.study.is_none() || !stage.set.is_empty());
        let outcome = match (&stage.timing, stage.study) {
            (Some(timing), _) => self.in_time(index, timing, is_resumed),
            (None, Some(study)) => self.study(index, study),
            (None, None) => match stage.goal {
                Some((entry, tolerance)) => self.reach_goal(index, entry, tolerance),
                None => self.steady(index),
            },
        };
        outcome.map_err(|error| match error.downcast::<ProblemError>() {
            Ok(error) => self.source.show(stage.place, &explain(&error)).into(),
            Err(other) => other,
        })?;
        self.problem.clear_initial_conditions();
        if index + 1 < self.stages.len() && stage.timing.is_none() {
            self.recorder.between_steps(index + 1, &self.problem, self.errors.as_deref())?;
        }
        Ok(())
    }

    /// Estimates the errors of a new solution, and starts its row.
    fn solved(&mut self, index: usize) -> Outcome<Row> {
        self.is_solved = true;
        self.errors =
            self.stages[index].adapt.map(|_| self.problem.estimate_errors(self.mesh)).transpose()?;
        Ok(self.first_columns(index))
    }

    fn steady(&mut self, index: usize) -> Outcome {
        let stage = &self.stages[index];
        self.problem.set_time(self.problem.time())?;
        let mut changes = &stage.set[..];
        for left in (0..=stage.adapt.map_or(0, |adapt| adapt.0)).rev() {
            let solve = self.solve_round(std::mem::take(&mut changes))?;
            let row = self.solved(index)?;
            self.recorder.row(row, &mut self.problem, &solve, self.errors.as_deref())?;
            let Some(errors) = self.errors.as_deref().filter(|_| left > 0) else { break };
            if self.problem.adapt_to_errors(self.mesh, errors)?.is_none() {
                break;
            }
            self.errors = None;
        }
        Ok(())
    }

    /// Solves on the present mesh of a steady step, and says how large that is.
    fn solve_round(&mut self, changes: &[(ValueId, f64)]) -> Result<Solve, ProblemError> {
        let count = self.problem.mesh(self.mesh).element_count();
        self.recorder.reporter.status(format!("solving on {count} elements"));
        self.solve(changes)
    }

    /// Solves with changed parameters, by way of values between if need be; or failing that, with a line search.
    fn solve(&mut self, changes: &[(ValueId, f64)]) -> Result<Solve, ProblemError> {
        let old =
            changes.iter().map(|&(id, _)| self.problem.store().value(id)).collect::<Result<Vec<_>, _>>()?;
        let between = |problem: &mut Problem, share: f64| {
            set(
                problem,
                changes.iter().zip(&old).map(|(&(id, new), old)| (id, (1.0 - share) * old + share * new)),
            )
        };
        if self.is_solved && !changes.is_empty() {
            return self.problem.solve_by_continuation(0.0, 1.0, between).map_err(|error| match error {
                ProblemError::NotConverged { residuals, .. } => {
                    let reached: Vec<_> = changes
                        .iter()
                        .filter_map(|change| Some(self.problem.store().value(change.0).ok()?.to_string()))
                        .collect();
                    ProblemError::NotConverged {
                        reason: format!("finds no solution once `set` goes beyond {}", reached.join(", ")),
                        residuals,
                    }
                }
                other => other,
            });
        }
        match self.problem.solve() {
            Err(
                ProblemError::NotConverged { .. } | ProblemError::Element(ElementError::NotFinite { .. }),
            ) => {
                self.problem.set_newton(Newton::default().with_line_search(true).with_max_iterations(60));
                let second = self.problem.solve();
                self.problem.set_newton(Newton::default());
                second
            }
            first => first,
        }
    }

    fn first_columns(&self, index: usize) -> Row {
        if self.stages.len() > 1 { Row::default().with("step", index + 1) } else { Row::default() }
    }

    fn in_time(&mut self, index: usize, timing: &Timing, is_resumed: bool) -> Outcome {
        let stage = &self.stages[index];
        set(&mut self.problem, stage.set.iter().copied())?;
        self.problem.set_step_adaptations(stage.adapt.map_or(0, |adapt| adapt.0));
        timing.control.iter().for_each(|&control| self.problem.set_step_control(control));
        if timing.starts && !is_resumed {
            start_run(&mut self.problem, self.mesh, timing.scheme)?;
            self.problem.start(timing.dt)?;
        }
        if self.recorder.frames == 0 {
            self.recorder.frame(&self.problem)?;
        }
        let start = self.problem.time();
        if start >= timing.until && index + 1 == self.stages.len() {
            log::warn!("the restart file is already at the end of the run; raise `until`");
        }
        while self.problem.time() < timing.until {
            let step = match timing.control {
                Some(_) => self.problem.step_adaptively(timing.until)?,
                None => self.problem.step_towards(timing.until, timing.dt)?,
            };
            let mut row = self.solved(index)?.with("time", step.time);
            if let Some(error) = step.error {
                row = row
                    .with("dt", step.size)
                    .with("time_error_estimate", error)
                    .with("rejected_steps", step.rejected);
            }
            if self.problem.store().clock().step_count().is_multiple_of(timing.every)
                || step.time >= timing.until
            {
                self.recorder.frame(&self.problem)?;
            }
            self.recorder.row(row, &mut self.problem, &step.solve, self.errors.as_deref())?;
            if let Some(path) = &stage.checkpoint {
                self.problem.save_with(path, &Saved::new(self.statement, index + 1, self.recorder.frames))?;
            }
            self.recorder.reporter.progress((step.time - start) / (timing.until - start))?;
        }
        Ok(())
    }
}

/// An error of the library, with its advice in the terms of a file.
pub(crate) fn explain(error: &ProblemError) -> String {
    let advice =
        "Give a better `initial` value or a smaller `dt`, or reach the parameters by steps that have `set`";
    error
        .to_string()
        .replace("Try a line search or a better start", advice)
        .replace("`fix_level`", "`mean`")
        .replace("`Problem::fix_level`", "`mean`")
}
