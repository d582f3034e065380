//! What the meshes can tell a linear solver.

use super::dissection::dissect;
use crate::context::Context;
use crate::error::ProblemError;
use oomph_assembly::Model;
use oomph_assembly::unstable::{Assembled, Label};
use oomph_data::{NodeId, Store};
use oomph_kernel::{Space, Storage};
use oomph_linalg::unstable::{Dissection, Sharing};
use oomph_linalg::{Matrix, Origin};
use oomph_mesh::Mesh;
use oomph_mesh::unstable::{MeshParts, memory_short_of};

/// Beyond so many components, a vector for each takes too much memory.
const MOST_COMPONENTS: usize = 12;

pub(crate) struct Meshes<'a> {
    model: &'a Model,
    is_running: bool,
    sharing: &'a Sharing,
    store: &'a Store,
    meshes: &'a [Mesh],
    pub assembled: &'a Assembled,
}

impl<'a> Meshes<'a> {
    pub fn of(cx: &'a Context) -> Result<Self, ProblemError> {
        Ok(Meshes {
            model: &cx.model,
            store: cx.store(),
            meshes: cx.meshes(),
            assembled: cx.current()?,
            sharing: cx.sharing(),
            is_running: cx.is_running(),
        })
    }

    /// Visits each unknown at a node, with that node, its field and which of the field's components it is.
    pub fn for_each_nodal(&self, mut visit: impl FnMut(usize, NodeId, &Space, usize)) {
        for mesh in self.meshes {
            for space in mesh.layout().spaces().iter().filter(|space| space.is_primary()) {
                let Storage::Nodal { offset, .. } = space.storage else { continue };
                for (&node, k) in
                    mesh.nodes().iter().flat_map(|node| (0..space.field.components()).map(move |k| (node, k)))
                {
                    let slot = self.store.first_slot(node).offset(offset + k);
                    if let Some(unknown) = self.assembled.numbering.place_of(self.store.slots(), slot) {
                        visit(unknown, node, space, k);
                    }
                }
            }
        }
    }

    /// For each unknown, a number from 0 for its class, given the first label of the class of each label.
    fn classes(&self, firsts: &[u16]) -> Vec<usize> {
        let of_unknowns =
            self.assembled.numbering.labels.iter().map(|&label| usize::from(firsts[usize::from(label)]));
        let mut is_used = vec![false; firsts.len()];
        for label in self.assembled.numbering.used_labels() {
            is_used[usize::from(firsts[usize::from(label)])] = true;
        }
        let numbers: Vec<_> =
            (0..firsts.len()).map(|first| is_used[..first].iter().filter(|&&used| used).count()).collect();
        of_unknowns.map(|first| numbers[first]).collect()
    }
}

impl Origin for Meshes<'_> {
    fn dimension(&self) -> Option<usize> {
        self.meshes.iter().map(|mesh| mesh.shape().dimension()).max()
    }

    fn dissection(&self) -> Option<Dissection> {
        dissect(self.model, self.assembled, self.sharing)
    }

    fn components(&self) -> Option<Vec<usize>> {
        Some(self.classes(&Label::namesakes(&self.assembled.labels)))
    }

    fn fields(&self) -> Option<Vec<usize>> {
        let labels = &self.assembled.labels;
        let first = |own: &Label| labels.iter().take_while(|other| other.field != own.field).count();
        Some(self.classes(&labels.iter().map(|own| first(own) as u16).collect::<Vec<_>>()))
    }

    fn nodes(&self) -> Option<Vec<usize>> {
        let mut all: Vec<_> =
            (self.store.node_bound()..).take(self.assembled.numbering.slots.len()).collect();
        self.for_each_nodal(|unknown, node, _, _| all[unknown] = node.index());
        Some(all)
    }

    /// A constant in each component, and the rotations of each vector.
    fn near_null_space(&self) -> Vec<Vec<f64>> {
        let components = self.components().unwrap_or_default();
        let count = self.sharing.class_count(&components);
        let Some(mesh) = self.meshes.first().filter(|_| (2..=MOST_COMPONENTS).contains(&count)) else {
            return Vec::new();
        };
        let mut all: Vec<Vec<_>> =
            (0..count).map(|own| components.iter().map(|&other| f64::from(own == other)).collect()).collect();
        let (origin, dimension) =
            (mesh.first_centres().first().copied().unwrap_or_default(), mesh.dimension());
        let planes = [[0, 1], [0, 2], [1, 2]].into_iter().filter(|plane| plane[1] < dimension);
        all.extend(planes.map(|[a, b]| {
            let mut rotation = vec![0.0; components.len()];
            self.for_each_nodal(|unknown, node, space, k| {
                let Some(node) = self.store.node(node).ok().filter(|_| space.field.components() == dimension)
                else {
                    return;
                };
                let arm = |axis: usize| node.position()[axis] - origin[axis];
                rotation[unknown] = f64::from(k == b) * arm(a) - f64::from(k == a) * arm(b);
            });
            rotation
        }));
        all
    }

    fn mass_matrix(&self) -> Option<Matrix> {
        self.assembled.gram_matrix(self.model).ok()
    }

    fn is_repeated(&self) -> bool {
        self.is_running
    }

    fn is_graded(&self) -> bool {
        self.meshes
            .iter()
            .any(|mesh| mesh.topology().ids().windows(2).any(|pair| pair[0].level() != pair[1].level()))
    }

    fn has_room_for(&self, bytes: f64) -> bool {
        memory_short_of(bytes).is_none()
    }

    fn prolongations(&self) -> Vec<Matrix> {
        self.assembled.prolongations(self.store, self.meshes)
    }

    fn shared_prolongations(&self) -> Vec<(Matrix, Vec<usize>)> {
        self.assembled.shared_prolongations(self.store, self.meshes)
    }
}
