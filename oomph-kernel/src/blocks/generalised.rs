//! Elements without geometry, as a block for assembly.

use std::ops::Range;

use oomph_data::Store;
use oomph_data::unstable::Slot;
use oomph_element::unstable::Gathering;
use oomph_element::{ElementError, GeneralisedElement, LocalState};

use super::block::{Block, Contribution, Worker};
use super::weighting::Weighting;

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
            let values = element.internal().into_iter().chain(element.external());
            values.map(|id| store.slots().slot(id)).collect()
        };
        let slots = elements.iter().map(|element| slots_of(element.as_ref())).collect::<Result<_, _>>()?;
        Ok(GeneralisedBlock { store, elements, slots })
    }

    /// An element's values, rates and accelerations.
    fn gather(&self, element: usize) -> [Vec<f64>; 3] {
        let table = self.store.slots();
        let read =
            |order, slot| if order == 0 { table.read(0, slot) } else { table.time_derivative(order, slot) };
        [0, 1, 2].map(|order| self.slots[element].iter().map(|&slot| read(order, slot)).collect())
    }

    /// The highest time derivative that any of them reads.
    pub fn time_order(&self) -> usize {
        let reads = |order: usize, index: usize| {
            let mut derivatives = self.gather(index);
            derivatives[order].fill(f64::NAN);
            let state = LocalState::new(derivatives, self.store.clock().time());
            let mut residuals = vec![0.0; self.slots[index].len()];
            self.elements[index].add_residuals(&state, &mut residuals);
            residuals.iter().any(|residual| residual.is_nan())
        };
        (1..=2).rfind(|&order| (0..self.elements.len()).any(|index| reads(order, index))).unwrap_or(0)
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
        Box::new(GeneralisedWorker { block: self, residuals: Vec::new(), matrix: Vec::new() })
    }
}

struct GeneralisedWorker<'a> {
    block: &'a GeneralisedBlock<'a>,
    residuals: Vec<f64>,
    matrix: Vec<f64>,
}

impl Worker for GeneralisedWorker<'_> {
    fn evaluate(
        &mut self,
        elements: Range<usize>,
        matrix: Option<Weighting>,
    ) -> Result<Contribution<'_>, ElementError> {
        let GeneralisedBlock { store, .. } = self.block;
        let element = self.block.elements[elements.start].as_ref();
        let slots = &self.block.slots[elements.start];
        let mut state = LocalState::new(self.block.gather(elements.start), store.clock().time());
        for (local, &slot) in slots.iter().enumerate() {
            let scheme = store.slots().weights(store.slots().deciding_stepper(slot));
            state.set_time_slopes(local, [scheme.slope(1), scheme.slope(2)]);
        }
        let size = slots.len();
        self.residuals = vec![0.0; size];
        element.add_residuals(&state, &mut self.residuals);
        self.matrix = match matrix {
            None => Vec::new(),
            Some(Weighting::Jacobian) => state.jacobian(element),
            Some(Weighting::Sum(weights)) => weighted_sum(element, state, weights),
        };
        let entries = &self.matrix;
        if !self.residuals.iter().chain(entries).all(|x| x.is_finite()) {
            return Err(ElementError::NotFinite { element: elements.start });
        }
        let symmetric = (0..entries.len()).all(|k| entries[k] == entries[k % size * size + k / size]);
        Ok(Contribution { residuals: &self.residuals, jacobian: entries, symmetric })
    }
}

fn weighted_sum(element: &dyn GeneralisedElement, mut state: LocalState, weights: [f64; 3]) -> Vec<f64> {
    (0..state.values().len()).for_each(|local| state.set_time_slopes(local, [0.0; 2]));
    let stiffness = state.jacobian(element);
    let mut sum: Vec<_> = stiffness.iter().map(|entry| weights[0] * entry).collect();
    for order in (1..=2).filter(|&order| weights[order] != 0.0) {
        let part = time_part(element, state.clone(), order, &stiffness);
        sum.iter_mut().zip(part).for_each(|(sum, entry)| *sum += weights[order] * entry);
    }
    sum
}

/// The derivatives in the rates or accelerations.
///
/// An element gives only K + b C + c M, so this is a difference. The slope of each column grows until its
/// part is as large as the stiffness, and so keeps its digits in any units.
fn time_part(
    element: &dyn GeneralisedElement,
    mut state: LocalState,
    order: usize,
    stiffness: &[f64],
) -> Vec<f64> {
    const TRIES: usize = 6;
    const LEAP: f64 = (1u64 << 30) as f64;
    let size = state.values().len();
    let mut slopes = vec![1.0; size];
    let mut part = vec![0.0; size * size];
    for _ in 0..TRIES {
        for (local, &slope) in slopes.iter().enumerate() {
            state.set_time_slopes(local, if order == 1 { [slope, 0.0] } else { [0.0, slope] });
        }
        let both = state.jacobian(element);
        let mut is_done = true;
        for (column, slope) in slopes.iter_mut().enumerate() {
            let mut change = 0.0;
            let mut scale = 0.0;
            for k in (column..size * size).step_by(size) {
                part[k] = (both[k] - stiffness[k]) / *slope;
                change = f64::max(change, (both[k] - stiffness[k]).abs());
                scale = f64::max(scale, stiffness[k].abs());
            }
            if change < 0.25 * scale {
                *slope *= (scale / change).min(LEAP);
                is_done = false;
            }
        }
        if is_done {
            break;
        }
    }
    part
}
