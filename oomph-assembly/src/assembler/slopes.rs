//! Between every value of the store and the unknowns, for an adjoint.

use oomph_data::unstable::Slot;
use oomph_kernel::Weighting;
use oomph_mesh::Sample;
use oomph_mesh::unstable::{Domain, Links, Reading, Slopes, Term};

use super::assembled::explain;
use crate::constraints::follow::Followers;
use crate::constraints::resolve::Constraints;
use crate::constraints::rules::{Hold, constant_slots};
use crate::error::AssemblyError;
use crate::model::Model;
use crate::model::parts::ModelParts;

/// Visits each value of a model with each of its terms.
fn for_each_term(
    model: &mut Model,
    mut visit: impl FnMut(Slot, Term, Option<usize>),
) -> Result<(), AssemblyError> {
    let links = follow(model)?.links;
    let table = model.store.slots();
    let mut constraints = Constraints::new(table, &links, Weighting::Jacobian);
    table.iter().try_for_each(|slot| {
        let expanded = constraints.expand(slot, |term| visit(slot, term, table.equation(term.master)));
        expanded.map_err(|cause| explain(cause, model))
    })
}

fn follow(model: &mut Model) -> Result<Followers, AssemblyError> {
    if !model.may_link() {
        return Ok(Followers::none(model.meshes.len()));
    }
    Followers::follow(&mut model.store, &model.meshes, &model.conditions, Links::default())
}

/// Whether each mesh's geometry depends on unknowns.
pub fn moving_meshes(model: &mut Model) -> Result<Vec<bool>, AssemblyError> {
    Ok(follow(model)?.moving)
}

/// The slopes of a number in the `count` unknowns of a model that has been numbered, from those in every value.
pub fn pull_back(model: &mut Model, mut slopes: Slopes, count: usize) -> Result<Vec<f64>, AssemblyError> {
    let moving = moving_meshes(model)?;
    for condition in &model.conditions {
        // A field whose mean is fixed is shifted back by as much as that changes.
        let Hold::Mean(component, _) = condition.hold else { continue };
        let view = model.meshes[condition.mesh].view(&model.store);
        let in_shift: f64 =
            constant_slots(view, component)?.iter().map(|slot| slopes.of_values[slot.index()]).sum();
        let [volume, total] = view.integrate_many(|at| [at.has(component).into(), at.value(component)])?;
        let excess = |at: &Sample| at.value(component) - f64::from(at.has(component)) * total / volume;
        Reading::Integral(Domain::Mesh, &excess).add_slopes(
            view,
            moving[condition.mesh],
            -in_shift / volume,
            &mut slopes,
        )?;
    }
    let mut all = vec![0.0; count];
    for_each_term(model, |slot, term, unknown| {
        if let Some(unknown) = unknown {
            all[unknown] += term.slope * slopes.of_values[slot.index()];
        }
    })?;
    Ok(all)
}

/// A test function at every value, from its `weights` at those that have no masters.
pub fn spread(model: &mut Model, weights: &[f64]) -> Result<Vec<f64>, AssemblyError> {
    let mut all = vec![0.0; weights.len()];
    for_each_term(model, |slot, term, _| all[slot.index()] += term.share * weights[term.master.index()])?;
    Ok(all)
}
