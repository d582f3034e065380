//! What is known before any solve, as a coefficient.

use oomph_element::Coefficient;

use super::program::Program;
use crate::graph::{Graph, Id, Leaf, Node, PLACE, UNIFORM};

/// The coefficient of an expression of the position, time and parameters, or of a table of such.
///
/// There is none if it reads regions in any other way. `regions` has their names.
pub(crate) fn coefficient_of(graph: &Graph, mut id: Id, regions: &[String]) -> Option<Coefficient> {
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
    Some(
        rows.into_iter()
            .rev()
            .fold(plain(graph, id), |all, (region, inside)| all.with_region(region, plain(graph, inside))),
    )
}

/// The coefficient of an expression of the position, time and parameters.
pub(crate) fn plain(graph: &Graph, id: Id) -> Coefficient {
    match graph.node(id) {
        Node::Constant(bits) => return f64::from_bits(bits).into(),
        Node::Leaf(Leaf::Parameter(parameter)) => return parameter.into(),
        _ => {}
    }
    let program = Program::new(graph, &[id]);
    if graph.reads(id) & PLACE == 0 {
        Coefficient::uniform(move |time, store| program.first_at(&[], time, Some(store)))
    } else {
        Coefficient::of_store(move |x, time, store| program.first_at(x, time, Some(store)))
    }
}
