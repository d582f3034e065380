//! What a solve tells the user, beyond whether it has converged.

use oomph_kernel::Storage;
use oomph_mesh::unstable::MeshParts;

use super::monitor::{Doubt, NOTABLE, ROUNDING};
use crate::context::Context;
use crate::error::{ProblemError, require};

/// Whether every residual is only rounding error, in a problem where that can hide no load.
pub(super) fn is_exact(cx: &Context) -> Result<bool, ProblemError> {
    let residuals = cx.current()?.residuals.iter();
    Ok(cx.meshes().iter().all(|mesh| mesh.layout().position().is_none())
        && cx
            .sharing()
            .all(residuals.zip(cx.terms()?).all(|(residual, terms)| residual.abs() <= ROUNDING * terms)))
}

pub(super) fn imprecise(cx: &Context, Doubt { label, error }: Doubt) -> ProblemError {
    let labels = cx.engine.current().map_or(&[][..], |assembled| &assembled.labels);
    let field = labels.get(label).map_or_else(String::new, |label| label.describe(labels));
    ProblemError::Imprecise { field, error }
}

pub(super) fn warn_of_rounding(cx: &Context, Doubt { label, error }: Doubt) -> Result<(), ProblemError> {
    if error > NOTABLE {
        let labels = &cx.current()?.labels;
        let field = labels[label].describe(labels);
        cx.warnings.once(format!("rounding in {field}"), || {
                format!("the problem is so ill-conditioned that rounding leaves {field} uncertain by {error:.0e} of its size")
            });
    }
    Ok(())
}

/// A solid's unknown is its position, in whose rounding a displacement may be lost. The first step
/// shows how far it ought to move.
pub(super) fn warn_of_lost_displacements(cx: &Context, step: &[f64]) -> Result<(), ProblemError> {
    let (assembled, slots) = (cx.current()?, cx.slots());
    for (index, mesh) in cx.meshes().iter().enumerate().filter(|(_, mesh)| mesh.layout().is_undeformed()) {
        let (mut position, mut moved) = (0.0, 0.0);
        for ((&slot, &label), step) in
            assembled.numbering.slots.iter().zip(&assembled.numbering.labels).zip(step)
        {
            let label = &assembled.labels[usize::from(label)];
            if let Some(reference) = label.reference.filter(|_| label.mesh == Some(index)) {
                position = f64::max(position, slots.read(0, slot).abs());
                moved = f64::max(
                    moved,
                    (slots.read(0, slot) - slots.read(0, slot.offset(reference)) - step).abs(),
                );
            }
        }
        let [position, moved] = [position, moved].map(|own| cx.sharing().greatest_of(own));
        let rounding = f64::EPSILON * position;
        // A solid with no load moves by its rounding error too.
        if rounding > NOTABLE * moved && moved > 4.0 * ROUNDING * mesh.view(cx.store()).extent() {
            cx.warnings.once(format!("displacement of mesh {index}"), || {
                    format!(
                        "mesh {index} moves by {moved:.1e}, and its positions of up to {position:.1e} are rounded \
                         by {rounding:.0e}, so its strains and reactions have few digits; build it near the \
                         origin, or scale up a small load"
                    )
                });
        }
    }
    Ok(())
}

/// Finds face meshes that add to no unknown's equation. On a mesh of several fields such terms were
/// probably meant for another one, which is an error.
pub(super) fn check_face_meshes(cx: &Context) -> Result<(), ProblemError> {
    for (index, boundary, is_felt) in cx.current()?.face_meshes(&cx.model)? {
        if cx.sharing().any(is_felt) {
            continue;
        }
        let mesh = cx.mesh(index);
        let what = format!(
            "the face equations on {boundary} have no effect, since every value that they add to is held"
        );
        let fields = mesh.layout().spaces().iter().filter(|space| space.is_primary());
        let names: Vec<_> = fields
            .filter(|space| !matches!(space.storage, Storage::Shared(_)))
            .map(|space| format!("`{}` from {}", space.field.name(), space.first_component))
            .collect();
        require(names.len() < 2, || {
            format!("{what}. Check which component they are written for; the mesh has {}", names.join(", "))
        })?;
        cx.warnings.once(what.clone(), || format!("{what}: a flux or load there is ignored"));
    }
    Ok(())
}
