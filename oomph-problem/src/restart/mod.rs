//! Restart files. `docs/files.md` gives the format.
//!
//! A file holds state, not code: the problem is set up as before, and the file then gives it its
//! trees and values. Values are listed in the order of the meshes, which unlike their place in the
//! store does not depend on the adaptations that led there.

mod format;
mod tree;

use std::path::Path;

use oomph_data::{Clock, Slot, StepperId};
use oomph_mesh::Mesh;
use serde::Serialize;
use serde::de::DeserializeOwned;

use self::format::{MeshState, State, Values};
use crate::time::Controller;
use crate::{Event, Problem, ProblemError};

/// What must be the same in a mesh and its saved state, as names and descriptions.
fn traits(mesh: &Mesh) -> Vec<(String, String)> {
    let (shape, layout) = (mesh.shape(), mesh.layout());
    let fields: Vec<_> = layout
        .spaces()
        .iter()
        .map(|space| format!("{} ({} × {})", space.field.name(), space.field.components(), space.functions))
        .collect();
    let all = [
        ("dimension", format!("{} in {}", shape.dimension(), mesh.dimension())),
        ("degree", shape.degree().to_string()),
        ("fields", fields.join(", ")),
        ("number of first elements", mesh.roots().len().to_string()),
    ];
    all.map(|(name, value)| (name.to_owned(), value)).to_vec()
}

fn same<T: PartialEq + std::fmt::Display>(what: &str, saved: T, own: T) -> Result<(), String> {
    if saved == own {
        Ok(())
    } else {
        Err(format!(
            "it is from another problem: it differs in {what}, which is {saved} there and {own} here"
        ))
    }
}

impl Problem {
    /// Writes a restart file. If that fails or is cut short, any earlier file stays whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), ProblemError> {
        self.save_with(path, &())
    }

    /// As [`save`](Self::save), with a state of your own, such as the parameters of the equations.
    pub fn save_with(&self, path: impl AsRef<Path>, own: &impl Serialize) -> Result<(), ProblemError> {
        let user =
            postcard::to_stdvec(own).map_err(|cause| format!("your own state cannot be written: {cause}"));
        let written = if self.rank() == 0 {
            user.and_then(|user| format::write(path.as_ref(), &self.state(user)))
        } else {
            Ok(())
        };
        self.team
            .agree(written.map_err(|reason| ProblemError::Restart { path: path.as_ref().to_owned(), reason }))
    }

    /// Goes on from a restart file, bit for bit. Set the problem up as it was for the saved run.
    ///
    /// Fails, changing nothing, if the file is damaged, of a newer version or from another problem.
    pub fn restore(&mut self, path: impl AsRef<Path>) -> Result<(), ProblemError> {
        self.restore_with(path)
    }

    /// As [`restore`](Self::restore), and returns the state that [`save_with`](Self::save_with) was given.
    pub fn restore_with<T: DeserializeOwned>(&mut self, path: impl AsRef<Path>) -> Result<T, ProblemError> {
        let refuse = |reason| ProblemError::Restart { path: path.as_ref().to_owned(), reason };
        let state = format::read(path.as_ref())
            .and_then(|state| self.check_fit(&state).map(|()| state))
            .map_err(refuse);
        let state = self.team.agree(state)?;
        let own = postcard::from_bytes(&state.user)
            .map_err(|cause| refuse(format!("its user's state is of another type: {cause}")))?;
        self.transaction(|problem| problem.load(&state).map_err(|error| refuse(error.to_string())))?;
        self.stepping.controller = Controller { next_step: state.next_step, scales: state.scales };
        self.note_restored();
        Ok(own)
    }

    /// The slots of no mesh, in the order of their creation.
    pub(crate) fn loose_slots(&self) -> Vec<Slot> {
        let mut in_mesh = vec![false; self.store.slots().len()];
        self.mesh_ids().flat_map(|id| self.view(id).slots()).for_each(|slot| in_mesh[slot.index()] = true);
        let mut loose: Vec<_> = self.store.slots().iter().filter(|slot| !in_mesh[slot.index()]).collect();
        self.store.slots().sort_by_age(&mut loose);
        loose
    }

    fn stepper_names(&self) -> Vec<String> {
        self.stepping.steppers.iter().map(|stepper| stepper.name()).collect()
    }

    fn state(&self, user: Vec<u8>) -> State {
        let (table, clock) = (self.slots_with_changes(), self.store.clock());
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
            leaves: mesh.connectivity().ids.iter().map(|id| id.level() as u8).collect(),
            values: values(mesh.view(&self.store).slots().collect()),
        };
        State {
            time: clock.time(),
            steps: clock.steps().to_vec(),
            step_count: clock.step_count(),
            steppers: self.stepper_names(),
            next_step: self.stepping.controller.next_step,
            scales: self.stepping.controller.scales.clone(),
            meshes: self.meshes.iter().map(mesh).collect(),
            loose: values(self.loose_slots()),
            user,
        }
    }

    fn check_fit(&self, state: &State) -> Result<(), String> {
        same("the number of meshes", state.meshes.len(), self.meshes.len())?;
        for (index, (saved, mesh)) in state.meshes.iter().zip(&self.meshes).enumerate() {
            for ((name, own), (_, saved)) in traits(mesh).iter().zip(&saved.traits) {
                same(&format!("the {name} of mesh {index}"), saved, own)?;
            }
            let (own, size) = (mesh.signature(), mesh.signature().iter().map(|x| x.abs()).sum::<f64>());
            if !(0..3).all(|axis| (own[axis] - saved.signature[axis]).abs() <= 1e-11 * size) {
                return Err(format!(
                    "it is from another problem: mesh {index} was built on another geometry"
                ));
            }
        }
        let schemes = |names: &[String]| format!("[{}]", names.get(1..).unwrap_or_default().join(", "));
        same("the time-stepping scheme", schemes(&state.steppers), schemes(&self.stepper_names()))?;
        same("the number of values outside meshes", state.loose.pinned.len(), self.loose_slots().len())?;
        let remembered = self.stepping.steppers.iter().map(|stepper| stepper.levels() - 1).max().unwrap_or(0);
        let mut steps = state.steps.iter().chain(&state.next_step);
        let sound = state.time.is_finite()
            && steps.all(|&step| step > 0.0 && step.is_finite())
            && state.step_count < u64::MAX / 2
            && (state.steps.len() >= remembered || state.steps.is_empty() && state.step_count == 0);
        if sound { Ok(()) } else { Err("its clock is not valid".into()) }
    }

    fn load(&mut self, state: &State) -> Result<(), ProblemError> {
        self.run_hooks(Event::BeforeAdapt)?;
        self.set_clock(Clock::new(state.time, state.steps.clone()).with_step_count(state.step_count))?;
        self.load_values(self.loose_slots(), &state.loose)?;
        for (mesh, saved) in self.meshes.iter_mut().zip(&state.meshes) {
            tree::rebuild(mesh, &mut self.store, &saved.leaves)?;
        }
        self.assembled = None;
        self.stepping.placed.clear();
        // Conditions and hooks need the saved positions, and may in turn change saved values.
        self.load_meshes(state)?;
        self.apply_conditions()?;
        self.run_hooks(Event::AfterAdapt)?;
        self.load_values(self.loose_slots(), &state.loose)?;
        self.load_meshes(state)
    }

    fn load_meshes(&mut self, state: &State) -> Result<(), ProblemError> {
        self.mesh_ids()
            .zip(&state.meshes)
            .try_for_each(|(id, saved)| self.load_values(self.view(id).slots().collect(), &saved.values))
    }

    fn load_values(&mut self, slots: Vec<Slot>, values: &Values) -> Result<(), ProblemError> {
        let (table, count) = (self.store.slots_mut(), slots.len());
        let fits = values.levels.len() == table.levels()
            && [values.pinned.len(), values.steppers.len()] == [count; 2]
            && values.levels.iter().all(|level| level.len() == count && level.iter().all(|x| x.is_finite()))
            && values.steppers.iter().all(|&stepper| usize::from(stepper) < self.stepping.steppers.len());
        crate::error::require(fits, || "its values do not fit the problem's nodes and elements".into())?;
        for (k, slot) in slots.into_iter().enumerate() {
            values.levels.iter().enumerate().for_each(|(level, values)| table.write(level, slot, values[k]));
            table.set_pinned(slot, values.pinned[k]);
            table.set_stepper(slot, StepperId::from_index(values.steppers[k]));
        }
        Ok(())
    }
}
