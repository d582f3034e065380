//! The kinds of element that files have, and the order of their nodes.

use oomph_element::unstable::NodeGrid;
use oomph_element::{Cell, Shape};

use crate::vtk_cells::{nodes_at, vtk_order};

/// Whose order a file's nodes are in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Order {
    Gmsh,
    Vtk,
    /// That of VTK's files before version 2.1, in which a Lagrange brick has two edges the other way round.
    OldVtk,
}

/// Its corners come first among its nodes. It may lack those on faces and inside, which come last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Kind {
    pub cell: Cell,
    pub degree: usize,
    pub nodes: usize,
    order: Order,
}

impl Kind {
    /// The kind of a cell with so many nodes, if there is one of up to third order.
    pub fn new(cell: Cell, nodes: usize, order: Order) -> Option<Kind> {
        let on_edges = |degree: usize| cell.corners().len() + (degree - 1) * cell.edges().len();
        let all = |degree: usize| Self::shape_of(cell, degree).map_or(1, Shape::node_count);
        let degree = (1..=3).find(|&degree| nodes == on_edges(degree) || nodes == all(degree))?;
        Some(Kind { cell, degree, nodes, order })
    }

    /// The shape of a degree on any cell but a point.
    pub fn shape_of(cell: Cell, degree: usize) -> Option<Shape> {
        Shape::cube(1, degree).and_then(|line| line.on_cell(cell)).ok()
    }

    pub fn corners(self) -> usize {
        self.cell.corners().len()
    }

    /// The corners of each face, in a ring. They are in the order in which Abaqus numbers them.
    pub fn faces(self) -> &'static [&'static [usize]] {
        match self.cell {
            Cell::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Cell::Quadrilateral => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Cell::Tetrahedron => &[&[0, 1, 2], &[0, 3, 1], &[1, 3, 2], &[2, 3, 0]],
            Cell::Prism => &[&[0, 1, 2], &[3, 5, 4], &[0, 3, 4, 1], &[1, 4, 5, 2], &[2, 5, 3, 0]],
            Cell::Pyramid => &[&[0, 1, 2, 3], &[0, 4, 1], &[1, 4, 2], &[2, 4, 3], &[3, 4, 0]],
            Cell::Brick => {
                &[&[0, 1, 2, 3], &[4, 7, 6, 5], &[0, 4, 5, 1], &[1, 5, 6, 2], &[2, 6, 7, 3], &[3, 7, 4, 0]]
            }
            _ => &[],
        }
    }

    /// The node of its shape for each of the file's.
    pub fn node_order(self) -> Vec<usize> {
        let Some(shape) = Self::shape_of(self.cell, self.degree) else { return vec![0] };
        let mut all = match self.order {
            Order::Gmsh if self.degree == 1 => {
                let of_quadratic = gmsh_steps(self.cell, 2);
                let halve = |digits: &str| [0, 1, 2].map(|axis| usize::from(digits.as_bytes()[axis] != b'0'));
                of_quadratic
                    .split(' ')
                    .take(self.nodes)
                    .map(|digits| shape.node_at_steps(halve(digits)))
                    .collect()
            }
            Order::Gmsh => nodes_at(shape, gmsh_steps(self.cell, self.degree)),
            order => vtk_order(shape, order == Order::OldVtk),
        };
        all.truncate(self.nodes);
        all
    }
}

/// For each node of Gmsh's element of second or third order, its steps along each axis.
fn gmsh_steps(cell: Cell, degree: usize) -> &'static str {
    match (cell, degree) {
        (Cell::Triangle, 2) => "000 200 020 100 110 010",
        (Cell::Triangle, _) => "000 300 030 100 200 210 120 020 010 110",
        (Cell::Quadrilateral, 2) => "000 200 220 020 100 210 120 010 110",
        (Cell::Quadrilateral, _) => "000 300 330 030 100 200 310 320 230 130 020 010 110 210 220 120",
        (Cell::Tetrahedron, 2) => "000 200 020 002 100 110 010 001 011 101",
        (Cell::Tetrahedron, _) => {
            "000 300 030 003 100 200 210 120 020 010 002 001 012 021 102 201 110 101 011 111"
        }
        (Cell::Brick, 2) => {
            "000 200 220 020 002 202 222 022 100 010 001 210 201 120 221 021 102 012 212 122 110 101 011 211 121 112 111"
        }
        (Cell::Brick, _) => {
            "000 300 330 030 003 303 333 033 100 200 010 020 001 002 310 320 301 302 230 130 331 332 031 032 103 203 \
             013 023 313 323 233 133 110 120 220 210 101 201 202 102 011 012 022 021 311 321 322 312 231 131 132 232 \
             113 213 223 123 111 211 221 121 112 212 222 122"
        }
        (Cell::Prism, 2) => "000 200 020 002 202 022 100 010 001 110 201 021 102 012 112 101 011 111",
        (Cell::Prism, _) => {
            "000 300 030 003 303 033 100 200 010 020 001 002 210 120 301 302 031 032 103 203 013 023 213 123 110 113 \
             101 201 202 102 011 012 022 021 211 121 122 212 111 112"
        }
        (Cell::Pyramid, 2) => "000 200 220 020 002 100 010 001 210 101 120 111 011 110",
        (Cell::Pyramid, _) => {
            "000 300 330 030 003 100 200 010 020 001 002 310 320 201 102 230 130 221 112 021 012 101 011 211 121 110 \
             120 220 210 111"
        }
        (_, 2) => "000 200 100",
        _ => "000 300 100 200",
    }
}
