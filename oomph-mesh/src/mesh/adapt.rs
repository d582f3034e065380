//! Refining and merging: a [`Refiner`] makes the next topology, and the mesh takes it.

use std::sync::Arc;

use oomph_data::Store;

use super::Mesh;
use super::limits::Limits;
use super::parts::MeshParts;
use super::undo::{MeshState, undoing};
use super::view::MeshView;
use crate::error::{MeshError, require};
use crate::system::capacity::check_elements;
use crate::topology::element_id::ElementId;
use crate::topology::leaves::Topology;
use crate::topology::transfer::{Change, Mark, Provenance, TransferMap};

/// Estimates errors and rebuilds a mesh. `oomph-refine` provides one.
pub trait Refiner: Send + Sync + 'static {
    /// The error of each element.
    fn estimate(&self, view: MeshView) -> Result<Vec<f64>, MeshError>;

    /// The topology that one mark for each element leads to; none if they change nothing.
    ///
    /// It makes and removes nodes in the store, and gives them their values and hanging constraints. The
    /// caller restores the store on failure.
    fn refine(
        &self,
        mesh: &Mesh,
        store: &mut Store,
        marks: &[Mark],
    ) -> Result<Option<(Topology, TransferMap)>, MeshError>;
}

impl Mesh {
    /// Whether it can be refined.
    pub fn is_refineable(&self) -> bool {
        self.refiner.is_some()
    }

    /// The limits of error-driven adaptation.
    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// Replaces the limits of error-driven adaptation.
    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// Whether its limits let an element be merged with its siblings.
    pub fn may_merge(&self, element: ElementId) -> bool {
        match self.limits.min_level() {
            Some(least) => element.level() > least,
            None => element.father().is_some_and(|father| !self.kept_split.contains(&father)),
        }
    }

    /// Fails if the mesh could not be held after `times` uniform refinements.
    pub fn check_room(&self, times: usize) -> Result<(), MeshError> {
        let growth = (times as f64 * self.shape().dimension() as f64).exp2();
        check_elements(self.element_count() as f64 * growth, self.layout())
    }

    /// Fails if the mesh can only be refined uniformly, because it has pyramids.
    pub fn check_local_refinement(&self) -> Result<(), MeshError> {
        if self.topology().roots().has_pyramids() { Err(MeshError::UniformOnly) } else { Ok(()) }
    }

    /// Carries out one mark for each element. On failure, mesh and store are as they were.
    ///
    /// Fails if the result would be too large or too deep, or would have an inverted element.
    pub fn adapt(&mut self, store: &mut Store, marks: &[Mark]) -> Result<Change, MeshError> {
        let (values, state) = (store.clone(), MeshState::of(self));
        undoing(
            &mut (self, store),
            |(mesh, store)| {
                let change = mesh.take_marks(store, marks)?;
                mesh.discrete.check_orientation(store).map(|()| change)
            },
            |(mesh, store)| {
                store.roll_back(values);
                state.restore(mesh);
            },
        )
    }

    /// As [`adapt`](Self::adapt), for a caller that checks orientation and restores on failure.
    pub(super) fn take_marks(&mut self, store: &mut Store, marks: &[Mark]) -> Result<Change, MeshError> {
        let (refiner, count) = (self.refiner.clone().ok_or(MeshError::NotRefineable)?, self.element_count());
        require(marks.len() == count, || format!("there are {} marks for {count} elements", marks.len()))?;
        self.discrete.follow_equations()?;
        self.discrete.check_handles(store)?;
        let splits = marks.iter().filter(|&&mark| mark == Mark::Split).count();
        if splits < count && marks.iter().any(|&mark| mark != Mark::Keep) {
            self.check_local_refinement()?;
        }
        check_elements((count - splits + (splits << self.shape().dimension())) as f64, self.layout())?;
        let Some((topology, map)) = refiner.refine(self, store, marks)? else { return Ok(Change::default()) };
        self.discrete.set_topology(Arc::new(topology));
        self.discrete.attach(store);
        self.motion
            .place_new_nodes(&self.discrete, store, |node| map.nodes[node.index()] != Provenance::Kept)?;
        Ok(map.change())
    }
}

impl MeshView<'_> {
    /// The estimated error of each element. Fails if the mesh is not refineable.
    pub fn estimate_errors(self) -> Result<Vec<f64>, MeshError> {
        self.mesh.discrete.check_fields()?;
        let errors = self.mesh.refiner.as_ref().ok_or(MeshError::NotRefineable)?.estimate(self)?;
        let count = self.mesh.element_count();
        require(errors.len() == count && errors.iter().all(|&error| error >= 0.0), || {
            format!("the error estimator must give {count} errors, none negative or NaN")
        })?;
        Ok(errors)
    }

    /// The marks that the mesh's [`Limits`] give to elements with these errors.
    ///
    /// They take no account of a limit on the unknowns, which only a problem can count.
    pub fn marks(self, errors: &[f64]) -> Vec<Mark> {
        let ids = self.mesh.topology().ids();
        let mark = |(&id, &error): (&ElementId, &f64)| match self.mesh.limits.mark(id.level(), error) {
            Mark::Merge if !self.mesh.may_merge(id) => Mark::Keep,
            mark => mark,
        };
        ids.iter().zip(errors).map(mark).collect()
    }
}
