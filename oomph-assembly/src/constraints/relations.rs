//! The linear relations that a user's rule states.

use std::sync::Arc;

use oomph_data::ValueId;
use oomph_mesh::{MeshError, MeshView};

/// Collects relations Σ c u = g between values; see [`Constraint::linear`](crate::Constraint::linear).
#[derive(Debug, Default)]
pub struct Relations(pub(super) Vec<(Vec<(ValueId, f64)>, f64)>);

impl Relations {
    /// Adds one, as each value with its factor, and their `sum`. If it can, the first value follows the others.
    pub fn add(&mut self, terms: impl IntoIterator<Item = (ValueId, f64)>, sum: f64) {
        self.0.push((terms.into_iter().collect(), sum));
    }
}

type Function = dyn Fn(MeshView, &mut Relations) -> Result<(), MeshError> + Send + Sync;

/// States relations for a mesh as it now is.
#[derive(Clone)]
pub struct LinearRule(pub(super) Arc<Function>);

impl std::fmt::Debug for LinearRule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("LinearRule")
    }
}
