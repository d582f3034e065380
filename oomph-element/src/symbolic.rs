//! What a coefficient knows of itself if it was given as a formula.

use oomph_data::{Store, ValueId};

/// A function of position, time and parameters whose structure is known, unlike that of a closure.
pub trait Symbolic: Send + Sync {
    /// Its value.
    fn value(&self, position: &[f64], time: f64, store: &Store) -> f64;

    /// The parameters that it reads.
    fn parameters(&self) -> &[ValueId];

    /// Gives `add` its derivative by each of those.
    fn derivatives(&self, position: &[f64], time: f64, store: &Store, add: &mut dyn FnMut(ValueId, f64));

    /// The last time before any of its conditions on the time switches, if one does within an interval.
    fn next_switch(&self, interval: [f64; 2], store: &Store) -> Option<f64>;

    /// The parameters that move a jump in it or are at a kink, so that it has no derivative by them.
    fn switched_by(&self, store: &Store) -> Vec<ValueId>;
}
