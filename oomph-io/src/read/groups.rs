//! From a file's groups of faces, edges and nodes to a mesh's boundaries.

use std::collections::BTreeMap;

use oomph_element::Shape;
use oomph_mesh::CoarseMesh;
use rustc_hash::{FxHashMap, FxHashSet};

use super::contents::Contents;

/// Each shape, with the points of one of its cells after another.
type Cells = [(Shape, Vec<usize>)];

pub(super) fn sorted(corners: &[u32]) -> [u32; 8] {
    let mut key = [u32::MAX; 8];
    key[..corners.len()].copy_from_slice(corners);
    key[..corners.len()].sort_unstable();
    key
}

/// Each cell's shape and corners.
fn corners(all: &Cells) -> impl Iterator<Item = (Shape, Vec<usize>)> {
    all.iter().flat_map(|(shape, cells)| {
        let corners: Vec<_> = shape.corners().collect();
        cells.chunks(shape.node_count()).map(move |cell| (*shape, corners.iter().map(|&k| cell[k]).collect()))
    })
}

/// The sorted corners of each face of a cell.
fn faces(shape: Shape, corners: &[usize]) -> impl Iterator<Item = Vec<usize>> {
    (0..shape.face_count()).map(move |face| {
        let mut points: Vec<_> = shape.cell().face_corners(face).iter().map(|&k| corners[k]).collect();
        points.sort_unstable();
        points
    })
}

/// Adds the groups of lower dimension than the cells. Returns any warnings.
pub(super) fn add_groups(mesh: &mut CoarseMesh, contents: &Contents, cells: &Cells) -> Vec<String> {
    let (dimension, mut taken) = (contents.dimension(), FxHashSet::default());
    let mut add = |names: &[String], members: Vec<Vec<usize>>, are_faces: bool, is_second: bool| {
        let is_new = names.first().is_some_and(|name| taken.insert(name.clone()));
        let names: Vec<_> = names.iter().map(String::as_str).collect();
        match are_faces {
            _ if is_second && !is_new => {}
            true => mesh.add_boundary(&names, members),
            false => mesh.add_group(&names, members),
        }
    };
    for own in (0..dimension).rev() {
        let mut groups = BTreeMap::<i64, Vec<Vec<usize>>>::new();
        for block in contents.of_dimension(own) {
            let members =
                block.corners().map(|corners| corners.iter().map(|&point| point as usize).collect());
            block.groups.iter().for_each(|&group| groups.entry(group).or_default().extend(members.clone()));
        }
        for (group, members) in groups {
            add(&contents.names_of(group, own), members, own + 1 == dimension, false);
        }
    }
    if !contents.node_sets.is_empty() {
        let around = Around::new(cells);
        for (names, points) in &contents.node_sets {
            let (members, are_faces) = around.between(points);
            if !members.is_empty() {
                add(names, members, are_faces, true);
            }
        }
    }
    let warning = "a group is called `all`, but that name means the whole boundary; give the group another name, or \
                   call it by its number";
    taken.contains("all").then(|| warning.to_owned()).into_iter().collect()
}

fn sorted_once<T: Ord>(mut all: Vec<T>) -> Vec<T> {
    all.sort_unstable();
    all.dedup();
    all
}

/// The cells at each corner point.
struct Around {
    cells: Vec<(Shape, Vec<usize>)>,
    at_points: FxHashMap<usize, Vec<usize>>,
}

impl Around {
    fn new(all: &Cells) -> Self {
        let (cells, mut at_points) = (corners(all).collect::<Vec<_>>(), FxHashMap::<_, Vec<_>>::default());
        for (index, (_, corners)) in cells.iter().enumerate() {
            corners.iter().for_each(|&point| at_points.entry(point).or_default().push(index));
        }
        Around { cells, at_points }
    }

    /// What lies between some points, and whether it is faces.
    ///
    /// It is the outer faces if those reach every point that is a corner. Otherwise it is edges, and any points on none.
    fn between(&self, points: &[u32]) -> (Vec<Vec<usize>>, bool) {
        let points = points.iter().map(|&point| point as usize);
        let points = sorted_once(points.filter(|point| self.at_points.contains_key(point)).collect());
        let near = sorted_once(points.iter().flat_map(|point| &self.at_points[point]).copied().collect());
        let is_between = |member: &Vec<usize>| member.iter().all(|point| points.binary_search(point).is_ok());
        let (mut all, mut edges) = (Vec::new(), Vec::new());
        for (shape, corners) in near.into_iter().map(|cell| &self.cells[cell]) {
            all.extend(faces(*shape, corners).filter(is_between));
            let own = shape.cell().edges().iter().map(|ends| ends.map(|k| corners[k]));
            edges.extend(own.map(|[a, b]| vec![a.min(b), a.max(b)]).filter(is_between));
        }
        all.sort_unstable();
        let outer: Vec<_> =
            all.chunk_by(Vec::eq).filter(|copies| copies.len() == 1).flatten().cloned().collect();
        let edges = sorted_once(edges);
        let missed = |members: &mut dyn Iterator<Item = &Vec<usize>>| {
            let reached: FxHashSet<_> = members.flatten().copied().collect();
            points
                .iter()
                .filter(|point| !reached.contains(point))
                .map(|&point| vec![point])
                .collect::<Vec<_>>()
        };
        if missed(&mut outer.iter()).is_empty() {
            return (outer, true);
        }
        let lone = missed(&mut edges.iter());
        (edges.into_iter().chain(lone).collect(), false)
    }
}

/// Whether cells are closed, or in several pieces, as the saved parts of a body's boundary would be.
pub(super) fn is_like_a_boundary(all: &Cells) -> bool {
    let around = Around::new(all);
    let (mut reached, mut waiting) = (FxHashSet::from_iter([0]), vec![0]);
    while let Some(cell) = waiting.pop() {
        let near = around.cells[cell].1.iter().flat_map(|point| &around.at_points[point]);
        waiting.extend(near.filter(|&&other| reached.insert(other)));
    }
    let mut open = FxHashSet::default();
    for face in around.cells.iter().flat_map(|(shape, corners)| faces(*shape, corners)) {
        if !open.remove(&face) {
            open.insert(face);
        }
    }
    open.is_empty() || reached.len() < around.cells.len()
}
