//! The evenly spaced points of a cell, which are the nodes of its elements.

use std::sync::LazyLock;

use super::Cell;

/// The most gaps along an edge that an element has.
const MOST: usize = 3;

/// Points in whole steps along each axis, the first running fastest.
pub(crate) struct Lattice {
    pub steps: Vec<[usize; 3]>,
    /// For each face, one bit for each point on it.
    pub faces: Vec<u64>,
    /// The point at each choice of steps, by the last axis first.
    numbers: [[[u8; MOST + 1]; MOST + 1]; MOST + 1],
}

impl Cell {
    /// The steps of its points with `gaps` along each edge, the first axis running fastest.
    #[doc(hidden)]
    pub fn lattice(self, gaps: usize) -> impl Iterator<Item = [usize; 3]> {
        let side = gaps + 1;
        let all = (0..side.pow(self.dimension() as u32))
            .map(move |k| [k % side, k / side % side, k / (side * side)]);
        all.filter(move |&steps| (0..self.face_count()).all(|face| depth(self, face, steps, gaps) >= 0.0))
    }
}

fn depth(cell: Cell, face: usize, steps: [usize; 3], gaps: usize) -> f64 {
    cell.depth(face, steps.map(|step| step as f64), gaps as f64)
}

impl Lattice {
    /// That of a cell with from one to three `gaps` along each edge.
    #[inline]
    pub fn of(cell: Cell, gaps: usize) -> &'static Lattice {
        static ALL: LazyLock<[[Lattice; MOST]; Cell::ALL.len()]> =
            LazyLock::new(|| Cell::ALL.map(|cell| std::array::from_fn(|k| Lattice::new(cell, k + 1))));
        &ALL[cell as usize][gaps - 1]
    }

    fn new(cell: Cell, gaps: usize) -> Self {
        let mut lattice = Lattice {
            steps: cell.lattice(gaps).collect(),
            faces: vec![0; cell.face_count()],
            numbers: Default::default(),
        };
        for (number, &[i, j, k]) in lattice.steps.iter().enumerate() {
            lattice.numbers[k][j][i] = number as u8;
            for (face, points) in lattice.faces.iter_mut().enumerate() {
                *points |= u64::from(depth(cell, face, [i, j, k], gaps) == 0.0) << number;
            }
        }
        lattice
    }

    /// The number of the point with these steps.
    #[inline]
    pub fn number(&self, [i, j, k]: [usize; 3]) -> usize {
        self.numbers[k][j][i].into()
    }
}
