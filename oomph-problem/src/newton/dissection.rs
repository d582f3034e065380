//! The order of elimination, from the elements and their trees.

use oomph_assembly::Model;
use oomph_assembly::unstable::{Assembled, ModelParts};
use oomph_linalg::unstable::{Clique, Dissection, Sharing};
use oomph_mesh::unstable::MeshParts;

/// An element of a mesh: its tree, its lowest corner in that, and its unknowns.
type Placed<'a> = (usize, [u32; 3], &'a [u32]);

/// Sends each rank's elements to the first, as lists of numbers.
fn send_to_first(elements: &[Placed], sharing: &Sharing) -> Vec<(usize, Vec<u32>)> {
    let mut words = Vec::new();
    for &(tree, [x, y, z], unknowns) in elements {
        words.extend([tree as u32, x, y, z, unknowns.len() as u32]);
        words.extend(unknowns.iter().map(|&own| sharing.number(own as usize) as u32));
    }
    sharing.ranks().map_or(Vec::new(), |ranks| ranks.deliver(&[(0, words)]))
}

fn unpack(mut words: &[u32]) -> impl Iterator<Item = Placed<'_>> {
    std::iter::from_fn(move || {
        let (&[tree, x, y, z, count], rest) = words.split_first_chunk()?;
        let unknowns;
        (unknowns, words) = rest.split_at(count as usize);
        Some((tree as usize, [x, y, z], unknowns))
    })
}

/// On several ranks all call this together, and the first gets the order of all their unknowns.
pub(super) fn dissect(model: &Model, assembled: &Assembled, sharing: &Sharing) -> Option<Dissection> {
    model.meshes().first()?;
    let numbering = &assembled.numbering;
    // The order must not depend on when it is found, or a restarted run would round differently.
    let (mut centres, mut first_trees) = (Vec::new(), Vec::new());
    for mesh in model.meshes() {
        first_trees.push(centres.len());
        centres.extend_from_slice(mesh.first_centres());
    }
    let mut elements = Vec::with_capacity(numbering.element_count());
    for labelled in assembled.blocks(model, assembled.cut.as_deref()).ok()? {
        let Some((mesh, cells)) = labelled.mesh.zip(labelled.cells) else { continue };
        for index in 0..cells.len() {
            let id = model.meshes()[mesh].topology().ids()[cells.element(index)];
            elements.push((first_trees[mesh] + id.root(), id.origin(), numbering.unknowns(elements.len())));
        }
    }
    let numbered = |element| {
        numbering.unknowns(element).iter().map(|&own| sharing.number(own as usize) as u32).collect()
    };
    let generalised: Vec<Vec<_>> = (elements.len()..numbering.element_count()).map(numbered).collect();
    let received;
    if let Some(ranks) = sharing.ranks() {
        received = send_to_first(&elements, sharing);
        elements = received.iter().flat_map(|own| unpack(&own.1)).collect();
        if ranks.rank() > 0 {
            return None;
        }
    }

    let size = numbering.all_slots().len();
    let mut cliques: Vec<_> =
        elements.iter().map(|&(tree, corner, unknowns)| Clique::new(tree, corner, unknowns)).collect();
    if !generalised.is_empty() {
        // A generalised element is a tree of its own, placed at one that has its last unknown.
        let mut tree_of = vec![0; size];
        for &(tree, _, unknowns) in &elements {
            unknowns.iter().for_each(|&unknown| tree_of[unknown as usize] = tree);
        }
        for unknowns in &generalised {
            cliques.push(Clique::new(centres.len(), [0; 3], unknowns));
            centres.push(centres[unknowns.last().map_or(0, |&unknown| tree_of[unknown as usize])]);
        }
    }
    drop(elements);
    Some(Dissection::new(size, cliques, &centres))
}
