//! What there is to know of each reference cell. Coordinates are in whole sides, or for sons in halves.

use super::Cell;

/// How a cell's functions, integration rules and nearest points are found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    /// One axis at a time.
    Product,
    /// In barycentric coordinates.
    Simplex,
    /// A triangle's times a line's.
    Prism,
    /// As on a brick whose top has shrunk to a point.
    Pyramid,
}

pub(super) struct Face {
    pub cell: Cell,
    /// In the order of its own cell's corners.
    pub corners: &'static [usize],
    /// A normal by which the furthest corner is one behind the face.
    pub outward: [i8; 3],
}

/// A son's first corner, and where each of its axes ends. Any beyond the cell's dimension are not read.
pub(super) type Son = [[u8; 3]; 4];

pub(super) struct Table {
    pub family: Family,
    pub dimension: usize,
    /// The least and greatest local coordinate.
    pub span: [f64; 2],
    pub corners: &'static [[u8; 3]],
    pub edges: &'static [[usize; 2]],
    pub faces: &'static [Face],
    /// Each keeps its father's orientation and face numbers, and son k has his corner k.
    pub sons: &'static [Son],
}

const fn face(cell: Cell, corners: &'static [usize], outward: [i8; 3]) -> Face {
    Face { cell, corners, outward }
}

/// The son that is a small copy of his father, with its first corner here.
const fn copy_at(x: u8, y: u8, z: u8) -> Son {
    [[x, y, z], [x + 1, y, z], [x, y + 1, z], [x, y, z + 1]]
}

pub(super) const POINT: Table = Table {
    family: Family::Product,
    dimension: 0,
    span: [-1.0, 1.0],
    corners: &[[0, 0, 0]],
    edges: &[],
    faces: &[],
    sons: &[copy_at(0, 0, 0)],
};

pub(super) const LINE: Table = Table {
    dimension: 1,
    corners: &[[0, 0, 0], [1, 0, 0]],
    edges: &[[0, 1]],
    faces: &[face(Cell::Point, &[0], [-1, 0, 0]), face(Cell::Point, &[1], [1, 0, 0])],
    sons: &[copy_at(0, 0, 0), copy_at(1, 0, 0)],
    ..POINT
};

pub(super) const QUADRILATERAL: Table = Table {
    dimension: 2,
    corners: &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]],
    edges: &[[0, 2], [1, 3], [0, 1], [2, 3]],
    faces: &[
        face(Cell::Line, &[0, 2], [-1, 0, 0]),
        face(Cell::Line, &[1, 3], [1, 0, 0]),
        face(Cell::Line, &[0, 1], [0, -1, 0]),
        face(Cell::Line, &[2, 3], [0, 1, 0]),
    ],
    sons: &[copy_at(0, 0, 0), copy_at(1, 0, 0), copy_at(0, 1, 0), copy_at(1, 1, 0)],
    ..POINT
};

pub(super) const BRICK: Table = Table {
    dimension: 3,
    corners: &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1], [1, 1, 1]],
    edges: &[[0, 1], [2, 3], [4, 5], [6, 7], [0, 2], [1, 3], [4, 6], [5, 7], [0, 4], [1, 5], [2, 6], [3, 7]],
    faces: &[
        face(Cell::Quadrilateral, &[0, 2, 4, 6], [-1, 0, 0]),
        face(Cell::Quadrilateral, &[1, 3, 5, 7], [1, 0, 0]),
        face(Cell::Quadrilateral, &[0, 1, 4, 5], [0, -1, 0]),
        face(Cell::Quadrilateral, &[2, 3, 6, 7], [0, 1, 0]),
        face(Cell::Quadrilateral, &[0, 1, 2, 3], [0, 0, -1]),
        face(Cell::Quadrilateral, &[4, 5, 6, 7], [0, 0, 1]),
    ],
    sons: &[
        copy_at(0, 0, 0),
        copy_at(1, 0, 0),
        copy_at(0, 1, 0),
        copy_at(1, 1, 0),
        copy_at(0, 0, 1),
        copy_at(1, 0, 1),
        copy_at(0, 1, 1),
        copy_at(1, 1, 1),
    ],
    ..POINT
};

pub(super) const TRIANGLE: Table = Table {
    family: Family::Simplex,
    dimension: 2,
    span: [0.0, 1.0],
    corners: &[[0, 0, 0], [1, 0, 0], [0, 1, 0]],
    edges: &[[0, 2], [0, 1], [1, 2]],
    faces: &[
        face(Cell::Line, &[0, 2], [-1, 0, 0]),
        face(Cell::Line, &[0, 1], [0, -1, 0]),
        face(Cell::Line, &[2, 1], [1, 1, 0]),
    ],
    sons: &[copy_at(0, 0, 0), copy_at(1, 0, 0), copy_at(0, 1, 0), [[1, 1, 0], [0, 1, 0], [1, 0, 0], [0; 3]]],
};

pub(super) const TETRAHEDRON: Table = Table {
    dimension: 3,
    corners: &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]],
    edges: &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]],
    faces: &[
        face(Cell::Triangle, &[0, 2, 3], [-1, 0, 0]),
        face(Cell::Triangle, &[0, 1, 3], [0, -1, 0]),
        face(Cell::Triangle, &[0, 1, 2], [0, 0, -1]),
        face(Cell::Triangle, &[3, 1, 2], [1, 1, 1]),
    ],
    // The inner sons share the diagonal between the middles of edges 02 and 13. Their corners are so
    // ordered that repeated splitting gives only three shapes (Bey's rule).
    sons: &[
        copy_at(0, 0, 0),
        copy_at(1, 0, 0),
        copy_at(0, 1, 0),
        copy_at(0, 0, 1),
        [[1, 0, 1], [0, 0, 1], [0, 1, 0], [1, 0, 0]],
        [[1, 1, 0], [0, 1, 0], [1, 0, 0], [1, 0, 1]],
        [[0, 1, 1], [1, 0, 1], [0, 0, 1], [0, 1, 0]],
        [[0, 1, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]],
    ],
    ..TRIANGLE
};

pub(super) const PRISM: Table = Table {
    family: Family::Prism,
    corners: &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]],
    edges: &[[0, 1], [0, 2], [1, 2], [3, 4], [3, 5], [4, 5], [0, 3], [1, 4], [2, 5]],
    faces: &[
        face(Cell::Quadrilateral, &[0, 2, 3, 5], [-1, 0, 0]),
        face(Cell::Quadrilateral, &[0, 1, 3, 4], [0, -1, 0]),
        face(Cell::Quadrilateral, &[2, 1, 5, 4], [1, 1, 0]),
        face(Cell::Triangle, &[0, 1, 2], [0, 0, -1]),
        face(Cell::Triangle, &[3, 4, 5], [0, 0, 1]),
    ],
    sons: &[
        copy_at(0, 0, 0),
        copy_at(1, 0, 0),
        copy_at(0, 1, 0),
        copy_at(0, 0, 1),
        copy_at(1, 0, 1),
        copy_at(0, 1, 1),
        [[1, 1, 0], [0, 1, 0], [1, 0, 0], [1, 1, 1]],
        [[1, 1, 1], [0, 1, 1], [1, 0, 1], [1, 1, 2]],
    ],
    ..TETRAHEDRON
};

/// So many of a pyramid's sons are pyramids. The others are tetrahedra, one on each of its sides.
pub(super) const PYRAMID_SONS: usize = 6;

pub(super) const PYRAMID: Table = Table {
    family: Family::Pyramid,
    corners: &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1]],
    edges: &[[0, 1], [0, 2], [1, 3], [2, 3], [0, 4], [1, 4], [2, 4], [3, 4]],
    faces: &[
        face(Cell::Triangle, &[0, 2, 4], [-1, 0, 0]),
        face(Cell::Triangle, &[0, 1, 4], [0, -1, 0]),
        face(Cell::Triangle, &[1, 3, 4], [1, 0, 1]),
        face(Cell::Triangle, &[2, 3, 4], [0, 1, 1]),
        face(Cell::Quadrilateral, &[0, 1, 2, 3], [0, 0, -1]),
    ],
    sons: &[
        copy_at(0, 0, 0),
        copy_at(1, 0, 0),
        copy_at(0, 1, 0),
        copy_at(1, 1, 0),
        copy_at(0, 0, 1),
        [[1, 1, 1], [1, 0, 1], [0, 1, 1], [1, 1, 0]],
        [[0, 1, 0], [1, 1, 0], [0, 1, 1], [0, 0, 1]],
        [[1, 0, 0], [1, 0, 1], [1, 1, 0], [0, 0, 1]],
        [[2, 1, 0], [1, 0, 1], [1, 1, 1], [1, 1, 0]],
        [[1, 1, 0], [1, 2, 0], [0, 1, 1], [1, 1, 1]],
    ],
    ..TETRAHEDRON
};
