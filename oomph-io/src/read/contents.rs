//! What a mesh file says, in any format.

use rustc_hash::FxHashMap;

use super::collapsed::reduced;
use super::kind::Kind;

/// Elements of one kind that are in the same groups.
pub(super) struct Block {
    pub kind: Kind,
    pub groups: Vec<i64>,
    /// The indices among the points of one element after another.
    pub nodes: Vec<u32>,
}

impl Block {
    /// The corners of each element.
    pub fn corners(&self) -> impl Iterator<Item = &[u32]> + Clone {
        self.nodes.chunks_exact(self.kind.nodes).map(|nodes| &nodes[..self.kind.corners()])
    }
}

/// An entity whose mesh is the image of another's.
pub(super) struct Link {
    /// The rows of the affine map to it, if the file has them.
    pub map: Vec<f64>,
    /// Each of its points, with the other's.
    pub pairs: Vec<[u32; 2]>,
}

#[derive(Default)]
pub(super) struct Contents {
    pub points: Vec<[f64; 3]>,
    pub blocks: Vec<Block>,
    /// The name of a group and then any aliases, by its number and, unless it is for any, its dimension.
    pub names: FxHashMap<(i64, Option<usize>), Vec<String>>,
    /// Whether the groups' numbers are only the reader's own, so that they do not answer to them.
    pub hides_numbers: bool,
    /// Groups of points with their names. Each stands for the faces, or else the edges, between them.
    pub node_sets: Vec<(Vec<String>, Vec<u32>)>,
    pub links: Vec<Link>,
    /// Whether an element may be listed more than once.
    pub may_repeat: bool,
    /// Whether the file may hold only a body's boundary, and cannot say so.
    pub may_lack_body: bool,
    pub warnings: Vec<String>,
}

impl Contents {
    /// Adds an element, which may be a collapsed one.
    pub fn push_reduced(&mut self, kind: Kind, groups: &[i64], nodes: &[u32]) {
        match reduced(kind, nodes) {
            Some((kind, nodes)) => self.push(kind, groups, nodes),
            None => self.push(kind, groups, nodes.iter().copied()),
        }
    }

    /// Adds an element, to the last block if that is alike.
    pub fn push(&mut self, kind: Kind, groups: &[i64], nodes: impl IntoIterator<Item = u32>) {
        if self.blocks.last().is_none_or(|block| block.kind != kind || block.groups != groups) {
            self.blocks.push(Block { kind, groups: groups.to_vec(), nodes: Vec::new() });
        }
        if let Some(block) = self.blocks.last_mut() {
            block.nodes.extend(nodes);
        }
    }

    /// The highest dimension of an element.
    pub fn dimension(&self) -> usize {
        let filled = self.blocks.iter().filter(|block| !block.nodes.is_empty());
        filled.map(|block| block.kind.cell.dimension()).max().unwrap_or(0)
    }

    /// The blocks of one dimension.
    pub fn of_dimension(&self, dimension: usize) -> impl Iterator<Item = &Block> + Clone {
        self.blocks
            .iter()
            .filter(move |block| block.kind.cell.dimension() == dimension && !block.nodes.is_empty())
    }

    /// All that a group answers to.
    pub fn names_of(&self, group: i64, dimension: usize) -> Vec<String> {
        let own = self.names.get(&(group, Some(dimension))).or(self.names.get(&(group, None)));
        let names = own.into_iter().flatten().filter(|name| !name.is_empty()).cloned();
        names.chain((!self.hides_numbers).then(|| group.to_string())).collect()
    }
}

/// Fails unless a point is finite.
pub(super) fn finite(point: [f64; 3]) -> Result<[f64; 3], String> {
    if point.iter().all(|x| x.is_finite()) { Ok(point) } else { Err(format!("a node is at {point:?}")) }
}
