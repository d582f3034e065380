//! What is known before any solve, as a coefficient.

use std::sync::Arc;

use oomph_data::{Store, ValueId};
use oomph_element::Coefficient;
use oomph_element::unstable::{Sampling, Symbolic};

use super::program::Program;
use super::switches::Switches;
use crate::graph::{Graph, Id, Leaf, Node, PLACE, UNIFORM, ZERO};

/// An expression of the position, time and parameters.
struct Known {
    program: Program,
    parameters: Vec<ValueId>,
    switches: Switches,
}

impl Symbolic for Known {
    fn value(&self, position: &[f64], time: f64, store: &Store) -> f64 {
        self.program.first_at(position, time, Some(store))
    }

    fn parameters(&self) -> &[ValueId] {
        &self.parameters
    }

    fn derivatives(&self, position: &[f64], time: f64, store: &Store, add: &mut dyn FnMut(ValueId, f64)) {
        if self.parameters.is_empty() {
            return;
        }
        let derivatives =
            self.program.derivatives(|leaf| self.program.known(leaf, position, time, Some(store)), &[1.0]);
        for (leaf, derivative) in self.program.leaves().iter().zip(derivatives) {
            if let Some(id) = leaf.parameter() {
                add(id, derivative);
            }
        }
    }

    fn next_switch(&self, interval: [f64; 2], store: &Store) -> Option<f64> {
        self.switches.next(interval, store)
    }

    fn switched_by(&self, store: &Store) -> Vec<ValueId> {
        self.switches.switched_by(store)
    }
}

fn known(graph: &Graph, id: Id, switches: Switches) -> Coefficient {
    let program = Program::new(graph, &[id]);
    let parameters = program.leaves().iter().filter_map(|leaf| leaf.parameter()).collect();
    Coefficient::symbolic(Arc::new(Known { program, parameters, switches }), graph.reads(id) & PLACE == 0)
}

/// A coefficient that is zero, and only tells the library of the switches of a whole form.
pub(crate) fn of_switches(graph: &Graph, switches: Switches) -> Coefficient {
    known(graph, ZERO, switches)
}

/// The coefficient of an expression of the position, time and parameters, or of a table of such.
///
/// There is none if it reads regions in any other way. `regions` has their names. One that `stands_alone` knows its own switches.
pub(crate) fn coefficient_of(
    graph: &Graph,
    mut id: Id,
    regions: &[String],
    stands_alone: bool,
) -> Option<Coefficient> {
    let name = |leaf: Id| {
        if let Node::Leaf(Leaf::Region(number)) = graph.node(leaf) { Some(&regions[number]) } else { None }
    };
    if let Some(region) = name(id) {
        return Some(Coefficient::from(0.0).with_region(region, 1.0));
    }
    let mut rows = Vec::new();
    while let Some([region, inside, outside]) = graph.branches(id) {
        rows.push((name(region)?, inside));
        id = outside;
    }
    if graph.reads(id) & !(PLACE | UNIFORM) != 0 {
        return None;
    }
    // The outermost choice wins, and of a coefficient's regions the last.
    Some(rows.into_iter().rev().fold(plain(graph, id, stands_alone), |all, (region, inside)| {
        all.with_region(region, plain(graph, inside, stands_alone))
    }))
}

/// The coefficient of an expression of the position, time and parameters.
pub(crate) fn plain(graph: &Graph, id: Id, stands_alone: bool) -> Coefficient {
    match graph.node(id) {
        Node::Constant(bits) => f64::from_bits(bits).into(),
        Node::Leaf(Leaf::Parameter(parameter)) => parameter.into(),
        _ if stands_alone => known(graph, id, Switches::new(graph, &[id], &[id])),
        _ => known(graph, id, Switches::default()),
    }
}
