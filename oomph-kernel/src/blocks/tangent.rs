//! The whole change of a block's residuals with a parameter, at fixed unknowns.

use std::ops::Range;

use oomph_data::ValueId;
use oomph_data::unstable::Slot;
use oomph_element::ElementError;

use super::block::{Block, Contribution, Worker};
use super::weighting::Weighting;

/// A block whose residuals are the derivatives of another's by a parameter.
///
/// The parameter acts through coefficients, and through the values that conditions hold.
pub struct Tangent<'a> {
    /// The block that is differentiated.
    pub block: &'a dyn Block,
    /// The parameter.
    pub parameter: ValueId,
    /// The derivative of each value of the store by it; empty if all are zero.
    pub held: &'a [f64],
}

struct TangentWorker<'a> {
    tangent: &'a Tangent<'a>,
    explicit: Option<Box<dyn Worker + 'a>>,
    plain: Box<dyn Worker + 'a>,
    slots: Vec<Slot>,
    residuals: Vec<f64>,
}

impl Block for Tangent<'_> {
    fn element_count(&self) -> usize {
        self.block.element_count()
    }

    fn lanes(&self) -> usize {
        self.block.lanes()
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn slots(&self, element: usize, slots: &mut Vec<Slot>) {
        self.block.slots(element, slots);
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(TangentWorker {
            tangent: self,
            explicit: self.block.derivative_worker(self.parameter),
            plain: self.block.worker(),
            slots: Vec::new(),
            residuals: Vec::new(),
        })
    }
}

impl Worker for TangentWorker<'_> {
    fn evaluate(
        &mut self,
        elements: Range<usize>,
        _: Option<Weighting>,
    ) -> Result<Contribution<'_>, ElementError> {
        let Tangent { block, held, .. } = *self.tangent;
        self.slots.clear();
        elements.clone().for_each(|element| block.slots(element, &mut self.slots));
        let (size, lanes) = (self.slots.len() / elements.len(), block.lanes());
        self.residuals.clear();
        match &mut self.explicit {
            Some(worker) => self.residuals.extend(worker.evaluate(elements.clone(), None)?.residuals),
            None => self.residuals.resize(size * lanes, 0.0),
        }
        if !held.is_empty() && self.slots.iter().any(|slot| held[slot.index()] != 0.0) {
            let stiffness = self.plain.evaluate(elements, Some(Weighting::STIFFNESS))?.jacobian;
            for (place, slot) in self.slots.iter().enumerate().filter(|(_, slot)| held[slot.index()] != 0.0) {
                let (lane, column) = (place / size, place % size);
                for row in 0..size {
                    self.residuals[row * lanes + lane] +=
                        stiffness[(row * size + column) * lanes + lane] * held[slot.index()];
                }
            }
        }
        Ok(Contribution { residuals: &self.residuals, jacobian: &[], symmetric: true })
    }
}
