//! Making a mesh refineable.

use oomph_data::Store;
use oomph_mesh::unstable::{MeshParts, Refiner, Topology, TransferMap};
use oomph_mesh::{Limits, Mark, Mesh, MeshError, MeshView};

use crate::hooks::{ErrorEstimator, Transfer};
use crate::rebuild::rebuild;

/// A mesh that can be split and merged. Add it to a problem, or convert it back to a [`Mesh`].
pub struct Refineable {
    mesh: Mesh,
    forest: Forest,
}

struct Forest {
    estimator: Box<dyn ErrorEstimator>,
    transfers: Vec<Box<dyn Transfer>>,
}

impl Refineable {
    /// Makes the mesh's present elements the roots of trees.
    pub fn new(mesh: Mesh, estimator: impl ErrorEstimator) -> Self {
        Refineable { mesh, forest: Forest { estimator: Box::new(estimator), transfers: Vec::new() } }
    }

    /// Sets the limits of error-driven adaptation.
    pub fn with_limits(mut self, limits: Limits) -> Self {
        self.mesh.set_limits(limits);
        self
    }

    /// Adds steps to take on splitting and merging.
    pub fn with_transfer(mut self, transfer: impl Transfer) -> Self {
        self.forest.transfers.push(Box::new(transfer));
        self
    }
}

impl From<Refineable> for Mesh {
    fn from(Refineable { mut mesh, forest }: Refineable) -> Mesh {
        mesh.set_refiner(forest);
        mesh
    }
}

impl Refiner for Forest {
    fn estimate(&self, view: MeshView) -> Result<Vec<f64>, MeshError> {
        self.estimator.estimate(view)
    }

    fn refine(
        &self,
        mesh: &Mesh,
        store: &mut Store,
        marks: &[Mark],
    ) -> Result<Option<(Topology, TransferMap)>, MeshError> {
        rebuild(mesh, store, marks, &self.transfers)
    }
}
