//! Conditions on the position, at the edge of an element.
//!
//! Where a material changes between two elements, as by `if(x < 50, …)`, their common nodes are on the condition's
//! edge. Each element must see its own material there, so results judge such conditions at a point just inside it.

use super::Compiler;
use crate::graph::functions::FUNCTIONS;
use crate::graph::{GIVEN, Graph, Id, Leaf, Node, PLACE};
use crate::tensor::Tensor;

/// What decides which side of a jump a node is on, if it has one. Equality holds only on an edge, and so is left there.
fn test_of(graph: &Graph, id: Id) -> Option<Id> {
    let name = |id: Id| {
        if let Node::Unary(index, _) = graph.node(id) { FUNCTIONS[usize::from(index)].0 } else { "" }
    };
    let test = match graph.node(id) {
        Node::If(test, ..) if name(test) != "abs" && !matches!(graph.node(test), Node::If(..)) => test,
        Node::Unary(_, argument) if matches!(name(id), "sign" | "floor" | "ceil") => argument,
        _ => return None,
    };
    (graph.reads(test) & PLACE != 0 && graph.reads(test) & !GIVEN == 0).then_some(test)
}

impl Compiler {
    /// A value whose conditions on the position are judged inside the element.
    ///
    /// On a boundary a condition may be meant to pick faces. So with `materials`, only those that it has too are moved.
    pub fn judged_inside(&mut self, value: &Tensor, materials: Option<&Tensor>) -> Tensor {
        let allowed = materials.map(|materials| {
            let nodes = self.graph.below(&materials.ids());
            nodes.into_iter().filter_map(|id| test_of(&self.graph, id)).collect::<Vec<_>>()
        });
        let on_axis = self.axis.map(|rounding| self.off_axis(rounding));
        let ids = self.graph.rewrite(&value.ids(), |graph, id, new| {
            let test = test_of(graph, id).filter(|&test| Some(test) != on_axis)?;
            if allowed.as_ref().is_some_and(|allowed| !allowed.contains(&test)) {
                return None;
            }
            let inside = |graph: &mut Graph, leaf| {
                if let Leaf::Position(axis) = leaf { Some(graph.leaf(Leaf::Inside(axis))) } else { None }
            };
            let test = graph.substitute(&[test], inside)[0];
            match graph.node(id) {
                Node::If(_, then, otherwise) => Some(graph.choose(test, new[&then], new[&otherwise])),
                Node::Unary(index, _) => Some(graph.unary(index, test)),
                _ => None,
            }
        });
        Tensor::of(value.extent, ids)
    }

    /// What is above zero off the axis, if a point within `rounding` of that is on it.
    pub(super) fn off_axis(&mut self, rounding: f64) -> Id {
        let (radius, rounding) = (self.graph.leaf(Leaf::Position(0)), self.graph.constant(rounding));
        self.graph.subtract(radius, rounding)
    }
}
