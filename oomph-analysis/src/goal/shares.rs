//! Which elements the error in a goal comes from.
//!
//! On a mesh whose elements have all been split, the error is the adjoint times the residuals of the old solution.
//! Those vanish on any function of the old mesh. So each father takes the part of the adjoint that it cannot
//! interpolate, and what is left is small wherever either the solution or the adjoint is resolved.

use oomph_kernel::{Cells, Space, Storage};
use oomph_mesh::MeshView;
use oomph_mesh::unstable::MeshParts;

/// How a father interpolates a nodal field to the functions of one son after another.
struct Interpolation {
    /// For each of those, the weight of each of the father's functions.
    weights: Vec<Vec<f64>>,
    /// For each of the father's, one of them that is at the same node.
    sources: Vec<usize>,
}

impl Interpolation {
    fn new(cells: Cells, space: &Space) -> Option<Self> {
        let (Storage::Nodal { nodes, .. }, shape) = (&space.storage, cells.layout().shape()) else {
            return None;
        };
        let of_son =
            |son| nodes.iter().map(move |&node| shape.cell().son_to_father(son, shape.node_local(node)));
        let points: Vec<_> = (0..shape.cell().son_count()).flat_map(of_son).collect();
        let source = |&node: &usize| points.iter().position(|&s| shape.node_at(s) == Some(node));
        Some(Interpolation {
            weights: points.iter().map(|&s| space.basis.functions(s).values().to_vec()).collect(),
            sources: nodes.iter().map(source).collect::<Option<_>>()?,
        })
    }
}

/// The size of each father's share, given the `adjoint` and the `residuals` at each place of the store.
pub(super) fn shares(view: MeshView, adjoint: &[f64], residuals: &[f64]) -> Vec<f64> {
    let blocks = || view.mesh().discrete().all_cells(view.store()).map(|block| block.0);
    let spaces = |cells: Cells<'_>| {
        cells.layout().spaces().iter().filter(|space| space.is_primary()).cloned().collect::<Vec<_>>()
    };
    let mut users = vec![0.0; adjoint.len()];
    for cells in blocks() {
        for space in &spaces(cells) {
            (0..cells.len())
                .for_each(|index| cells.for_each_slot(index, space, |slot| users[slot.index()] += 1.0));
        }
    }
    let (mut all, mut places) = (Vec::new(), Vec::new());
    for cells in blocks() {
        let sons = cells.layout().shape().cell().son_count();
        let mut sums = vec![0.0; cells.len() / sons];
        for space in spaces(cells).iter().filter(|space| !matches!(space.storage, Storage::Shared(_))) {
            let (interpolation, width) = (Interpolation::new(cells, space), space.field.components());
            for (father, sum) in sums.iter_mut().enumerate() {
                places.clear();
                for son in father * sons..(father + 1) * sons {
                    cells.for_each_slot(son, space, |slot| places.push(slot.index()));
                }
                for (local, &place) in places.iter().enumerate() {
                    let of = |function: usize| adjoint[places[function * width + local % width]];
                    let smooth: f64 = match &interpolation {
                        Some(own) => own.weights[local / width]
                            .iter()
                            .zip(&own.sources)
                            .map(|(weight, &source)| weight * of(source))
                            .sum(),
                        // A field inside the elements loses its mean.
                        None => {
                            (0..sons)
                                .map(|son| of(son * space.functions + local / width % space.functions))
                                .sum::<f64>()
                                / sons as f64
                        }
                    };
                    *sum += (adjoint[place] - smooth) * residuals[place] / users[place];
                }
            }
        }
        all.extend(sums.into_iter().map(f64::abs));
    }
    all
}
