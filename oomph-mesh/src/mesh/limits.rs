//! The rules by which errors become marks.

use crate::error::{MeshError, require};
use crate::topology::element_id::MAX_LEVEL;
use crate::topology::transfer::Mark;

/// When error-driven adaptation splits and merges. Uniform and selected refinement ignore these.
///
/// By default errors are kept between 1e-5 and 1e-3, and levels between 0 and 5.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    errors: (f64, f64),
    levels: (usize, usize),
}

impl Default for Limits {
    fn default() -> Self {
        Limits { errors: (1e-5, 1e-3), levels: (0, 5) }
    }
}

impl Limits {
    /// Merges siblings whose errors are all below `min`, and splits elements above `max`.
    pub fn with_errors(self, min: f64, max: f64) -> Result<Self, MeshError> {
        require(min >= 0.0 && max >= 0.0, || {
            format!("the error limits must not be negative or NaN, but are {min} and {max}")
        })?;
        require(min <= max, || format!("the minimum error {min:e} is above the maximum error {max:e}"))?;
        Ok(Limits { errors: (min, max), ..self })
    }

    /// Never merges to a level below `min`, or splits to one above `max`.
    pub fn with_levels(self, min: usize, max: usize) -> Result<Self, MeshError> {
        require(min <= max, || format!("the minimum level {min} is above the maximum level {max}"))?;
        Ok(Limits { levels: (min, max.min(MAX_LEVEL)), ..self })
    }

    /// What to do with an element of this level and error.
    pub fn mark(&self, level: usize, error: f64) -> Mark {
        if error > self.errors.1 && level < self.levels.1 {
            Mark::Split
        } else if error < self.errors.0 && level > self.levels.0 {
            Mark::Merge
        } else {
            Mark::Keep
        }
    }
}
