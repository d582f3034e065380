//! Roots that form a grid in the coordinates of a curve or surface.

/// The range of each coordinate, and the number of roots along it. The first varies fastest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sheet {
    pub spans: [[f64; 2]; 2],
    pub cells: [usize; 2],
}

impl Sheet {
    /// The coordinates of a point of a root.
    pub fn coordinates(&self, root: usize, s: [f64; 3]) -> [f64; 2] {
        let cell = [root % self.cells[0], root / self.cells[0]];
        [0, 1].map(|axis| {
            let share = (cell[axis] as f64 + 0.5 * (s[axis] + 1.0)) / self.cells[axis] as f64;
            (1.0 - share) * self.spans[axis][0] + share * self.spans[axis][1]
        })
    }

    /// The root of a surface that is nearest to some coordinates, and the point there.
    pub fn locate(&self, xi: [f64; 2]) -> (usize, [f64; 3]) {
        let [(i, s), (j, t)] = [0, 1].map(|axis| {
            let [start, end] = self.spans[axis];
            let place = (xi[axis] - start) / (end - start) * self.cells[axis] as f64;
            let cell = (place as usize).min(self.cells[axis] - 1);
            (cell, 2.0 * (place - cell as f64) - 1.0)
        });
        (i + j * self.cells[0], [s, t, 0.0])
    }
}
