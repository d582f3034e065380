//! From a file's nodes, elements and groups to a coarse mesh.

use std::collections::BTreeMap;

use oomph_element::Shape;
use oomph_element::unstable::NodeGrid;
use oomph_mesh::{CoarseMesh, MeshError};
use rustc_hash::FxHashMap;

use super::cursor::Cursor;
use super::kind::Kind;
use super::sections::{Content, ElementBlock, Link};
use crate::error::IoError;

const MISSING: usize = usize::MAX;

pub(super) fn coarse_mesh(mut content: Content, cursor: &Cursor) -> Result<CoarseMesh, IoError> {
    content.blocks.retain(|block| !block.nodes.is_empty());
    let dimension = content
        .blocks
        .iter()
        .map(|block| block.kind.dimension)
        .max()
        .filter(|&dimension| dimension > 0)
        .ok_or_else(|| {
            IoError::Format(
                "the file has no lines, surface or volume elements; mesh the geometry before saving it"
                    .into(),
            )
        })?;
    let of_dimension = |dimension| {
        content.blocks.iter().filter(move |block: &&ElementBlock| block.kind.dimension == dimension)
    };
    let cube = Shape::cube(
        dimension,
        if of_dimension(dimension).all(|block| block.kind.nodes == block.kind.corners()) { 1 } else { 2 },
    )
    .map_err(MeshError::from)?;
    let used = || of_dimension(dimension).flat_map(|block| &block.nodes).map(|&point| point as usize);
    let space = space_dimension(dimension, used, &content.points).map_err(|point| {
        IoError::Format(format!(
            "{}: the surface is not flat at the node {:?}; only surfaces in one plane are supported. \
             If it bounds a volume, mesh that in 3D and give it a physical group",
            cursor.place(content.offsets[point]),
            content.points[point]
        ))
    })?;

    // Quadrilaterals or bricks come first, and then simplices.
    let (mut points, mut cells, mut count) =
        (std::mem::take(&mut content.points), [Vec::new(), Vec::new()], 0);
    let (mut seen, mut regions) = (FxHashMap::default(), BTreeMap::<i64, Vec<usize>>::new());
    for (simplex, shape) in [(false, cube), (true, cube.to_simplex())] {
        let cells = &mut cells[usize::from(simplex)];
        for block in of_dimension(dimension).filter(|block| block.kind.simplex == simplex) {
            if dimension == 3 && simplex && of_dimension(3).any(|block| !block.kind.simplex) {
                return Err(IoError::Format(format!(
                    "{}: tetrahedra and hexahedra in one mesh are not supported; use one kind",
                    cursor.place(block.offset)
                )));
            }
            let (order, nodes) = (node_order(block.kind, shape), shape.node_count());
            for given in block.nodes.chunks(block.kind.nodes) {
                // Version 2.2 repeats an element for each of its groups.
                let cell = if content.modern {
                    count
                } else {
                    *seen.entry(sorted(&given[..block.kind.corners()])).or_insert(count)
                };
                block.groups.iter().for_each(|&group| regions.entry(group).or_default().push(cell));
                if cell == count {
                    let start = cells.len();
                    cells.resize(start + nodes, MISSING);
                    order.iter().zip(given).for_each(|(&node, &point)| cells[start + node] = point as usize);
                    complete(shape, &mut cells[start..], &mut points);
                    count += 1;
                }
            }
        }
    }
    let coordinates: Vec<_> = points.iter().flat_map(|point| &point[..space]).copied().collect();
    let mut mesh = match &cells {
        [cubes, simplices] if cubes.is_empty() => {
            CoarseMesh::curved(cube.to_simplex(), space, &coordinates, simplices)?
        }
        [cubes, _] => CoarseMesh::curved(cube, space, &coordinates, cubes)?,
    };
    if cells.iter().all(|cells| !cells.is_empty()) {
        mesh.add_triangles(&cells[1])?;
    }
    mesh.orient()?;

    let names = |dimension: usize, group: i64| -> Vec<String> {
        content
            .names
            .get(&(dimension as i64, group))
            .filter(|name| !name.is_empty())
            .cloned()
            .into_iter()
            .chain([group.to_string()])
            .collect()
    };
    for (group, cells) in regions {
        mesh.add_region(&names(dimension, group).iter().map(String::as_str).collect::<Vec<_>>(), cells)?;
    }
    for own in (0..dimension).rev() {
        let mut groups = BTreeMap::<i64, Vec<Vec<usize>>>::new();
        for block in of_dimension(own) {
            let members = block
                .nodes
                .chunks(block.kind.nodes)
                .map(|given| given[..block.kind.corners()].iter().map(|&point| point as usize).collect());
            block.groups.iter().for_each(|&group| groups.entry(group).or_default().extend(members.clone()));
        }
        for (group, members) in groups {
            let names = names(own, group);
            let names: Vec<_> = names.iter().map(String::as_str).collect();
            if own + 1 == dimension {
                mesh.add_boundary(&names, members)
            } else {
                mesh.add_group(&names, members)
            }
        }
    }
    add_links(&mut mesh, &content.links, &points);
    Ok(mesh)
}

/// Gives a mesh one periodicity for each different map.
fn add_links(mesh: &mut CoarseMesh, links: &[Link], points: &[[f64; 3]]) {
    let mut maps: Vec<(Vec<f64>, Vec<usize>)> = Vec::new();
    for Link { map, pairs } in links {
        let Some([image, first]) = pairs.first().map(|pair| pair.map(|point| points[point as usize])) else {
            continue;
        };
        let translation = || {
            (0..12)
                .map(|k| if k % 4 == 3 { image[k / 4] - first[k / 4] } else { f64::from(k % 4 == k / 4) })
                .collect()
        };
        let map = map.get(..12).map_or_else(translation, <[f64]>::to_vec);
        let size: f64 = map.iter().skip(3).step_by(4).map(|shift| shift.abs()).sum();
        let is_same = |other: &[f64]| {
            (0..12).all(|k| (map[k] - other[k]).abs() <= 1e-9 * if k % 4 == 3 { size } else { 1.0 })
        };
        let place = maps.iter().position(|known| is_same(&known.0)).unwrap_or(maps.len());
        maps.extend((place == maps.len()).then(|| (map.clone(), Vec::new())));
        maps[place].1.extend(pairs.iter().map(|pair| pair[1] as usize));
    }
    for (map, sources) in maps {
        let rest = points[sources[0]];
        let apply = |x: &[f64]| {
            map.chunks(4)
                .take(x.len())
                .map(|row| row[3] + (0..3).map(|k| row[k] * x.get(k).unwrap_or(&rest[k])).sum::<f64>())
                .collect()
        };
        // Gmsh also copies meshes by maps that scale them, and those are no periodicity.
        _ = mesh.add_periodicity(sources, apply);
    }
}

fn sorted(corners: &[u32]) -> [u32; 8] {
    let mut key = [u32::MAX; 8];
    key[..corners.len()].copy_from_slice(corners);
    key[..corners.len()].sort_unstable();
    key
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
    if shape.is_simplex() {
        let corners: Vec<_> = shape.corners().map(|corner| points[cell[corner]]).collect();
        for (node, point) in cell.iter_mut().enumerate().filter(|(_, point)| **point == MISSING) {
            let functions = shape.linear().functions(shape.node_local(node));
            *point = points.len();
            points.push(
                [0, 1, 2].map(|axis| functions.interpolate(corners.iter().map(|corner| corner[axis])).0),
            );
        }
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

/// The cells' own dimension, unless they extend along a later axis. For a surface that is not flat,
/// gives instead the point that is furthest from its plane.
fn space_dimension<I: Iterator<Item = usize>>(
    dimension: usize,
    used: impl Fn() -> I,
    points: &[[f64; 3]],
) -> Result<usize, usize> {
    let origin = points[used().next().unwrap_or(0)];
    let arm = |point: usize| [0, 1, 2].map(|axis| points[point][axis] - origin[axis]);
    let reach = used()
        .map(arm)
        .fold([0.0; 3], |reach: [f64; 3], arm| [0, 1, 2].map(|axis| reach[axis].max(arm[axis].abs())));
    let size = reach.into_iter().fold(0.0, f64::max);
    let space = (dimension..3).rfind(|&axis| reach[axis] > 1e-10 * size).map_or(dimension, |axis| axis + 1);
    if (dimension, space) != (2, 3) {
        return Ok(space);
    }
    // Take out the two longest directions, and see what is left.
    let (mut directions, mut furthest) = (Vec::<[f64; 3]>::new(), (0.0, 0));
    let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    for _ in 0..3 {
        let rest = |point| {
            directions.iter().fold(arm(point).map(|x| x / size), |x, &unit| {
                [0, 1, 2].map(|k| x[k] - dot(x, unit) * unit[k])
            })
        };
        furthest = used()
            .map(|point| (dot(rest(point), rest(point)).sqrt(), point))
            .fold((0.0, 0), |best, own| if own.0 > best.0 { own } else { best });
        directions.push(rest(furthest.1).map(|x| x / furthest.0));
    }
    if furthest.0 > 1e-8 { Err(furthest.1) } else { Ok(space) }
}
