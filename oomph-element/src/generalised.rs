//! Elements without geometry: any function from a few values to their residuals.

use std::any::Any;
use std::ops::Range;

use oomph_data::{Slot, Store, ValueId};

use crate::ElementError;
use crate::kernel::{Block, Contribution, Worker};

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
    fn new(store: &Store, slots: &[Slot]) -> Self {
        let table = store.slots();
        let read =
            |order, slot| if order == 0 { table.read(0, slot) } else { table.time_derivative(order, slot) };
        LocalState {
            derivatives: [0, 1, 2].map(|order| slots.iter().map(|&slot| read(order, slot)).collect()),
            slopes: slots
                .iter()
                .map(|&slot| table.weights(table.deciding_stepper(slot)))
                .map(|w| [1.0, w.slope(1), w.slope(2)])
                .collect(),
            time: store.clock().time(),
        }
    }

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

/// Generalised elements, ready for assembly.
pub struct GeneralisedBlock<'a> {
    store: &'a Store,
    elements: &'a [Box<dyn GeneralisedElement>],
    slots: Vec<Vec<Slot>>,
}

impl<'a> GeneralisedBlock<'a> {
    /// Looks up the elements' values. Fails if a handle is stale.
    pub fn new(store: &'a Store, elements: &'a [Box<dyn GeneralisedElement>]) -> Result<Self, ElementError> {
        let slots_of = |element: &dyn GeneralisedElement| {
            element
                .internal()
                .into_iter()
                .chain(element.external())
                .map(|id| store.slots().slot(id))
                .collect()
        };
        let slots = elements.iter().map(|element| slots_of(element.as_ref())).collect::<Result<_, _>>()?;
        Ok(GeneralisedBlock { store, elements, slots })
    }

    /// Whether any of them reads a second time derivative.
    pub fn reads_accelerations(&self) -> bool {
        self.elements.iter().zip(&self.slots).any(|(element, slots)| {
            let (mut state, mut residuals) = (LocalState::new(self.store, slots), vec![0.0; slots.len()]);
            state.derivatives[2].fill(f64::NAN);
            element.add_residuals(&state, &mut residuals);
            residuals.iter().any(|residual| residual.is_nan())
        })
    }
}

impl Block for GeneralisedBlock<'_> {
    fn element_count(&self) -> usize {
        self.elements.len()
    }

    fn lanes(&self) -> usize {
        1
    }

    fn is_linear(&self) -> bool {
        self.elements.is_empty()
    }

    fn slots(&self, element: usize, slots: &mut Vec<Slot>) {
        slots.extend(&self.slots[element]);
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(GeneralisedWorker { block: self, residuals: Vec::new(), jacobian: LocalJacobian::default() })
    }
}

struct GeneralisedWorker<'a> {
    block: &'a GeneralisedBlock<'a>,
    residuals: Vec<f64>,
    jacobian: LocalJacobian,
}

impl Worker for GeneralisedWorker<'_> {
    fn evaluate(&mut self, elements: Range<usize>, jacobian: bool) -> Result<Contribution<'_>, ElementError> {
        let (element, slots) = (&self.block.elements[elements.start], &self.block.slots[elements.start]);
        let (state, size) = (LocalState::new(self.block.store, slots), slots.len());
        self.residuals = vec![0.0; size];
        element.add_residuals(&state, &mut self.residuals);
        self.jacobian = LocalJacobian { size, entries: vec![0.0; if jacobian { size * size } else { 0 }] };
        if jacobian {
            element.add_jacobian(&state, &mut self.jacobian);
        }
        let entries = &self.jacobian.entries;
        if !self.residuals.iter().chain(entries).all(|x| x.is_finite()) {
            return Err(ElementError::NotFinite { element: elements.start });
        }
        let symmetric = (0..entries.len()).all(|k| entries[k] == entries[k % size * size + k / size]);
        Ok(Contribution { residuals: &self.residuals, jacobian: entries, symmetric })
    }
}
