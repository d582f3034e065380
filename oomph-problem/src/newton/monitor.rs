//! When Newton's method has converged.
//!
//! A small residual does not mean a small error: in a slender body the whole load is below the rounding
//! of the stiffness terms. So the error is taken to be the next correction, which costs one
//! substitution with the factors at hand. Each group of unknowns must pass two tests:
//!
//! 1. Its correction is below the tolerance times its scale. That is the least of its size and of how
//!    much it varies, in space or in this solve, so an offset does not loosen the test.
//! 2. Each residual is as small beside the terms of its row. This uses the new Jacobian, and so catches
//!    old factors that no longer describe the problem.
//!
//! Neither asks for less than the rounding of the group's values, or of the other groups' terms in its
//! equations, as the pressure's are in still water. Ill conditioning can raise the floor further. That
//! shows as corrections which stop shrinking, and their size then says how many digits are left.

use oomph_assembly::unstable::Assembled;
use oomph_data::unstable::Slots;

use super::components::Components;
use super::groups::{Couplings, Groups, Size};
use super::settings::DIVERGED;
use crate::context::Context;
use crate::context::row_sums::row_sums;
use crate::error::ProblemError;

/// A sum below this share of the sizes of its terms is rounding error.
pub(super) const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// A value cannot be improved by less than this share of it.
pub(super) const LAST_DIGITS: f64 = 8.0 * f64::EPSILON;
/// Numbers below this have lost digits to underflow, and count as zero.
pub(super) const UNDERFLOW: f64 = f64::MIN_POSITIVE / f64::EPSILON;
/// Relative errors that rounding may leave: without a second look, without a warning, and at all.
const HARMLESS: f64 = 1e-8;
pub(super) const NOTABLE: f64 = 1e-6;
const TOLERABLE: f64 = 1e-3;

/// The state of the system at one check.
pub(super) struct Check<'a> {
    pub assembled: &'a Assembled,
    pub table: &'a Slots,
    /// The whole of the last step, and the next correction if there is one.
    pub step: &'a [f64],
    pub correction: Option<&'a [f64]>,
    /// Whether no more steps are allowed.
    pub is_last: bool,
}

/// The group that is least certain, by one of its labels, and its relative error.
#[derive(Clone, Copy)]
pub(super) struct Doubt {
    pub label: usize,
    pub error: f64,
}

pub(super) enum Verdict {
    /// `easily` if every group has moved, and its correction is a hundredth of what is allowed.
    Converged { easily: bool },
    /// It can get no better, and is good enough.
    Stalled(Doubt),
    /// The errors are `excess` times what is allowed. With a doubt, the residual is only rounding error.
    Unfinished { excess: f64, doubt: Option<Doubt> },
}

/// How much of each unknown a solve could not tell from rounding error.
#[derive(Default)]
pub(super) struct Noise {
    groups: Groups,
    levels: Vec<f64>,
    components: Option<Components>,
}

impl Noise {
    pub fn of(&self, unknown: usize) -> f64 {
        if self.levels.is_empty() {
            return 0.0;
        }
        let of_component = self.components.as_ref().and_then(|all| *all.noise.get(all.groups.of(unknown))?);
        of_component.unwrap_or_else(|| self.levels[self.groups.of(unknown)])
    }
}

/// What one solve has seen.
pub(super) struct Monitor {
    tolerance: f64,
    pub groups: Groups,
    components: Option<Components>,
    start: Vec<f64>,
    /// The largest stored size that each group has had.
    seen: Vec<f64>,
    noise: Vec<f64>,
    first_terms: Vec<f64>,
    last_excess: f64,
    least_excess: f64,
    /// The checks since the excess last reached a new low.
    stuck: usize,
}

fn values(assembled: &Assembled, table: &Slots) -> Vec<f64> {
    assembled.numbering.slots.iter().map(|slot| table.level(0)[slot.index()]).collect()
}

impl Monitor {
    pub fn new(tolerance: f64, cx: &Context) -> Result<Self, ProblemError> {
        let (groups, start) = (Groups::new(cx.current()?, cx.sharing()), cx.unknown_values()?);
        Ok(Monitor {
            components: Components::new(cx.current()?, cx.sharing(), &start),
            seen: groups.largest(start.iter().copied()),
            noise: Vec::new(),
            first_terms: Vec::new(),
            last_excess: f64::INFINITY,
            least_excess: f64::INFINITY,
            stuck: 0,
            tolerance,
            groups,
            start,
        })
    }

    pub fn into_noise(self) -> Noise {
        Noise { groups: self.groups, levels: self.noise, components: self.components }
    }

    /// For each group whose `correction` is above the `aim`, as a share of what is allowed: its size over that of
    /// the `step` before, and how many times too large it is. This needs no Jacobian, and decides nothing.
    pub fn rates(
        &self,
        cx: &Context,
        step: &[f64],
        correction: &[f64],
        aim: f64,
    ) -> Result<Vec<(f64, f64)>, ProblemError> {
        let (groups, now) = (&self.groups, cx.unknown_values()?);
        let travels = groups.largest(now.iter().zip(&self.start).map(|(now, start)| now - start));
        let [before, after] = [step, correction].map(|own| groups.largest(own.iter().copied()));
        let rate = |(group, size): (usize, Size)| {
            let allowed = self.tolerance * size.own.min(size.spread.max(travels[group]))
                + LAST_DIGITS * size.stored
                + UNDERFLOW;
            (after[group] / before[group], after[group] / (aim * allowed))
        };
        Ok(groups
            .sizes(cx.current()?, cx.slots())
            .into_iter()
            .enumerate()
            .map(rate)
            .filter(|own| own.1 > 1.0)
            .collect())
    }

    /// Whether a step is at most this share of the size of every group.
    pub fn is_small(&self, step: &[f64], share: f64) -> bool {
        self.groups
            .largest(step.iter().copied())
            .iter()
            .zip(&self.seen)
            .all(|(step, size)| *step <= share * size)
    }

    pub fn judge(&mut self, check: &Check) -> Result<Verdict, ProblemError> {
        let Check { assembled, table, .. } = *check;
        let (groups, now) = (&self.groups, values(assembled, table));
        let sizes = groups.sizes(assembled, table);
        let stored: Vec<_> = sizes.iter().map(|size| size.stored).collect();
        self.seen.iter_mut().zip(&stored).for_each(|(seen, &size)| *seen = seen.max(size));
        let travels = groups.largest(now.iter().zip(&self.start).map(|(now, start)| now - start));
        let errors = groups.largest(check.correction.unwrap_or(check.step).iter().copied());
        let creep =
            if errors.iter().any(|&error| error > 0.0) { self.creep(check) } else { vec![1.0; errors.len()] };

        let couplings = (groups.count() > 1).then(|| groups.couplings(assembled)).transpose()?;

        let (mut wanted, mut floors, mut ratios) = (Vec::new(), Vec::new(), Vec::new());
        self.noise.clear();
        for (group, size) in sizes.iter().enumerate() {
            // Each step towards a solution of zero leaves an error as large as the values.
            let is_falling = check.is_last && errors[group] >= 0.5 * size.stored;
            let vanished =
                size.stored <= self.seen[group] * f64::EPSILON.powi(if is_falling { 1 } else { 3 });
            let rival = couplings.as_ref().map_or(0.0, |couplings| couplings.least_rival(group, &stored));
            floors.push(UNDERFLOW + ROUNDING * rival + if vanished { 2.0 * size.stored } else { 0.0 });
            wanted.push(self.tolerance * size.own.min(size.spread.max(travels[group])));
            self.noise.push(floors[group] + LAST_DIGITS * size.stored);
            ratios.push(errors[group] / (wanted[group] / creep[group] + self.noise[group]));
        }

        let has_moved = |(&occupied, travel): (&bool, &f64)| !occupied || *travel > 0.0;
        let easily =
            ratios.iter().all(|&ratio| ratio < 0.01) && groups.occupied.iter().zip(&travels).all(has_moved);
        let sums = row_sums(assembled, &groups.sharing, |column| {
            [now[column].abs(), wanted[groups.of(column)], floors[groups.of(column)]]
        })?;
        let largest_terms = groups.largest(sums.iter().map(|sums| sums[0]));
        if self.first_terms.is_empty() {
            self.first_terms =
                groups.largest(assembled.residuals.iter().zip(&sums).map(|(r, sums)| r.abs() + sums[0]));
        }
        let residual_ratio = |(row, (residual, [terms, wanted, floor])): (usize, (&f64, &[f64; 3]))| {
            let asked = wanted.min(self.tolerance * largest_terms[groups.of(row)]);
            residual / (asked + ROUNDING * terms + 8.0 * floor + f64::MIN_POSITIVE)
        };
        let of_residuals =
            groups.largest(assembled.residuals.iter().zip(&sums).enumerate().map(residual_ratio));
        ratios.iter_mut().zip(of_residuals).for_each(|(ratio, other)| *ratio = ratio.max(other));
        let mut excess = ratios.iter().copied().fold(0.0, f64::max);
        if let Some(components) = self.components.as_mut().filter(|_| excess <= 1.0) {
            let corrections = check.correction.unwrap_or(check.step);
            excess = components.excess((assembled, table), (groups, &sizes), corrections, self.tolerance)?;
        }
        if excess <= 1.0 {
            return Ok(Verdict::Converged { easily });
        }

        let is_slow = excess > 0.5 * std::mem::replace(&mut self.last_excess, excess);
        self.stuck = if excess < 0.9 * self.least_excess { 0 } else { self.stuck + 1 };
        self.least_excess = self.least_excess.min(excess);
        if !is_slow && self.stuck < 2 && !check.is_last {
            return Ok(Verdict::Unfinished { excess, doubt: None });
        }
        let is_rounding = self.is_rounding(check, couplings.as_ref())?;
        let doubt = self.doubt(check, &sizes, &ratios, couplings.as_ref());
        let enough = match (self.stuck >= 2, is_rounding) {
            (true, true) => TOLERABLE,
            (true, false) => NOTABLE,
            (false, true) => HARMLESS,
            (false, false) => -1.0,
        };
        Ok(if doubt.error <= enough {
            Verdict::Stalled(doubt)
        } else {
            Verdict::Unfinished { excess, doubt: is_rounding.then_some(doubt) }
        })
    }

    /// For each group, how many times its next correction all the later ones would add up to.
    ///
    /// Poor factors give corrections that are all alike, and each much smaller than the error.
    fn creep(&self, check: &Check) -> Vec<f64> {
        let (sizes, mut sums) =
            (self.groups.largest(check.step.iter().copied()), vec![[0.0; 2]; self.groups.len()]);
        let own = &check.step[..self.groups.sharing.own_count(check.step.len())];
        for (unknown, (step, correction)) in own.iter().zip(check.correction.unwrap_or_default()).enumerate()
        {
            let group = self.groups.of(unknown);
            let (step, correction) = (step / sizes[group], correction / sizes[group]);
            sums[group] = [sums[group][0] + step * correction, sums[group][1] + step * step];
        }
        self.groups.sharing.sum(sums.as_flattened_mut());
        // Where there was no step the ratio is NaN, which `max` passes over.
        sums.into_iter()
            .map(|[along, square]| f64::max(1.0 / ((1.0 - along / square).abs() + f64::EPSILON), 1.0))
            .collect()
    }

    /// Whether some group's residual is far above all that its terms came to after the first step.
    pub fn has_exploded(&self, residuals: &[f64]) -> bool {
        let mut sizes = self.groups.largest(residuals.iter().copied()).into_iter().zip(&self.first_terms);
        sizes.any(|(residual, &first)| first > 0.0 && residual > DIVERGED * first)
    }

    /// For each group, the largest size whose rounding may have reached it.
    fn sources_of_rounding(&self, couplings: Option<&Couplings>) -> Vec<f64> {
        let Some(couplings) = couplings else { return self.seen.clone() };
        let pass_on = |sizes: Vec<f64>| {
            (0..sizes.len())
                .map(|group| self.seen[group].max(couplings.greatest_rival(group, &sizes)))
                .collect()
        };
        // A group may get its rounding at second hand, through one that is only rounding error itself.
        pass_on(pass_on(self.seen.clone()))
    }

    /// Whether every residual could be rounding error.
    fn is_rounding(&self, check: &Check, couplings: Option<&Couplings>) -> Result<bool, ProblemError> {
        let sizes = self.sources_of_rounding(couplings);
        let sums = row_sums(check.assembled, &self.groups.sharing, |column| [sizes[self.groups.of(column)]])?;
        let residuals = check.assembled.residuals.iter();
        Ok(self
            .groups
            .sharing
            .all(residuals.zip(sums).all(|(residual, [terms])| residual.abs() <= 16.0 * ROUNDING * terms)))
    }

    /// The largest relative error among the groups that have failed. One that is negligible has none.
    fn doubt(
        &mut self,
        check: &Check,
        sizes: &[Size],
        ratios: &[f64],
        couplings: Option<&Couplings>,
    ) -> Doubt {
        let steps = self.groups.largest(check.step.iter().copied());
        let corrections = self.groups.largest(check.correction.unwrap_or_default().iter().copied());
        let (sources, creep) = (self.sources_of_rounding(couplings), self.creep(check));
        let mut worst = Doubt { label: 0, error: 0.0 };
        for group in (0..sizes.len()).filter(|&group| ratios[group] > 1.0) {
            let error = steps[group].max(corrections[group]);
            self.noise[group] = self.noise[group].max(error);
            let is_negligible = error.max(sizes[group].own) <= 1e-11 * sources[group];
            let error = error * creep[group];
            if !is_negligible && error > worst.error * sizes[group].own {
                worst = Doubt { label: self.groups.labels[group], error: error / sizes[group].own };
            }
        }
        worst
    }
}
