//! How much of a solution is only rounding error, whose roughness no refinement would lessen.

use oomph_data::unstable::Slot;
use oomph_element::Interpolation;
use oomph_kernel::Block;
use oomph_kernel::{LANES, Weighting};
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{MeshError, MeshView};

/// The share of a field's scale that rounding may have changed.
const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// How much more a whole row of the other fields' terms may come to than their largest in one element.
const ROW: f64 = 32.0;
/// A field's terms are slight if they are below this share of the others'.
const SLIGHT: f64 = 1e-2;

/// The batches of elements that show how large the terms of the equations are.
const BATCHES: usize = 16;

/// The gradient of a constant is rounding error, whose relative error would be large.
pub(super) fn fields_are_constant(view: MeshView) -> bool {
    let (mesh, slots) = (view.mesh(), view.store().slots());
    let blocks = mesh.discrete().all_cells(view.store()).map(|(cells, _)| cells);
    let mut spaces = blocks.flat_map(|cells| cells.layout().spaces().iter().map(move |space| (cells, space)));
    spaces.all(|(cells, space)| {
        if !space.is_primary() {
            return true;
        }
        let (mut first, width) = (Vec::new(), space.field.components());
        // A position is constant if its displacement is.
        let origin = |slot: Slot| match space.field.interpolation() {
            Interpolation::Position => slots.read(0, slot.offset(mesh.layout().reference_offset())),
            _ => 0.0,
        };
        cells.for_each_slot(0, space, |slot| first.push(slots.read(0, slot) - origin(slot)));
        (0..cells.len()).all(|element| {
            let (mut same, mut local) = (true, 0);
            cells.for_each_slot(element, space, |slot| {
                let (own, origin) = (first[local % width], origin(slot));
                same &=
                    (slots.read(0, slot) - origin - own).abs() <= 1e-11 * own.abs() + 1e-14 * origin.abs();
                local += 1;
            });
            same
        })
    })
}

/// How far rounding may have put the values of each component out, and whether each field's terms are slight beside
/// the other fields' in its equations.
///
/// That goes with the field's own size, or with the size at which its terms would match the other fields'
/// in its equations. The velocity of still water is as uncertain as the pressure's rounding makes it.
pub(super) fn of_components(view: MeshView) -> Result<(Vec<f64>, Vec<bool>), MeshError> {
    let (mesh, slots) = (view.mesh(), view.store().slots());
    let (cells, spaces) = (mesh.discrete().cells(view.store(), 0), mesh.layout().spaces());
    let mut sizes = vec![0.0; spaces.len()];
    for (cells, _) in mesh.discrete().all_cells(view.store()) {
        for (size, space) in sizes.iter_mut().zip(cells.layout().spaces()) {
            for element in 0..cells.len() {
                cells.for_each_slot(element, space, |slot| {
                    // One that hangs is about as large as its masters.
                    if !slots.hangs_by_refinement(slot) {
                        *size = f64::max(*size, slots.read(0, slot).abs());
                    }
                });
            }
        }
    }
    let mut scales = sizes.clone();
    if spaces.len() > 1 {
        let blocks = mesh.discrete().blocks_of(view.store(), mesh.discrete().equations())?;
        let (mut worker, size) = (blocks[0].worker(), mesh.layout().local_count());
        let locals =
            |field: usize| spaces[field].first_local..spaces[field].first_local + spaces[field].local_count();
        for start in (0..cells.len()).step_by(cells.len().div_ceil(BATCHES).max(LANES)) {
            // Equations that cannot be evaluated here will say so when they are solved.
            let Ok(found) = worker.evaluate(start..cells.len().min(start + LANES), Some(Weighting::Jacobian))
            else {
                continue;
            };
            for (field, lane) in (0..spaces.len()).flat_map(|field| (0..LANES).map(move |lane| (field, lane)))
            {
                let largest = |other: usize| {
                    let entries =
                        locals(field).flat_map(|row| locals(other).map(move |column| row * size + column));
                    entries.map(|entry| found.jacobian[entry * LANES + lane].abs()).fold(0.0, f64::max)
                };
                let others = (0..spaces.len()).filter(|&other| other != field);
                let terms: f64 = others.map(|other| largest(other) * sizes[other]).sum();
                if largest(field) > 0.0 {
                    scales[field] = scales[field].max(ROW * terms / largest(field));
                }
            }
        }
    }
    let are_slight = sizes.iter().zip(&scales).map(|(size, scale)| *size < SLIGHT * scale / ROW).collect();
    Ok((
        spaces
            .iter()
            .zip(scales)
            .flat_map(|(space, scale)| space.components().map(move |_| ROUNDING * scale))
            .collect(),
        are_slight,
    ))
}
