//! The elements or faces that a picture is drawn from, and how finely each is cut.

use oomph_element::{Cell, Shape};
use oomph_mesh::{Boundary, ElementView, MeshError, MeshView};
use rustc_hash::FxHashMap;

use super::svg::range;
use crate::lattice::locals;

/// An element, or a face of one.
pub(super) type Piece<'a> = (ElementView<'a>, Option<usize>);

pub(super) fn pieces(view: MeshView<'_>) -> Result<Vec<Piece<'_>>, MeshError> {
    if view.mesh().shape().dimension() < 3 {
        return Ok(view.elements().map(|element| (element, None)).collect());
    }
    Ok(view.faces(Boundary::Surface)?.iter().map(|face| (face.element(), Some(face.number()))).collect())
}

/// Pieces that are drawn from the same points.
pub(super) struct Group {
    shape: Shape,
    face: Option<usize>,
    pub gaps: usize,
    pub elements: Vec<usize>,
    /// How large each is in the picture.
    pub pixels: Vec<f64>,
}

impl Group {
    pub fn cell(&self) -> Cell {
        self.face.map_or(self.shape.cell(), |face| self.shape.cell().face(face))
    }

    /// The points, in the elements' coordinates.
    pub fn points(&self) -> Vec<[f64; 3]> {
        let in_element = |s| self.face.map_or(s, |face| self.shape.face_to_local(face, s));
        locals(self.cell(), self.gaps).into_iter().map(in_element).collect()
    }
}

/// The faces of the half of a body that is furthest from the viewer.
pub(super) fn cut_open(view: MeshView<'_>) -> Vec<Piece<'_>> {
    let [low, high] = view.bounds();
    let is_kept = |element: &ElementView| {
        element.position(element.shape().centre())[2] <= low[2] + 0.501 * (high[2] - low[2])
    };
    let mut open = FxHashMap::default();
    for element in view.elements().filter(is_kept) {
        for face in 0..element.shape().face_count() {
            let mut nodes: Vec<_> = element.shape().face_nodes(face).map(|k| element.nodes()[k]).collect();
            nodes.sort_unstable();
            if open.remove(&nodes).is_none() {
                open.insert(nodes, (element, Some(face)));
            }
        }
    }
    open.into_values().collect()
}

/// Sorts pieces by how large they are, once `project` has put them in the picture.
pub(super) fn by_detail(
    view: MeshView,
    pieces: Vec<Piece>,
    project: impl Fn(&[f64]) -> [f64; 3],
) -> Vec<Group> {
    let mut all: Vec<Group> = Vec::new();
    for (element, face) in pieces {
        let shape = element.shape();
        let corners = shape.corners().map(|k| {
            view.store().node(element.nodes()[k]).map_or([0.0; 3], |node| project(&node.position()))
        });
        let spans = [0, 1].map(|axis| range(corners.clone().map(|x| x[axis])));
        let pixels = spans.map(|[low, high]| high - low).into_iter().fold(0.0, f64::max);
        let gaps = ((pixels / 8.0) as usize).clamp(1, 32).next_power_of_two();
        let known = all.iter().position(|group| (group.shape, group.face, group.gaps) == (shape, face, gaps));
        let index = known.unwrap_or_else(|| {
            all.push(Group { shape, face, gaps, elements: Vec::new(), pixels: Vec::new() });
            all.len() - 1
        });
        all[index].elements.push(element.index());
        all[index].pixels.push(pixels);
    }
    all
}
