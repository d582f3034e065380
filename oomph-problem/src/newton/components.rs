//! Components of one vector that differ greatly in size.
//!
//! A field's test uses its largest component. That suits a velocity, whose components act on each other. It does not
//! suit amounts that are merely kept together. So a small component must also converge on its own scale, or on that at
//! which the other terms in its equation would match its own, if that is larger.

use oomph_assembly::unstable::Assembled;
use oomph_data::unstable::Slots;
use oomph_linalg::unstable::Sharing;

use super::groups::{Groups, Size};
use super::monitor::{LAST_DIGITS, UNDERFLOW};
use crate::error::ProblemError;

/// A component below this share of its field is small.
const SMALL: f64 = 1e-2;
/// One that falls below this share of its first size need not be known better than there.
const VANISHED: f64 = 1e-6;

/// The components of the fields that have several.
#[derive(Clone, Default)]
pub(super) struct Components {
    pub groups: Groups,
    /// The size of each at the start of the solve, or none if it and its residual were zero.
    first: Vec<Option<f64>>,
    /// For each that is small, how much of it the solve cannot tell.
    pub noise: Vec<Option<f64>>,
}

impl Components {
    /// There are none if every field is a scalar.
    pub fn new(assembled: &Assembled, sharing: &Sharing, start: &[f64]) -> Option<Self> {
        assembled.labels.iter().any(|label| label.component > Some(0)).then(|| {
            let groups = Groups::of_components(assembled, sharing);
            let residuals = groups.largest(assembled.residuals.iter().copied());
            let sizes = groups.largest(start.iter().copied()).into_iter().zip(residuals);
            let first =
                sizes.map(|(size, residual)| (size > 0.0 || residual > 0.0).then_some(size)).collect();
            Components { groups, first, noise: Vec::new() }
        })
    }

    /// How many times too large the `corrections` of small components are, given the sizes of the `fields`.
    pub fn excess(
        &mut self,
        (assembled, table): (&Assembled, &Slots),
        (fields, field_sizes): (&Groups, &[Size]),
        corrections: &[f64],
        tolerance: f64,
    ) -> Result<f64, ProblemError> {
        let (groups, sizes) = (&self.groups, self.groups.sizes(assembled, table));
        let whole = |group: usize| field_sizes[fields.of_label(groups.labels[group])].own;
        let is_small = |&group: &usize| {
            let label = &assembled.labels[groups.labels[group]];
            groups.occupied[group]
                && label.component.is_some()
                && (UNDERFLOW..SMALL * whole(group)).contains(&sizes[group].own)
        };
        self.noise = vec![None; groups.len()];
        let small: Vec<_> = (0..groups.len()).filter(is_small).collect();
        if small.is_empty() || assembled.matrix_free().is_some() {
            return Ok(0.0);
        }
        let (couplings, errors) = (groups.couplings(assembled)?, groups.largest(corrections.iter().copied()));
        let (stored, mut excess): (Vec<_>, _) = (sizes.iter().map(|size| size.stored).collect(), 0.0f64);
        for group in small {
            let rival = couplings.rival(group, group, &stored).unwrap_or(f64::INFINITY).min(whole(group));
            // What nothing drives has only the leavings of a linear solver.
            let Some(first) = self.first[group].or((rival > 0.0).then_some(0.0)) else { continue };
            let rounding = LAST_DIGITS * stored[group] + UNDERFLOW;
            self.noise[group] = Some(rounding + 0.1 * tolerance * rival);
            excess = excess.max(
                errors[group] / (tolerance * sizes[group].own.max(rival).max(VANISHED * first) + rounding),
            );
        }
        Ok(excess)
    }
}
