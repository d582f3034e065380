//! Carrying out the steps `eigen`, `continue` and `track`.

use oomph_analysis::{Branch, BranchState, Critical, Modes, Parameter};
use oomph_data::ValueId;
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Problem, ProblemError, Solve};

use super::{Runner, set};
use crate::steps::checkpoint::Saved;
use crate::steps::interrupt;
use crate::steps::plan::Stage;
use crate::steps::study::Study;
use oomph_console::Outcome;

type Visit<'a> = dyn FnMut(&mut Problem, &BranchState) -> Result<(), ProblemError> + 'a;

impl Runner<'_> {
    pub(super) fn study(&mut self, stage: &Stage, study: Study) -> Outcome {
        if !matches!(study, Study::Eigen(_)) {
            self.problem.set_time(self.problem.time())?;
        }
        match study {
            Study::Eigen(modes) => {
                let next = self.stages[stage.index + 1..]
                    .iter()
                    .find(|own| !matches!(own.study, Some(Study::Eigen(_))));
                if self.is_solved || !next.is_some_and(|own| own.timing.is_some() && own.disturb.is_none()) {
                    return self.modes(stage, modes);
                }
                // The run in time is to start from the initial state, and not from the solution that has these modes.
                self.aside(|own| own.modes(stage, modes))?;
                Ok(set(&mut self.problem, &stage.set)?)
            }
            Study::Continue { way, stop_at, watched, switches } => {
                let bookmark = self.bookmark.take();
                if !stage.set.is_empty() && bookmark.is_none() {
                    self.solve(&stage.set)?;
                }
                let known = self.branch.take().filter(|own| own.0 == way.parameter).map(|own| own.1);
                let mut branch =
                    known.map_or_else(|| Parameter::of(&self.problem, way.parameter).map(Branch::new), Ok)?;
                if let Some(modes) = watched {
                    branch.watch(modes);
                }
                branch.adapt(stage.adapt.map_or(0, |adapt| adapt.0));
                if let Some(bookmark) = bookmark {
                    branch.resume(&mut self.problem, &bookmark)?;
                    if bookmark.parameter() == way.to || stop_at.is_some() && bookmark.critical() == stop_at {
                        self.branch = Some((way.parameter, branch));
                        return Ok(());
                    }
                } else if switches {
                    branch.switch()?;
                }
                self.along(stage, (way.parameter, branch), |branch, problem, visit| match stop_at {
                    Some(kind) => branch.find(problem, kind, way.to, visit),
                    None => branch.follow(problem, way.to, visit),
                })
            }
            Study::Sensitivity(of) => self.differentiate(stage, of),
            Study::Track(way) => {
                let branch = self.branch.take().ok_or("there is no critical point to track")?;
                let second = Parameter::of(&self.problem, way.parameter)?;
                self.along(stage, branch, |branch, problem, visit| {
                    branch.track(problem, &second, way.to, visit)
                })
            }
        }
    }

    /// Finds the modes of the steady solution; or within a run in time, those of its present state.
    fn modes(&mut self, stage: &Stage, modes: Modes) -> Outcome {
        let is_moved = stage.disturb.is_some() || !stage.set.is_empty();
        let (mut is_ready, mut failure) = (self.problem.is_running() || self.is_solved && !is_moved, None);
        if !self.is_solved || self.problem.is_running() {
            set(&mut self.problem, &stage.set)?;
            is_ready |= self.problem.residuals()?.iter().all(|&residual| residual == 0.0);
        }
        if !is_ready {
            failure = self.solve(&stage.set).err();
            self.is_solved |= failure.is_none();
            set(&mut self.problem, &stage.set)?;
        }
        // The modes of linear equations need no solution, and a free body has none. The library knows when that is so.
        let found = match failure {
            Some(error) => modes.find(&mut self.problem).map_err(|_| error)?,
            None => modes.about_present_state().find(&mut self.problem)?,
        };
        let mut solve = Solve::default();
        solve.unknowns = self.problem.unknown_count()?;
        for (mode, number) in found.into_iter().zip(1..) {
            let row = self
                .first_columns(stage)
                .with("growth_rate", mode.growth_rate())
                .with("frequency", mode.frequency());
            self.recorder.row_of_mode(row, &mut self.problem, (&solve, None), Some(&mode))?;
            self.recorder.mode(&mut self.problem, &mode, &stage.label, number)?;
            self.mode = Some(mode);
        }
        interrupt::check(&self.problem)
    }

    /// Lets `go` move along a branch, with a row for each point, and keeps the branch for the next step.
    fn along(
        &mut self,
        stage: &Stage,
        (parameter, mut branch): (ValueId, Branch),
        go: impl FnOnce(&mut Branch, &mut Problem, &mut Visit) -> Result<BranchState, ProblemError>,
    ) -> Outcome {
        let (first, mut failure) = (self.first_columns(stage), None);
        let Runner { problem, recorder, is_solved, statement, started, .. } = self;
        let mut record = |problem: &mut Problem, point: &BranchState| -> Outcome {
            let mut row = first.clone();
            if let (Some(growing), Some((count, radius))) = (point.unstable_modes, point.watched) {
                row = row.with("unstable_modes", growing).with("watched_modes", count);
                row = if radius.is_finite() { row.with("watched_radius", radius) } else { row };
            }
            if let Some(mode) = point.mode.as_ref().filter(|_| point.critical == Some(Critical::Hopf)) {
                row = row.with("frequency", mode.frequency());
            }
            let mut solve = Solve::default();
            solve.unknowns = problem.unknown_count()?;
            recorder.row_of_mode(row, problem, (&solve, None), point.mode.as_ref())?;
            if let Some(path) = &stage.checkpoint {
                let mut saved = Saved::new(statement, stage.index, recorder.frames, started);
                saved.bookmark = Some(point.bookmark.clone());
                recorder.checkpoint(path, problem, &saved)?;
            }
            interrupt::check(problem)
        };
        let outcome = go(&mut branch, problem, &mut |problem, point| {
            *is_solved = true;
            failure = record(problem, point).err();
            if failure.is_some() { Err(ProblemError::Invalid(String::new())) } else { Ok(()) }
        });
        self.errors = None;
        self.branch = Some((parameter, branch));
        if let Some(mode) = failure.map_or(Ok(()), Err).and_then(|()| Ok(outcome?))?.mode {
            self.recorder.mode(&mut self.problem, &mode, &stage.label, 1)?;
            self.mode = Some(mode);
        }
        Ok(())
    }
}
