//! The names of meshes and generalised elements.

use std::sync::atomic::{AtomicU64, Ordering};

/// Names a mesh in the problem or model that returned it.
///
/// In any other, or after a failed transaction has removed the mesh, a call that can fail does. One
/// that cannot takes it as an index, with a warning, and so panics if there are fewer meshes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MeshId(pub(super) usize, pub(super) Tag);

impl MeshId {
    /// How many meshes were added before it.
    pub fn index(self) -> usize {
        self.0
    }
}

/// Names a generalised element in the problem or model that returned it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct GeneralisedId(pub(super) usize, pub(super) Tag);

/// What no other model, mesh or element has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Tag(pub u64);

impl Tag {
    pub fn new() -> Self {
        static TAGS: AtomicU64 = AtomicU64::new(0);
        Tag(TAGS.fetch_add(1, Ordering::Relaxed))
    }
}
