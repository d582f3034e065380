//! The settings of Newton's method, and when it has converged.

use oomph_data::Slots;

use crate::assemble::Assembled;
use crate::error::{ProblemError, require};

/// A residual or step below this share of the terms that make it up is rounding error.
const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// A residual that has grown by this factor is diverging.
const DIVERGED: f64 = 1e10;

/// The settings of Newton's method.
///
/// By default the test is relative, so it holds in any units, and each field passes it separately.
/// A field has converged when its largest residual is below the tolerance times both its first
/// value and the size of the terms that it is a sum of, or when only rounding error is left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Newton {
    relative_tolerance: f64,
    pub(crate) absolute_tolerance: Option<f64>,
    pub(crate) max_iterations: usize,
    max_residual: Option<f64>,
    pub(crate) line_search: bool,
}

/// A relative tolerance of 1e-10, at most 20 steps, and no line search.
impl Default for Newton {
    fn default() -> Self {
        Newton {
            relative_tolerance: 1e-10,
            absolute_tolerance: None,
            max_iterations: 20,
            max_residual: None,
            line_search: false,
        }
    }
}

impl Newton {
    /// oomph-lib's settings: an absolute tolerance of 1e-8, at most 10 steps, no residual above 10.
    pub fn absolute() -> Self {
        Newton::default().with_absolute_tolerance(1e-8).with_max_iterations(10).with_max_residual(10.0)
    }

    /// Uses the relative test with this tolerance.
    pub fn with_relative_tolerance(self, tolerance: f64) -> Self {
        Newton { relative_tolerance: tolerance, absolute_tolerance: None, ..self }
    }

    /// Stops, instead, exactly when no residual is above this.
    pub fn with_absolute_tolerance(self, tolerance: f64) -> Self {
        Newton { absolute_tolerance: Some(tolerance), ..self }
    }

    /// Fails after this many steps.
    pub fn with_max_iterations(self, max_iterations: usize) -> Self {
        Newton { max_iterations, ..self }
    }

    /// Fails if a residual is above this. By default it fails if one grows by a factor of 1e10.
    pub fn with_max_residual(self, max_residual: f64) -> Self {
        Newton { max_residual: Some(max_residual), ..self }
    }

    /// Whether to halve each step until the residual's Euclidean norm falls.
    pub fn with_line_search(self, line_search: bool) -> Self {
        Newton { line_search, ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), ProblemError> {
        let mut numbers = [self.absolute_tolerance, self.max_residual].into_iter().flatten();
        require(
            numbers.all(|x| x > 0.0) && self.relative_tolerance > 0.0 && self.relative_tolerance < 1.0,
            || format!("Newton's limits must be positive, and a relative tolerance below 1: {self:?}"),
        )
    }

    /// Why to give up, after these residuals.
    pub(crate) fn objection(&self, residuals: &[f64]) -> Option<String> {
        let (first, last) = (*residuals.first()?, *residuals.last()?);
        match self.max_residual {
            Some(limit) if last > limit => Some(format!("met a residual above the limit of {limit:e}")),
            None if last > DIVERGED * first => Some("diverged".into()),
            _ => (residuals.len() > self.max_iterations)
                .then(|| format!("did not converge in {} steps", self.max_iterations)),
        }
    }
}

/// What one solve has seen of each field, by the first of its labels.
#[derive(Default)]
pub(crate) struct Monitor {
    first_residuals: Vec<f64>,
    first_values: Vec<f64>,
}

/// The state of the system at one check. Each slice has an entry for each unknown.
pub(crate) struct Check<'a> {
    pub residuals: &'a [f64],
    /// The sum of the sizes of the Jacobian's entries times the unknowns, or in a linear problem
    /// times the first step.
    pub terms: &'a [f64],
    /// The last step, if it was a whole one.
    pub step: Option<&'a [f64]>,
}

impl Monitor {
    pub fn has_converged(
        &mut self,
        settings: &Newton,
        assembled: &Assembled,
        table: &Slots,
        check: Check,
    ) -> bool {
        if let Some(tolerance) = settings.absolute_tolerance {
            return check.residuals.iter().all(|residual| residual.abs() <= tolerance);
        }
        let Assembled { labels, numbering, .. } = assembled;
        let fields: Vec<_> = labels
            .iter()
            .map(|own| labels.iter().take_while(|other| other.field != own.field).count())
            .collect();
        let include = |sizes: &mut [f64], label: u16, x: f64| {
            let size = &mut sizes[fields[usize::from(label)]];
            if x.abs() > *size {
                *size = x.abs();
            }
        };
        let by_field = |vector: &[f64]| {
            let mut sizes = vec![0.0; labels.len()];
            numbering.labels.iter().zip(vector).for_each(|(&label, &x)| include(&mut sizes, label, x));
            sizes
        };
        let (residuals, terms, steps) =
            (by_field(check.residuals), by_field(check.terms), check.step.map(by_field));
        let (mut values, unknowns) =
            (vec![0.0; labels.len()], numbering.slots.iter().copied().zip(numbering.labels.iter().copied()));
        unknowns
            .chain(numbering.pinned.iter().copied())
            .for_each(|(slot, label)| include(&mut values, label, table.read(0, slot)));
        if self.first_values.len() != labels.len() {
            (self.first_values, self.first_residuals) = (values.clone(), vec![0.0; labels.len()]);
        }
        let mut converged = true;
        for field in 0..labels.len() {
            let settled = residuals[field] <= ROUNDING * terms[field];
            // A field that starts in balance takes as its first residual the one that upsets it.
            if self.first_residuals[field] == 0.0 && !settled {
                self.first_residuals[field] = residuals[field];
            }
            let reduced = residuals[field]
                <= settings.relative_tolerance * self.first_residuals[field].min(terms[field]);
            let still = steps.as_ref().is_some_and(|steps| {
                steps[field] > 0.0 && steps[field] <= ROUNDING * values[field].max(self.first_values[field])
            });
            converged &= settled || reduced || still;
        }
        converged
    }
}
