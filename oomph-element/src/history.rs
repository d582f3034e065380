//! What equations read of a field's history, beyond its rates.

/// The most earlier steps that the rate of a function is differenced over.
pub const EARLIER_STEPS: usize = 4;

/// A quantity at a point that comes from the history. Kernels sample it as they do a coefficient.
///
/// The rate of a function f is Σ wₗ (fₗ - f) over the earlier steps l, in a scheme whose history is just earlier values.
/// In any other scheme, and outside a run, each weight is zero and each earlier quantity is the present one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum History {
    /// The gradient of a component's time derivative.
    RateGradient {
        /// The component.
        component: usize,
        /// The axis of the gradient.
        axis: usize,
        /// The order in time, 1 or 2.
        order: usize,
    },
    /// A component, or its derivative along an axis, some steps ago.
    Earlier {
        /// The component.
        component: usize,
        /// The axis of the derivative, if it is one.
        axis: Option<usize>,
        /// The number of steps, from 1.
        level: usize,
    },
    /// The weight wₗ of the step so many ago.
    Weight(usize),
    /// The time then.
    Time(usize),
}

impl History {
    /// The component that it is of, if any.
    pub fn component(self) -> Option<usize> {
        match self {
            History::RateGradient { component, .. } | History::Earlier { component, .. } => Some(component),
            History::Weight(_) | History::Time(_) => None,
        }
    }

    /// The axis along which it is a derivative, if any.
    pub fn axis(self) -> Option<usize> {
        match self {
            History::RateGradient { axis, .. } => Some(axis),
            History::Earlier { axis, .. } => axis,
            History::Weight(_) | History::Time(_) => None,
        }
    }

    /// The same quantity, where components have other numbers.
    pub fn renumbered(mut self, number: impl FnOnce(usize) -> usize) -> Self {
        if let History::RateGradient { component, .. } | History::Earlier { component, .. } = &mut self {
            *component = number(*component);
        }
        self
    }
}
