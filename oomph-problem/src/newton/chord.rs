//! Steps with factors that are already at hand. Each costs one residual and one substitution.
//!
//! Anderson's acceleration combines each correction with the earlier ones. They go on while they shrink quickly. Whether the result is a solution is then judged as any other is,
//! with a new Jacobian.

use std::time::Instant;

use oomph_linalg::unstable::Factorisation;

use super::groups::Groups;
use super::iteration::{SolverHost, fill};
use super::monitor::Monitor;
use crate::context::Context;
use crate::error::ProblemError;

/// Corrections are worth taking while each is at most this share of the last.
const SLOW: f64 = 0.7;
/// They are taken until they are this share of what is allowed.
const AIM: f64 = 0.5;

/// The most earlier steps that are remembered.
const DEPTH: usize = 10;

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

/// Earlier steps, each with the fall in the correction that it caused, combined so that the falls are orthonormal.
struct History {
    /// What each unknown is multiplied by in norms.
    weights: Vec<f64>,
    pairs: Vec<[Vec<f64>; 2]>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add_multiple(target: &mut [f64], source: &[f64], factor: f64) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}

impl History {
    /// All groups count alike in the `first` correction.
    fn new(groups: &Groups, first: &[f64]) -> Self {
        let weight = |size: f64| if size.is_normal() { size.recip() } else { 0.0 };
        let of_groups: Vec<_> = groups.largest(first.iter().copied()).into_iter().map(weight).collect();
        History {
            weights: (0..first.len()).map(|unknown| of_groups[groups.of(unknown)]).collect(),
            pairs: Vec::new(),
        }
    }

    /// The step that the earlier ones suggest for a correction.
    fn improve(&self, correction: &[f64]) -> Vec<f64> {
        let weighted: Vec<_> = correction.iter().zip(&self.weights).map(|(x, weight)| x * weight).collect();
        let mut step = correction.to_vec();
        for [excess, fall] in &self.pairs {
            add_multiple(&mut step, excess, dot(fall, &weighted));
        }
        step
    }

    /// Takes in a step, with the corrections before and after it. It keeps how far the step exceeds the fall.
    fn push(&mut self, step: &[f64], before: &[f64], after: &[f64]) {
        let (mut fall, mut excess) = (before.to_vec(), step.to_vec());
        add_multiple(&mut fall, after, -1.0);
        add_multiple(&mut excess, &fall, -1.0);
        fall.iter_mut().zip(&self.weights).for_each(|(x, weight)| *x *= weight);
        let whole = dot(&fall, &fall).sqrt();
        for [earlier_excess, earlier] in &self.pairs {
            let share = dot(earlier, &fall);
            add_multiple(&mut fall, earlier, -share);
            add_multiple(&mut excess, earlier_excess, -share);
        }
        let length = dot(&fall, &fall).sqrt();
        if length.is_normal() && length > 1e-3 * whole {
            self.pairs.push([excess, fall].map(|own| own.into_iter().map(|x| x / length).collect()));
        }
        if self.pairs.len() > DEPTH {
            self.pairs.remove(0);
        }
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
    let slots = host.cx().moved_slots()?;
    let mut history = History::new(&monitor.groups, progress.correction.as_deref().unwrap_or_default());
    for taken in 1..=worth {
        let Some(before) = &progress.correction else { return Ok(taken - 1) };
        let step = history.improve(before);
        let start = host.cx().values_at(&slots);
        host.cx_mut().step_from((&slots, &start), &step, 1.0)?;
        let correction = match fill(host, None).map(drop).and_then(|()| substitute(host.cx_mut(), factors)) {
            Ok(correction) if correction.len() == step.len() && correction.iter().all(|x| x.is_finite()) => {
                Some(correction)
            }
            Ok(_) | Err(ProblemError::Element(_) | ProblemError::Solver(_)) => None,
            Err(error) => return Err(error),
        };
        let rates = correction
            .as_ref()
            .map(|correction| monitor.rates(host.cx(), before, correction, AIM))
            .transpose()?;
        let Some(rates) = rates.filter(|rates| rates.is_empty() || rates.iter().any(|&(rate, _)| rate < 1.0))
        else {
            host.cx_mut().set_slots(&slots, start.into_iter())?;
            return Ok(taken);
        };
        history.push(&step, before, correction.as_deref().unwrap_or(before));
        *progress = Progress { step, correction };
        let is_promising = |&(rate, excess): &(f64, f64)| {
            rate < SLOW && excess * rate.powi(2 * (worth - taken) as i32) < 1.0
        };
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
