//! Carrying out the steps `eigen`, `continue` and `track`.

use oomph_analysis::{Branch, BranchState, Critical, Parameter};
use oomph_data::ValueId;
use oomph_problem::{Problem, ProblemError, Solve};

use super::{Runner, set};
use crate::steps::checkpoint::Saved;
use crate::steps::study::Study;
use oomph_console::Outcome;
use oomph_console::report::Row;

type Visit<'a> = dyn FnMut(&mut Problem, &BranchState) -> Result<(), ProblemError> + 'a;

impl Runner<'_> {
    pub(super) fn study(&mut self, index: usize, study: Study) -> Outcome {
        let stage = &self.stages[index];
        self.problem.set_time(self.problem.time())?;
        match study {
            Study::Eigen(modes) => {
                // The modes of a solution are those of the solution for the new parameters.
                if self.is_solved && !stage.set.is_empty() {
                    self.solve(&stage.set)?;
                }
                set(&mut self.problem, stage.set.iter().copied())?;
                for (mode, number) in modes.find(&mut self.problem)?.iter().zip(1..) {
                    let row = self
                        .first_columns(index)
                        .with("growth_rate", mode.growth_rate())
                        .with("frequency", mode.frequency());
                    self.record(row)?;
                    self.recorder.mode(
                        &mut self.problem,
                        mode,
                        (self.stages.len() > 1).then_some(index + 1),
                        number,
                    )?;
                }
                Ok(())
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
                self.along(index, (way.parameter, branch), |branch, problem, visit| match stop_at {
                    Some(kind) => branch.find(problem, kind, way.to, visit),
                    None => branch.follow(problem, way.to, visit),
                })
            }
            Study::Sensitivity(of) => self.differentiate(index, of),
            Study::Track(way) => {
                let branch = self.branch.take().ok_or("there is no critical point to track")?;
                let second = Parameter::of(&self.problem, way.parameter)?;
                self.along(index, branch, |branch, problem, visit| {
                    branch.track(problem, &second, way.to, visit)
                })
            }
        }
    }

    /// Adds a row that is of no one solve.
    fn record(&mut self, row: Row) -> Outcome {
        let mut solve = Solve::default();
        solve.unknowns = self.problem.unknown_count()?;
        self.recorder.row(row, &mut self.problem, &solve, None)
    }

    /// Lets `go` move along a branch, with a row for each point, and keeps the branch for the next step.
    fn along(
        &mut self,
        index: usize,
        (parameter, mut branch): (ValueId, Branch),
        go: impl FnOnce(&mut Branch, &mut Problem, &mut Visit) -> Result<BranchState, ProblemError>,
    ) -> Outcome {
        let (first, mut failure) = (self.first_columns(index), None);
        let Runner { problem, recorder, is_solved, stages, statement, .. } = self;
        let outcome = go(&mut branch, problem, &mut |problem, point| {
            *is_solved = true;
            let mut row = point
                .unstable_modes
                .into_iter()
                .fold(first.clone(), |row, count| row.with("unstable_modes", count));
            if let Some(mode) = point.mode.as_ref().filter(|_| point.critical == Some(Critical::Hopf)) {
                row = row.with("frequency", mode.frequency());
            }
            let mut solve = Solve::default();
            solve.unknowns = problem.unknown_count()?;
            failure = recorder.row(row, problem, &solve, None).err();
            if failure.is_some() {
                return Err(ProblemError::Invalid(String::new()));
            }
            let Some(path) = &stages[index].checkpoint else { return Ok(()) };
            let mut saved = Saved::new(statement, index + 1, recorder.frames);
            saved.bookmark = Some(point.bookmark.clone());
            problem.save_with(path, &saved)
        });
        self.errors = None;
        self.branch = Some((parameter, branch));
        if let Some(mode) = failure.map_or(Ok(()), Err).and_then(|()| Ok(outcome?))?.mode {
            self.recorder.mode(&mut self.problem, &mode, (self.stages.len() > 1).then_some(index + 1), 1)?;
        }
        Ok(())
    }
}
