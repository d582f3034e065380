//! Giving a cell the points that its file leaves out.

use oomph_element::Shape;

use super::kind::Kind;

/// Each point of a cell of some degree: one that the file gives, or a sum of those with these weights.
#[derive(Debug)]
pub(super) struct Completion(Vec<Vec<(usize, f64)>>);

/// The weight of each of a shape's nodes on its corners and edges, at a point anywhere in it.
///
/// The cell is first taken to be straight. Each edge then adds its bulge, which fades away from it. That is transfinite
/// interpolation on a box, and reproduces quadratics on a simplex.
fn from_edges(shape: Shape, s: [f64; 3]) -> Vec<f64> {
    let (cell, linear, corners) =
        (shape.cell(), shape.linear().functions(s), shape.corners().collect::<Vec<_>>());
    let (linear, mut weights) = (linear.values(), vec![0.0; shape.node_count()]);
    corners.iter().zip(linear).for_each(|(&node, &weight)| weights[node] = weight);
    let is_joined =
        |a: usize, b: usize| a == b || cell.edges().contains(&[a, b]) || cell.edges().contains(&[b, a]);
    for &[a, b] in cell.edges() {
        let around: f64 =
            (0..linear.len()).filter(|&k| is_joined(a, k) && is_joined(b, k)).map(|k| linear[k]).sum();
        if linear[a] * linear[b] == 0.0 {
            continue;
        }
        let t = 0.5 + 0.5 * (linear[b] - linear[a]) / around;
        let [from, to] = [a, b].map(|corner| shape.node_local(corners[corner]));
        let on_edge = shape.functions([0, 1, 2].map(|k| from[k] + t * (to[k] - from[k])));
        let fade = linear[a] * linear[b] / (around * t * (1.0 - t));
        let felt = weights.iter_mut().zip(on_edge.values()).filter(|own| own.1.abs() > 1e-13);
        felt.for_each(|(weight, own)| *weight += fade * own);
        weights[corners[a]] -= fade * (1.0 - t);
        weights[corners[b]] -= fade * t;
    }
    weights
}

impl Completion {
    /// From a kind to the `shape` of its cell, whose degree is no lower.
    pub fn new(kind: Kind, shape: Shape) -> Self {
        let (own, order) = (Kind::shape_of(kind.cell, kind.degree).unwrap_or(shape), kind.node_order());
        let of_node = |node: usize| {
            let s = shape.node_local(node);
            if let Some(given) = own.node_at(s).and_then(|own| order.iter().position(|&known| known == own)) {
                return vec![(given, 1.0)];
            }
            let weights = if order.len() == own.node_count() {
                own.functions(s).values().to_vec()
            } else {
                from_edges(own, s)
            };
            order.iter().map(|&node| weights[node]).enumerate().filter(|term| term.1.abs() > 1e-13).collect()
        };
        Completion((0..shape.node_count()).map(of_node).collect())
    }

    /// The values at all nodes of a cell, from those at the points that are `given`.
    pub fn values(&self, given: impl Fn(usize) -> f64) -> Vec<f64> {
        self.0.iter().map(|terms| terms.iter().map(|&(k, weight)| weight * given(k)).sum()).collect()
    }

    /// Appends the points of a cell to a list, and makes those that are not `given`.
    pub fn add(&self, given: &[u32], points: &mut Vec<[f64; 3]>, cells: &mut Vec<usize>) {
        for terms in &self.0 {
            if let [(node, _)] = terms[..] {
                cells.push(given[node] as usize);
                continue;
            }
            // Distances from one corner keep a flat cell flat to the last bit.
            let first = points[given[0] as usize];
            let arm = |axis: usize| {
                terms
                    .iter()
                    .map(|&(k, weight)| weight * (points[given[k] as usize][axis] - first[axis]))
                    .sum::<f64>()
            };
            let point = [0, 1, 2].map(|axis| first[axis] + arm(axis));
            cells.push(points.len());
            points.push(point);
        }
    }
}
