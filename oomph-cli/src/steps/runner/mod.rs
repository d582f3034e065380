//! Carrying out the steps.

mod goals;
mod studies;
mod time;

use std::path::Path;

use oomph_analysis::{Bookmark, Branch, Mode};
use oomph_console::Outcome;
use oomph_console::flags::RunFlags;
use oomph_console::report::Row;
use oomph_data::ValueId;
use oomph_element::ElementError;
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{MeshId, Newton, Problem, ProblemError, Solve};

use self::time::start_run;
use super::checkpoint::{Saved, Started, Statement};
use super::interrupt;
use super::plan::Stage;
use super::study::Study;
use crate::results::recorder::{Recorder, Wanted};
use crate::results::rows::Reached;
use crate::setup::initial::Initial;
use crate::text::source::Source;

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
    initial: &'a [Initial],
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
    /// The last mode found.
    mode: Option<Mode>,
    started: Vec<Started>,
}

fn set(problem: &mut Problem, values: &[(ValueId, f64)]) -> Result<(), ProblemError> {
    values.iter().try_for_each(|&(id, value)| Ok(problem.store_mut().set_value(id, value)?))
}

fn apply(initial: &[Initial], problem: &mut Problem, mesh: MeshId, source: &Source) -> Outcome {
    for initial in initial {
        initial.apply(problem, mesh).map_err(|error| source.show(initial.place, &error.to_string()))?;
    }
    Ok(())
}

impl Plan {
    /// Sets the parameters of the first step, and the initial state.
    pub fn begin(&mut self, source: &Source) -> Outcome {
        let first = &self.stages[0];
        set(&mut self.problem, &first.earlier.first().unwrap_or(first).set)?;
        apply(&self.initial, &mut self.problem, self.mesh, source)
    }

    fn restore(&mut self, path: &Path, wanted: &Wanted) -> Outcome<(Reached, Saved)> {
        let mut saved = Saved::read(path, &self.statement, &self.stages)?;
        let step = (saved.step as usize).clamp(1, self.stages.len());
        // A branch is steady, whatever ran before it.
        if saved.bookmark.is_some() {
            saved.started.clear();
        }
        for scheme in saved.started.iter().filter_map(|own| own.scheme(&self.stages)) {
            start_run(&mut self.problem, self.mesh, scheme)?;
        }
        self.problem.restore(path)?;
        let branch = match (self.stages[step - 1].study, &saved.bookmark) {
            (Some(Study::Continue { way, .. }), Some(bookmark)) => wanted
                .parameters
                .iter()
                .find(|own| own.id == way.parameter)
                .map(|own| (own.name.clone(), bookmark.parameter())),
            _ => None,
        };
        Ok((Reached { step, time: self.problem.time(), branch, frames: saved.frames }, saved))
    }

    /// Runs the steps, or those that are left after a `restart` file.
    pub fn run(
        mut self,
        source: &Source,
        wanted: &Wanted,
        flags: &RunFlags,
        restart: Option<&Path>,
    ) -> Outcome {
        let (reached, saved) = restart.map(|path| self.restore(path, wanted)).transpose()?.unzip();
        let resumed = reached.as_ref().map(|reached| reached.step - 1);
        let (bookmark, started) = saved.map(|saved| (saved.bookmark, saved.started)).unwrap_or_default();
        let checkpoints = self.stages.iter().filter_map(|stage| stage.checkpoint.clone()).collect();
        let recorder = Recorder::new(
            flags.reporter()?,
            (source, wanted),
            (&self.problem, self.mesh),
            checkpoints,
            restart.zip(reached),
        )?;
        interrupt::listen();
        let mut runner = Runner {
            problem: self.problem,
            mesh: self.mesh,
            initial: &self.initial,
            stages: &self.stages,
            statement: &self.statement,
            source,
            recorder,
            errors: None,
            is_solved: resumed.is_some(),
            started,
            branch: None,
            bookmark,
            mode: None,
        };
        let outcome = self.stages[resumed.unwrap_or(0)..]
            .iter()
            .try_for_each(|stage| runner.all_runs(stage, resumed == Some(stage.index)));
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
    /// Does some work, and then takes the problem back to where it was.
    fn aside(&mut self, work: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let before = (self.is_solved, self.started.clone(), self.errors.clone());
        let mut problem = std::mem::take(&mut self.problem);
        let outcome = problem.only_trying(|problem| {
            std::mem::swap(problem, &mut self.problem);
            let outcome = work(self);
            std::mem::swap(problem, &mut self.problem);
            outcome
        });
        self.problem = problem;
        (self.is_solved, self.started, self.errors) = before;
        outcome
    }

    /// Runs a step once for each value in the lists of its `set`.
    fn all_runs(&mut self, stage: &Stage, is_resumed: bool) -> Outcome {
        for run in &stage.earlier {
            // A run in time or along a branch starts from where the step began. Any other goes on from the last.
            if run.timing.is_some() || matches!(run.study, Some(Study::Continue { .. })) {
                let main = self.recorder.begin_series(run.label.clone());
                let outcome = self.aside(|own| own.stage(run, false, true));
                self.recorder.end_series(main);
                outcome?;
            } else {
                self.stage(run, false, true)?;
            }
        }
        self.stage(stage, is_resumed, stage.index + 1 < self.stages.len())
    }

    /// Gives the fields what a step starts from.
    fn prepare_state(&mut self, stage: &Stage) -> Outcome {
        let is_first = stage.index == 0 && !self.is_solved;
        if is_first || !stage.initial.is_empty() {
            self.problem.set_time(self.problem.time())?;
            self.problem.clear_initial_conditions();
            set(&mut self.problem, &stage.set)?;
            apply(if is_first { self.initial } else { &[] }, &mut self.problem, self.mesh, self.source)?;
            apply(&stage.initial, &mut self.problem, self.mesh, self.source)?;
            self.is_solved = false;
        }
        if let Some(size) = stage.disturb {
            self.problem.clear_initial_conditions();
            let mode = self.mode.as_ref().ok_or_else(|| {
                self.source.show(stage.place, "no mode has been found for `disturb` in this run")
            })?;
            mode.disturb(&mut self.problem, size)?;
        }
        Ok(())
    }

    fn stage(&mut self, stage: &Stage, is_resumed: bool, is_followed: bool) -> Outcome {
        if let Some((_, limits)) = stage.adapt {
            self.problem.mesh_mut(self.mesh).set_limits(limits);
        }
        self.branch.take_if(|_| stage.study.is_none() || !stage.keeps_branch());
        let prepared = if is_resumed { Ok(()) } else { self.prepare_state(stage) };
        let is_modes = matches!(stage.study, Some(Study::Eigen(_)));
        if stage.timing.is_none() && !is_modes {
            self.problem.clear_initial_conditions();
        }
        let outcome = prepared.and_then(|()| match (&stage.timing, stage.study, stage.goal) {
            (Some(timing), ..) => self.in_time(stage, timing, is_resumed),
            (_, Some(study), _) => self.study(stage, study),
            (.., Some((entry, tolerance))) => self.reach_goal(stage, entry, tolerance),
            _ => self.steady(stage),
        });
        outcome.map_err(|error| match error.downcast::<ProblemError>() {
            Ok(error) => self.source.show(stage.place, &explain(&error)).into(),
            Err(other) => other,
        })?;
        if self.is_solved {
            self.problem.clear_initial_conditions();
        }
        if is_followed && stage.timing.is_none() {
            self.recorder.between_steps(&stage.label, &self.problem, self.errors.as_deref())?;
        }
        Ok(())
    }

    /// Estimates the errors of a new solution, and starts its row.
    fn solved(&mut self, stage: &Stage) -> Outcome<Row> {
        self.is_solved = true;
        self.errors = stage.adapt.map(|_| self.problem.estimate_errors(self.mesh)).transpose()?;
        Ok(self.first_columns(stage))
    }

    /// Says if a step's adaptation has ended short of its limits.
    fn review_adaptation(&self, stage: &Stage) -> Outcome {
        match (&self.errors, stage.adapt) {
            (Some(errors), Some((1.., _))) => Ok(self.problem.review_adaptation(self.mesh, errors)?),
            _ => Ok(()),
        }
    }

    fn steady(&mut self, stage: &Stage) -> Outcome {
        self.problem.set_time(self.problem.time())?;
        let mut changes = &stage.set[..];
        for left in (0..=stage.adapt.map_or(0, |adapt| adapt.0)).rev() {
            let solve = self.solve_round(std::mem::take(&mut changes))?;
            let row = self.solved(stage)?;
            self.recorder.row(row, &mut self.problem, &solve, self.errors.as_deref())?;
            interrupt::check(&self.problem)?;
            let Some(errors) = self.errors.as_deref().filter(|_| left > 0) else { break };
            if self.problem.adapt_to_errors(self.mesh, errors)?.is_none() {
                break;
            }
            self.errors = None;
        }
        self.review_adaptation(stage)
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
            let blend = |(&(id, new), old): (&(ValueId, f64), &f64)| (id, (1.0 - share) * old + share * new);
            set(problem, &changes.iter().zip(&old).map(blend).collect::<Vec<_>>())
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
        set(&mut self.problem, changes)?;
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

    fn first_columns(&self, stage: &Stage) -> Row {
        if self.stages.len() > 1 { Row::default().with("step", stage.index + 1) } else { Row::default() }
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
