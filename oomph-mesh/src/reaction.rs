//! Fluxes and forces through a boundary, from the residual.
//!
//! For a solution, the residual of a test function v is the integral of the flux times v over the
//! boundary. Taking v = 1 at the nodes of one part gives its flux at twice the order of the computed
//! gradient. That v reaches one element into the neighbouring parts, whose flux is taken off again:
//! the given one where the field is free, and the computed one where it is held.

use oomph_data::{NodeId, Slot, Status};
use oomph_element::kernel::{Block, FiniteBlock, LANES};
use rustc_hash::FxHashSet;

use crate::{Boundary, MeshError, MeshView};

impl MeshView<'_> {
    /// The integral over a boundary of a component's flux along the outer normal, once solved.
    ///
    /// The flux is the factor of ∇v in the equations. For Poisson this gives ∫ ∂u/∂n, and for a fluid
    /// or solid the force that the boundary exerts on it. Fails if the boundary is unknown or the
    /// component has no values at nodes.
    pub fn reaction(self, boundary: impl Into<Boundary>, component: usize) -> Result<f64, MeshError> {
        let (boundary, MeshView { mesh, store }) = (boundary.into(), self);
        let ones: FxHashSet<_> = self
            .boundary_values(&boundary, component)?
            .iter()
            .filter(|value| value.kind == 0)
            .map(|value| value.slot())
            .collect();
        let test = |slot: Slot| {
            let mut sum = 0.0;
            store
                .slots()
                .expand(slot, 1.0, &mut |master, weight| sum += weight * f64::from(ones.contains(&master)));
            sum
        };
        let offset = mesh.nodal_offset(component)?;
        let slot = |&node: &NodeId| store.first_slot(node).offset(offset);
        let reached =
            |element: u32| mesh.nodes_of(element as usize).iter().any(|node| test(slot(node)) != 0.0);

        let mut total = 0.0;
        for part in mesh.parts() {
            let near: Vec<_> = part
                .elements
                .clone()
                .map(|element| element as u32)
                .filter(|&element| reached(element))
                .collect();
            total += tested(
                FiniteBlock::new(
                    mesh.part_cells(store, &part).select(&near, None),
                    part.rule,
                    &mesh.equations,
                    mesh.isa,
                )?,
                &test,
            )?;
        }
        for others in mesh.face_groups(&Boundary::All.except(boundary))? {
            let nodes = mesh.face_nodes(&others, component);
            let is_free = |element: u32| {
                nodes
                    .iter()
                    .any(|&k| store.slots().status(slot(&mesh.nodes_of(element as usize)[k])) == Status::Free)
            };
            let held = others.only(|element| reached(element) && !is_free(element));
            total -= tested(
                FiniteBlock::normal_flux(
                    mesh.face_cells(store, &held),
                    &mesh.face_rule,
                    &mesh.equations,
                    mesh.isa,
                )?,
                &test,
            )?;
            for given in &mesh.face_meshes {
                for group in
                    given.groups.iter().filter(|group| (group.part, group.face) == (others.part, others.face))
                {
                    let free = group.only(|element| {
                        others.elements.binary_search(&element).is_ok()
                            && reached(element)
                            && is_free(element)
                    });
                    total += tested(given.block(mesh, store, &free)?, &test)?;
                }
            }
        }
        Ok(total)
    }
}

/// The sum of a block's residuals, each times `test` of its slot.
fn tested(block: FiniteBlock, test: &dyn Fn(Slot) -> f64) -> Result<f64, MeshError> {
    let (mut worker, mut slots, mut total) = (block.worker(), Vec::new(), 0.0);
    for start in (0..block.element_count()).step_by(LANES) {
        let batch = start..block.element_count().min(start + LANES);
        let residuals = worker.evaluate(batch.clone(), false)?.residuals;
        for (lane, element) in batch.enumerate() {
            slots.clear();
            block.slots(element, &mut slots);
            total += slots
                .iter()
                .zip(residuals.chunks(LANES))
                .map(|(&slot, residual)| test(slot) * residual[lane])
                .sum::<f64>();
        }
    }
    Ok(total)
}
