//! The two places where users can step in.

use oomph_data::{DataId, NodeId, Store};
use oomph_mesh::unstable::Topology;
use oomph_mesh::{ElementId, MeshError, MeshView};

/// Says how wrong the solution is in each element. A closure with the same signature is one.
pub trait ErrorEstimator: Send + Sync + 'static {
    /// One error for each element, in the mesh's order, to compare with the mesh's [`Limits`](oomph_mesh::Limits).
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

impl<'a> Member<'a> {
    #[inline]
    pub(crate) fn of(topology: &'a Topology, index: usize) -> Self {
        Member {
            id: topology.ids()[index],
            nodes: topology.nodes_of(index),
            internal: topology.internal_of(index),
        }
    }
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
