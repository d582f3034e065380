//! From a file's nodes, elements and groups to a coarse mesh.

use std::collections::BTreeMap;

use oomph_element::Shape;
use oomph_mesh::{CoarseMesh, MeshError};
use rustc_hash::{FxHashMap, FxHashSet};

use super::kind::Kind;
use super::sections::Content;
use crate::IoError;

const MISSING: usize = usize::MAX;

pub(super) fn coarse_mesh(content: &Content) -> Result<CoarseMesh, IoError> {
    let blocks = || content.blocks.iter().filter(|block| !block.nodes.is_empty());
    let dimension =
        blocks().map(|block| block.kind.dimension).max().filter(|&dimension| dimension > 0).ok_or_else(
            || {
                IoError::Format(
                    "the file has no lines, quadrilaterals or hexahedra; mesh the geometry before saving it"
                        .into(),
                )
            },
        )?;
    let mut indices = FxHashMap::with_capacity_and_hasher(content.tags.len(), Default::default());
    for (index, (&tag, point)) in content.tags.iter().zip(&content.points).enumerate() {
        if indices.insert(tag, index).is_some_and(|earlier| content.points[earlier] != *point) {
            return Err(IoError::Format(format!("node {tag} is defined twice, in different places")));
        }
    }
    let index = |tag: &u64| {
        indices.get(tag).copied().ok_or_else(|| {
            IoError::Format(format!("an element uses node {tag}, which the file does not define"))
        })
    };

    let cell_blocks = || blocks().filter(|block| block.kind.dimension == dimension);
    let degree = if cell_blocks().all(|block| block.kind.nodes == block.kind.corners()) { 1 } else { 2 };
    let shape = Shape::cube(dimension, degree).map_err(MeshError::from)?;
    let (mut points, mut cells, mut seen) = (content.points.clone(), Vec::new(), FxHashSet::default());
    for block in cell_blocks() {
        let order = node_order(block.kind, shape);
        for tags in block.nodes.chunks(block.kind.nodes) {
            // Version 2.2 repeats an element for each of its groups.
            let mut corners = [0; 8];
            corners[..block.kind.corners()].copy_from_slice(&tags[..block.kind.corners()]);
            corners.sort_unstable();
            if seen.insert(corners) {
                let start = cells.len();
                cells.resize(start + shape.node_count(), MISSING);
                order
                    .iter()
                    .zip(tags)
                    .try_for_each(|(&node, tag)| index(tag).map(|point| cells[start + node] = point))?;
                complete(shape, &mut cells[start..], &mut points);
            }
        }
    }
    let space = space_dimension(dimension, &cells, &points);
    let coordinates: Vec<_> = points.iter().flat_map(|point| &point[..space]).copied().collect();
    let mut mesh = CoarseMesh::curved(shape, space, &coordinates, &cells)?;
    mesh.orient()?;

    let mut groups = BTreeMap::<i64, Vec<Vec<usize>>>::new();
    for block in blocks().filter(|block| block.kind.dimension + 1 == dimension) {
        for tags in block.nodes.chunks(block.kind.nodes) {
            let face = tags[..block.kind.corners()].iter().map(index).collect::<Result<Vec<_>, _>>()?;
            block.groups.iter().for_each(|&group| groups.entry(group).or_default().push(face.clone()));
        }
    }
    for (group, faces) in groups {
        let (name, number) = (content.names.get(&(dimension as i64 - 1, group)), group.to_string());
        let names: Vec<_> =
            name.filter(|name| !name.is_empty()).into_iter().chain([&number]).map(String::as_str).collect();
        mesh.add_boundary(&names, faces);
    }
    Ok(mesh)
}

/// The shape's node for each of Gmsh's.
fn node_order(kind: Kind, shape: Shape) -> Vec<usize> {
    kind.half_steps().map(|steps| shape.node_at_steps(steps.map(|step| step * shape.degree() / 2))).collect()
}

/// Adds the middle points that a cell lacks, where transfinite interpolation puts them.
fn complete(shape: Shape, cell: &mut [usize], points: &mut Vec<[f64; 3]>) {
    if !cell.contains(&MISSING) {
        return;
    }
    let middles = |node: usize| shape.node_steps(node).iter().filter(|&&step| step == 1).count() as i32;
    for node in (1..=3).flat_map(|count| (0..shape.node_count()).filter(move |&node| middles(node) == count))
    {
        if cell[node] == MISSING {
            let mut position = [0.0; 3];
            let around = |&other: &usize| {
                (0..3).all(|a| [1, shape.node_steps(other)[a]].contains(&shape.node_steps(node)[a]))
            };
            for other in (0..cell.len()).filter(|&other| other != node).filter(around) {
                let weight = -(-0.5f64).powi(middles(node) - middles(other));
                (0..3).for_each(|axis| position[axis] += weight * points[cell[other]][axis]);
            }
            cell[node] = points.len();
            points.push(position);
        }
    }
}

/// The cells' own dimension, unless they extend along a later axis, as a curved shell does.
fn space_dimension(dimension: usize, cells: &[usize], points: &[[f64; 3]]) -> usize {
    let reach = |axis: usize| {
        cells.iter().map(|&point| (points[point][axis] - points[cells[0]][axis]).abs()).fold(0.0, f64::max)
    };
    let reaches = [0, 1, 2].map(reach);
    let flat = 1e-12 * reaches.iter().copied().fold(0.0, f64::max);
    (dimension..3).rfind(|&axis| reaches[axis] > flat).map_or(dimension, |axis| axis + 1)
}
