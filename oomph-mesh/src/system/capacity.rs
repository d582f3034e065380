//! Refuses a mesh that cannot be held, before anything is allocated for it.

use oomph_kernel::Layout;

use super::memory::memory_short_of;
use crate::error::MeshError;

/// Checks a number of elements, each of which takes `bytes` and `indices` 32-bit indices.
pub(crate) fn check_capacity(elements: f64, bytes: f64, indices: f64) -> Result<(), MeshError> {
    const GIB: f64 = (1u64 << 30) as f64;
    let needed = elements * bytes;
    let reason = match memory_short_of(needed) {
        Some(memory) => {
            format!("it needs at least {:.1e} GiB of memory, and {:.1} are left", needed / GIB, memory / GIB)
        }
        _ if elements * indices > f64::from(i32::MAX) => "its values cannot be numbered in 31 bits".into(),
        _ => return Ok(()),
    };
    Err(MeshError::TooLarge { elements, reason })
}

/// Checks elements with their nodes. A solver checks its own needs, which depend on its method and on the ranks.
pub(crate) fn check_elements(elements: f64, layout: &Layout) -> Result<(), MeshError> {
    let shape = layout.shape();
    let slots =
        shape.degree().pow(shape.dimension() as u32) * layout.node().slots() + layout.internal_count();
    let bytes = 100 + 8 * shape.node_count() + 40 * slots + 16 * layout.local_count();
    check_capacity(elements, bytes as f64, slots as f64)
}
