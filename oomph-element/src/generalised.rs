//! Elements without geometry: any function from a few values to their residuals.

use std::any::Any;

use oomph_data::ValueId;

/// Adds to the equations of a few values. What several elements add to one equation is summed.
///
/// Its local values are the internal ones followed by the external ones. Residual `i` belongs to
/// local value `i`, and is ignored if that value is pinned.
pub trait GeneralisedElement: Any + Send + Sync {
    /// The values that this element exists to determine.
    fn internal(&self) -> Vec<ValueId> {
        Vec::new()
    }

    /// The values of others that it reads or adds to.
    fn external(&self) -> Vec<ValueId> {
        Vec::new()
    }

    /// Adds its part of the residuals.
    fn add_residuals(&self, state: &LocalState, residuals: &mut [f64]);

    /// Adds the derivatives of its residuals; by default, by central differences.
    fn add_jacobian(&self, state: &LocalState, jacobian: &mut LocalJacobian) {
        let size = state.values().len();
        let (mut moved, mut above, mut below) = (state.clone(), vec![0.0; size], vec![0.0; size]);
        for column in 0..size {
            let step = f64::EPSILON.cbrt() * state.values()[column].abs().max(self.typical_size(column));
            for (residuals, step) in [(&mut above, step), (&mut below, -step)] {
                moved.displace(state, column, step);
                residuals.fill(0.0);
                self.add_residuals(&moved, residuals);
            }
            moved.displace(state, column, 0.0);
            (0..size).for_each(|row| jacobian.add(row, column, (above[row] - below[row]) / (2.0 * step)));
        }
    }

    /// The usual magnitude of a local value, which sets the step of the default Jacobian.
    fn typical_size(&self, _local: usize) -> f64 {
        1.0
    }
}

/// The local values of a [`GeneralisedElement`], and the time.
#[derive(Clone, Debug, Default)]
pub struct LocalState {
    /// The values, then their first and second time derivatives.
    derivatives: [Vec<f64>; 3],
    slopes: Vec<[f64; 3]>,
    time: f64,
}

impl LocalState {
    fn displace(&mut self, from: &LocalState, local: usize, step: f64) {
        for order in 0..3 {
            self.derivatives[order][local] =
                from.derivatives[order][local] + step * from.slopes[local][order];
        }
    }

    /// The local values.
    pub fn values(&self) -> &[f64] {
        &self.derivatives[0]
    }

    /// Their time derivatives.
    pub fn rates(&self) -> &[f64] {
        &self.derivatives[1]
    }

    /// Their second time derivatives.
    pub fn accelerations(&self) -> &[f64] {
        &self.derivatives[2]
    }

    /// How a local value's rate and acceleration change with the value, for a Jacobian by hand.
    pub fn time_slopes(&self, local: usize) -> (f64, f64) {
        (self.slopes[local][1], self.slopes[local][2])
    }

    /// The time.
    pub fn time(&self) -> f64 {
        self.time
    }
}

/// The derivatives of an element's residuals in its local values.
#[derive(Clone, Debug, Default)]
pub struct LocalJacobian {
    size: usize,
    entries: Vec<f64>,
}

impl LocalJacobian {
    /// Adds to the derivative of residual `row` in value `column`.
    ///
    /// # Panics
    /// Like a slice, if either is not a local value.
    pub fn add(&mut self, row: usize, column: usize, derivative: f64) {
        self.entries[row * self.size..][..self.size][column] += derivative;
    }
}

/// Evaluating a [`GeneralisedElement`] at a state that a kernel has gathered.
pub trait Gathering {
    /// The state with these values, rates and accelerations, none of which changes with another.
    fn new(derivatives: [Vec<f64>; 3], time: f64) -> Self;

    /// Sets how a local value's rate and acceleration change with it.
    fn set_time_slopes(&mut self, local: usize, slopes: [f64; 2]);

    /// An element's Jacobian, row by row.
    fn jacobian(&self, element: &dyn GeneralisedElement) -> Vec<f64>;
}

impl Gathering for LocalState {
    fn new(derivatives: [Vec<f64>; 3], time: f64) -> Self {
        LocalState { slopes: vec![[1.0, 0.0, 0.0]; derivatives[0].len()], derivatives, time }
    }

    fn set_time_slopes(&mut self, local: usize, [first, second]: [f64; 2]) {
        self.slopes[local] = [1.0, first, second];
    }

    fn jacobian(&self, element: &dyn GeneralisedElement) -> Vec<f64> {
        let size = self.values().len();
        let mut jacobian = LocalJacobian { size, entries: vec![0.0; size * size] };
        element.add_jacobian(self, &mut jacobian);
        jacobian.entries
    }
}
