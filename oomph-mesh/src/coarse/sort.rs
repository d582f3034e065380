//! Putting cells in an order that follows space.

use super::CoarseMesh;
use crate::points::{bounds, longest_axis};

/// Orders cells, each with its centre, by halving them again and again across the longest side of their box.
fn halve(cells: &mut [(usize, [f64; 3])]) {
    if cells.len() < 2 {
        return;
    }
    let axis = longest_axis(bounds(cells.iter().map(|cell| cell.1)));
    let middle = cells.len() / 2;
    cells.select_nth_unstable_by(middle, |a, b| a.1[axis].total_cmp(&b.1[axis]).then(a.0.cmp(&b.0)));
    let (first, second) = cells.split_at_mut(middle);
    halve(first);
    halve(second);
}

impl CoarseMesh {
    /// Renumbers the cells so that those which are near in space are near in memory. Regions keep their cells.
    ///
    /// Gmsh lists triangles and tetrahedra in no such order, which slows assembly and solvers. A restart file fits
    /// only a mesh that was sorted if its own was.
    pub fn sort_cells(&mut self) {
        let mut order = Vec::new();
        for block in &mut self.blocks {
            let centre = |cell: &[u32]| {
                let share = 1.0 / cell.len() as f64;
                cell.iter().fold([0.0; 3], |sum, &point| {
                    [0, 1, 2].map(|k| sum[k] + share * self.points[point as usize][k])
                })
            };
            let mut cells: Vec<_> = block.cells().map(centre).enumerate().collect();
            halve(&mut cells);
            let (each, first) = (block.shape.node_count(), order.len());
            block.points =
                cells.iter().flat_map(|cell| &block.points[cell.0 * each..][..each]).copied().collect();
            order.extend(cells.iter().map(|cell| first + cell.0));
        }
        for region in &mut self.regions {
            if let Some(sorted) = region.among(&order) {
                *region = sorted;
            }
        }
    }
}
