//! Carrying out the step `sensitivity`, and a solve that has a `goal`.

use oomph_analysis::Parameter;

use super::Runner;
use crate::results::quantities::Entry;
use oomph_console::Outcome;

impl Runner<'_> {
    pub(super) fn differentiate(&mut self, index: usize, of: Entry) -> Outcome {
        self.problem.set_time(self.problem.time())?;
        let (solve, wanted) = (self.solve(&self.stages[index].set)?, self.recorder.wanted);
        let mut row = self.solved(index)?;
        let parameters = wanted.parameters.iter().map(|own| Parameter::of(&self.problem, own.id));
        let parameters = parameters.collect::<Result<Vec<_>, _>>()?;
        let derivatives = self.recorder.goal(of).derivatives(&mut self.problem, &parameters)?;
        for (parameter, derivative) in wanted.parameters.iter().zip(derivatives) {
            row = row.with(&wanted.quantities.derivative_key(of, &parameter.name), derivative);
        }
        self.recorder.row(row, &mut self.problem, &solve, None)
    }

    pub(super) fn reach_goal(&mut self, index: usize, entry: Entry, tolerance: f64) -> Outcome {
        let (stage, goal) = (&self.stages[index], self.recorder.goal(entry));
        self.problem.set_time(self.problem.time())?;
        self.errors = None;
        let mut changes = &stage.set[..];
        for left in (0..=stage.adapt.map_or(0, |adapt| adapt.0)).rev() {
            let solve = self.solve_round(std::mem::take(&mut changes))?;
            self.is_solved = true;
            let estimate = goal.estimate(&mut self.problem)?;
            let row = self.first_columns(index).with("goal_error_estimate", estimate.error());
            self.recorder.row(row, &mut self.problem, &solve, None)?;
            if estimate.error() <= tolerance {
                break;
            }
            if left == 0 || estimate.adapt(&mut self.problem)?.is_none() {
                if tolerance > 0.0 {
                    let limits = if left == 0 { "`adapt`" } else { "`max_level` or `max_unknowns`" };
                    log::warn!(
                        "the goal's error is still about {:.1e}, which is above its tolerance; raise {limits}",
                        estimate.error()
                    );
                }
                break;
            }
        }
        Ok(())
    }
}
