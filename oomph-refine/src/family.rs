//! The nodes of a father's sons, tabulated once for a layout.
//!
//! Together the sons have a grid of 2P + 1 points an edge. Its even points are the father's nodes.

use oomph_element::unstable::{Basis, NodeGrid};
use oomph_element::{Shape, ShapeFunctions};
use oomph_kernel::{Layout, Storage};
use oomph_mesh::MeshError;

use crate::internal::InternalTransfer;

/// Shape functions smaller than this are zeros that rounding has disturbed.
const NEGLIGIBLE: f64 = 4e-15;

/// The slots of each node that share one basis.
pub(crate) struct Group {
    pub shape: Shape,
    /// The element's node for each basis function.
    pub nodes: Vec<usize>,
    /// Distances from a node's first slot.
    pub offsets: Vec<usize>,
}

impl Group {
    /// The geometry's group, then that of the fields on corners if they differ from it.
    pub fn all(layout: &Layout) -> Vec<Group> {
        let mut groups: Vec<Group> = Vec::new();
        for space in std::iter::once(layout.geometry()).chain(layout.spaces()) {
            if let (Basis::Shape(shape), Storage::Nodal { offset, nodes }) = (space.basis, &space.storage) {
                let offsets = *offset..offset + space.field.components();
                match groups.iter_mut().find(|group| group.shape == shape) {
                    Some(group) if group.offsets.contains(offset) => {}
                    Some(group) => group.offsets.extend(offsets),
                    None => groups.push(Group { shape, nodes: nodes.clone(), offsets: offsets.collect() }),
                }
            }
        }
        groups
    }

    /// The element's nodes that are felt where `functions` were evaluated, with their weights.
    pub fn support(&self, functions: &ShapeFunctions) -> impl Iterator<Item = (usize, f64)> {
        self.nodes
            .iter()
            .copied()
            .zip(functions.values().iter().copied())
            .filter(|(_, weight)| weight.abs() > NEGLIGIBLE)
    }
}

/// One point of the sons' grid.
pub(crate) struct GridPoint {
    pub steps: [usize; 3],
    /// Its first place among the nodes of one son after another.
    pub among_sons: usize,
    /// The father's node here, if it has one.
    pub inherited: Option<usize>,
    /// The father's faces that it is on.
    pub faces: Vec<usize>,
    /// For each group, the father's nodes that it is interpolated from.
    pub supports: Vec<Vec<(usize, f64)>>,
}

pub(crate) struct Family {
    pub internal: InternalTransfer,
    pub groups: Vec<Group>,
    pub points: Vec<GridPoint>,
    /// The grid point of each node of one son after another.
    pub son_nodes: Vec<usize>,
    pub sons: Vec<Shape>,
}

impl Family {
    pub fn new(layout: &Layout) -> Result<Self, MeshError> {
        let (shape, groups) = (layout.shape(), Group::all(layout));
        let (low, side) = (shape.node_local(0)[0], 2.0 * shape.degree() as f64);
        let sons = (0..shape.cell().son_count()).map(|son| shape.on_cell(shape.cell().son(son)));
        let sons = sons.collect::<Result<Vec<_>, _>>()?;
        let steps_of = |son: usize, node| {
            let s = shape.cell().son_to_father(son, sons[son].node_local(node));
            [0, 1, 2].map(|axis| {
                if axis < shape.dimension() {
                    ((s[axis] - low) / (1.0 - low) * side).round() as usize
                } else {
                    0
                }
            })
        };
        let nodes =
            sons.iter().enumerate().flat_map(|(son, own)| (0..own.node_count()).map(move |node| (son, node)));
        let of_sons: Vec<_> = nodes.map(|(son, node)| steps_of(son, node)).collect();
        let mut grid = of_sons.clone();
        grid.sort_unstable_by_key(|&[i, j, k]| [k, j, i]);
        grid.dedup();
        let point = |&steps: &[usize; 3]| {
            let s = steps.map(|step| step as f64 * (1.0 - low) / side + low);
            let corners: Vec<_> = shape
                .corners()
                .zip(shape.linear().functions(s).values().to_vec())
                .filter(|term| term.1.abs() > NEGLIGIBLE)
                .collect();
            GridPoint {
                steps,
                among_sons: of_sons.iter().take_while(|&&own| own != steps).count(),
                inherited: steps
                    .iter()
                    .all(|step| step % 2 == 0)
                    .then(|| shape.node_at_steps(steps.map(|step| step / 2))),
                faces: (0..shape.face_count())
                    .filter(|&face| {
                        corners.iter().all(|term| shape.face_nodes(face).any(|node| node == term.0))
                    })
                    .collect(),
                supports: groups
                    .iter()
                    .map(|group| group.support(&group.shape.functions(s)).collect())
                    .collect(),
            }
        };
        let (points, son_nodes) = (
            grid.iter().map(point).collect(),
            of_sons.iter().filter_map(|steps| grid.iter().position(|known| known == steps)).collect(),
        );
        Ok(Family { internal: InternalTransfer::new(layout, &sons)?, groups, points, son_nodes, sons })
    }
}
