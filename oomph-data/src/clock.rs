//! Time: the clock, a view of the store at one time level, and time-derivative weights.

use std::sync::{Mutex, PoisonError};

use crate::attachments::Attachments;
use crate::handle::{NodeId, Slot, ValueId};
use crate::store::Store;

/// The present time and the steps that led to it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Clock {
    time: f64,
    steps: Vec<f64>,
    step_count: u64,
}

impl Clock {
    /// A clock at `time` that got there by `steps`, the latest first.
    pub fn new(time: f64, steps: Vec<f64>) -> Self {
        Clock { time, steps, step_count: 0 }
    }

    /// The same clock, `step_count` steps after the start of its run.
    pub fn with_step_count(self, step_count: u64) -> Self {
        Clock { step_count, ..self }
    }

    /// The number of steps taken since the start of the run.
    pub fn step_count(&self) -> u64 {
        self.step_count
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The remembered steps, the latest first.
    pub fn steps(&self) -> &[f64] {
        &self.steps
    }

    /// The time `level` steps ago. Steps that are not remembered count as zero.
    pub fn time_at(&self, level: usize) -> f64 {
        self.time - self.steps.iter().take(level).sum::<f64>()
    }
}

/// The store as it was a number of time steps ago.
#[derive(Clone, Copy, Debug)]
pub struct Moment<'a> {
    store: &'a Store,
    level: usize,
    shift: Option<(Slot, f64)>,
    reads: Option<&'a Mutex<Reads>>,
}

/// What has been read through a moment.
#[derive(Clone, Debug, Default)]
pub struct Reads {
    /// The values, each once.
    pub slots: Vec<Slot>,
    /// Whether the time has.
    pub time: bool,
}

impl<'a> Moment<'a> {
    pub(crate) fn new(store: &'a Store, level: usize) -> Self {
        Moment { store, level, shift: None, reads: None }
    }

    /// The number of steps ago; 0 is the present.
    pub fn level(&self) -> usize {
        self.level
    }

    /// The time then.
    pub fn time(&self) -> f64 {
        self.reads.iter().for_each(|reads| reads.lock().unwrap_or_else(PoisonError::into_inner).time = true);
        self.store.clock().time_at(self.level)
    }

    /// A value then. One without that much history gives its oldest, and a stale one NaN.
    pub fn value(&self, id: ValueId) -> f64 {
        self.store.slots().slot(id).map_or(f64::NAN, |slot| self.read(slot))
    }

    /// A node's coordinate then, counting through all kinds; NaN if there is none such.
    pub fn coordinate(&self, node: NodeId, index: usize) -> f64 {
        match self.store.node(node) {
            Ok(found) if index < found.layout().coordinates() => {
                self.read(self.store.first_slot(node).offset(index))
            }
            _ => f64::NAN,
        }
    }

    fn read(&self, slot: Slot) -> f64 {
        let slots = self.store.slots();
        if let Some(reads) = self.reads {
            let mut reads = reads.lock().unwrap_or_else(PoisonError::into_inner);
            if !reads.slots.contains(&slot) {
                reads.slots.push(slot);
            }
        }
        let value = slots.read(self.level.min(slots.weights_of(slot).earlier_values()), slot);
        match self.shift {
            Some((shifted, by)) if shifted == slot => value + by,
            _ => value,
        }
    }
}

/// Finding what a function of a [`Moment`] depends on, and how.
pub trait Watching<'a> {
    /// The same moment with `by` added to one value, for taking differences.
    fn shifted(self, slot: Slot, by: f64) -> Self;

    /// Does `work` at this moment, and also returns what it read.
    fn watch<R>(self, work: impl FnOnce(Moment) -> R) -> (R, Reads);

    /// What is [attached](crate::unstable::Attachments) to the store.
    fn attachments(self) -> &'a Attachments;
}

impl<'a> Watching<'a> for Moment<'a> {
    fn shifted(self, slot: Slot, by: f64) -> Self {
        Moment { shift: Some((slot, by)), ..self }
    }

    fn watch<R>(self, work: impl FnOnce(Moment) -> R) -> (R, Reads) {
        let reads = Mutex::default();
        let result = work(Moment { reads: Some(&reads), ..self });
        (result, reads.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    fn attachments(self) -> &'a Attachments {
        &self.store.attachments
    }
}

/// Names one set of [`Weights`] in a store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct StepperId(pub(crate) u8);

impl StepperId {
    /// The stepper of a steady problem. It has no history and zero time derivatives.
    pub const STEADY: StepperId = StepperId(0);

    /// The stepper's number, counting from 0 in the order of creation.
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// A time-stepping scheme as the store sees it: each time derivative is a weighted sum of levels.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Weights {
    earlier_values: usize,
    derivatives: [Vec<f64>; 2],
}

impl Weights {
    /// Weights for the `first` and `second` derivative, from level 0 on; an empty list means zero.
    ///
    /// Levels 1 to `earlier_values` hold the value at earlier times. Any further levels are the
    /// scheme's own, such as Newmark's velocity. The weights of the values must sum to zero.
    pub fn new(earlier_values: usize, first: Vec<f64>, second: Vec<f64>) -> Self {
        Weights { earlier_values, derivatives: [first, second] }
    }

    /// How many levels after the present hold earlier values.
    pub fn earlier_values(&self) -> usize {
        self.earlier_values
    }

    /// The weights of the derivative of `order` 1 or 2; empty for any other order.
    #[inline]
    pub fn derivative(&self, order: usize) -> &[f64] {
        self.derivatives.get(order.wrapping_sub(1)).map_or(&[], Vec::as_slice)
    }

    /// How the derivative of `order` changes with the present value.
    #[inline]
    pub fn slope(&self, order: usize) -> f64 {
        self.derivative(order).first().copied().unwrap_or(0.0)
    }

    /// The number of levels, the present included.
    pub fn levels(&self) -> usize {
        self.derivatives.iter().map(Vec::len).fold(self.earlier_values + 1, usize::max)
    }
}
