//! Gmsh's element types.

use oomph_element::Cell;

use crate::read::kind::{Kind, Order};

/// For each cell, the number of each type of up to third order, with its nodes.
const TYPES: [(Cell, &[(i64, usize)]); 8] = [
    (Cell::Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10)]),
    (Cell::Tetrahedron, &[(4, 4), (11, 10), (137, 16), (29, 20)]),
    (Cell::Quadrilateral, &[(3, 4), (16, 8), (10, 9), (39, 12), (36, 16)]),
    (Cell::Brick, &[(5, 8), (17, 20), (12, 27), (99, 32), (92, 64)]),
    (Cell::Line, &[(1, 2), (8, 3), (26, 4)]),
    (Cell::Prism, &[(6, 6), (18, 15), (13, 18), (111, 24), (90, 40)]),
    (Cell::Pyramid, &[(7, 5), (19, 13), (14, 14), (125, 21), (118, 30)]),
    (Cell::Point, &[(15, 1)]),
];

pub(super) fn kind_of(number: i64) -> Result<Kind, String> {
    let of_cell = |&(cell, types): &(Cell, &[(i64, usize)])| {
        Kind::new(cell, types.iter().find(|own| own.0 == number)?.1, Order::Gmsh)
    };
    let kind = TYPES.iter().find_map(of_cell);
    kind.ok_or_else(|| format!("element type {number} is not supported; save a mesh of order 1, 2 or 3"))
}
