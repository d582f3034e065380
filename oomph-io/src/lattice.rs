//! Evenly spaced points in a cell, and the simplices between them.

use oomph_element::{Cell, Shape};
use rustc_hash::FxHashMap;

/// The local coordinates of a cell's points with `gaps` along each edge, the first axis running fastest.
pub(crate) fn locals(cell: Cell, gaps: usize) -> Vec<[f64; 3]> {
    cell.lattice(gaps).map(|steps| cell.local(steps.map(|step| step as f64 / gaps as f64))).collect()
}

/// Those of a shape's nodes.
pub(crate) fn node_locals(shape: Shape) -> Vec<[f64; 3]> {
    (0..shape.node_count()).map(|node| shape.node_local(node)).collect()
}

/// Cuts a lattice of two or three dimensions into simplices, as lists of its points.
///
/// Each small cube is cut along its rising paths. Any other lattice is sheared or turned to fit those cuts.
pub(crate) fn simplices(cell: Cell, gaps: usize) -> Vec<Vec<usize>> {
    let dimension = cell.dimension();
    let index: FxHashMap<_, _> = cell.lattice(gaps).zip(0..).collect();
    let point = |[a, b, c]: [usize; 3]| {
        let steps = match cell {
            Cell::Triangle | Cell::Tetrahedron => [a.checked_sub(b)?, b.checked_sub(c)?, c],
            Cell::Prism => [a.checked_sub(b)?, b, c],
            Cell::Pyramid => [b, a, gaps - c],
            _ => [a, b, c],
        };
        index.get(&steps).copied()
    };
    let orders = [[0, 1, 2], [1, 0, 2], [1, 2, 0], [0, 2, 1], [2, 0, 1], [2, 1, 0]];
    let path = |mut at: [usize; 3], turn: usize| {
        let mut corners = vec![point(at)?];
        for &axis in &orders[turn][..dimension] {
            at[axis] += 1;
            corners.push(point(at)?);
        }
        // Every other order of the axes runs the wrong way round.
        corners.swap(0, turn % 2);
        Some(corners)
    };
    let (cubes, turns) = if dimension == 2 { (Cell::Quadrilateral, 2) } else { (Cell::Brick, 6) };
    cubes.lattice(gaps - 1).flat_map(|at| (0..turns).filter_map(move |turn| path(at, turn))).collect()
}
