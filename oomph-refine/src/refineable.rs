//! Making a mesh refineable, and the two places where users can step in.

use oomph_data::{DataId, NodeId, Store};
use oomph_mesh::{Change, ElementId, Limits, Mark, Mesh, MeshError, MeshView, Refiner};

/// Says how wrong the solution is in each element. A closure with the same signature is one.
pub trait ErrorEstimator: Send + Sync + 'static {
    /// One error for each element, in the mesh's order, to compare with the mesh's [`Limits`].
    fn estimate(&self, view: MeshView) -> Result<Vec<f64>, MeshError>;
}

impl<F: Fn(MeshView) -> Result<Vec<f64>, MeshError> + Send + Sync + 'static> ErrorEstimator for F {
    fn estimate(&self, view: MeshView) -> Result<Vec<f64>, MeshError> {
        self(view)
    }
}

/// A father or son during a split or merge.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Member<'a> {
    /// Its place in the tree.
    pub id: ElementId,
    /// Its nodes.
    pub nodes: &'a [NodeId],
    /// Its internal data, if the fields have any.
    pub internal: Option<DataId>,
}

/// Extra steps on splitting and merging, taken after the library has interpolated every field.
///
/// Father and sons both exist during the call. New nodes are not yet on the exact geometry, and
/// nothing hangs. An error undoes the whole adaptation.
pub trait Transfer: Send + Sync + 'static {
    /// Called when `father` has been split.
    fn split(&self, _store: &mut Store, _father: Member, _sons: &[Member]) -> Result<(), MeshError> {
        Ok(())
    }

    /// Called when `sons` have been merged.
    fn merge(&self, _store: &mut Store, _sons: &[Member], _father: Member) -> Result<(), MeshError> {
        Ok(())
    }
}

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

    fn apply(&self, mesh: &mut Mesh, store: &mut Store, marks: &[Mark]) -> Result<Change, MeshError> {
        crate::rebuild::rebuild(mesh, store, marks, &self.transfers)
    }
}
