//! The nearest point of an element or face.

use oomph_element::{Mapping, Shape};

/// An element's coordinates of a point of its face, or if there is none of itself.
pub(crate) fn local_of(shape: Shape, face: Option<usize>, t: [f64; 3]) -> [f64; 3] {
    face.map_or(t, |face| shape.face_to_local(face, t))
}

/// The distance from `x` to an element or its face, by Gauss-Newton, and the local coordinates there.
pub(crate) fn project(
    shape: Shape,
    dimension: usize,
    nodes: &[[f64; 3]],
    face: Option<usize>,
    x: [f64; 3],
) -> (f64, [f64; 3]) {
    let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let (rank, origin) = (shape.dimension() - usize::from(face.is_some()), local_of(shape, face, [0.0; 3]));
    let (mut t, mut left) = ([0.0; 3], 30);
    loop {
        let functions = shape.functions(local_of(shape, face, t));
        let mapping = Mapping::new(shape, dimension, &functions, nodes.iter().copied());
        let gap = [0, 1, 2].map(|k| x[k] - mapping.position()[k]);
        let [a, b] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]].map(|unit| {
            let s = local_of(shape, face, unit);
            [0, 1, 2].map(|k| {
                (0..shape.dimension())
                    .map(|axis| (s[axis] - origin[axis]) * mapping.tangents()[axis][k])
                    .sum()
            })
        });
        let (aa, ab, bb) = (dot(a, a), dot(a, b), if rank > 1 { dot(b, b) } else { 1.0 });
        let step = [bb * dot(a, gap) - ab * dot(b, gap), aa * dot(b, gap) - ab * dot(a, gap)]
            .map(|x| x / (aa * bb - ab * ab));
        let next = face.map_or(shape.cell(), |face| shape.cell().face(face)).clamp([
            t[0] + step[0],
            t[1] + step[1],
            0.0,
        ]);
        if left == 0 || (next[0] - t[0]).abs() + (next[1] - t[1]).abs() < 1e-14 {
            return (dot(gap, gap).sqrt(), local_of(shape, face, t));
        }
        (t, left) = (next, left - 1);
    }
}
