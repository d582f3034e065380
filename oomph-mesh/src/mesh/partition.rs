//! Cutting a mesh into one compact piece for each of several processes.

use super::Mesh;
use crate::points::{bounds, longest_axis};

/// Gives each of `ranks` an equal run of some elements, along the curve that goes through one side of each cut in turn.
///
/// Each cut is across the longest side of the box. The elements of one root all count as being at its centre, and stay
/// in the depth-first order of its tree, which is a space-filling curve too.
fn cut(
    elements: &mut [u32],
    centre: &impl Fn(u32) -> [f64; 3],
    ranks: std::ops::Range<u32>,
    all: &mut [u32],
) {
    if ranks.len() == 1 || elements.len() < 2 {
        return elements.iter().for_each(|&element| all[element as usize] = ranks.start);
    }
    let [low, high] = bounds(elements.iter().map(|&element| centre(element)));
    let axis = longest_axis([low, high]);
    // Rounding must not shuffle the cells of one layer of a grid.
    let layer =
        |element: u32| (1e6 * (centre(element)[axis] - low[axis]) / (high[axis] - low[axis])).round() as u32;
    let middle = ranks.start + ranks.len() as u32 / 2;
    let count = elements.len() * (ranks.len() / 2) / ranks.len();
    elements.select_nth_unstable_by_key(count, |&element| (layer(element), element));
    let (first, second) = elements.split_at_mut(count);
    cut(first, centre, ranks.start..middle, all);
    cut(second, centre, middle..ranks.end, all);
}

/// The rank of each element, out of `count`. It depends on where the roots were built, and not on their order or motion.
pub fn partition(mesh: &Mesh, count: usize) -> Vec<u32> {
    let ids = mesh.discrete.topology().ids();
    let (mut elements, mut all): (Vec<_>, _) = ((0..ids.len() as u32).collect(), vec![0; ids.len()]);
    let centre = |element: u32| mesh.first_centres[ids[element as usize].root()];
    cut(&mut elements, &centre, 0..count.max(1) as u32, &mut all);
    all
}
