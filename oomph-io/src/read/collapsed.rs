//! Cells that repeat a corner, as the cells of fewer corners that they are.

use oomph_element::Cell;

use super::kind::{Kind, Order};

/// The nodes in their order, each once.
pub(super) fn distinct(nodes: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut all = Vec::new();
    for node in nodes {
        if !all.contains(&node) {
            all.push(node);
        }
    }
    all
}

/// The kind and nodes of the cell that one with a repeated corner stands for, if it has one and there is such a cell.
pub(super) fn reduced(kind: Kind, nodes: &[u32]) -> Option<(Kind, Vec<u32>)> {
    let given = &nodes[..kind.corners()];
    if (1..given.len()).all(|k| !given[..k].contains(&given[k])) {
        return None;
    }
    let (cell, mut all) = corners(kind, given)?;
    if kind.degree == 2 {
        let count = all.len() + cell.edges().len();
        let ends = edge_ends(kind)?;
        for [a, b] in edge_ends(Kind::new(cell, count, Order::Vtk)?)? {
            let is_same =
                |own: &[usize; 2]| [[all[a], all[b]], [all[b], all[a]]].contains(&own.map(|k| given[k]));
            all.push(nodes[given.len() + ends.iter().position(is_same)?]);
        }
    }
    Some((Kind::new(cell, all.len(), Order::Vtk).filter(|own| own.degree == kind.degree)?, all))
}

/// The cell with these corners less the repeated ones, and its corners.
fn corners(kind: Kind, given: &[u32]) -> Option<(Cell, Vec<u32>)> {
    let all = distinct(given.iter().copied());
    let faces: Vec<_> = kind.faces().iter().map(|face| distinct(face.iter().map(|&k| given[k]))).collect();
    let with = |count: usize| faces.iter().filter(move |face| face.len() == count);
    match (kind.cell.dimension(), all.len(), with(3).count(), with(4).count()) {
        (2, 3, ..) => Some((Cell::Triangle, all)),
        (3, 4, 4, 0) => Some((Cell::Tetrahedron, all)),
        (3, 5, 4, 1) => Some((Cell::Pyramid, distinct(with(4).flatten().chain(&all).copied()))),
        (3, 6, 2, 3) => {
            let base = with(3).next()?;
            let above = |corner: &u32| {
                let edges = with(4)
                    .flat_map(|face| (0..4).flat_map(|k| [1, 3].map(|step| [face[k], face[(k + step) % 4]])));
                edges
                    .into_iter()
                    .find(|edge| edge[0] == *corner && !base.contains(&edge[1]))
                    .map(|edge| edge[1])
            };
            Some((Cell::Prism, [base.clone(), base.iter().map(above).collect::<Option<_>>()?].concat()))
        }
        _ => None,
    }
}

/// The two corners that each node on an edge of a quadratic kind lies between.
fn edge_ends(kind: Kind) -> Option<Vec<[usize; 2]>> {
    let (shape, corners) = (Kind::shape_of(kind.cell, 2)?, kind.corners());
    let places: Vec<_> = kind.node_order().into_iter().map(|node| shape.node_local(node)).collect();
    let ends = |middle: &[f64; 3]| {
        let mut pairs = (0..corners).flat_map(|a| (0..a).map(move |b| [a, b]));
        pairs.find(|&[a, b]| (0..3).all(|k| (places[a][k] + places[b][k] - 2.0 * middle[k]).abs() < 1e-9))
    };
    places[corners..][..kind.cell.edges().len()].iter().map(ends).collect()
}
