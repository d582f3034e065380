//! Carrying out the step `sensitivity`, and a solve that has a `goal`.

use oomph_analysis::Parameter;

use oomph_problem::ProblemError;
use oomph_problem::unstable::ProblemParts;

use super::Runner;
use crate::results::quantities::Entry;
use crate::steps::interrupt;
use crate::steps::plan::Stage;
use oomph_console::Outcome;

impl Runner<'_> {
    pub(super) fn differentiate(&mut self, stage: &Stage, of: Entry) -> Outcome {
        let (solve, wanted) = (self.solve(&stage.set)?, self.recorder.wanted);
        let (mut row, quantities) = (self.solved(stage)?, &wanted.quantities);
        let chosen: Vec<_> = stage.by.iter().map(|&place| &wanted.parameters[place]).collect();
        let report = &quantities.reports[of.report];
        let of_calls =
            quantities.calls_of(&report.program).into_iter().map(|index| &quantities.calls[index].switches);
        let mut switched = self.problem.switched_by()?;
        switched
            .extend(of_calls.chain([&report.switches]).flat_map(|own| own.switched_by(self.problem.store())));
        if let Some(own) = chosen.iter().find(|own| switched.contains(&own.id)) {
            let advice = "smooth the switch, as with tanh, or list the other parameters as `by`";
            let message = format!(
                "`{}` moves a jump or is at a kink, so there is no derivative by it; {advice}",
                own.name
            );
            return Err(ProblemError::Invalid(message).into());
        }
        let parameters =
            chosen.iter().map(|own| Parameter::of(&self.problem, own.id)).collect::<Result<Vec<_>, _>>()?;
        let derivatives = self.recorder.goal(of).derivatives(&mut self.problem, &parameters)?;
        for (parameter, derivative) in chosen.iter().zip(derivatives) {
            row = row.with(&quantities.derivative_key(of, &parameter.name), derivative);
        }
        self.recorder.row(row, &mut self.problem, &solve, None)?;
        interrupt::check(&self.problem)
    }

    pub(super) fn reach_goal(&mut self, stage: &Stage, entry: Entry, tolerance: f64) -> Outcome {
        let goal = self.recorder.goal(entry);
        self.problem.set_time(self.problem.time())?;
        self.errors = None;
        let mut changes = &stage.set[..];
        for left in (0..=stage.adapt.map_or(0, |adapt| adapt.0)).rev() {
            let solve = self.solve_round(std::mem::take(&mut changes))?;
            self.is_solved = true;
            let estimate = goal.estimate(&mut self.problem)?;
            let row = self.first_columns(stage).with("goal_error_estimate", estimate.error());
            self.recorder.row(row, &mut self.problem, &solve, None)?;
            interrupt::check(&self.problem)?;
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
