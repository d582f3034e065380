//! VTK's kinds of cell, and the order of their points.

use oomph_element::unstable::NodeGrid;
use oomph_element::{Cell, Shape};

/// VTK's number for a shape in a file of version 1.0, and the node at each of its points.
///
/// It has no Hermite elements and no cubic pyramid, and its quadratic pyramid has no point in the middle of the base.
pub(crate) fn cell(shape: Shape) -> (u8, Vec<usize>) {
    let kinds = match shape.cell() {
        Cell::Triangle => [5, 22, 69],
        Cell::Quadrilateral => [9, 28, 70],
        Cell::Tetrahedron => [10, 24, 71],
        Cell::Brick => [12, 29, 72],
        // VTK 9.5 and 9.7 turn their linear wedge, type 13, in opposite ways. They agree on the Lagrange wedge.
        Cell::Prism => [73, 32, 73],
        Cell::Pyramid => [14, 27, 14],
        _ => [3, 21, 68],
    };
    let written = if shape.kinds() > 1 || kinds[shape.degree() - 1] == 14 { shape.linear() } else { shape };
    let (kind, mut order) = (kinds[written.degree() - 1], vtk_order(written, written.degree() == 3));
    order.truncate(if kind == 27 { 13 } else { order.len() });
    if written != shape {
        let corners: Vec<_> = shape.corners().collect();
        order.iter_mut().for_each(|node| *node = corners[*node]);
    }
    (kind, order)
}

/// The node at each of VTK's points: corners, edges, faces, inside. `is_old` for a Lagrange cell in a file before version 2.1.
pub(crate) fn vtk_order(shape: Shape, is_old: bool) -> Vec<usize> {
    let steps = match (shape.cell(), shape.degree()) {
        (Cell::Triangle | Cell::Tetrahedron, _) => return simplex_order(shape),
        (Cell::Prism, 1) => "000 100 010 001 101 011",
        (Cell::Prism, 2) => "000 200 020 002 202 022 100 110 010 102 112 012 001 201 021 101 111 011",
        (Cell::Prism, _) => {
            "000 300 030 003 303 033 100 200 210 120 020 010 103 203 213 123 023 013 001 002 301 302 031 032 110 113 \
             101 201 102 202 211 121 212 122 021 011 022 012 111 112"
        }
        (Cell::Pyramid, 1) => "000 100 110 010 001",
        (Cell::Pyramid, _) => "000 200 220 020 002 100 210 120 010 001 101 111 011 110",
        _ => return cube_order(shape, is_old),
    };
    nodes_at(shape, steps)
}

/// The nodes of a shape, given as three digits each for their steps along the axes.
pub(crate) fn nodes_at(shape: Shape, steps: &str) -> Vec<usize> {
    let node =
        |digits: &str| shape.node_at_steps([0, 1, 2].map(|axis| usize::from(digits.as_bytes()[axis] - b'0')));
    steps.split(' ').map(node).collect()
}

fn simplex_order(shape: Shape) -> Vec<usize> {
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
    parts.split(' ').flat_map(nodes_of).collect()
}

fn cube_order(shape: Shape, is_old: bool) -> Vec<usize> {
    // Each part says, for each axis, whether it is at the low end, the high end or between.
    let parts = match (shape.dimension(), is_old) {
        (1, _) => "000 100 *00",
        (2, _) => "000 100 110 010 *00 1*0 *10 0*0 **0",
        // Such files have the last two edges of a Lagrange brick the other way round.
        (_, true) => {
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
    parts.split(' ').flat_map(nodes_of).collect()
}
