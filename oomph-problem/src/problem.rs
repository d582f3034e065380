//! The parts of a problem.

use std::any::Any;

use oomph_data::{Store, ValueId};
use oomph_element::{Equations, GeneralisedElement};
use oomph_linalg::{Automatic, LinearSolver};
use oomph_mesh::{Boundary, Mesh, MeshView};

use crate::assemble::Assembled;
use crate::dirichlet::Dirichlet;
use crate::hooks::Hooks;
use crate::numbering::Renumbering;
use crate::ranks::Team;
use crate::time::Stepping;
use crate::{Newton, ProblemError, Timings};

/// Names a mesh in the problem that returned it. Like an index, it panics in one with fewer meshes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MeshId(pub(crate) usize);

/// Names a generalised element in the problem that returned it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct GeneralisedId(usize);

/// Meshes, generalised elements and boundary conditions, with the store that holds their values.
pub struct Problem {
    pub(crate) store: Store,
    pub(crate) meshes: Vec<Mesh>,
    pub(crate) elements: Vec<Box<dyn GeneralisedElement>>,
    pub(crate) global: Vec<ValueId>,
    pub(crate) conditions: Vec<Dirichlet>,
    pub(crate) renumbering: Option<Renumbering>,
    pub(crate) newton: Newton,
    pub(crate) solver: Box<dyn LinearSolver>,
    pub(crate) hooks: Hooks,
    pub(crate) assembled: Option<Assembled>,
    pub(crate) timings: Timings,
    pub(crate) stepping: Stepping,
    pub(crate) team: Team,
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
            solver: Box::new(Automatic::default()),
            hooks: Hooks::default(),
            assembled: None,
            timings: Timings::default(),
            stepping: Stepping::default(),
            team: Team::default(),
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
        MeshId(self.meshes.len() - 1)
    }

    /// Puts face elements with these equations on a boundary. They follow it through adaptation.
    pub fn add_face_mesh<const D: usize>(
        &mut self,
        mesh: MeshId,
        boundary: impl Into<Boundary>,
        equations: impl Equations<D>,
    ) -> Result<(), ProblemError> {
        Ok(self.meshes[mesh.0].add_face_mesh(boundary, equations)?)
    }

    /// Adds an element without geometry.
    pub fn add_element(&mut self, element: impl GeneralisedElement) -> GeneralisedId {
        self.elements.push(Box::new(element));
        self.assembled = None;
        GeneralisedId(self.elements.len() - 1)
    }

    /// Declares values that belong to no mesh. They are numbered first, and must be determined.
    ///
    /// Any free value that an element uses is an unknown even without this.
    pub fn add_global_data(&mut self, values: impl IntoIterator<Item = ValueId>) {
        self.global.extend(values);
        self.assembled = None;
    }

    /// Every mesh's name, in the order added.
    pub fn mesh_ids(&self) -> impl ExactSizeIterator<Item = MeshId> + use<> {
        (0..self.meshes.len()).map(MeshId)
    }

    /// A mesh.
    pub fn mesh(&self, id: MeshId) -> &Mesh {
        &self.meshes[id.0]
    }

    /// A mesh, for changing its settings.
    pub fn mesh_mut(&mut self, id: MeshId) -> &mut Mesh {
        &mut self.meshes[id.0]
    }

    /// A mesh with its values, for integrals, probes and output.
    pub fn view(&self, id: MeshId) -> MeshView<'_> {
        self.meshes[id.0].view(&self.store)
    }

    /// A mesh's first equations of type `E`, for changing a parameter. Fails if it has none.
    pub fn equations_mut<E: Any>(&mut self, id: MeshId) -> Result<&mut E, ProblemError> {
        Ok(self.meshes[id.0].equations_mut()?)
    }

    /// A generalised element, for changing a parameter but not which values it uses.
    pub fn element_mut<E: GeneralisedElement>(&mut self, id: GeneralisedId) -> Result<&mut E, ProblemError> {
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
        Ok(self.meshes[id.0].interpolate(&mut self.store, component, function)?)
    }

    /// Moves the nodes of every mesh to the present geometry, and applies the conditions there.
    pub fn update_nodes(&mut self) -> Result<(), ProblemError> {
        self.stepping.placed.clear();
        self.keeping_values(|problem| {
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
        self.solver = Box::new(solver);
        self.assembled.iter_mut().for_each(|assembled| assembled.prepared = None);
    }

    /// Replaces the settings of Newton's method.
    pub fn set_newton(&mut self, newton: Newton) {
        self.newton = newton;
    }

    /// The time spent since the last call.
    pub fn take_timings(&mut self) -> Timings {
        std::mem::take(&mut self.timings)
    }
}
