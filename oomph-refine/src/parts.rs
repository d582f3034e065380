//! The edges and faces of a cell, and the pieces that halving cuts them into.

use oomph_element::unstable::NodeGrid;
use oomph_element::{Cell, Shape};

/// A whole edge or face of a shape.
pub(crate) struct Border {
    pub part: Part,
    /// One bit for each of its nodes, and one of those that is inside it, if any is.
    pub nodes: u64,
    pub inner: Option<usize>,
}

impl Border {
    pub fn all(shape: Shape) -> Vec<Border> {
        let gaps = shape.degree() as i64;
        let border = |part: Part| {
            let scaled = Part { start: part.start.map(|own| own * gaps), ..part };
            let node = |steps| shape.node_at_steps(scaled.at(steps).map(|own| own as usize));
            let nodes = part
                .cell
                .lattice(shape.degree())
                .fold(0, |set, [u, v, _]| set | 1 << node([u as i64, v as i64]));
            Border { part, nodes, inner: part.inner_points(gaps).next().map(node) }
        };
        Part::borders(shape.cell()).into_iter().map(border).collect()
    }
}

/// An edge or face of a leaf, or a piece of one, in steps of the root's grid along the leaf's axes.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    pub cell: Cell,
    pub start: [i64; 3],
    /// One step along each of its own axes.
    pub axes: [[i64; 3]; 2],
}

/// A piece of a part that is halved: its cell, its start in half sides, and its axes, all along the part's own.
type Piece = (Cell, [i64; 2], [[i64; 2]; 2]);

const X: [i64; 2] = [1, 0];
const Y: [i64; 2] = [0, 1];

impl Part {
    /// The edges and faces of a cell, where its side is one step.
    fn borders(cell: Cell) -> Vec<Part> {
        let between = |own: Cell, corners: &[usize]| {
            let start = cell.corner_steps(corners[0]);
            let axis = |k: usize| {
                [0, 1, 2].map(|a| cell.corner_steps(corners[k.min(corners.len() - 1)])[a] - start[a])
            };
            Part { cell: own, start, axes: [axis(1), axis(2)] }
        };
        let edges = cell.edges().iter().map(|ends| between(Cell::Line, ends));
        let faces = (0..cell.face_count()).map(|face| between(cell.face(face), cell.face_corners(face)));
        let borders = edges.chain(faces.filter(|face| face.cell.dimension() == 2));
        borders.filter(|part| part.cell.dimension() < cell.dimension()).collect()
    }

    /// The point that is so many steps along its axes.
    pub fn at(self, [u, v]: [i64; 2]) -> [i64; 3] {
        let along = |k: usize| self.start[k] + u * self.axes[0][k] + v * self.axes[1][k];
        [along(0), along(1), along(2)]
    }

    /// The faces and edges inside it, once it is halved.
    pub fn pieces(self) -> &'static [Piece] {
        use Cell::{Line, Quadrilateral, Triangle};
        match self.cell {
            Line => &[(Line, [0, 0], [X, X]), (Line, [1, 0], [X, X])],
            Triangle => &[
                (Triangle, [0, 0], [X, Y]),
                (Triangle, [1, 0], [X, Y]),
                (Triangle, [0, 1], [X, Y]),
                (Triangle, [1, 1], [[-1, 0], [0, -1]]),
                (Line, [0, 1], [X, X]),
                (Line, [1, 0], [Y, Y]),
                (Line, [1, 0], [[-1, 1], [-1, 1]]),
            ],
            _ => &[
                (Quadrilateral, [0, 0], [X, Y]),
                (Quadrilateral, [1, 0], [X, Y]),
                (Quadrilateral, [0, 1], [X, Y]),
                (Quadrilateral, [1, 1], [X, Y]),
                (Line, [0, 1], [X, X]),
                (Line, [1, 1], [X, X]),
                (Line, [1, 0], [Y, Y]),
                (Line, [1, 1], [Y, Y]),
            ],
        }
    }

    /// The points inside it, with this many `gaps` along each edge.
    pub fn inner_points(self, gaps: i64) -> impl Iterator<Item = [i64; 2]> {
        let rows = if self.cell == Cell::Line { 0..1 } else { 1..gaps };
        rows.flat_map(move |v| {
            (1..if self.cell == Cell::Triangle { gaps - v } else { gaps }).map(move |u| [u, v])
        })
    }
}
