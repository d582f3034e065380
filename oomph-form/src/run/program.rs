//! Expressions as functions of plain numbers.

use oomph_data::{Store, ValueId};

use super::tape::Tape;
use crate::graph::{Graph, Id, Leaf, Node};

/// The most registers that are kept on the stack.
const FEW: usize = 24;

/// Some expressions, ready to be evaluated at one point at a time.
#[derive(Clone, Debug)]
pub struct Program {
    tape: Tape,
    leaves: Vec<Leaf>,
    /// The parameters that it has where there is no store.
    parameters: Vec<(ValueId, f64)>,
}

impl Program {
    pub(crate) fn new(graph: &Graph, results: &[Id]) -> Self {
        let tape = Tape::new(graph, results, |_| false);
        let leaf = |&id: &Id| if let Node::Leaf(leaf) = graph.node(id) { Some(leaf) } else { None };
        Program { leaves: tape.inputs.iter().filter_map(leaf).collect(), tape, parameters: Vec::new() }
    }

    /// The same with the parameters as they now are, for use without the store.
    pub fn with_parameters(&self, store: &Store) -> Self {
        let read = |leaf: &Leaf| {
            if let Leaf::Parameter(id) = *leaf { Some((id, store.value(id).ok()?)) } else { None }
        };
        Program { parameters: self.leaves.iter().filter_map(read).collect(), ..self.clone() }
    }

    /// The number of its results.
    pub fn results(&self) -> usize {
        self.tape.results.len()
    }

    /// What it reads.
    pub fn leaves(&self) -> &[Leaf] {
        &self.leaves
    }

    /// Fills `results`, given the value of each leaf.
    #[inline]
    pub fn evaluate(&self, read: impl Fn(Leaf) -> f64, results: &mut [f64]) {
        let mut few = [0.0; FEW];
        let mut many = Vec::new();
        let registers = if self.tape.registers <= FEW {
            &mut few[..]
        } else {
            many.resize(self.tape.registers, 0.0);
            &mut many[..]
        };
        registers.iter_mut().zip(&self.leaves).for_each(|(register, &leaf)| *register = read(leaf));
        self.tape.run(registers);
        results
            .iter_mut()
            .zip(&self.tape.results)
            .for_each(|(result, &register)| *result = registers[register]);
    }

    /// The derivative by each of its [`leaves`](Self::leaves) of the sum of its results times `weights`.
    ///
    /// One reverse pass finds them all.
    pub fn derivatives(&self, read: impl Fn(Leaf) -> f64, weights: &[f64]) -> Vec<f64> {
        let inputs: Vec<_> = self.leaves.iter().map(|&leaf| read(leaf)).collect();
        self.tape.derivatives(inputs, weights)
    }

    /// A leaf that is known before any solve. Coordinates that are not given are zero, and any other leaf is NaN.
    #[inline]
    pub(super) fn known(&self, leaf: Leaf, x: &[f64], time: f64, store: Option<&Store>) -> f64 {
        match leaf {
            Leaf::Position(axis) => x.get(axis).copied().unwrap_or(0.0),
            Leaf::Time => time,
            Leaf::Parameter(id) => match store {
                Some(store) => store.value(id).unwrap_or(f64::NAN),
                None => self.parameters.iter().find(|own| own.0 == id).map_or(f64::NAN, |own| own.1),
            },
            _ => f64::NAN,
        }
    }

    /// Fills `results` for expressions of the position, the time and any parameters in a store.
    ///
    /// Coordinates that are not given are zero, and any other leaf is NaN.
    #[inline]
    pub fn evaluate_at(&self, x: &[f64], time: f64, store: Option<&Store>, results: &mut [f64]) {
        self.evaluate(|leaf| self.known(leaf, x, time, store), results);
    }

    /// The first of those results.
    #[inline]
    pub fn first_at(&self, x: &[f64], time: f64, store: Option<&Store>) -> f64 {
        let mut result = [f64::NAN];
        self.evaluate_at(x, time, store, &mut result);
        result[0]
    }
}
