//! The interface of schemes.

use oomph_data::{Clock, Weights};

/// An implicit scheme. Level 0 of a value is the present, and further levels are its history.
///
/// Each method gets a clock that remembers one step for each level after the present. Only
/// [`name`](Self::name), [`levels`](Self::levels) and [`weights`](Self::weights) are needed if the
/// history is just earlier values.
pub trait TimeStepper: Send + Sync + 'static {
    /// Tells it from other schemes, in messages and restart files.
    fn name(&self) -> String;

    /// The number of levels that it keeps, the present included.
    fn levels(&self) -> usize;

    /// The weights of the time derivatives at the clock's time.
    fn weights(&self, clock: &Clock) -> Weights;

    /// Before the clock moves on: for each new level from 1, the weights of the old levels from 0.
    fn shift(&self, _clock: &Clock) -> Vec<Vec<f64>> {
        (1..self.levels()).map(|level| (0..level).map(|old| f64::from(old + 1 == level)).collect()).collect()
    }

    /// How a run starts from a known function of time: for each level from 1, the times relative to
    /// the start at which to sample it, with their weights. Past the earlier values, they sum to zero.
    fn start(&self, clock: &Clock) -> Vec<Vec<(f64, f64)>> {
        (1..self.levels()).map(|level| vec![(-clock.steps()[..level].iter().sum::<f64>(), 1.0)]).collect()
    }

    /// Whether levels 1, 2 and 3 are the value, velocity and acceleration one step ago, as in Newmark's
    /// scheme. Such rates ring unless an equation determines them, so a held value gets its own.
    fn carries_rates(&self) -> bool {
        false
    }

    /// How to estimate the error of the step that led to the clock's time, if the scheme can.
    fn error_estimate(&self, _clock: &Clock) -> Option<ErrorEstimate> {
        None
    }
}

/// The error of one step, as a weighted sum of a value's levels.
#[derive(Clone, Debug, PartialEq)]
pub struct ErrorEstimate {
    weights: Vec<f64>,
    order: usize,
    max_growth: f64,
}

impl ErrorEstimate {
    /// The estimate with these `weights` from level 0 on, for a scheme of this `order`.
    pub fn new(weights: Vec<f64>, order: usize) -> Self {
        ErrorEstimate { weights, order, max_growth: 2.0 }
    }

    /// Sets the factor by which a step may exceed the last and stay stable; by default 2.
    pub fn with_max_growth(self, max_growth: f64) -> Self {
        ErrorEstimate { max_growth, ..self }
    }

    /// The order of the scheme.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The factor by which a step may exceed the last.
    pub fn max_growth(&self) -> f64 {
        self.max_growth
    }

    /// The error of a value whose levels `read` gives.
    #[inline]
    pub fn of(&self, read: impl Fn(usize) -> f64) -> f64 {
        self.weights.iter().enumerate().map(|(level, weight)| weight * read(level)).sum()
    }

    /// The factor on the step that should bring an error of `ratio` times the tolerance just below it.
    pub fn step_factor(&self, ratio: f64) -> f64 {
        (0.9 * ratio.powf(-1.0 / (self.order + 1) as f64)).min(self.max_growth).max(0.1)
    }
}

/// No history, and time derivatives of zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Steady;

impl TimeStepper for Steady {
    fn name(&self) -> String {
        "steady".into()
    }

    fn levels(&self) -> usize {
        1
    }

    fn weights(&self, _: &Clock) -> Weights {
        Weights::default()
    }
}
