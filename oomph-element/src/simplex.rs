//! The nodes, functions, faces and sons of triangles and tetrahedra.

/// The corners of each son, in half sides of the father.
///
/// Each son keeps the father's orientation and face numbers. A tetrahedron's inner sons share the
/// diagonal between the middles of edges 02 and 13, and their corners are so ordered that repeated
/// splitting gives only three shapes (Bey's rule).
const SONS: [&[&[[u8; 3]]]; 2] = [
    &[
        &[[0, 0, 0], [1, 0, 0], [0, 1, 0]],
        &[[1, 0, 0], [2, 0, 0], [1, 1, 0]],
        &[[0, 1, 0], [1, 1, 0], [0, 2, 0]],
        &[[1, 1, 0], [0, 1, 0], [1, 0, 0]],
    ],
    &[
        &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]],
        &[[1, 0, 0], [2, 0, 0], [1, 1, 0], [1, 0, 1]],
        &[[0, 1, 0], [1, 1, 0], [0, 2, 0], [0, 1, 1]],
        &[[0, 0, 1], [1, 0, 1], [0, 1, 1], [0, 0, 2]],
        &[[1, 0, 1], [0, 0, 1], [0, 1, 0], [1, 0, 0]],
        &[[1, 1, 0], [0, 1, 0], [1, 0, 0], [1, 0, 1]],
        &[[0, 1, 1], [1, 0, 1], [0, 0, 1], [0, 1, 0]],
        &[[0, 1, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]],
    ],
];

/// The steps of a tetrahedron's nodes, of which a triangle's are the first.
pub(crate) fn steps(degree: usize) -> impl Iterator<Item = [usize; 3]> {
    (0..=degree)
        .flat_map(move |k| (0..=degree - k).flat_map(move |j| (0..=degree - k - j).map(move |i| [i, j, k])))
}

pub(crate) fn is_on_face(dimension: usize, side: usize, steps: [usize; 3], face: usize) -> bool {
    if face < dimension { steps[face] == 0 } else { face == dimension && steps.iter().sum::<usize>() == side }
}

pub(crate) fn clamp(s: [f64; 3]) -> [f64; 3] {
    let s = s.map(|s| s.max(0.0));
    s.map(|own| own / (s[0] + s[1] + s[2]).max(1.0))
}

pub(crate) fn face_to_local(dimension: usize, face: usize, [u, v, _]: [f64; 3]) -> [f64; 3] {
    let along = 0.5 * (u + 1.0);
    match (dimension, face) {
        (2, 0) => [0.0, along, 0.0],
        (2, 1) => [along, 0.0, 0.0],
        (2, _) => [along, 1.0 - along, 0.0],
        (_, 0) => [0.0, u, v],
        (_, 1) => [u, 0.0, v],
        (_, 2) => [u, v, 0.0],
        _ => [u, v, 1.0 - u - v],
    }
}

/// Each function is a product, over the barycentric coordinates, of factors that vanish on the
/// layers of nodes before its own.
pub(crate) fn functions(
    dimension: usize,
    degree: usize,
    s: [f64; 3],
) -> impl Iterator<Item = (f64, [f64; 3])> {
    let s = [0, 1, 2].map(|axis| if axis < dimension { s[axis] } else { 0.0 });
    let factor = move |share: f64, layers: usize| {
        (0..layers).map(|layer| layer as f64).fold((1.0, 0.0), |(value, slope), layer| {
            let next = degree as f64 * share - layer;
            (value * next / (layer + 1.0), (slope * next + value * degree as f64) / (layer + 1.0))
        })
    };
    steps(degree).map(move |[i, j, k]| {
        let [(x, dx), (y, dy), (z, dz), (w, dw)] =
            [(s[0], i), (s[1], j), (s[2], k), (1.0 - s[0] - s[1] - s[2], degree - i - j - k)]
                .map(|(share, layers)| factor(share, layers));
        let back = x * y * z * dw;
        (
            x * y * z * w,
            [
                dx * y * z * w - back,
                x * dy * z * w - back,
                if dimension > 2 { x * y * dz * w - back } else { 0.0 },
            ],
        )
    })
}

fn corners_of_son(dimension: usize, son: usize) -> &'static [[u8; 3]] {
    SONS[dimension - 2][son % (1 << dimension)]
}

pub(crate) fn son_to_father(dimension: usize, son: usize, s: [f64; 3]) -> [f64; 3] {
    let corner = |k: usize, axis: usize| 0.5 * f64::from(corners_of_son(dimension, son)[k][axis]);
    [0, 1, 2].map(|axis| {
        corner(0, axis) + (0..dimension).map(|k| s[k] * (corner(k + 1, axis) - corner(0, axis))).sum::<f64>()
    })
}

pub(crate) fn son_touches(dimension: usize, son: usize, face: usize) -> bool {
    corners_of_son(dimension, son)
        .iter()
        .filter(|corner| is_on_face(dimension, 2, corner.map(usize::from), face))
        .count()
        == dimension
}
