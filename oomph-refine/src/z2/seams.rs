//! The recovered flux across a periodic seam.
//!
//! A node on a seam is one point with its image, so it gets the fits from both sides. A jump of the flux across the seam
//! is then an error, as it is between any two elements.

use oomph_kernel::FluxSampler;
use oomph_mesh::MeshView;
use oomph_mesh::unstable::{MeshParts, Periodicity};
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::sites::Sites;

/// The same site of two faces is at one place to within this share of the mesh's extent.
const COINCIDENT: f64 = 1e-8;

/// Each site of one side, with its place.
fn sites_on(view: MeshView, sites: &Sites, faces: &[(usize, usize)]) -> Vec<(u32, [f64; 3])> {
    let mut all = Vec::new();
    for &(root, face) in faces {
        let leaves = view.mesh().topology().leaves_of(root).filter_map(|index| view.get(index));
        for element in leaves.filter(|element| element.id().touches(face)) {
            let places: Vec<_> = element.node_positions().collect();
            all.extend(
                element.shape().face_nodes(face).map(|node| (sites.of(element.index())[node], places[node])),
            );
        }
    }
    all.sort_by_key(|site| site.0);
    all.dedup_by_key(|site| site.0);
    all
}

/// The matrix that takes the entries of a flux from the first side to the second, row by row.
fn rotation(view: MeshView, sampler: &FluxSampler, periodicity: &Periodicity) -> Vec<f64> {
    let (turn, layout) = (periodicity.turn(), view.mesh().layout());
    let factor = |to: usize, from: usize| {
        let ((row, row_axis), (column, axis)) = (sampler.place_of(to), sampler.place_of(from));
        let of_axes = match (row_axis, axis) {
            (Some(i), Some(j)) => turn[i][j],
            _ => f64::from(row_axis == axis),
        };
        let vector = layout.space_of(row).ok().filter(|space| space.field.components() == layout.dimension());
        match vector.filter(|space| space.components().contains(&column)) {
            Some(space) => of_axes * turn[row - space.first_component][column - space.first_component],
            None => of_axes * f64::from(row == column),
        }
    };
    let entries = sampler.entries();
    (0..entries * entries).map(|k| factor(k / entries, k % entries)).collect()
}

/// Adds the `sums` of each site on a seam to those of its image, unless a material changes between the two.
pub(super) fn join(view: MeshView, sites: &Sites, sampler: &FluxSampler, sums: &mut [f64]) {
    let (entries, tolerance) = (sampler.entries(), COINCIDENT * view.extent());
    for periodicity in view.mesh().discrete().periodicities() {
        let [first, second] = [0, 1].map(|side| sites_on(view, sites, &periodicity.sides[side]));
        let images =
            RTree::bulk_load(second.into_iter().map(|(site, x)| GeomWithData::new(x, site)).collect());
        let rotation = rotation(view, sampler, periodicity);
        for (site, x) in first {
            let near = images.locate_within_distance(periodicity.image(x), tolerance * tolerance);
            let mut near =
                near.map(|found| found.data).filter(|&image| image != site && sites.are_alike(site, image));
            let Some(image) = near.next() else { continue };
            let [own, other] = [site, image].map(|site| site as usize * (1 + entries));
            let before = [own, other].map(|start| sums[start..][..1 + entries].to_vec());
            (sums[own], sums[other]) = (before[0][0] + before[1][0], before[0][0] + before[1][0]);
            for (k, factor) in rotation.iter().enumerate() {
                let (to, from) = (1 + k / entries, 1 + k % entries);
                sums[other + to] += factor * before[0][from];
                sums[own + from] += factor * before[1][to];
            }
        }
    }
}
