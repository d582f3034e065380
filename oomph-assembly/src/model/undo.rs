//! Taking a model back to an earlier state.

use oomph_data::unstable::Slot;
use oomph_data::{Store, ValueId};
use oomph_mesh::unstable::MeshState;

use super::ids::Tag;
use super::{Model, Renumbering};
use crate::constraints::rules::Condition;

/// How much of the store some work may change. A large steady solve should not need a copy of it all.
#[derive(Clone, Copy, Debug)]
pub enum Reach {
    /// All of it.
    Anything,
    /// The present values that the user has not pinned, which leaves out most coordinates.
    UnpinnedValues,
}

enum Values {
    All(Box<Store>),
    Unpinned(Vec<f64>),
}

/// All that can change in a model, apart from what is inside its equations and generalised elements.
pub struct ModelState {
    values: Values,
    meshes: Vec<MeshState>,
    /// Generalised elements are only ever added.
    elements: usize,
    global: Vec<ValueId>,
    conditions: Vec<Condition>,
    renumbering: Option<Renumbering>,
    edition: Tag,
}

impl ModelState {
    /// A model's present state, before work of a known reach.
    pub fn of(model: &Model, reach: Reach) -> Self {
        // Every field is named, so that a new one cannot be forgotten here.
        let Model {
            store,
            meshes,
            elements,
            global,
            conditions,
            renumbering,
            edition,
            mesh_tags: _,
            element_tags: _,
        } = model;
        let slots = store.slots();
        ModelState {
            values: match reach {
                Reach::Anything => Values::All(Box::new(store.clone())),
                Reach::UnpinnedValues => {
                    Values::Unpinned(slots.unpinned().map(|slot| slots.level(0)[slot.index()]).collect())
                }
            },
            meshes: meshes.iter().map(MeshState::of).collect(),
            elements: elements.len(),
            global: global.clone(),
            conditions: conditions.clone(),
            renumbering: renumbering.clone(),
            edition: *edition,
        }
    }

    /// Takes the model back to it.
    pub fn restore(self, model: &mut Model) {
        match self.values {
            Values::All(store) => model.store.roll_back(*store),
            Values::Unpinned(values) => {
                let slots: Vec<Slot> = model.store.slots().unpinned().collect();
                for (slot, value) in slots.into_iter().zip(values) {
                    model.store.slots_mut().write(0, slot, value);
                }
            }
        }
        model.meshes.truncate(self.meshes.len());
        model.mesh_tags.truncate(self.meshes.len());
        for (mesh, state) in model.meshes.iter_mut().zip(self.meshes) {
            state.restore(mesh);
        }
        model.elements.truncate(self.elements);
        model.element_tags.truncate(self.elements);
        model.global = self.global;
        model.conditions = self.conditions;
        model.renumbering = self.renumbering;
        model.edition = self.edition;
    }
}
