//! From a file's nodes, elements and groups to a coarse mesh.

use std::collections::BTreeMap;

use oomph_element::Cell;
use oomph_mesh::CoarseMesh;
use rustc_hash::FxHashMap;

use super::complete::Completion;
use super::contents::{Contents, Link};
use super::groups::{add_groups, is_like_a_boundary, sorted};
use super::kind::Kind;
use crate::error::IoError;

/// The order in which cells of different shapes are numbered.
const CELLS: [Cell; 7] = [
    Cell::Line,
    Cell::Quadrilateral,
    Cell::Triangle,
    Cell::Brick,
    Cell::Prism,
    Cell::Pyramid,
    Cell::Tetrahedron,
];

pub(super) const NO_BODY: &str = "Gmsh saves only the elements of physical groups; if this is a body's boundary, give the body a physical group too";

/// `source` names the file in warnings.
pub(super) fn coarse_mesh(mut contents: Contents, source: &str) -> Result<CoarseMesh, IoError> {
    let (dimension, mut points) = (contents.dimension(), std::mem::take(&mut contents.points));
    let blocks = contents.of_dimension(dimension);
    let degree = blocks.clone().map(|block| block.kind.degree).max().unwrap_or(1);
    let (mut all, mut count) = (Vec::new(), 0);
    let (mut seen, mut regions) = (FxHashMap::default(), BTreeMap::<i64, Vec<usize>>::new());
    let mut completions = FxHashMap::default();
    for shape in CELLS.into_iter().filter_map(|cell| Kind::shape_of(cell, degree)) {
        let mut cells = Vec::new();
        for block in blocks.clone().filter(|block| block.kind.cell == shape.cell()) {
            let completion =
                completions.entry(block.kind).or_insert_with(|| Completion::new(block.kind, shape));
            for (given, corners) in block.nodes.chunks(block.kind.nodes).zip(block.corners()) {
                let cell =
                    if contents.may_repeat { *seen.entry(sorted(corners)).or_insert(count) } else { count };
                block.groups.iter().for_each(|&group| regions.entry(group).or_default().push(cell));
                if cell == count {
                    completion.add(given, &mut points, &mut cells);
                    count += 1;
                }
            }
        }
        all.extend((!cells.is_empty()).then_some((shape, cells)));
    }
    let Some(((shape, cells), others)) = all.split_first() else {
        let message = "the file has no lines, surface or volume elements; mesh the geometry before saving it";
        return Err(IoError::Format(message.into()));
    };
    let (space, offset) =
        find_space(dimension, all.iter().flat_map(|own| &own.1).map(|&point| points[point]));
    let coordinates: Vec<_> = points.iter().flat_map(|point| &point[..space]).copied().collect();
    let mut mesh = CoarseMesh::curved(*shape, space, &coordinates, cells)?;
    others.iter().try_for_each(|(shape, cells)| mesh.add_cells(*shape, cells))?;
    mesh.orient()?;
    mesh.set_offset(offset);
    mesh.set_source(source);

    for (group, cells) in regions {
        let names = contents.names_of(group, dimension);
        mesh.add_region(&names.iter().map(String::as_str).collect::<Vec<_>>(), cells)?;
    }
    let mut warnings = add_groups(&mut mesh, &contents, &all);
    if contents.may_lack_body && dimension < space && is_like_a_boundary(&all) {
        warnings.push(format!("the file has only {}. {NO_BODY}", ["curves", "surfaces"][dimension - 1]));
    }
    contents.warnings.iter().chain(&warnings).for_each(|warning| log::warn!("{source}: {warning}"));
    add_links(&mut mesh, &contents.links, &points);
    Ok(mesh)
}

/// The dimension of space, which is the cells' own unless their points extend along a later axis; and where they are
/// along the axes beyond that.
fn find_space(dimension: usize, mut points: impl Iterator<Item = [f64; 3]>) -> (usize, [f64; 3]) {
    let origin = points.next().unwrap_or_default();
    let reach =
        points.fold([0.0; 3], |reach: [f64; 3], x| [0, 1, 2].map(|k| reach[k].max((x[k] - origin[k]).abs())));
    let least = 1e-10 * reach.into_iter().fold(0.0, f64::max);
    let space = (dimension..3).rfind(|&axis| reach[axis] > least).map_or(dimension, |axis| axis + 1);
    (space, origin.map(|x| if x.abs() > least { x } else { 0.0 }))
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
