//! Keeping the means that are fixed, after a step. On ranks, each knows only its own elements' values.

use oomph_data::Store;
use oomph_mesh::Mesh;

use super::rules::{Condition, Hold, shift_field, volume_and_total};
use crate::error::AssemblyError;

/// For each mean that is fixed, the volume and the field's integral over the elements that `are_own` in each mesh.
pub(crate) fn integrals(
    conditions: &[Condition],
    store: &Store,
    meshes: &[Mesh],
    are_own: impl Fn(usize, usize) -> bool,
) -> Result<Vec<[f64; 2]>, AssemblyError> {
    let mut all = Vec::new();
    for condition in conditions {
        if let Hold::Mean(component, _) = condition.hold {
            let (view, is_own) =
                (meshes[condition.mesh].view(store), |element| are_own(condition.mesh, element));
            all.push(volume_and_total(view, component, is_own)?);
        }
    }
    Ok(all)
}

/// Shifts each of those fields to its mean, given the sums of those `integrals` over all processes.
pub(crate) fn shift(
    conditions: &[Condition],
    store: &mut Store,
    meshes: &[Mesh],
    integrals: &[[f64; 2]],
) -> Result<(), AssemblyError> {
    let mut integrals = integrals.iter();
    for condition in conditions {
        if let Hold::Mean(component, mean) = &condition.hold
            && let Some(&[volume, total]) = integrals.next().filter(|own| own[0] > 0.0)
        {
            let by = mean.read(&[], store.clock().time(), store) - total / volume;
            shift_field(&meshes[condition.mesh], *component, by, store)?;
        }
    }
    Ok(())
}
