//! Refuses a mesh that cannot be held, before anything is allocated for it.

use oomph_element::kernel::Layout;

use crate::MeshError;

/// The machine's memory, or this process's share of it, where the system says.
fn memory_bytes() -> Option<f64> {
    let number_in = |path: &str| {
        std::fs::read_to_string(path)
            .ok()?
            .split_whitespace()
            .take(2)
            .find_map(|word| word.parse::<f64>().ok())
    };
    let limits = [number_in("/proc/meminfo").map(|kib| kib * 1024.0), number_in("/sys/fs/cgroup/memory.max")];
    limits.into_iter().flatten().reduce(f64::min)
}

/// Checks a number of elements, each of which takes `bytes` and `indices` 32-bit indices.
pub(crate) fn check(elements: f64, bytes: f64, indices: f64) -> Result<(), MeshError> {
    const GIB: f64 = (1u64 << 30) as f64;
    let needed = elements * bytes;
    let reason = match (needed > 0.25 * GIB).then(memory_bytes).flatten() {
        Some(memory) if needed > memory => {
            format!("it needs at least {:.1e} GiB, and there are {:.1}", needed / GIB, memory / GIB)
        }
        _ if elements * indices > f64::from(i32::MAX) => "its values cannot be numbered in 31 bits".into(),
        _ => return Ok(()),
    };
    Err(MeshError::TooLarge { elements, reason })
}

/// Checks elements with their nodes, the Jacobian and the least that a solver needs.
pub(crate) fn check_elements(elements: f64, layout: &Layout) -> Result<(), MeshError> {
    let shape = layout.shape();
    let slots =
        shape.degree().pow(shape.dimension() as u32) * layout.node().slots() + layout.internal_count();
    let bytes = 100 + 8 * shape.node_count() + 40 * slots + 16 * layout.local_count().pow(2);
    check(elements, bytes as f64, slots as f64)
}
