//! Steps with factors that are already at hand. Each costs one residual and one substitution.
//!
//! They go on while they shrink quickly. Whether the result is a solution is then judged as any other is,
//! with a new Jacobian.

use std::time::Instant;

use oomph_linalg::Factorisation;

use super::iteration::{SolverHost, fill};
use super::monitor::Monitor;
use crate::context::Context;
use crate::error::ProblemError;

/// Corrections are worth taking while each is at most this share of the last.
const SLOW: f64 = 0.5;
/// They are taken until they are this share of what is allowed.
const AIM: f64 = 0.5;

/// The last step that was taken, and the correction that would come next.
pub(super) struct Progress {
    pub step: Vec<f64>,
    pub correction: Option<Vec<f64>>,
}

impl Progress {
    /// For each group that has moved, the size of the correction over that of the step.
    pub fn contractions(&self, monitor: &Monitor) -> Vec<f64> {
        let Some(correction) = self.correction.as_ref().filter(|own| own.len() == self.step.len()) else {
            return Vec::new();
        };
        let [before, after] = [&self.step, correction].map(|own| monitor.groups.largest(own.iter().copied()));
        after
            .iter()
            .zip(before)
            .filter(|(_, before)| *before > 0.0)
            .map(|(after, before)| after / before)
            .collect()
    }
}

/// Takes corrections from `factors`, up to so many as they are `worth`. The first is taken in any case.
///
/// One that makes matters worse is taken back. Returns the number of substitutions.
pub(super) fn follow(
    host: &mut impl SolverHost,
    factors: &Factorisation,
    worth: usize,
    monitor: &Monitor,
    progress: &mut Progress,
) -> Result<usize, ProblemError> {
    let slots = host.cx().current()?.numbering.slots.clone();
    for taken in 1..=worth {
        let Some(step) = progress.correction.clone() else { return Ok(taken - 1) };
        let start = host.cx().unknown_values()?;
        host.cx_mut().set_slots(&slots, start.iter().zip(&step).map(|(x, step)| x - step))?;
        let correction = match fill(host, None).map(drop).and_then(|()| substitute(host.cx_mut(), factors)) {
            Ok(correction) if correction.len() == step.len() && correction.iter().all(|x| x.is_finite()) => {
                Some(correction)
            }
            Ok(_) | Err(ProblemError::Element(_) | ProblemError::Solver(_)) => None,
            Err(error) => return Err(error),
        };
        let rates = correction
            .as_ref()
            .map(|correction| monitor.rates(host.cx(), &step, correction, AIM))
            .transpose()?;
        let Some(rates) = rates.filter(|rates| rates.is_empty() || rates.iter().any(|&(rate, _)| rate < 1.0))
        else {
            host.cx_mut().set_slots(&slots, start.into_iter())?;
            return Ok(taken);
        };
        *progress = Progress { step, correction };
        let is_promising =
            |&(rate, excess): &(f64, f64)| rate < SLOW && excess * rate.powi((worth - taken) as i32) < 1.0;
        if !rates.iter().any(is_promising) {
            return Ok(taken);
        }
    }
    Ok(worth)
}

/// The correction for the present residual.
pub(super) fn substitute(cx: &mut Context, factors: &Factorisation) -> Result<Vec<f64>, ProblemError> {
    let start = Instant::now();
    let correction = factors.solve(&cx.current()?.residuals)?;
    cx.timings.linear_solve += start.elapsed();
    Ok(correction)
}
