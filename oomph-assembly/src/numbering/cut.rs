//! The elements that one of several processes takes.

use oomph_mesh::Mesh;
use oomph_mesh::unstable::partition;

use super::labels::Labelled;

/// Each mesh is cut by itself. A face goes with its element, and the first rank has the generalised elements.
pub struct Cut {
    /// This process's rank, and the number of ranks.
    pub(crate) rank: usize,
    pub(crate) count: usize,
    /// For each mesh, the rank of each element.
    ranks: Vec<Vec<u32>>,
    /// For each block of a mesh, the indices in that mesh of this rank's elements.
    pub(crate) of_blocks: Vec<Vec<u32>>,
}

impl Cut {
    /// For the whole `blocks` of these meshes.
    pub(crate) fn new(meshes: &[Mesh], blocks: &[Labelled], [rank, count]: [usize; 2]) -> Self {
        let ranks: Vec<_> = meshes.iter().map(|mesh| partition(mesh, count)).collect();
        let own = |labelled: &Labelled| {
            let (mesh, cells) = labelled.mesh.zip(labelled.cells)?;
            Some(cells.elements_where(|element| ranks[mesh][element] as usize == rank))
        };
        Cut { rank, count, of_blocks: blocks.iter().filter_map(own).collect(), ranks }
    }

    /// Whether these meshes have as many elements as those that it was made for.
    pub(crate) fn fits(&self, meshes: &[Mesh]) -> bool {
        meshes.iter().map(Mesh::element_count).eq(self.ranks.iter().map(Vec::len))
    }

    /// The rank of an element of a whole block.
    pub(crate) fn rank_of(&self, labelled: &Labelled, index: usize) -> u32 {
        labelled.mesh.zip(labelled.cells).map_or(0, |(mesh, cells)| self.ranks[mesh][cells.element(index)])
    }

    /// Whether an element of a mesh is this rank's.
    pub fn has(&self, mesh: usize, element: usize) -> bool {
        self.ranks[mesh][element] as usize == self.rank
    }
}
