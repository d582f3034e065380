//! What is saved of a problem, and whether that fits another.

use oomph_data::unstable::Slot;
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{ElementId, Mesh};

use super::format::{Adaptivity, MeshState, Refusal, State, Values};
use crate::context::Context;
use crate::error::RestartFault;
use crate::time::state::{Controller, Stepping};

/// What must be the same in a mesh and its saved state, as names and descriptions.
fn traits(mesh: &Mesh) -> Vec<(String, String)> {
    let (shape, layout) = (mesh.shape(), mesh.layout());
    let fields: Vec<_> = layout
        .spaces()
        .iter()
        .map(|space| format!("{} ({} × {})", space.field.name(), space.field.components(), space.functions))
        .collect();
    let all = [
        (
            "dimension",
            format!(
                "{} in {}{}",
                shape.dimension(),
                mesh.dimension(),
                if mesh.is_axisymmetric() { ", revolved" } else { "" }
            ),
        ),
        ("degree", shape.degree().to_string()),
        ("fields", fields.join(", ")),
        ("number of first elements", mesh.topology().roots().len().to_string()),
    ];
    all.map(|(name, value)| (name.to_owned(), value)).to_vec()
}

fn same<T: PartialEq + std::fmt::Display>(what: &str, saved: T, own: T) -> Result<(), Refusal> {
    if saved == own {
        Ok(())
    } else {
        Err((
            RestartFault::Foreign,
            format!(
                "it is from another problem: it differs in {what}, which is {saved} there and {own} here"
            ),
        ))
    }
}

/// Everything that a file holds.
pub(super) fn capture(cx: &Context, stepping: &Stepping, user: Vec<u8>) -> State {
    let (table, clock) = (stepping.slots_with_changes(cx), cx.clock());
    let values = |slots: Vec<Slot>| Values {
        levels: (0..table.levels())
            .map(|level| slots.iter().map(|slot| table.level(level)[slot.index()]).collect())
            .collect(),
        pinned: slots.iter().map(|&slot| table.is_pinned(slot)).collect(),
        steppers: slots.iter().map(|&slot| table.stepper(slot).index() as u8).collect(),
    };
    let mesh = |mesh: &Mesh| MeshState {
        traits: traits(mesh),
        signature: mesh.signature(),
        leaves: mesh.topology().ids().iter().map(|id| id.level() as u8).collect(),
        values: values(mesh.discrete().slots(cx.store()).collect()),
    };
    State {
        time: clock.time(),
        steps: clock.steps().to_vec(),
        step_count: clock.step_count(),
        steppers: scheme_names(stepping),
        next_step: stepping.controller().next_step,
        scales: Vec::new(),
        meshes: cx.meshes().iter().map(mesh).collect(),
        loose: values(cx.loose_slots()),
        user,
    }
}

pub(super) fn capture_adaptivity(cx: &Context, stepping: &Stepping) -> Adaptivity {
    let Controller { origin, ranges, floors, peaks, next_step: _ } = stepping.controller().clone();
    let least_levels = |mesh: &Mesh| {
        let kept = |id: &ElementId| {
            std::iter::successors(id.father(), |id| id.father())
                .find(|father| mesh.kept_split().contains(father))
        };
        mesh.topology().ids().iter().map(|id| kept(id).map_or(0, |father| father.level() as u8 + 1)).collect()
    };
    Adaptivity { origin, ranges, floors, peaks, least_levels: cx.meshes().iter().map(least_levels).collect() }
}

/// Fails unless a state could be restored.
pub(super) fn check_whole(state: &State, stepping: &Stepping) -> Result<(), Refusal> {
    let levels = stepping.schemes().iter().map(|scheme| scheme.levels()).max().unwrap_or(1);
    for values in state.meshes.iter().map(|mesh| &mesh.values).chain([&state.loose]) {
        if !values.levels.iter().flatten().all(|value| value.is_finite()) {
            return Err((
                RestartFault::Access,
                "a value of the problem is not finite, so the file could not be restored".into(),
            ));
        }
        if values.levels.len() > levels {
            return Err((RestartFault::Access, "it cannot be written in the middle of a step; save after the step, or in an `AfterTimeStep` hook".into()));
        }
    }
    Ok(())
}

/// Fails unless a saved state is of a problem that was set up like this one.
pub(super) fn check_fit(cx: &Context, stepping: &Stepping, state: &State) -> Result<(), Refusal> {
    same("the number of meshes", state.meshes.len(), cx.meshes().len())?;
    for (index, (saved, mesh)) in state.meshes.iter().zip(cx.meshes()).enumerate() {
        for ((name, own), (_, saved)) in traits(mesh).iter().zip(&saved.traits) {
            same(&format!("the {name} of mesh {index}"), saved, own)?;
        }
        let (own, size) = (mesh.signature(), mesh.signature().iter().map(|x| x.abs()).sum::<f64>());
        if !(0..3).all(|axis| (own[axis] - saved.signature[axis]).abs() <= 1e-11 * size) {
            return Err((
                RestartFault::Foreign,
                format!("it is from another problem: mesh {index} was built on another geometry"),
            ));
        }
    }
    let schemes = |names: &[String]| format!("[{}]", names.get(1..).unwrap_or_default().join(", "));
    same("the time-stepping scheme", schemes(&state.steppers), schemes(&scheme_names(stepping)))?;
    same("the number of values outside meshes", state.loose.pinned.len(), cx.loose_slots().len())?;
    let remembered = stepping.schemes().iter().map(|stepper| stepper.levels() - 1).max().unwrap_or(0);
    let mut steps = state.steps.iter().chain(&state.next_step);
    let sound = state.time.is_finite()
        && steps.all(|&step| step > 0.0 && step.is_finite())
        && state.step_count < u64::MAX / 2
        && (state.steps.len() >= remembered || state.steps.is_empty() && state.step_count == 0);
    if sound { Ok(()) } else { Err((RestartFault::Damaged, "its clock is not valid".into())) }
}

fn scheme_names(stepping: &Stepping) -> Vec<String> {
    stepping.schemes().iter().map(|stepper| stepper.name()).collect()
}
