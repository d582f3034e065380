//! Fluxes and forces through a boundary, from the residual.
//!
//! For a solution, the residual of a test function v is the integral of the flux times v over the
//! boundary. Taking v = 1 at the nodes of one part gives its flux at twice the order of the computed
//! gradient. That v reaches one element into the neighbouring parts, whose flux is taken off again:
//! the given one where the field is free, and the computed one where it is held.

use oomph_data::{Slot, Status};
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
        let ((offset, with_values), cells) = (mesh.nodal(component)?, mesh.cells(store));
        let slot = |element: u32, node: usize| {
            store.first_slot(mesh.nodes_of(element as usize)[node]).offset(offset)
        };
        let reached = |&element: &u32| with_values.iter().any(|&node| test(slot(element, node)) != 0.0);

        let near: Vec<_> = (0..mesh.element_count() as u32).filter(reached).collect();
        let mut total = tested(
            FiniteBlock::new(cells.select(&near, None), &mesh.rule, &mesh.equations, mesh.isa)?,
            &test,
        )?;
        for (face, others) in mesh.elements_by_face(&Boundary::All.except(boundary))?.into_iter().enumerate()
        {
            let free = |slot| store.slots().status(slot) == Status::Free;
            let held = |&element: &u32| {
                !mesh
                    .shape()
                    .face_nodes(face)
                    .any(|node| with_values.contains(&node) && free(slot(element, node)))
            };
            let (held, free): (Vec<_>, Vec<_>) = others.into_iter().filter(reached).partition(held);
            let faces = cells.select(&held, Some(face));
            total -=
                tested(FiniteBlock::normal_flux(faces, &mesh.face_rule, &mesh.equations, mesh.isa)?, &test)?;
            for given in &mesh.face_meshes {
                let own: Vec<_> = free
                    .iter()
                    .copied()
                    .filter(|element| given.elements[face].binary_search(element).is_ok())
                    .collect();
                let faces = cells.with_layout(&given.layout).select(&own, Some(face));
                total +=
                    tested(FiniteBlock::new(faces, &mesh.face_rule, &given.equations, mesh.isa)?, &test)?;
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
