//! What is assembled: meshes, generalised elements and constraints, with the store of their values.

pub(crate) mod ids;
pub(crate) mod parts;
pub(crate) mod undo;

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

use oomph_data::unstable::Slot;
use oomph_data::{DataError, NodeId, Store, ValueId};
use oomph_element::GeneralisedElement;
use oomph_mesh::unstable::{MeshParts, Seam, undoing};
use oomph_mesh::{Change, Mark, Mesh, MeshView};

use self::ids::{GeneralisedId, MeshId, Tag};
use self::parts::ModelParts;
use self::undo::{ModelState, Reach};
use crate::constraints::declare::Constraint;
use crate::constraints::rules::{Condition, Hold, apply_rules};
use crate::error::AssemblyError;

/// A user's function that permutes the unknowns.
type Renumbering = Arc<Mutex<dyn Fn(&Store, &mut [ValueId]) + Send>>;

/// Meshes, generalised elements and constraints, with the store that holds their values.
///
/// Each call that takes a [`MeshId`] fails if that is another model's.
pub struct Model {
    pub(crate) store: Store,
    pub(crate) meshes: Vec<Mesh>,
    pub(crate) elements: Vec<Box<dyn GeneralisedElement>>,
    pub(crate) global: Vec<ValueId>,
    pub(crate) conditions: Vec<Condition>,
    renumbering: Option<Renumbering>,
    mesh_tags: Vec<Tag>,
    element_tags: Vec<Tag>,
    /// This is replaced whenever anything outside the store and the meshes changes the numbering.
    edition: Tag,
}

impl Default for Model {
    fn default() -> Self {
        Self::new()
    }
}

impl Model {
    /// An empty model.
    pub fn new() -> Self {
        Model {
            store: Store::new(),
            meshes: Vec::new(),
            elements: Vec::new(),
            global: Vec::new(),
            conditions: Vec::new(),
            renumbering: None,
            mesh_tags: Vec::new(),
            element_tags: Vec::new(),
            edition: Tag::new(),
        }
    }

    /// Its values and nodes.
    #[inline]
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Its values and nodes, for building meshes in, pinning and setting.
    #[inline]
    pub fn store_mut(&mut self) -> &mut Store {
        &mut self.store
    }

    /// Adds a mesh that was built in its store. Nodes that meshes share count once.
    ///
    /// Where it meets an earlier mesh in whole faces, and has the same fields, either can be refined.
    pub fn add_mesh(&mut self, mesh: impl Into<Mesh>) -> MeshId {
        let id = MeshId(self.meshes.len(), Tag::new());
        self.meshes.push(mesh.into());
        self.mesh_tags.push(id.1);
        self.edition = Tag::new();
        self.join(id.0);
        id
    }

    /// Keeps a mesh joined to the earlier ones whose nodes it has.
    fn join(&mut self, mesh: usize) {
        let is_shared = |&node: &NodeId| self.store.node(node).is_ok_and(|node| node.is_shared());
        if mesh == 0 || !self.meshes[mesh].nodes().iter().any(is_shared) {
            return;
        }
        for first in 0..mesh {
            let Some(seam) = Seam::shared([first, mesh].map(|index| self.meshes[index].view(&self.store)))
            else {
                continue;
            };
            self.meshes[first].join_faces(seam.faces(0));
            self.meshes[mesh].join_faces(seam.faces(1));
            self.conditions.push(Condition { mesh, hold: Hold::Seam(first, Arc::new(seam)) });
        }
    }

    /// Adds an element without geometry.
    pub fn add_element(&mut self, element: impl GeneralisedElement) -> GeneralisedId {
        let id = GeneralisedId(self.elements.len(), Tag::new());
        self.elements.push(Box::new(element));
        self.element_tags.push(id.1);
        self.edition = Tag::new();
        id
    }

    /// Declares values that belong to no mesh, which are numbered first.
    ///
    /// Any free value that an element uses is an unknown even without this.
    pub fn add_global_data(&mut self, values: impl IntoIterator<Item = ValueId>) {
        self.global.extend(values);
        self.edition = Tag::new();
    }

    /// Lets `reorder` permute the unknowns each time that they are numbered.
    pub fn set_renumbering(&mut self, reorder: impl Fn(&Store, &mut [ValueId]) + Send + 'static) {
        self.renumbering = Some(Arc::new(Mutex::new(reorder)));
        self.edition = Tag::new();
    }

    /// The order that the user asks for, if any, of these unknowns.
    pub(crate) fn reordered(&self, unknowns: &[Slot]) -> Option<Vec<ValueId>> {
        let reorder = self.renumbering.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner);
        let mut ids: Vec<_> = unknowns.iter().map(|&slot| self.store.slots().id(slot)).collect();
        reorder(&self.store, &mut ids);
        Some(ids)
    }

    /// Every mesh's name, in the order added.
    pub fn mesh_ids(&self) -> impl ExactSizeIterator<Item = MeshId> + use<> {
        self.mesh_tags.clone().into_iter().enumerate().map(|(index, tag)| MeshId(index, tag))
    }

    /// A mesh.
    pub fn mesh(&self, id: MeshId) -> Result<&Mesh, AssemblyError> {
        if self.mesh_tags.get(id.0) == Some(&id.1) {
            Ok(&self.meshes[id.0])
        } else {
            Err(DataError::Stale("mesh").into())
        }
    }

    /// A mesh, for changing its settings and equations, or adding face meshes.
    pub fn mesh_mut(&mut self, id: MeshId) -> Result<&mut Mesh, AssemblyError> {
        self.mesh(id)?;
        Ok(&mut self.meshes[id.0])
    }

    /// A mesh with its values, for integrals, probes and output.
    pub fn view(&self, id: MeshId) -> Result<MeshView<'_>, AssemblyError> {
        Ok(self.mesh(id)?.view(&self.store))
    }

    /// A generalised element, for changing a parameter. Fails if it is not an `E`.
    pub fn element_mut<E: GeneralisedElement>(&mut self, id: GeneralisedId) -> Result<&mut E, AssemblyError> {
        if self.element_tags.get(id.0) != Some(&id.1) {
            return Err(DataError::Stale("element").into());
        }
        let element: &mut dyn Any = self.elements[id.0].as_mut();
        element.downcast_mut().ok_or_else(|| {
            AssemblyError::Invalid(format!("element {} is not a {}", id.0, std::any::type_name::<E>()))
        })
    }

    /// Sets a component of a mesh to a function of position at every node.
    pub fn interpolate(
        &mut self,
        id: MeshId,
        component: usize,
        function: impl Fn(&[f64]) -> f64,
    ) -> Result<(), AssemblyError> {
        self.mesh(id)?;
        Ok(self.meshes[id.0].interpolate(&mut self.store, component, function)?)
    }

    /// Adds a constraint to a mesh, and applies it. Where constraints overlap the later one wins.
    ///
    /// Fails, changing nothing, if it does not fit the mesh or gives a value that is not finite.
    pub fn constrain(&mut self, id: MeshId, constraint: Constraint) -> Result<(), AssemblyError> {
        let holds = constraint.holds(self.view(id)?, id.0)?;
        let added: Vec<_> = holds.into_iter().map(|hold| Condition { mesh: id.0, hold }).collect();
        if self.conditions.iter().chain(&added).any(Condition::is_tie) {
            return self.transaction(|model| {
                for condition in &added {
                    if let Hold::Seam(_, seam) = &condition.hold {
                        model.meshes[id.0].add_periodicity(seam.periodicity());
                    }
                }
                model.conditions.extend(added);
                model.constrain_anew()
            });
        }
        apply_rules(&added, &mut self.store, &self.meshes)?;
        if added.iter().any(Condition::is_level) {
            self.edition = Tag::new();
        }
        self.conditions.extend(added);
        Ok(())
    }

    /// Lifts all of a mesh's constraints but periodicity. Pins made in the store remain.
    pub fn clear_constraints(&mut self, id: MeshId) -> Result<(), AssemblyError> {
        self.mesh(id)?;
        self.transaction(|model| {
            model
                .conditions
                .retain(|condition| condition.mesh != id.0 || matches!(condition.hold, Hold::Seam(..)));
            model.constrain_anew()
        })
    }

    /// Lets go of whatever is held, and applies the conditions.
    fn constrain_anew(&mut self) -> Result<(), AssemblyError> {
        let slots: Vec<_> = self.store.slots().iter().collect();
        slots.into_iter().for_each(|slot| self.store.slots_mut().set_held(slot, false));
        self.apply_constraints()
    }

    /// Carries out one mark for each element of a refineable mesh, and constrains the result.
    ///
    /// Fails, changing nothing, as [`Mesh::adapt`] does.
    pub fn adapt(&mut self, id: MeshId, marks: &[Mark]) -> Result<Change, AssemblyError> {
        self.mesh(id)?;
        self.transaction(|model| {
            let change = model.meshes[id.0].apply_marks(&mut model.store, marks)?;
            model.view(id)?.check_orientation()?;
            model.apply_constraints().map(|()| change)
        })
    }

    fn transaction<R>(
        &mut self,
        work: impl FnOnce(&mut Model) -> Result<R, AssemblyError>,
    ) -> Result<R, AssemblyError> {
        let state = ModelState::of(self, Reach::Anything);
        undoing(self, work, |model| state.restore(model))
    }

    /// Tells this state of the model from any that could be numbered otherwise.
    pub(crate) fn revisions(&self) -> Vec<u64> {
        let meshes = self.meshes.iter().map(|mesh| mesh.discrete().revision());
        meshes.chain([self.store.slots().revision(), self.edition.0]).collect()
    }
}
