//! Prescribing a displacement, and solving for the load.

use oomph_data::ValueId;
use oomph_element::{GeneralisedElement, LocalJacobian, LocalState};

/// Determines a load by the condition that a coordinate has a target value.
///
/// Unlike a given load, this passes limit points, where the load falls as the solid gives way.
#[derive(Clone, Copy, Debug)]
pub struct DisplacementControl {
    load: ValueId,
    coordinate: ValueId,
    target: f64,
}

impl DisplacementControl {
    /// Makes the free value `load` whatever brings `coordinate` to `target`.
    pub fn new(load: ValueId, coordinate: ValueId, target: f64) -> Self {
        DisplacementControl { load, coordinate, target }
    }

    /// Changes the target.
    pub fn set_target(&mut self, target: f64) {
        self.target = target;
    }
}

impl GeneralisedElement for DisplacementControl {
    fn internal(&self) -> Vec<ValueId> {
        vec![self.load]
    }

    fn external(&self) -> Vec<ValueId> {
        vec![self.coordinate]
    }

    fn add_residuals(&self, state: &LocalState, residuals: &mut [f64]) {
        residuals[0] += state.values()[1] - self.target;
    }

    fn add_jacobian(&self, _: &LocalState, jacobian: &mut LocalJacobian) {
        jacobian.add(0, 1, 1.0);
    }
}
