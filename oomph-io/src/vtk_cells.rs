//! VTK's kinds of cell, and the order of their points.

use oomph_element::unstable::NodeGrid;
use oomph_element::{Cell, Shape};

/// VTK's number for a shape, and the node at each of its points: corners, edges, faces, inside.
pub(crate) fn cell(shape: Shape) -> (u8, Vec<usize>) {
    match shape.cell() {
        Cell::Triangle | Cell::Tetrahedron => simplex_cell(shape),
        _ if shape.kinds() > 1 => cube_cell(shape.linear()),
        _ => cube_cell(shape),
    }
}

fn simplex_cell(shape: Shape) -> (u8, Vec<usize>) {
    // Each part lists its corners. An edge's nodes run from the first to the second.
    let parts = if shape.dimension() == 2 {
        "0 1 2 01 12 20 012"
    } else {
        "0 1 2 3 01 12 20 03 13 23 013 123 023 012"
    };
    let nodes_of = |part: &str| {
        let shares = |node: usize| {
            let [i, j, k] = shape.node_steps(node);
            part.bytes()
                .map(|corner| [shape.degree() - i - j - k, i, j, k][usize::from(corner - b'0')])
                .collect::<Vec<_>>()
        };
        let mut nodes: Vec<_> = (0..shape.node_count())
            .filter(|&node| {
                !shares(node).contains(&0) && shares(node).iter().sum::<usize>() == shape.degree()
            })
            .collect();
        nodes.sort_by_key(|&node| shares(node).pop());
        nodes
    };
    (
        [[5, 22, 69], [10, 24, 71]][shape.dimension() - 2][shape.degree() - 1],
        parts.split(' ').flat_map(nodes_of).collect(),
    )
}

fn cube_cell(shape: Shape) -> (u8, Vec<usize>) {
    // Each part says, for each axis, whether it is at the low end, the high end or between.
    let parts = match (shape.dimension(), shape.degree()) {
        (1, _) => "000 100 *00",
        (2, _) => "000 100 110 010 *00 1*0 *10 0*0 **0",
        // Files of version 1.0 have the last two edges of a Lagrange brick the other way round.
        (_, 3) => {
            "000 100 110 010 001 101 111 011 *00 1*0 *10 0*0 *01 1*1 *11 0*1 00* 10* 01* 11* 0** 1** *0* *1* **0 **1 ***"
        }
        _ => {
            "000 100 110 010 001 101 111 011 *00 1*0 *10 0*0 *01 1*1 *11 0*1 00* 10* 11* 01* 0** 1** *0* *1* **0 **1 ***"
        }
    };
    let symbol = |step: usize| {
        if step == 0 {
            b'0'
        } else if step == shape.degree() {
            b'1'
        } else {
            b'*'
        }
    };
    let nodes_of = |part: &'static str| {
        (0..shape.node_count()).filter(move |&node| shape.node_steps(node).map(symbol) == part.as_bytes())
    };
    let kind = [[3, 21, 68], [9, 28, 70], [12, 29, 72]][shape.dimension() - 1][shape.degree() - 1];
    (kind, parts.split(' ').flat_map(nodes_of).collect())
}
