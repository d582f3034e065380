//! Spreading the force at a fluid's nodes over a wall that is finer.
//!
//! A node that went with one point of such a wall would load it at that point, and miss how it moves in between. So on
//! each face the wall's motion is projected onto the face's functions, by least squares over the undeformed wall. A node
//! takes the mean of what its faces give it, weighted by its share in each. The transpose is a traction that is exact if
//! that is uniform, and force, moment and power still balance.

use oomph_data::{NodeId, Store};
use oomph_element::{Mapping, Shape};
use oomph_mesh::unstable::Anchor;
use oomph_mesh::{Boundary, Face, MeshError, MeshObject, MeshView};
use rustc_hash::FxHashMap;

/// The wall is finer where a face is this many times as long as its elements.
const FINER: f64 = 1.7;
/// The most times that a face is halved to integrate over it.
const MOST_HALVINGS: f64 = 5.0;

/// A point of a face on the undeformed wall, with its weight and the face's functions.
struct Site {
    position: [f64; 3],
    weight: f64,
    functions: Vec<f64>,
    /// The face's sides, if it were everywhere as it is here.
    sides: [[f64; 3]; 3],
}

/// A face of the fluid, as it lies on the undeformed wall.
struct Patch {
    shape: Shape,
    /// Each node's place among those of the boundary, and its position.
    nodes: Vec<usize>,
    positions: Vec<[f64; 3]>,
}

impl Patch {
    fn new(face: Face, places: &FxHashMap<NodeId, usize>, positions: &[[f64; 3]]) -> Result<Self, MeshError> {
        let (element, own) = (face.element(), face.element().shape());
        let shape = own.on_cell(own.cell().face(face.number()))?;
        let place = |node| {
            places.get(&element.nodes()[own.node_at(face.to_element(shape.node_local(node)))?]).copied()
        };
        let nodes: Option<Vec<_>> = (0..shape.node_count()).map(place).collect();
        let nodes = nodes.ok_or_else(|| MeshError::Invalid("a wetted face lacks a node".into()))?;
        Ok(Patch { shape, positions: nodes.iter().map(|&node| positions[node]).collect(), nodes })
    }

    /// The points of a rule on each of its pieces, once it has been halved so many times.
    fn sites(&self, view: MeshView, halvings: usize) -> Result<Vec<Site>, MeshError> {
        let (cell, mut points) = (self.shape.cell(), self.shape.rule(0)?.iter().collect::<Vec<_>>());
        for _ in 0..halvings {
            let share = 1.0 / cell.son_count() as f64;
            let in_son =
                |son| points.iter().map(move |&(s, weight)| (cell.son_to_father(son, s), weight * share));
            points = (0..cell.son_count()).flat_map(in_son).collect();
        }
        let site = |(s, weight): ([f64; 3], f64)| {
            let functions = self.shape.functions(s);
            let mapping =
                Mapping::new(self.shape, view.mesh().dimension(), &functions, self.positions.iter().copied());
            let ring = if view.mesh().is_axisymmetric() { mapping.position()[0] } else { 1.0 };
            let weight = weight * mapping.determinant() * ring;
            Site {
                position: mapping.position(),
                weight,
                sides: mapping.tangents().map(|own| own.map(|x| x * cell.side())),
                functions: functions.values().to_vec(),
            }
        };
        Ok(points.into_iter().map(site).collect())
    }
}

/// For each function, the weight of each site in its coefficient in a fit by least squares.
fn projection(sites: &[Site]) -> Vec<Vec<f64>> {
    let count = sites[0].functions.len();
    // Each row is one of the mass matrix, followed by one of the right-hand sides.
    let row = |i: usize| {
        let weighted = sites.iter().map(move |site| site.weight * site.functions[i]);
        let mass = |j: usize| weighted.clone().zip(sites).map(|(own, site)| own * site.functions[j]).sum();
        (0..count).map(mass).chain(weighted.clone()).collect::<Vec<f64>>()
    };
    let mut rows: Vec<_> = (0..count).map(row).collect();
    for k in 0..count {
        let pivot: Vec<_> = rows[k].iter().map(|entry| entry / rows[k][k]).collect();
        for row in &mut rows {
            let factor = row[k];
            row.iter_mut().zip(&pivot).for_each(|(entry, own)| *entry -= factor * own);
        }
        rows[k] = pivot;
    }
    rows.into_iter().map(|row| row[count..].to_vec()).collect()
}

/// What the finer parts of the wall give a node's mean, and the share that is left for its own point.
pub(crate) type Part = Option<(Anchor, f64)>;

/// That for each of a boundary's `nodes`, which have these `positions` on the undeformed wall.
pub(crate) fn spread(
    (view, boundary): (MeshView, &Boundary),
    wall: &MeshObject,
    nodes: &[NodeId],
    positions: &[[f64; 3]],
) -> Result<Vec<Part>, MeshError> {
    let (store, places) = (view.store(), nodes.iter().copied().zip(0..).collect());
    let patches = view.faces(boundary.clone())?.into_iter().map(|face| Patch::new(face, &places, positions));
    let patches = patches.collect::<Result<Vec<_>, _>>()?;
    let find = |sites: &[Vec<Site>]| {
        Anchor::find(wall, store, true, &sites.iter().flatten().map(|site| site.position).collect::<Vec<_>>())
    };
    let coarse = patches.iter().map(|patch| patch.sites(view, 0)).collect::<Result<Vec<_>, _>>()?;
    let (mut below, mut fine) = (find(&coarse)?.into_iter(), Vec::new());
    for (patch, sites) in patches.iter().zip(&coarse) {
        let crossings = sites
            .iter()
            .zip(&mut below)
            .flat_map(|(site, anchor)| site.sides.map(|side| anchor.crossings(side)));
        let ratio = crossings.fold(0.0, f64::max);
        // A ratio that is a power of two must not be decided by rounding.
        let halvings = (ratio.log2() - 0.1).ceil().min(MOST_HALVINGS) as usize;
        fine.push(if ratio > FINER { patch.sites(view, halvings)? } else { Vec::new() });
    }
    let (found, mut parts) = (find(&fine)?, vec![(Vec::new(), 0.0); nodes.len()]);
    let mut found = &found[..];
    for ((patch, coarse), fine) in patches.iter().zip(&coarse).zip(&fine) {
        let (sites, own) = (if fine.is_empty() { coarse } else { fine }, &found[..fine.len()]);
        found = &found[fine.len()..];
        for ((k, &node), weights) in patch.nodes.iter().enumerate().zip(projection(sites)) {
            // The corner of a quadratic triangle has no share, and then goes by area.
            let share = sites.iter().map(|site| site.weight * site.functions[k]).sum::<f64>().abs()
                + 1e-12 * sites.iter().map(|site| site.weight).sum::<f64>();
            parts[node].0.extend(own.iter().zip(weights).map(|(anchor, weight)| (anchor, share * weight)));
            parts[node].1 += if own.is_empty() { share } else { 0.0 };
        }
    }
    let part = |(finer, rest): (Vec<(&Anchor, f64)>, f64)| {
        let total = rest + finer.iter().map(|own| own.1).sum::<f64>();
        Some((finer.first()?.0.blended(finer.iter().map(|&(own, share)| (own, share / total))), rest / total))
    };
    Ok(parts.into_iter().map(part).collect())
}

/// Where anchors are on the undeformed wall, to ten digits of their extent. So they stay the same as the wall moves.
pub(crate) fn undeformed(anchors: &[Anchor], store: &Store, dimension: usize) -> Vec<[f64; 3]> {
    let position =
        |anchor: &Anchor| [0, 1, 2].map(|k| if k < dimension { anchor.undeformed(store, k) } else { 0.0 });
    let all: Vec<_> = anchors.iter().map(position).collect();
    let extent =
        all.iter().flat_map(|x| (0..3).map(|k| (x[k] - all[0][k]).abs())).fold(f64::MIN_POSITIVE, f64::max);
    // A round extent must not be where the power of two changes.
    let unit = ((1.37 * extent).log2().floor() - 34.0).exp2();
    all.iter().map(|x| x.map(|own| (own / unit).round() * unit)).collect()
}
