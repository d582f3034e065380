//! The mean, amplitude and frequency of an oscillation.

use crate::report::Row;

/// One whole period.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    /// Halfway between the extremes.
    pub mean: f64,
    /// Half of their difference.
    pub amplitude: f64,
    /// In cycles for each unit of time.
    pub frequency: f64,
}

/// A signal so far, as times and values.
#[derive(Default)]
pub struct Swing(Vec<[f64; 2]>);

fn extremes(points: &[[f64; 2]]) -> [f64; 2] {
    points.iter().fold([f64::MAX, f64::MIN], |[low, high], point| [low.min(point[1]), high.max(point[1])])
}

impl Swing {
    /// Adds a value.
    pub fn push(&mut self, time: f64, value: f64) {
        self.0.push([time, value]);
    }

    /// The whole periods, the last first. Each starts where the signal rises through the middle of its range.
    pub fn periods(&self) -> Vec<Period> {
        let [low, high] = extremes(&self.0);
        let middle = 0.5 * (low + high);
        let rise = |(index, pair): (usize, &[[f64; 2]])| {
            let ([before, below], [after, above]) = (pair[0], pair[1]);
            (below < middle && above >= middle)
                .then(|| (index, before + (after - before) * (middle - below) / (above - below)))
        };
        let rises: Vec<_> = self.0.windows(2).enumerate().filter_map(rise).collect();
        let period = |pair: &[(usize, f64)]| {
            let [low, high] = extremes(&self.0[pair[0].0..=pair[1].0]);
            Period {
                mean: 0.5 * (low + high),
                amplitude: 0.5 * (high - low),
                frequency: 1.0 / (pair[1].1 - pair[0].1),
            }
        };
        rises.windows(2).rev().map(period).collect()
    }

    /// Whether the last four periods agree to a `share` of their amplitude and frequency.
    pub fn is_periodic(&self, share: f64) -> bool {
        let all = self.periods();
        let agrees = |own: &Period| {
            (own.amplitude / all[0].amplitude - 1.0).abs().max((own.frequency / all[0].frequency - 1.0).abs())
                < share
        };
        all.len() >= 4 && all[..4].iter().all(agrees)
    }

    /// Adds the last period of the tip's height to a row, if there is one.
    pub fn with_results(&self, row: Row) -> Row {
        let Some(&Period { mean, amplitude, frequency }) = self.periods().first() else { return row };
        row.with("tip_y_mean", mean).with("tip_y_amplitude", amplitude).with("frequency", frequency)
    }
}
