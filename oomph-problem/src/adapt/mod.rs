//! Adaptation of a problem's meshes. Each mesh keeps its own limits and estimator.

pub(crate) mod budget;

use oomph_assembly::unstable::{ModelParts, timed};
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{Change, Mark, MeshError};

use crate::context::Context;
use crate::context::host::Event;
use crate::error::ProblemError;
use crate::time::host::StepHost;

/// The indices of the meshes that can be refined. Fails if there are none.
pub(crate) fn refineable(cx: &Context) -> Result<Vec<usize>, ProblemError> {
    let all: Vec<_> = (0..cx.meshes().len()).filter(|&mesh| cx.mesh(mesh).is_refineable()).collect();
    if all.is_empty() { Err(MeshError::NotRefineable.into()) } else { Ok(all) }
}

/// Runs `work` between the hooks, and then checks the meshes and applies the conditions.
pub(crate) fn adapting<H: StepHost>(
    host: &mut H,
    work: impl FnOnce(&mut H) -> Result<Change, ProblemError>,
) -> Result<Change, ProblemError> {
    host.run_hooks(Event::BeforeAdapt)?;
    let (stepping, cx) = host.stepping_mut();
    let between_steps = stepping.is_between_steps();
    stepping.take_in_changes(cx)?;
    let change = work(host)?;
    let (stepping, cx) = host.stepping_mut();
    if !change.is_none() {
        cx.engine.clear_if_stale(&cx.model);
        let (store, meshes) = cx.model.split_mut();
        timed(&mut cx.timings.adaptation, || {
            meshes.iter().try_for_each(|mesh| mesh.view(store).check_orientation())
        })?;
        stepping.apply_conditions(cx)?;
        if cx.slots().has_user_constraints() && change.split > 0 {
            cx.warnings.once("user's constraints", || {
                "the constraints made with `Store::hang` are kept, but the new nodes have none; \
                 give them theirs in an `Event::AfterAdapt` hook"
                    .into()
            });
        }
    }
    stepping.note_adapted_values(cx, between_steps);
    host.run_hooks(Event::AfterAdapt)?;
    Ok(change)
}

/// Carries out one mark for each element of a mesh.
pub(crate) fn apply_marks(cx: &mut Context, mesh: usize, marks: &[Mark]) -> Result<Change, ProblemError> {
    let (store, meshes) = cx.model.split_mut();
    let change = timed(&mut cx.timings.adaptation, || meshes[mesh].apply_marks(store, marks))?;
    let count = meshes[mesh].element_count();
    log::info!("mesh {mesh}: split {}, merged {}, now {count} elements", change.split, change.merged);
    Ok(change)
}

/// Splits every element of these meshes, `times` over.
pub(crate) fn split_all(cx: &mut Context, meshes: &[usize], times: usize) -> Result<Change, ProblemError> {
    let mut change = Change::default();
    for &mesh in (0..times).flat_map(|_| meshes) {
        let marks = vec![Mark::Split; cx.mesh(mesh).element_count()];
        let ids = cx.mesh(mesh).topology().ids().iter();
        let split: Vec<_> = ids
            .flat_map(|&id| {
                std::iter::successors(Some(id), |id| id.father())
                    .take_while(|id| !cx.mesh(mesh).kept_split().contains(id))
            })
            .collect();
        change += apply_marks(cx, mesh, &marks)?;
        cx.model.split_mut().1[mesh].keep_split(split);
    }
    Ok(change)
}

/// The estimated error of each element of a mesh.
pub(crate) fn estimate(cx: &mut Context, mesh: usize) -> Result<Vec<f64>, ProblemError> {
    let (store, meshes) = cx.model.split_mut();
    meshes[mesh].follow_equations()?;
    Ok(timed(&mut cx.timings.estimation, || meshes[mesh].view(store).estimate_errors())?)
}

/// Splits and merges the elements of every refineable mesh, by their errors and its limits.
pub(crate) fn adapt_to_errors(host: &mut impl StepHost) -> Result<Change, ProblemError> {
    let meshes = refineable(host.cx())?;
    meshes.iter().try_for_each(|&mesh| host.cx().mesh(mesh).check_local_refinement())?;
    adapting(host, |host| {
        let mut change = Change::default();
        for mesh in meshes {
            let errors = estimate(host.cx_mut(), mesh)?;
            change += budget::adapt_to(host, mesh, &errors)?;
        }
        Ok(change)
    })
}
