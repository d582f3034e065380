//! [`Problem`], the front. It checks handles, keeps the hooks, undoes what fails, and hosts the loops.

mod adapt;
mod conditions;
mod continuation;
mod hooks;
mod parameters;
pub(crate) mod parts;
mod ranks;
mod restart;
mod solve;
mod stop;
mod system;
mod time;
mod undo;

use std::any::Any;

use oomph_assembly::unstable::ModelParts;
use oomph_assembly::{GeneralisedId, MeshId};
use oomph_data::{Store, ValueId};
use oomph_element::{Equations, GeneralisedElement};
use oomph_mesh::{Boundary, Mesh, MeshView, Solution, Terms};

use self::hooks::Hooks;
use crate::context::Context;
use crate::context::timings::Timings;
use crate::error::ProblemError;
use crate::newton::linear::Solver;
use crate::time::host::StepHost;
use crate::time::state::Stepping;

/// Meshes, generalised elements and boundary conditions, with the store that holds their values.
#[derive(Default)]
pub struct Problem {
    cx: Context,
    solver: Solver,
    stepping: Stepping,
    hooks: Hooks,
}

impl Problem {
    /// An empty problem.
    pub fn new() -> Self {
        Self::default()
    }

    /// Its values and nodes.
    pub fn store(&self) -> &Store {
        self.cx.store()
    }

    /// Its values and nodes, for building meshes in, pinning and setting.
    pub fn store_mut(&mut self) -> &mut Store {
        self.cx.store_mut()
    }

    /// Adds a mesh that was built in this problem's store. Nodes that meshes share count once.
    pub fn add_mesh(&mut self, mesh: impl Into<Mesh>) -> MeshId {
        self.cx.model.add_mesh(mesh)
    }

    /// The index of a mesh. Fails unless it is one of its own.
    fn check(&self, id: MeshId) -> Result<usize, ProblemError> {
        self.cx.model.mesh(id)?;
        Ok(id.index())
    }

    /// The same for a call that cannot fail. Like an index beyond a slice, another problem's mesh is the program's fault.
    #[track_caller]
    fn index(&self, id: MeshId) -> usize {
        self.check(id).unwrap_or_else(|error| panic!("{error}"))
    }

    /// A mesh with its values. Fails if it is not one of this problem's.
    pub fn try_view(&self, id: MeshId) -> Result<MeshView<'_>, ProblemError> {
        Ok(self.cx.view(self.check(id)?))
    }

    /// Puts face elements with these equations on a boundary. They follow it through adaptation.
    pub fn add_face_mesh<const D: usize>(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        equations: impl Equations<D>,
    ) -> Result<(), ProblemError> {
        Ok(self.cx.model.mesh_mut(mesh)?.add_face_mesh(boundary, equations)?)
    }

    /// Adds further equations to a mesh: on a boundary or in a region, and on a field of any name.
    pub fn add_terms(&mut self, mesh: MeshId, terms: Terms) -> Result<(), ProblemError> {
        Ok(self.cx.model.mesh_mut(mesh)?.add_terms(terms)?)
    }

    /// Adds an element without geometry.
    pub fn add_element(&mut self, element: impl GeneralisedElement) -> GeneralisedId {
        self.cx.model.add_element(element)
    }

    /// Declares values that belong to no mesh. They are numbered first, and must be determined.
    ///
    /// Any free value that an element uses is an unknown even without this.
    pub fn add_global_data(&mut self, values: impl IntoIterator<Item = ValueId>) {
        self.cx.model.add_global_data(values);
    }

    /// Every mesh's name, in the order added.
    pub fn mesh_ids(&self) -> impl ExactSizeIterator<Item = MeshId> + use<> {
        self.cx.model.mesh_ids()
    }

    /// A mesh. Panics if it is not one of this problem's.
    #[track_caller]
    pub fn mesh(&self, id: MeshId) -> &Mesh {
        self.cx.mesh(self.index(id))
    }

    /// A mesh, for changing its settings. Panics if it is not one of this problem's.
    #[track_caller]
    pub fn mesh_mut(&mut self, id: MeshId) -> &mut Mesh {
        self.stepping.forget_switches();
        let index = self.index(id);
        &mut self.cx.model.split_mut().1[index]
    }

    /// A mesh with its values, for integrals, probes and output. Panics where [`try_view`](Self::try_view) fails.
    #[track_caller]
    pub fn view(&self, id: MeshId) -> MeshView<'_> {
        self.cx.view(self.index(id))
    }

    /// A mesh's first equations of type `E`, for changing a parameter. Fails if it has none.
    pub fn equations_mut<E: Any>(&mut self, id: MeshId) -> Result<&mut E, ProblemError> {
        self.stepping.forget_switches();
        Ok(self.cx.model.mesh_mut(id)?.equations_mut()?)
    }

    /// A generalised element, for changing a parameter. Fails if it is not an `E`.
    pub fn element_mut<E: GeneralisedElement>(&mut self, id: GeneralisedId) -> Result<&mut E, ProblemError> {
        Ok(self.cx.model.element_mut(id)?)
    }

    /// Sets a component of a mesh to a function of position at every node, as a starting value.
    pub fn interpolate(
        &mut self,
        id: MeshId,
        component: usize,
        function: impl Fn(&[f64]) -> f64,
    ) -> Result<(), ProblemError> {
        Ok(self.cx.model.interpolate(id, component, function)?)
    }

    /// Sets a field of a mesh to that of the same name in a solution on another; see [`Solution::transfer`].
    pub fn transfer(&mut self, id: MeshId, field: &str, from: &Solution) -> Result<(), ProblemError> {
        let index = self.check(id)?;
        let (store, meshes) = self.cx.model.split_mut();
        Ok(from.transfer(field, &meshes[index], store)?)
    }

    /// Moves the nodes of every mesh to the present geometry, and applies the conditions there.
    pub fn update_nodes(&mut self) -> Result<(), ProblemError> {
        self.transaction(|problem| {
            problem.stepping.forget_places();
            let (store, meshes) = problem.cx.model.split_mut();
            meshes.iter().try_for_each(|mesh| mesh.update_nodes(store))?;
            problem.apply_conditions()
        })
    }

    /// Checks each mesh for duplicate nodes and inverted elements.
    pub fn self_test(&self) -> Result<(), ProblemError> {
        Ok(self.cx.meshes().iter().try_for_each(|mesh| mesh.view(self.store()).self_test())?)
    }

    /// The time spent since the last call.
    pub fn take_timings(&mut self) -> Timings {
        let mut timings = std::mem::take(&mut self.cx.timings);
        timings.numbering += std::mem::take(&mut self.cx.engine.numbering_time);
        timings.assembly += std::mem::take(&mut self.cx.engine.assembly_time);
        timings
    }
}
