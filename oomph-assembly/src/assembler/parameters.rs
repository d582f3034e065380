//! Exact derivatives of the residuals by parameters of the store.
//!
//! A parameter acts through the coefficients of the equations, which the kernels differentiate, and through the values
//! that conditions hold. Those are linear in the conditions' coefficients. So applying the conditions with each
//! coefficient replaced by its derivative gives the derivative of every value, ties and means included.

use oomph_data::ValueId;
use oomph_element::Coefficient;
use oomph_element::unstable::Sampling;
use oomph_kernel::{Block, Tangent};
use oomph_mesh::unstable::{MeshParts, Slopes};
use rustc_hash::FxHashSet;

use super::assembled::Assembled;
use crate::constraints::rules::{Condition, Hold, apply_all};
use crate::error::AssemblyError;
use crate::model::Model;

/// The derivatives are multiplied by this, which leaves the values beside them far below their rounding.
const DOMINANT: f64 = (1u128 << 127) as f64 * (1u128 << 127) as f64;

/// Every coefficient of a model's equations and conditions.
pub fn coefficients(model: &Model) -> Result<Vec<Coefficient>, AssemblyError> {
    let mut all: Vec<_> = model.conditions.iter().filter_map(Condition::coefficient).cloned().collect();
    for mesh in &model.meshes {
        all.extend(mesh.discrete().coefficients()?);
    }
    Ok(all)
}

/// The parameters that a model's conditions read.
pub fn held_parameters(model: &Model) -> FxHashSet<ValueId> {
    model.conditions.iter().filter_map(|condition| condition.coefficient()?.parameters()).flatten().collect()
}

/// Whether some parameters can act only in ways whose derivatives are known, unless they move nodes.
///
/// A closure that reads the store may hide any of them.
pub fn are_transparent(model: &Model, parameters: &[ValueId]) -> Result<bool, AssemblyError> {
    let is_used_directly = |parameter: &ValueId| {
        model.meshes.iter().any(|mesh| mesh.discrete().shares(*parameter))
            || model.elements.iter().any(|element| {
                element.external().contains(parameter) || element.internal().contains(parameter)
            })
    };
    let is_held = held_parameters(model);
    let has_free_nodes = model.meshes.iter().any(|mesh| mesh.layout().position().is_some());
    let is_hidden = parameters.iter().any(is_used_directly)
        || model.conditions.iter().any(|condition| matches!(condition.hold, Hold::Linear(_)))
        || has_free_nodes && parameters.iter().any(|parameter| is_held.contains(parameter));
    Ok(!is_hidden && coefficients(model)?.iter().all(|coefficient| coefficient.parameters().is_some()))
}

/// The derivative by a parameter of every value of the store, at fixed unknowns; empty if all are zero.
pub fn held_derivatives(model: &Model, parameter: ValueId) -> Result<Vec<f64>, AssemblyError> {
    let reads =
        |coefficient: &Coefficient| coefficient.parameters().is_some_and(|all| all.contains(&parameter));
    if !model.conditions.iter().filter_map(Condition::coefficient).any(reads) {
        return Ok(Vec::new());
    }
    let mut conditions = model.conditions.clone();
    for coefficient in
        conditions.iter_mut().filter_map(Condition::coefficient_mut).filter(|found| reads(found))
    {
        let given = coefficient.clone();
        let shifted = move |x: &[f64], time, store: &_| {
            given.read(x, time, store) + DOMINANT * given.derivative_by(parameter, x, store)
        };
        *coefficient = Coefficient::of_store(shifted).named("derivative of a boundary value");
    }
    let mut store = model.store.clone();
    apply_all(&conditions, &mut store, &model.meshes)?;
    let (after, before) = (store.slots().present_values(), model.store.slots().present_values());
    Ok(after.iter().zip(before).map(|(after, before)| (after - before) / DOMINANT).collect())
}

impl Assembled {
    /// The derivative of each residual by a parameter, and then of the residuals of the values that means hold.
    pub fn residual_derivatives(
        &self,
        model: &Model,
        parameter: ValueId,
    ) -> Result<(Vec<f64>, Vec<f64>), AssemblyError> {
        let (blocks, held) = (self.blocks(model, None)?, held_derivatives(model, parameter)?);
        let tangents: Vec<_> = blocks
            .iter()
            .map(|labelled| Tangent { block: labelled.block.as_ref(), parameter, held: &held })
            .collect();
        self.residuals_of(
            model,
            &tangents.iter().map(|tangent| Some(tangent as &dyn Block)).collect::<Vec<_>>(),
        )
    }

    /// Adds the slopes of the residuals times a `test` function, which has a value for each slot: those in the
    /// parameters, and those in the values that `matter`.
    pub fn add_tested(
        &self,
        model: &Model,
        test: &[f64],
        matter: &[bool],
        slopes: &mut Slopes,
    ) -> Result<(), AssemblyError> {
        for labelled in self.blocks(model, None)? {
            slopes.add_tested_in_parameters(labelled.block.as_ref(), &|slot| test[slot.index()])?;
            if matter.contains(&true) {
                slopes.add_tested(labelled.block.as_ref(), &|slot| test[slot.index()], &|slot| {
                    matter[slot.index()]
                })?;
            }
        }
        Ok(())
    }
}
