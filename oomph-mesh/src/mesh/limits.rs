//! The rules by which errors become marks.

use crate::error::{MeshError, require};
use crate::topology::element_id::MAX_LEVEL;
use crate::topology::transfer::Mark;

/// When error-driven adaptation splits and merges. Uniform and selected refinement ignore these.
///
/// By default errors are kept between 1e-5 and 1e-3, at any level, and what the problem's `refine_uniformly` or
/// `refine_where` has split is never merged.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    errors: Option<(f64, f64)>,
    levels: (Option<usize>, usize),
    unknowns: Option<usize>,
}

impl Default for Limits {
    fn default() -> Self {
        Limits { errors: None, levels: (None, MAX_LEVEL), unknowns: None }
    }
}

/// The same limits, whether they were set or are the defaults.
impl PartialEq for Limits {
    fn eq(&self, other: &Self) -> bool {
        (self.errors(), self.levels, self.unknowns) == (other.errors(), other.levels, other.unknowns)
    }
}

impl Limits {
    /// Merges siblings whose errors are all below `min`, and splits elements above `max`.
    pub fn with_errors(self, min: f64, max: f64) -> Result<Self, MeshError> {
        require(min >= 0.0 && max >= 0.0, || {
            format!("the error limits must not be negative or NaN, but are {min} and {max}")
        })?;
        require(min <= max, || format!("the minimum error {min:e} is above the maximum error {max:e}"))?;
        Ok(Limits { errors: Some((min, max)), ..self })
    }

    /// Never splits to a level above `max`.
    pub fn with_max_level(self, max: usize) -> Self {
        Limits { levels: (self.levels.0.map(|min| min.min(max)), max.min(MAX_LEVEL)), ..self }
    }

    /// Merges down to the level `min`, whatever has split the elements, and never splits to one above `max`.
    pub fn with_levels(self, min: usize, max: usize) -> Result<Self, MeshError> {
        require(min <= max, || format!("the minimum level {min} is above the maximum level {max}"))?;
        Ok(Limits { levels: (Some(min), max.min(MAX_LEVEL)), ..self })
    }

    /// Adapts to a budget: each round splits the elements with the largest errors, while the problem has no more
    /// unknowns than this. Limits on the errors then apply only if they are set.
    pub fn with_max_unknowns(self, max: usize) -> Self {
        Limits { unknowns: Some(max), ..self }
    }

    /// That budget, if there is one.
    pub fn max_unknowns(&self) -> Option<usize> {
        self.unknowns
    }

    fn errors(&self) -> (f64, f64) {
        self.errors.unwrap_or(if self.unknowns.is_some() { (0.0, 0.0) } else { (1e-5, 1e-3) })
    }

    /// The least level, if one has been set.
    pub fn min_level(&self) -> Option<usize> {
        self.levels.0
    }

    /// The error above which an element is split, unless there is only a budget.
    pub fn max_error(&self) -> Option<f64> {
        (self.errors.is_some() || self.unknowns.is_none()).then(|| self.errors().1)
    }

    /// What to do with an element of this level and error.
    pub fn mark(&self, level: usize, error: f64) -> Mark {
        if error > self.errors().1 && level < self.levels.1 {
            Mark::Split
        } else if error < self.errors().0 && level > self.levels.0.unwrap_or(0) {
            Mark::Merge
        } else {
            Mark::Keep
        }
    }
}
