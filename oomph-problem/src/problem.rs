//! The parts of a problem.

use std::any::Any;
use std::sync::atomic::{AtomicU64, Ordering};

use oomph_data::{DataError, Store, ValueId};
use oomph_element::{Equations, GeneralisedElement};
use oomph_linalg::{Automatic, LinearSolver};
use oomph_mesh::{Boundary, Mesh, MeshView};

use crate::assemble::Assembled;
use crate::dirichlet::Dirichlet;
use crate::hooks::Hooks;
use crate::numbering::Renumbering;
use crate::ranks::Team;
use crate::shared::Shared;
use crate::time::Stepping;
use crate::warnings::Warnings;
use crate::{Newton, ProblemError, Timings};

/// Names a mesh in the problem that returned it.
///
/// In any other, or after a failed transaction has removed the mesh, a call that can fail does. One
/// that cannot takes it as an index, with a warning, and so panics if there are fewer meshes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MeshId(pub(crate) usize, Tag);

/// Names a generalised element in the problem that returned it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct GeneralisedId(usize, Tag);

/// What no other mesh or element of any problem has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Tag(u64);

impl Tag {
    fn new() -> Self {
        static TAGS: AtomicU64 = AtomicU64::new(0);
        Tag(TAGS.fetch_add(1, Ordering::Relaxed))
    }
}

pub(crate) type Solver = Shared<Box<dyn LinearSolver>>;

/// Meshes, generalised elements and boundary conditions, with the store that holds their values.
pub struct Problem {
    pub(crate) store: Store,
    pub(crate) meshes: Vec<Mesh>,
    pub(crate) elements: Vec<Box<dyn GeneralisedElement>>,
    pub(crate) global: Vec<ValueId>,
    pub(crate) conditions: Vec<Dirichlet>,
    pub(crate) renumbering: Option<Renumbering>,
    pub(crate) newton: Newton,
    pub(crate) solver: Solver,
    pub(crate) hooks: Hooks,
    pub(crate) assembled: Option<Assembled>,
    pub(crate) timings: Timings,
    pub(crate) stepping: Stepping,
    pub(crate) team: Team,
    pub(crate) mesh_tags: Vec<Tag>,
    pub(crate) element_tags: Vec<Tag>,
    /// A count that rises whenever anything outside the store and the meshes changes the numbering.
    pub(crate) edition: u64,
    pub(crate) warnings: Warnings,
}

impl Default for Problem {
    fn default() -> Self {
        Self::new()
    }
}

impl Problem {
    /// An empty problem.
    pub fn new() -> Self {
        Problem {
            store: Store::new(),
            meshes: Vec::new(),
            elements: Vec::new(),
            global: Vec::new(),
            conditions: Vec::new(),
            renumbering: None,
            newton: Newton::default(),
            solver: Shared::new(Box::new(Automatic::default())),
            hooks: Hooks::default(),
            assembled: None,
            timings: Timings::default(),
            stepping: Stepping::default(),
            team: Team::default(),
            mesh_tags: Vec::new(),
            element_tags: Vec::new(),
            edition: 0,
            warnings: Warnings::default(),
        }
    }

    /// Its values and nodes.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Its values and nodes, for building meshes in, pinning and setting.
    pub fn store_mut(&mut self) -> &mut Store {
        &mut self.store
    }

    /// Adds a mesh that was built in this problem's store. Nodes that meshes share count once.
    pub fn add_mesh(&mut self, mesh: impl Into<Mesh>) -> MeshId {
        self.meshes.push(mesh.into());
        let id = MeshId(self.meshes.len() - 1, Tag::new());
        self.mesh_tags.push(id.1);
        self.edition += 1;
        id
    }

    /// Fails unless the mesh is one of its own.
    pub(crate) fn check(&self, id: MeshId) -> Result<(), ProblemError> {
        if self.mesh_tags.get(id.0) == Some(&id.1) { Ok(()) } else { Err(DataError::Stale("mesh").into()) }
    }

    /// The index of a mesh, for a call that cannot fail.
    fn index(&self, id: MeshId) -> usize {
        if let Err(error) = self.check(id) {
            assert!(id.0 < self.meshes.len(), "{error}");
            self.warnings.once("foreign mesh", || format!("{error}. Mesh {} of this problem is used", id.0));
        }
        id.0
    }

    /// Puts face elements with these equations on a boundary. They follow it through adaptation.
    pub fn add_face_mesh<const D: usize>(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        equations: impl Equations<D>,
    ) -> Result<(), ProblemError> {
        self.check(mesh)?;
        Ok(self.meshes[mesh.0].add_face_mesh(boundary, equations)?)
    }

    /// Adds an element without geometry.
    pub fn add_element(&mut self, element: impl GeneralisedElement) -> GeneralisedId {
        self.elements.push(Box::new(element));
        let id = GeneralisedId(self.elements.len() - 1, Tag::new());
        self.element_tags.push(id.1);
        self.edition += 1;
        id
    }

    /// Declares values that belong to no mesh. They are numbered first, and must be determined.
    ///
    /// Any free value that an element uses is an unknown even without this.
    pub fn add_global_data(&mut self, values: impl IntoIterator<Item = ValueId>) {
        self.global.extend(values);
        self.edition += 1;
    }

    /// Every mesh's name, in the order added.
    pub fn mesh_ids(&self) -> impl ExactSizeIterator<Item = MeshId> + use<> {
        self.mesh_tags.clone().into_iter().enumerate().map(|(index, tag)| MeshId(index, tag))
    }

    /// A mesh.
    pub fn mesh(&self, id: MeshId) -> &Mesh {
        &self.meshes[self.index(id)]
    }

    /// A mesh, for changing its settings.
    pub fn mesh_mut(&mut self, id: MeshId) -> &mut Mesh {
        let index = self.index(id);
        &mut self.meshes[index]
    }

    /// A mesh with its values, for integrals, probes and output.
    pub fn view(&self, id: MeshId) -> MeshView<'_> {
        self.mesh(id).view(&self.store)
    }

    /// A mesh's first equations of type `E`, for changing a parameter. Fails if it has none.
    pub fn equations_mut<E: Any>(&mut self, id: MeshId) -> Result<&mut E, ProblemError> {
        self.check(id)?;
        Ok(self.meshes[id.0].equations_mut()?)
    }

    /// A generalised element, for changing a parameter. Fails if it is not an `E`.
    pub fn element_mut<E: GeneralisedElement>(&mut self, id: GeneralisedId) -> Result<&mut E, ProblemError> {
        if self.element_tags.get(id.0) != Some(&id.1) {
            return Err(DataError::Stale("element").into());
        }
        let element =
            self.elements.get_mut(id.0).and_then(|element| (element.as_mut() as &mut dyn Any).downcast_mut());
        element.ok_or_else(|| {
            ProblemError::Invalid(format!("element {} is not a {}", id.0, std::any::type_name::<E>()))
        })
    }

    /// Sets a component of a mesh to a function of position at every node, as a starting value.
    pub fn interpolate(
        &mut self,
        id: MeshId,
        component: usize,
        function: impl Fn(&[f64]) -> f64,
    ) -> Result<(), ProblemError> {
        self.check(id)?;
        Ok(self.meshes[id.0].interpolate(&mut self.store, component, function)?)
    }

    /// Moves the nodes of every mesh to the present geometry, and applies the conditions there.
    pub fn update_nodes(&mut self) -> Result<(), ProblemError> {
        self.transaction(|problem| {
            problem.stepping.placed.clear();
            problem.meshes.iter().try_for_each(|mesh| mesh.update_nodes(&mut problem.store))?;
            problem.apply_conditions()
        })
    }

    /// Checks each mesh for duplicate nodes and inverted elements.
    pub fn self_test(&self) -> Result<(), ProblemError> {
        Ok(self.meshes.iter().try_for_each(|mesh| mesh.view(&self.store).self_test())?)
    }

    /// Replaces the linear solver, which is [`Automatic`] by default.
    pub fn set_linear_solver(&mut self, solver: impl LinearSolver + 'static) {
        self.use_solver(Shared::new(Box::new(solver)));
    }

    pub(crate) fn use_solver(&mut self, solver: Solver) {
        self.solver = solver;
        if let Some(assembled) = &mut self.assembled {
            assembled.prepared = None;
        }
    }

    /// Replaces the settings of Newton's method.
    pub fn set_newton(&mut self, newton: Newton) {
        self.newton = newton;
        self.assembled.iter_mut().for_each(|assembled| assembled.trusted = false);
    }

    /// The time spent since the last call.
    pub fn take_timings(&mut self) -> Timings {
        std::mem::take(&mut self.timings)
    }
}
