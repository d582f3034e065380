//! Following a critical point in a second parameter.
//!
//! Each step changes that parameter, predicts the point from the last two, and locates it anew along its own branch.

use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Problem, ProblemError};

use super::arc::Station;
use super::critical::{Sample, locate};
use super::{Arrival, Branch, BranchState, SHORTEST, invalid};
use crate::modes::Mode;
use crate::parameter::Parameter;

/// How far apart the first two samples of a search are.
const APART: f64 = 1e-2;
/// The first and the longest step, as shares of the second parameter's way.
const FIRST: f64 = 0.05;
const LONGEST: f64 = 0.15;

impl Branch {
    /// Follows the critical point that was just found while a `second` parameter goes `to` a value, and visits each point.
    ///
    /// Returns the last. Fails if the point ceases to exist, as a fold does at a cusp.
    pub fn track(
        &mut self,
        problem: &mut Problem,
        second: &Parameter,
        to: f64,
        mut visit: impl FnMut(&mut Problem, &BranchState) -> Result<(), ProblemError>,
    ) -> Result<BranchState, ProblemError> {
        let mut reached = second.value(problem)?;
        let way = to - reached;
        if !way.is_normal() {
            return Err(invalid(format!("a parameter cannot go from {reached} to {to}")));
        }
        let (mut share, mut earlier) = (FIRST, None::<(Station, f64)>);
        loop {
            let fits = |last: &(Station, _)| last.0.state.len() == problem.state().len();
            let Some(((kind, mode), (last, _))) = self.critical.clone().zip(self.last.clone().filter(fits))
            else {
                return Err(invalid("only a critical point that has just been found can be tracked"));
            };
            let next =
                if share * way.abs() >= 0.999 * (to - reached).abs() { to } else { reached + share * way };
            let guess = match &earlier {
                Some((earlier, at)) => earlier.towards(&last, (next - at) / (reached - at)),
                None => last.clone(),
            };
            match problem.transaction(|problem| self.relocate(problem, guess, (second, next), mode.as_ref()))
            {
                Ok(Sample { station, mode }) => {
                    let point = self.arrive(Arrival {
                        station,
                        spectrum: Default::default(),
                        critical: Some((kind, mode)),
                    });
                    earlier = Some((last, std::mem::replace(&mut reached, next)));
                    share = LONGEST.min(1.6 * share);
                    visit(problem, &point)?;
                    if reached == to {
                        return Ok(point);
                    }
                }
                Err(error) => {
                    second.set(problem, reached)?;
                    self.arc.parameter.set(problem, last.parameter)?;
                    share *= 0.4;
                    if !Problem::may_be_overreach(&error) {
                        return Err(error);
                    }
                    if share < 100.0 * SHORTEST {
                        return Err(invalid(format!(
                            "the {kind} cannot be followed beyond the value {reached}, where it may end or turn back"
                        )));
                    }
                }
            }
        }
    }

    /// The critical point near a guess, once the second parameter has a new value.
    fn relocate(
        &mut self,
        problem: &mut Problem,
        mut guess: Station,
        (second, value): (&Parameter, f64),
        mode: Option<&Mode>,
    ) -> Result<Sample, ProblemError> {
        self.arc.go(problem, &guess, None)?;
        second.set(problem, value)?;
        guess.state = problem.state().to_vec();
        self.arc.note_sizes(&guess.state);
        guess.tangent = self.arc.unit(&guess.tangent);
        let mut sample = |length: f64| {
            Sample::at(&mut self.arc, problem, (&guess, length), mode.map(|own| (own, own.value)))
                .map(|own| (length, own))
        };
        let ends = [sample(-0.5 * APART)?, sample(0.5 * APART)?];
        locate(&mut self.arc, problem, &guess, ends)
    }
}
