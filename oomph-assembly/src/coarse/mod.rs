//! Coarse spaces for multigrid, from lower degree and from the refinement trees.
//!
//! Every node but a root's corners has *parents*: the corners, around it, of the element that it
//! first appeared in. A coarse space keeps some nodes and interpolates all others, hanging ones
//! included, linearly from their parents. The first space keeps the corners of the leaves, which
//! lowers the degree to one. Each further space drops the nodes that have no children left, which
//! coarsens every part of an adapted mesh at once.

mod ancestry;

use oomph_data::{NodeId, Status, Store};
use oomph_kernel::Storage;
use oomph_machine::threads;
use oomph_mesh::Mesh;
use oomph_mesh::unstable::MeshParts;

use self::ancestry::{ALWAYS, Ancestry};
use crate::sparse::Matrix;

/// No space is made from one with fewer unknowns.
const SMALLEST: usize = 500;

/// The node of each unknown that has one, and its distance from the node's first slot.
fn homes(store: &Store, meshes: &[Mesh], unknowns: usize) -> Vec<Option<(NodeId, u32)>> {
    let mut homes = vec![None; unknowns];
    for mesh in meshes {
        for space in mesh.layout().spaces() {
            let Storage::Nodal { offset, .. } = space.storage else { continue };
            for (&node, offset) in mesh
                .nodes()
                .iter()
                .flat_map(|node| (0..space.field.components()).map(move |k| (node, offset + k)))
            {
                if let Some(unknown) = store.slots().equation(store.first_slot(node).offset(offset)) {
                    homes[unknown] = Some((node, offset as u32));
                }
            }
        }
    }
    homes
}

/// The most ties that an interpolation goes through, one after another.
const CHAIN: usize = 4;

/// One coarse space: it keeps the nodes that are higher than its `step`.
struct Level<'a> {
    store: &'a Store,
    ancestry: &'a Ancestry,
    homes: &'a [Option<(NodeId, u32)>],
    step: u8,
}

impl Level<'_> {
    /// Adds to a `row` the unknowns that it keeps and that another is interpolated from. `terms` is room to work in.
    fn interpolate(
        &self,
        (unknown, share): (usize, f64),
        ties_left: usize,
        terms: &mut Vec<(NodeId, f64)>,
        row: &mut Vec<(usize, f64)>,
    ) {
        let Some((node, offset)) =
            self.homes[unknown].filter(|home| self.ancestry.height(home.0) <= self.step)
        else {
            return row.push((unknown, share));
        };
        let (table, slot) = (self.store.slots(), |node| self.store.first_slot(node).offset(offset as usize));
        self.ancestry.expand(node, terms, |node| {
            self.ancestry.height(node) > self.step || table.status(slot(node)) == Status::Pinned
        });
        for &(parent, weight) in terms.iter() {
            row.extend(table.equation(slot(parent)).map(|own| (own, share * weight)));
            for (master, factor) in
                table.masters(slot(parent)).filter(|_| ties_left > 0 && table.is_tied(slot(parent)))
            {
                if let Some(own) = table.equation(master) {
                    self.interpolate((own, share * weight * factor), ties_left - 1, &mut Vec::new(), row);
                }
            }
        }
    }
}

/// The interpolation to each space from the next coarser one, for the unknowns that the store has numbered.
///
/// Each of some ranks owns those from its entry of `firsts` to the next. A matrix has only the rows of this `rank`, and
/// comes with the same entries for its columns.
pub(crate) fn prolongations(
    store: &Store,
    meshes: &[Mesh],
    firsts: &[usize],
    rank: usize,
) -> Vec<(Matrix, Vec<usize>)> {
    let unknowns = firsts[firsts.len() - 1];
    let among = |list: &[usize]| -> Vec<_> {
        firsts.iter().map(|&first| list.partition_point(|&own| own < first)).collect()
    };
    let (ancestry, homes) = threads::join(|| Ancestry::new(store, meshes), || homes(store, meshes, unknowns));
    let heights: Vec<_> =
        homes.iter().map(|home| home.map_or(ALWAYS, |(node, _)| ancestry.height(node))).collect();
    let height = |unknown: usize| heights[unknown];
    let (mut all, mut fine, mut columns) =
        (Vec::new(), (0..homes.len()).collect::<Vec<_>>(), vec![0; homes.len()]);
    let top =
        fine.iter().map(|&unknown| height(unknown)).filter(|&height| height != ALWAYS).max().unwrap_or(0);
    for step in 0..=top {
        let coarse: Vec<_> = fine.iter().copied().filter(|&unknown| height(unknown) > step).collect();
        // A space that is hardly smaller costs a level and gains little.
        if fine.len() < SMALLEST || coarse.is_empty() || 3 * coarse.len() > 2 * fine.len() {
            continue;
        }
        coarse.iter().zip(0..).for_each(|(&unknown, column)| columns[unknown] = column);
        let level = Level { store, ancestry: &ancestry, homes: &homes, step };
        let bounds = among(&fine);
        let own = &fine[bounds[rank]..bounds[rank + 1]];
        let (mut starts, mut row, mut terms) = (Vec::with_capacity(own.len() + 1), Vec::new(), Vec::new());
        // Room that is never touched costs nothing, and growing would copy.
        let (mut indices, mut weights) =
            (Vec::with_capacity(4 * own.len()), Vec::with_capacity(4 * own.len()));
        starts.push(0);
        for &unknown in own {
            level.interpolate((unknown, 1.0), CHAIN, &mut terms, &mut row);
            row.sort_unstable_by_key(|entry| entry.0);
            for run in row.chunk_by(|a, b| a.0 == b.0) {
                indices.push(columns[run[0].0]);
                weights.push(run.iter().map(|entry| entry.1).sum());
            }
            row.clear();
            starts.push(indices.len() as u32);
        }
        let Ok(prolongation) = Matrix::try_new((own.len(), coarse.len()), starts, indices, weights) else {
            break;
        };
        all.push((prolongation, among(&coarse)));
        fine = coarse;
    }
    all
}
