//! The settings of Newton's method.

use crate::error::{ProblemError, require};

/// A residual that has grown by this factor is diverging.
pub(super) const DIVERGED: f64 = 1e10;

/// The settings of Newton's method.
///
/// By default the test is relative, so it holds in any units, and each field of each mesh passes it
/// separately. A field has converged when the correction that another step would make is below the
/// tolerance times the field's size, and so is each residual beside its terms; or when only rounding
/// error is left. If that leaves fewer than six digits there is a warning, and with fewer than three
/// the solve fails.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Newton {
    pub(crate) relative_tolerance: f64,
    pub(crate) absolute_tolerance: Option<f64>,
    pub(crate) max_iterations: usize,
    max_residual: Option<f64>,
    pub(crate) line_search: bool,
    shortcuts: bool,
    /// Whether to give up once the steps grow, because the caller has an easier problem to try.
    pub(crate) is_wary: bool,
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
            shortcuts: true,
            is_wary: false,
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

    /// Whether to save work by a predicted first guess in time, by earlier factors and by loose linear solves.
    ///
    /// The answer meets the same test either way. They are on by default, with the relative test and no line search.
    pub fn with_shortcuts(self, shortcuts: bool) -> Self {
        Newton { shortcuts, ..self }
    }

    pub(crate) fn has_shortcuts(&self) -> bool {
        self.shortcuts && self.absolute_tolerance.is_none() && !self.line_search
    }

    pub(crate) fn validate(&self) -> Result<(), ProblemError> {
        let mut numbers = [self.absolute_tolerance, self.max_residual].into_iter().flatten();
        require(
            numbers.all(|x| x > 0.0) && self.relative_tolerance > 0.0 && self.relative_tolerance < 1.0,
            || format!("Newton's limits must be positive, and a relative tolerance below 1: {self:?}"),
        )
    }

    /// Why to give up, after these residuals. Those of fields in different units cannot be compared, so
    /// the relative test also asks whether one field's `has_exploded`.
    pub(crate) fn objection(&self, residuals: &[f64], has_exploded: impl FnOnce() -> bool) -> Option<String> {
        let (first, last) = (*residuals.first()?, *residuals.last()?);
        match self.max_residual {
            Some(limit) if last > limit => Some(format!("met a residual above the limit of {limit:e}")),
            None if last > DIVERGED * first && (self.absolute_tolerance.is_some() || has_exploded()) => {
                Some("diverged".into())
            }
            _ => (residuals.len() > self.max_iterations)
                .then(|| format!("did not converge in {} steps", self.max_iterations)),
        }
    }
}
