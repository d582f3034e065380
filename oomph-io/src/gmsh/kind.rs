//! Gmsh's element types.

/// An element type that can be read. Its corners come first among its nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Kind {
    pub dimension: usize,
    pub nodes: usize,
    pub simplex: bool,
}

impl Kind {
    pub fn from_number(number: i64) -> Result<Kind, String> {
        let (dimension, nodes) = match number {
            15 => (0, 1),
            1 => (1, 2),
            8 => (1, 3),
            2 => (2, 3),
            9 => (2, 6),
            3 => (2, 4),
            16 => (2, 8),
            10 => (2, 9),
            4 => (3, 4),
            11 => (3, 10),
            5 => (3, 8),
            17 => (3, 20),
            12 => (3, 27),
            6 | 7 | 13 | 14 | 18 | 19 => {
                let advice = "use tetrahedra, or set `Mesh.SubdivisionAlgorithm` to 2 for hexahedra";
                return Err(format!("prisms and pyramids are not supported; {advice}"));
            }
            _ => return Err(format!("element type {number} is not supported; save a mesh of order 1 or 2")),
        };
        Ok(Kind { dimension, nodes, simplex: matches!(number, 2 | 9 | 4 | 11) })
    }

    pub fn corners(self) -> usize {
        if self.simplex { self.dimension + 1 } else { 1 << self.dimension }
    }

    /// For each node, how many half sides it lies along each axis.
    pub fn half_steps(self) -> impl Iterator<Item = [usize; 3]> {
        let all = match (self.dimension, self.simplex) {
            (0 | 1, _) => "000 200 100",
            (2, true) => "000 200 020 100 110 010",
            (2, false) => "000 200 220 020 100 210 120 010 110",
            (_, true) => "000 200 020 002 100 110 010 001 011 101",
            _ => {
                "000 200 220 020 002 202 222 022 100 010 001 210 201 120 221 021 102 012 212 122 110 101 011 211 121 112 111"
            }
        };
        all.split(' ')
            .take(self.nodes)
            .map(|digits| [0, 1, 2].map(|axis| usize::from(digits.as_bytes()[axis] - b'0')))
    }
}
