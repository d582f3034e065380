//! Going through the elements in batches, which finds any that is inverted.

use oomph_data::Store;
use oomph_element::Place;
use oomph_kernel::{Cells, LANES, Sampler};
use oomph_machine::threads;

use super::Discretisation;
use crate::error::{MeshError, require};
use crate::groups::boundary::Boundary;
use crate::points::extent_of;

/// The elements in one task.
const RUN: usize = 64 * LANES;

impl Discretisation {
    /// Finds the faces on the axis of an axisymmetric mesh. Fails if a node is beyond that by more than rounding.
    pub(crate) fn find_axis(&mut self, store: &Store) -> Result<(), MeshError> {
        if !self.layout().is_revolved() {
            return Ok(());
        }
        let least = -1e-9 * extent_of(self.topology.nodes(), store);
        for &node in self.topology.nodes() {
            let x = store.node(node)?.position();
            require(x[0] >= least, || {
                format!(
                    "the node at {} has a negative radius; in an axisymmetric mesh x is the radius, and y the axis",
                    Place::new(&x[..2])
                )
            })?;
        }
        let mut on_axis = Vec::new();
        for group in self.face_groups(&Boundary::Surface)? {
            for element in group.elements.into_iter().map(|element| element as usize) {
                let nodes = self.topology.nodes_of(element);
                if group
                    .shape
                    .face_nodes(group.face)
                    .all(|k| store.node(nodes[k]).is_ok_and(|node| node.position()[0] <= -least))
                {
                    on_axis.push((self.topology.ids()[element].root(), group.face));
                }
            }
        }
        std::sync::Arc::make_mut(&mut self.boundaries).axis = on_axis;
        Ok(())
    }

    /// Fails if an element is inverted at an integration point; for a solid, before or after deforming.
    pub fn check_orientation(&self, store: &Store) -> Result<(), MeshError> {
        let check = |cells: Cells, rule| {
            for_each_run(&Sampler::geometry_only(cells, rule, self.isa)?, |_, _, _: &mut ()| Ok(()))
        };
        for (cells, rule) in self.all_cells(store) {
            check(cells, rule)?;
            if cells.layout().is_undeformed() {
                check(cells.with_layout(&cells.layout().deformed()), rule)?;
            }
        }
        Ok(())
    }
}

/// Visits every batch, with its number of elements and the result of its run so far.
pub(crate) fn for_each_run<T: Default + Send>(
    sampler: &Sampler,
    visit: impl Fn(&mut Sampler, usize, &mut T) -> Result<(), MeshError> + Sync,
) -> Result<Vec<T>, MeshError> {
    let count = sampler.cells().len();
    let run = |sampler: &mut Sampler, run: usize| {
        let mut result = T::default();
        for start in (run * RUN..count.min((run + 1) * RUN)).step_by(LANES) {
            let batch = start..count.min(start + LANES);
            sampler.load(batch.clone())?;
            visit(sampler, batch.len(), &mut result)?;
        }
        Ok(result)
    };
    threads::map_with(0..count.div_ceil(RUN), || sampler.clone(), run).into_iter().collect()
}
