//! Derivatives in time.
//!
//! The chain rule alone loses what a function stores between two steps, such as all of a latent heat. So `dt(f)` is
//!
//! > Σ f_q q̇ + Σₗ wₗ (fₗ - f - Σ f_q (qₗ - q)),
//!
//! over the quantities q that f reads and the earlier steps l. Under BDF that equals the difference of f itself. In other
//! schemes and in modes, the weights wₗ are zero and the chain rule is left.

use std::convert::Infallible;

use oomph_element::unstable::{EARLIER_STEPS, History};

use super::Compiler;
use crate::graph::{FIELD, Graph, Id, Leaf, NUMBER, ONE, ZERO};
use crate::tensor::Tensor;

/// The derivative of a leaf in time.
fn in_time(graph: &mut Graph, leaf: Leaf) -> Result<Id, &'static str> {
    let rate = match leaf {
        Leaf::Time => return Ok(ONE),
        _ if leaf.time_order() == 2 => return Err("time derivatives go up to the second"),
        Leaf::Value(component) | Leaf::Number(component) => Leaf::Rate(component, 1),
        Leaf::Rate(component, _) => Leaf::Rate(component, 2),
        Leaf::Gradient(component, axis) => Leaf::History(History::RateGradient { component, axis, order: 1 }),
        Leaf::History(History::RateGradient { component, axis, .. }) => {
            Leaf::History(History::RateGradient { component, axis, order: 2 })
        }
        _ if leaf.is_of_mode() => {
            return Err("a mode has no time derivative; multiply by the row's rate instead");
        }
        Leaf::Reduced(_) => return Err("take the time derivative inside the integral or point value"),
        _ => return Ok(ZERO),
    };
    Ok(graph.leaf(rate))
}

/// A leaf so many steps ago, if it changes and has a history.
fn earlier(leaf: Leaf, level: usize) -> Option<Leaf> {
    Some(Leaf::History(match leaf {
        Leaf::Time => History::Time(level),
        Leaf::Value(component) | Leaf::Number(component) => History::Earlier { component, axis: None, level },
        Leaf::Gradient(component, axis) => History::Earlier { component, axis: Some(axis), level },
        _ => return None,
    }))
}

impl Graph {
    /// Some expressions in which every rate is by the chain rule.
    fn without_differences(&mut self, roots: &[Id]) -> Vec<Id> {
        self.substitute(roots, |_, leaf| matches!(leaf, Leaf::History(History::Weight(_))).then_some(ZERO))
    }

    /// Some expressions at rest.
    pub(super) fn steady(&mut self, roots: &[Id]) -> Vec<Id> {
        let roots = self.without_differences(roots);
        self.substitute(&roots, |_, leaf| (leaf.time_order() > 0).then_some(ZERO))
    }

    /// What the chain rule misses of a function's difference in time.
    fn missed_by_chain_rule(&mut self, function: Id) -> Id {
        let leaves = self.leaves(&[function]);
        let is_linear = self.degree_in_fields(function) <= 1.0 && !leaves.contains(&Leaf::Time);
        // Rates have no history of their own.
        if self.reads(function) & (FIELD | NUMBER) == 0
            || is_linear
            || leaves.iter().any(|leaf| leaf.time_order() > 0)
        {
            return ZERO;
        }
        let mut sum = ZERO;
        for level in 1..=EARLIER_STEPS {
            let then = self
                .substitute(&[function], |graph, leaf| earlier(leaf, level).map(|leaf| graph.leaf(leaf)))[0];
            let change_of = |graph: &mut Graph, leaf: Leaf| {
                Ok::<_, Infallible>(earlier(leaf, level).map_or(ZERO, |then| {
                    let [then, now] = [then, leaf].map(|leaf| graph.leaf(leaf));
                    graph.subtract(then, now)
                }))
            };
            let Ok(predicted) = self.derivative(&[function], change_of);
            let change = self.subtract(then, function);
            let missed = self.subtract(change, predicted[0]);
            let weight = self.leaf(Leaf::History(History::Weight(level)));
            let term = self.multiply(weight, missed);
            sum = self.add(sum, term);
        }
        sum
    }

    /// The degree of an expression in the fields alone, numbers included.
    fn degree_in_fields(&mut self, function: Id) -> f64 {
        let stand_in = |graph: &mut Graph, leaf: Leaf| match leaf {
            Leaf::Position(axis) => Some(graph.leaf(Leaf::Normal(axis))),
            Leaf::Number(component) => Some(graph.leaf(Leaf::Value(component))),
            _ => None,
        };
        let function = self.substitute(&[function], stand_in);
        self.degree(&function)
    }
}

impl Compiler {
    pub(super) fn rate(&mut self, value: &Tensor) -> Result<Tensor, String> {
        if value.is_tested() {
            return Err("a test function has no time derivative".into());
        }
        let functions = self.graph.without_differences(&value.ids());
        let mut rates = self.graph.derivative(&functions, in_time)?;
        for (rate, function) in rates.iter_mut().zip(functions) {
            let missed = self.graph.missed_by_chain_rule(function);
            *rate = self.graph.add(*rate, missed);
        }
        Ok(Tensor::of(value.extent.numeric(), rates))
    }
}
