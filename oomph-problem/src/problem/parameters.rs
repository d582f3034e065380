//! Exact derivatives by the parameters of the store.

use oomph_assembly::unstable::{self as assembly, ModelParts, held_derivatives, held_parameters, spread};
use oomph_data::{Status, ValueId};
use oomph_element::unstable::Sampling;
use oomph_mesh::unstable::{MeshParts, Slopes};

use super::Problem;
use crate::context::Context;
use crate::context::host::Host;
use crate::context::means::project;
use crate::error::ProblemError;

/// Whether any of some parameters moves a node.
fn move_nodes(problem: &mut Problem, parameters: &[ValueId]) -> bool {
    let positions = |cx: &mut Context| -> Result<Vec<f64>, ProblemError> {
        let (store, meshes) = cx.model.split_mut();
        meshes.iter().try_for_each(|mesh| mesh.update_nodes(store))?;
        Ok((0..cx.meshes().len()).flat_map(|mesh| cx.values_at(&cx.position_slots(mesh))).collect())
    };
    let stay = problem.trial(|problem| {
        let before = positions(&mut problem.cx)?;
        // Any change will do, as long as two do not cancel.
        for (&id, number) in parameters.iter().zip(1..) {
            let (value, share) = (problem.store().value(id)?, 1e-3 * f64::from(number).sqrt().recip());
            problem.store_mut().set_value(id, value + share * (value.abs() + share))?;
        }
        Ok::<_, ProblemError>(positions(&mut problem.cx)? == before)
    });
    !stay.unwrap_or(false)
}

pub(super) fn are_transparent(problem: &mut Problem, parameters: &[ValueId]) -> Result<bool, ProblemError> {
    let may_move = problem.cx.meshes().iter().any(|mesh| mesh.has_node_update());
    Ok(assembly::are_transparent(&problem.cx.model, parameters)?
        && !(may_move && move_nodes(problem, parameters)))
}

pub(super) fn switched_by(cx: &Context) -> Result<Vec<ValueId>, ProblemError> {
    let coefficients = assembly::coefficients(&cx.model)?;
    let formulas = coefficients.iter().flat_map(Sampling::definitions).filter_map(Sampling::formula);
    Ok(formulas.flat_map(|formula| formula.switched_by(cx.store())).collect())
}

pub(super) fn residual_derivatives(cx: &Context, parameter: ValueId) -> Result<Vec<f64>, ProblemError> {
    let (mut derivatives, held) = cx.current()?.residual_derivatives(&cx.model, parameter)?;
    project(cx.current()?, cx.sharing(), &mut derivatives, &held);
    Ok(derivatives)
}

/// With the adjoint z and the residuals R, these are the derivatives of -z · R, and of the number through held values.
pub(super) fn implicit_derivatives(
    cx: &mut Context,
    slopes: &Slopes,
    adjoint: &[f64],
    parameters: &[ValueId],
) -> Result<Vec<f64>, ProblemError> {
    let (mut adjoint, mut test) = (adjoint.to_vec(), vec![0.0; cx.slots().len()]);
    for (slot, weight) in cx.keep_means(&mut adjoint)? {
        test[slot.index()] = -weight;
    }
    for (slot, weight) in cx.current()?.numbering.slots.iter().zip(adjoint) {
        test[slot.index()] = -weight;
    }
    let test = spread(&mut cx.model, &test)?;
    let is_held = held_parameters(&cx.model);
    let any_is_held = parameters.iter().any(|parameter| is_held.contains(parameter));
    // A mean moves all of its field, and other conditions only values that are not free.
    let has_means = !cx.current()?.means.is_empty();
    let mut matter = vec![false; test.len()];
    for slot in cx.slots().iter().filter(|_| any_is_held) {
        matter[slot.index()] = has_means || cx.slots().status(slot) != Status::Free;
    }
    let mut sums = Slopes { of_values: slopes.of_values.clone(), ..Slopes::new(0) };
    cx.current()?.add_tested(&cx.model, &test, &matter, &mut sums)?;
    let derivative = |parameter: &ValueId| {
        let held =
            if is_held.contains(parameter) { held_derivatives(&cx.model, *parameter)? } else { Vec::new() };
        let through_values: f64 =
            held.iter().zip(&sums.of_values).map(|(change, slope)| change * slope).sum();
        Ok(sums.of_parameters.get(parameter).unwrap_or(&0.0) + through_values)
    };
    parameters.iter().map(derivative).collect()
}
