//! Restart files. `docs/reference/restart-files.md` gives the format.
//!
//! A file holds state, not code: the problem is set up as before, and the file then gives it its
//! trees and values. Values are listed in the order of the meshes, which unlike their place in the
//! store does not depend on the adaptations that led there.

mod format;
mod shortcuts;
mod state;
mod tree;

use std::path::Path;

use oomph_assembly::unstable::ModelParts;
use oomph_data::Clock;
use oomph_data::unstable::Slot;
use oomph_mesh::unstable::MeshParts;
use serde::Serialize;
use serde::de::DeserializeOwned;

use self::format::{Adaptivity, Content, Refusal, State, Values};
use self::state::{capture, capture_adaptivity, check_fit, check_whole};
use crate::context::Context;
use crate::context::host::Event;
use crate::error::{ProblemError, RestartFault, require};
use crate::newton::kept::Carried;
use crate::time::host::StepHost;
use crate::time::state::{Controller, Stepping};

fn refuse(path: &Path, (fault, reason): Refusal) -> ProblemError {
    ProblemError::Restart { path: path.to_owned(), fault, reason }
}

/// Writes a file, on the first rank.
pub(crate) fn save_file(
    cx: &Context,
    stepping: &Stepping,
    carried: &Carried,
    path: &Path,
    own: &impl Serialize,
) -> Result<(), ProblemError> {
    let mut written = Ok(());
    if cx.ranks.rank() == 0 {
        let mut user = Vec::new();
        let encoded = ciborium::into_writer(own, &mut user)
            .map_err(|cause| (RestartFault::Access, format!("your own state cannot be written: {cause}")));
        // What a rank passes from step to step is only its own share.
        let carried = if cx.ranks.is_shared() { &Carried::default() } else { carried };
        let state = capture(cx, stepping, user);
        written = encoded.and_then(|()| check_whole(&state, stepping)).and_then(|()| {
            format::write(path, &state, shortcuts::save(carried), capture_adaptivity(cx, stepping))
        });
    }
    cx.ranks.agree(written.map_err(|refusal| refuse(path, refusal)))
}

fn own_state<T: DeserializeOwned>(Content { state, adaptivity, .. }: &Content) -> Result<T, Refusal> {
    let is_wanted = size_of::<T>() > 0;
    let read = if adaptivity.is_some() && is_wanted {
        ciborium::from_reader(&state.user[..]).map_err(|cause| cause.to_string())
    } else {
        match postcard::take_from_bytes(&state.user) {
            Ok((_, rest)) if is_wanted && !rest.is_empty() => Err("that is longer".into()),
            read => read.map(|(own, _)| own).map_err(|cause| cause.to_string()),
        }
    };
    read.map_err(|cause| (RestartFault::Foreign, format!("its user's state is of another type: {cause}")))
}

/// The user's own state in a file.
pub(crate) fn read_own<T: DeserializeOwned>(path: &Path) -> Result<T, ProblemError> {
    format::read(path).and_then(|content| own_state(&content)).map_err(|refusal| refuse(path, refusal))
}

/// Goes on from a file, and returns the user's own state, with what the last step passed to the next.
pub(crate) fn restore_file<T: DeserializeOwned>(
    host: &mut impl StepHost,
    path: &Path,
) -> Result<(T, Carried), ProblemError> {
    let state =
        format::read(path).and_then(|read| check_fit(host.cx(), host.stepping(), &read.state).map(|()| read));
    let content = host.cx().ranks.agree(state.map_err(|refusal| refuse(path, refusal)))?;
    let foreign = |reason| refuse(path, (RestartFault::Foreign, reason));
    let own = own_state(&content).map_err(|refusal| refuse(path, refusal))?;
    let Content { state, shortcuts: saved, adaptivity } = content;
    let Adaptivity { origin, ranges, floors, peaks, least_levels } = adaptivity.unwrap_or_default();
    host.undoing(|host| load(host, &state)).map_err(|error| foreign(error.to_string()))?;
    let (stepping, cx) = host.stepping_mut();
    for (mesh, levels) in cx.model.split_mut().1.iter_mut().zip(least_levels) {
        let leaves = mesh.topology().ids().iter().zip(levels);
        let kept: Vec<_> = leaves
            .flat_map(|(id, least)| {
                std::iter::successors(id.father(), |id| id.father())
                    .filter(move |father| father.level() < usize::from(least))
            })
            .collect();
        mesh.keep_split(kept);
    }
    // Earlier versions measured errors in time against each field's size, which says nothing of its range.
    stepping.note_restored(cx, Controller { next_step: state.next_step, origin, ranges, floors, peaks });
    Ok((own, if cx.ranks.is_shared() { Carried::default() } else { shortcuts::load(saved) }))
}

fn load(host: &mut impl StepHost, state: &State) -> Result<(), ProblemError> {
    host.run_hooks(Event::BeforeAdapt)?;
    host.set_clock(Clock::new(state.time, state.steps.clone()).with_step_count(state.step_count))?;
    let (stepping, cx) = host.stepping_mut();
    let schemes = stepping.schemes().len();
    load_values(cx, cx.loose_slots(), &state.loose, schemes)?;
    let (store, meshes) = cx.model.split_mut();
    for (mesh, saved) in meshes.iter_mut().zip(&state.meshes) {
        tree::rebuild(mesh, store, &saved.leaves)?;
    }
    cx.engine.clear();
    stepping.forget_places();
    // Conditions and hooks need the saved positions, and may in turn change saved values.
    load_meshes(cx, state, schemes)?;
    stepping.apply_conditions(cx)?;
    host.run_hooks(Event::AfterAdapt)?;
    let cx = host.cx_mut();
    load_values(cx, cx.loose_slots(), &state.loose, schemes)?;
    load_meshes(cx, state, schemes)
}

fn load_meshes(cx: &mut Context, state: &State, schemes: usize) -> Result<(), ProblemError> {
    for (mesh, saved) in state.meshes.iter().enumerate() {
        let slots = cx.mesh(mesh).discrete().slots(cx.store()).collect();
        load_values(cx, slots, &saved.values, schemes)?;
    }
    Ok(())
}

fn load_values(
    cx: &mut Context,
    slots: Vec<Slot>,
    values: &Values,
    schemes: usize,
) -> Result<(), ProblemError> {
    let (table, count) = (cx.slots_mut(), slots.len());
    let fits = values.levels.len() == table.levels()
        && [values.pinned.len(), values.steppers.len()] == [count; 2]
        && values.levels.iter().all(|level| level.len() == count && level.iter().all(|x| x.is_finite()))
        && values.steppers.iter().all(|&stepper| usize::from(stepper) < schemes);
    require(fits, || "its values do not fit the problem's nodes and elements".into())?;
    for (k, slot) in slots.into_iter().enumerate() {
        values.levels.iter().enumerate().for_each(|(level, values)| table.write(level, slot, values[k]));
        table.set_pinned(slot, values.pinned[k]);
        table.set_stepper(slot, table.stepper_at(values.steppers[k].into()));
    }
    Ok(())
}
