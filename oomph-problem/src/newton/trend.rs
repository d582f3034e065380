//! How the solutions of the last steps differed from their predictions.
//!
//! A scheme's history predicts only to the scheme's order. In a smooth run these misses are smooth too, so
//! Newton's backward differences carry them on, and each one that is used raises the order by one.

use super::groups::Groups;

/// The most differences that are kept.
const MOST: usize = 6;
/// Smaller problems are not worth the room in a restart file.
pub(super) const FROM_UNKNOWNS: usize = 2000;

pub(crate) struct Trend {
    /// The number of the step that it ends with.
    pub step: u64,
    /// That step's miss, and its backward differences in turn.
    pub differences: Vec<Vec<f64>>,
}

impl Trend {
    /// Whether it leads up to this step, with so many unknowns.
    pub(super) fn leads_to(&self, step: u64, unknowns: usize) -> bool {
        let is_whole = |own: &Vec<f64>| own.len() == unknowns && own.iter().all(|x| x.is_finite());
        step.checked_sub(1) == Some(self.step) && self.differences.iter().all(is_whole)
    }

    /// What follows an `earlier` one, given the `miss` of the next `step`.
    pub(super) fn after(earlier: Option<&Trend>, step: u64, miss: Vec<f64>) -> Self {
        let mut differences = vec![miss];
        for (order, old) in earlier.iter().flat_map(|own| &own.differences).take(MOST - 1).enumerate() {
            differences.push(differences[order].iter().zip(old).map(|(new, old)| new - old).collect());
        }
        Trend { step, differences }
    }

    /// Adds the next miss to a prediction.
    ///
    /// The difference of each order is the error that those before it would have left in the last step. So each
    /// group takes those that come before its smallest.
    pub(super) fn improve(&self, groups: &Groups, prediction: &mut [f64]) {
        let sizes: Vec<_> = self.differences.iter().map(|own| groups.largest(own.iter().copied())).collect();
        let best = |group: usize| {
            (0..sizes.len()).min_by(|&a, &b| sizes[a][group].total_cmp(&sizes[b][group])).unwrap_or(0)
        };
        let counts: Vec<_> = (0..groups.len()).map(best).collect();
        for (unknown, value) in prediction.iter_mut().enumerate() {
            // The values that means hold come after the unknowns.
            let group = if unknown < groups.unknown_count() {
                groups.of(unknown)
            } else {
                groups.of_held[unknown - groups.unknown_count()]
            };
            *value += self.differences[..counts[group]].iter().map(|own| own[unknown]).sum::<f64>();
        }
    }
}
