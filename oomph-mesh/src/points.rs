//! Points as three coordinates, padded with zeros.

use oomph_data::{Moment, NodeId, Store};
use oomph_kernel::Layout;

/// The least and greatest coordinates.
pub(crate) fn bounds(points: impl Iterator<Item = [f64; 3]>) -> [[f64; 3]; 2] {
    points.fold([[f64::MAX; 3], [f64::MIN; 3]], |[low, high], x| {
        [[0, 1, 2].map(|k| low[k].min(x[k])), [0, 1, 2].map(|k| high[k].max(x[k]))]
    })
}

/// The axis along which those bounds are furthest apart.
pub(crate) fn longest_axis([low, high]: [[f64; 3]; 2]) -> usize {
    (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0)
}

/// The first `N` of these coordinates, padded with zeros.
pub(crate) fn resized<const N: usize>(coordinates: &[f64]) -> [f64; N] {
    std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0))
}

/// The coordinates from `offset` on, of these nodes, that go with each shape function.
pub(crate) fn coordinates<'a>(
    at: Moment<'a>,
    layout: &Layout,
    nodes: &'a [NodeId],
    offset: usize,
) -> impl Iterator<Item = [f64; 3]> + Clone + use<'a> {
    let (dimension, kinds) = (layout.dimension(), layout.shape().kinds());
    let of = move |node, kind: usize| {
        [0, 1, 2].map(|axis| {
            if axis < dimension { at.coordinate(node, offset + kind * dimension + axis) } else { 0.0 }
        })
    };
    nodes.iter().flat_map(move |&node| (0..kinds).map(move |kind| of(node, kind)))
}

/// What a Hermite function of a `kind` takes from `function`: its derivative at zero along the
/// local coordinates of that kind, by differences of fourth order.
pub(crate) fn generalised(kind: usize, function: &dyn Fn([f64; 3]) -> f64) -> f64 {
    const STEP: f64 = 1.0 / 256.0;
    if kind == 0 {
        return function([0.0; 3]);
    }
    let axis = kind.trailing_zeros() as usize;
    let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|steps| {
        generalised(kind & (kind - 1), &|mut s| {
            s[axis] += steps * STEP;
            function(s)
        })
    });
    (a - d + 8.0 * (c - b)) / (12.0 * STEP)
}

/// The bounds of the present positions of some nodes.
pub(crate) fn bounds_of(nodes: &[NodeId], store: &Store) -> [[f64; 3]; 2] {
    bounds(nodes.iter().filter_map(|&id| Some(store.node(id).ok()?.position())))
}

/// The longest side of those bounds.
pub(crate) fn extent_of(nodes: &[NodeId], store: &Store) -> f64 {
    let [low, high] = bounds_of(nodes, store);
    (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max)
}
