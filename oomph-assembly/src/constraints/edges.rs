//! The slopes of a beam or shell across an edge that is clamped, or in a plane of symmetry.
//!
//! A node has the position, its derivative along the edge, that across it, and the derivative of this along the edge.

use oomph_data::NodeId;
use oomph_element::Vector;
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{Boundary, Face, MeshError, MeshView};
use rustc_hash::FxHashSet;

use super::relations::Relations;

type Direction = Vector<f64, 3>;

/// What is left of a zero in a direction that was found by differences.
const ROUNDING: f64 = 1e-8;

fn unit(vector: Direction) -> Direction {
    vector * vector.norm().recip()
}

/// A node of an edge.
struct EdgeNode<'a> {
    view: MeshView<'a>,
    face: Face<'a>,
    node: NodeId,
    s: [f64; 3],
    /// The local coordinate that crosses the edge.
    across: usize,
}

impl<'a> EdgeNode<'a> {
    /// Those that do not hang, once for each direction in which the boundary passes them.
    fn all(view: MeshView<'a>, boundary: &Boundary) -> Result<Vec<Self>, MeshError> {
        let (shape, mut all, mut seen) = (view.mesh().shape(), Vec::new(), FxHashSet::default());
        for face in view.faces(boundary.clone())? {
            for (local, node) in shape.face_nodes(face.number()).zip(face.nodes()) {
                let across = face.number() / 2;
                if !view.store().slots().hangs_untied(view.store().first_slot(node))
                    && seen.insert((node, across))
                {
                    all.push(EdgeNode { view, face, node, s: shape.node_local(local), across });
                }
            }
        }
        Ok(all)
    }

    /// The undeformed tangents, a local distance along the edge from here.
    fn tangents(&self, distance: f64) -> [Direction; 3] {
        let mut s = self.s;
        s[1 - self.across] += distance;
        self.face.element().mapping(s).tangents().map(Vector)
    }

    fn normal(&self, distance: f64) -> Direction {
        let [first, second, _] = self.tangents(distance);
        unit(first.cross(second))
    }

    /// States that Σ direction · coordinate, over some kinds, stays as it was undeformed.
    fn keep(&self, parts: &[(usize, Direction)], relations: &mut Relations) {
        let (layout, slots) = (self.view.mesh().layout(), self.view.store().slots());
        let (first, mut terms) = (self.view.store().first_slot(self.node), Vec::new());
        for &(kind, direction) in parts {
            let felt = (0..layout.dimension()).filter(|&axis| direction[axis].abs() > ROUNDING);
            terms.extend(felt.map(|axis| (first.offset(kind * layout.dimension() + axis), direction[axis])));
        }
        terms.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let sum = terms
            .iter()
            .map(|&(slot, factor)| factor * slots.read(0, slot.offset(layout.reference_offset())));
        relations.add(terms.iter().map(|&(slot, factor)| (slots.id(slot), factor)), sum.sum());
    }
}

/// Keeps the normal of a shell along an edge that stays in place. The shell may still stretch and shear there.
pub(super) fn keep_normal(
    view: MeshView,
    boundary: &Boundary,
    relations: &mut Relations,
) -> Result<(), MeshError> {
    const STEP: f64 = 1e-4;
    for own in EdgeNode::all(view, boundary)? {
        let (slope, normal) = (1 << own.across, own.normal(0.0));
        own.keep(&[(slope, normal)], relations);
        own.keep(&[(3, normal), (slope, (own.normal(STEP) - own.normal(-STEP)) * (0.5 / STEP))], relations);
    }
    Ok(())
}

/// Keeps an edge in the plane that the beam or shell crosses there, and the crossing at a right angle.
pub(super) fn keep_symmetry(
    view: MeshView,
    boundary: &Boundary,
    relations: &mut Relations,
) -> Result<(), MeshError> {
    let is_shell = view.mesh().shape().dimension() == 2;
    for own in EdgeNode::all(view, boundary)? {
        let (out, slope) = (unit(own.tangents(0.0)[own.across]), 1 << own.across);
        own.keep(&[(0, out)], relations);
        if !is_shell {
            own.keep(&[(slope, Vector([-out[1], out[0], 0.0]))], relations);
            continue;
        }
        let (along, further) =
            (unit(own.tangents(0.0)[1 - own.across]), own.tangents(-own.s[1 - own.across]));
        if along.dot(out).abs().max(unit(further[own.across]).cross(out).norm()) > 1e-5 {
            return Err(MeshError::Invalid(format!(
                "{} is no line of symmetry: it must lie in a plane that the mesh's lines cross at a right angle",
                boundary.describe()
            )));
        }
        own.keep(&[(3 - slope, out)], relations);
        for (kind, direction) in
            [slope, 3].into_iter().flat_map(|kind| [(kind, along), (kind, own.normal(0.0))])
        {
            own.keep(&[(kind, direction)], relations);
        }
    }
    Ok(())
}
