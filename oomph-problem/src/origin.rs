//! What the meshes can tell a linear solver.

use oomph_data::Store;
use oomph_linalg::{Clique, Dissection, Matrix, Origin};
use oomph_mesh::Mesh;

use crate::numbering::{Label, Numbering};

pub(crate) struct Discretisation<'a> {
    pub store: &'a Store,
    pub meshes: &'a [Mesh],
    pub numbering: &'a Numbering,
    pub labels: &'a [Label],
}

impl Discretisation<'_> {
    /// Appends a point near the middle of each of a mesh's roots.
    fn add_centres(&self, mesh: &Mesh, centres: &mut Vec<[f64; 3]>) {
        let (all, count) = (mesh.connectivity(), mesh.shape().node_count());
        let position = |k: usize| self.store.node(all.nodes[k]).map_or([0.0; 3], |node| node.position());
        let mut start = 0;
        for leaves in all.ids.chunk_by(|a, b| a.root() == b.root()) {
            let (first, last) = (position(start * count), position((start + leaves.len()) * count - 1));
            let mut centre = [0, 1, 2].map(|axis| 0.5 * (first[axis] + last[axis]));
            if leaves[0].is_simplex() {
                centre = mesh
                    .view(self.store)
                    .get(start + leaves.len() - 1)
                    .map_or(centre, |inner| inner.centre());
            }
            centres.push(centre);
            start += leaves.len();
        }
    }
}

impl Origin for Discretisation<'_> {
    fn dimension(&self) -> Option<usize> {
        self.meshes.iter().map(|mesh| mesh.shape().dimension()).max()
    }

    fn dissection(&self) -> Option<Dissection> {
        self.meshes.first()?;
        let (size, total) = (self.numbering.slots.len(), self.numbering.element_count());
        let (mut cliques, mut centres, mut trees) =
            (Vec::with_capacity(total), Vec::new(), Vec::with_capacity(total));
        for mesh in self.meshes {
            for block in mesh.blocks(self.store).ok()? {
                for index in 0..block.cells().len() {
                    let id = mesh.connectivity().ids[block.cells().element(index)];
                    let tree = centres.len() + id.root();
                    cliques.push(Clique::new(
                        tree,
                        id.grid_point(1, [0; 3]),
                        self.numbering.unknowns(cliques.len()),
                    ));
                    trees.push(tree);
                }
            }
            self.add_centres(mesh, &mut centres);
        }
        if cliques.len() < total {
            // A generalised element is a tree of its own, placed at one that has its last unknown.
            let mut tree_of = vec![0; size];
            for (element, &tree) in trees.iter().enumerate() {
                self.numbering.unknowns(element).iter().for_each(|&unknown| tree_of[unknown as usize] = tree);
            }
            for unknowns in (cliques.len()..total).map(|element| self.numbering.unknowns(element)) {
                cliques.push(Clique::new(centres.len(), [0; 3], unknowns));
                centres.push(centres[unknowns.last().map_or(0, |&unknown| tree_of[unknown as usize])]);
            }
        }
        Some(Dissection::new(size, cliques, &centres))
    }

    fn components(&self) -> Option<Vec<usize>> {
        let namesakes = Label::namesakes(self.labels);
        let all: Vec<_> = self.numbering.labels.iter().map(|&label| namesakes[usize::from(label)]).collect();
        let mut used = all.clone();
        used.sort_unstable();
        used.dedup();
        all.iter().map(|label| used.binary_search(label).ok()).collect()
    }

    fn has_room_for(&self, bytes: f64) -> bool {
        oomph_mesh::memory_short_of(bytes).is_none()
    }

    fn own_rows(&self) -> Option<std::ops::Range<usize>> {
        self.numbering.own_rows.clone()
    }

    fn prolongations(&self) -> Vec<Matrix> {
        crate::hierarchy::prolongations(self)
    }
}
