//! The blocks of all meshes and elements in one list, with the field that each local value belongs to.

use oomph_data::Store;
use oomph_element::Interpolation;
use oomph_kernel::{Block, Cells, FiniteBlock, GeneralisedBlock, Storage};
use oomph_mesh::Mesh;
use oomph_mesh::unstable::{FaceOwner, Form, MeshParts};

use super::cut::Cut;
use crate::error::{AssemblyError, require};
use crate::model::Model;

/// One component of a field of one mesh. Label 0 stands for every value that is in no field.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Label {
    /// The mesh's index.
    pub mesh: Option<usize>,
    /// The field's name.
    pub field: String,
    /// None for higher monomials and Hermite slopes, which are no part of a constant.
    pub component: Option<usize>,
    /// If the field is a position, how far the undeformed one is from it.
    pub reference: Option<usize>,
}

impl Label {
    /// For each label, the first with its name and component. Meshes may share nodes, and so fields.
    pub fn namesakes(labels: &[Label]) -> Vec<u16> {
        let first = |own: &Label| {
            labels
                .iter()
                .take_while(|other| (&other.field, other.component) != (&own.field, own.component))
                .count()
        };
        labels.iter().map(|own| first(own) as u16).collect()
    }

    /// Its field, for messages.
    pub fn describe(&self, labels: &[Label]) -> String {
        let elsewhere = labels.iter().any(|other| other.field == self.field && other.mesh != self.mesh);
        match self.mesh {
            None => "a value outside the meshes".into(),
            Some(mesh) if elsewhere => format!("`{}` on mesh {mesh}", self.field),
            Some(_) => format!("`{}`", self.field),
        }
    }
}

/// A block of elements, with the label of each of their local values. Any further ones get label 0.
pub struct Labelled<'a> {
    /// What the kernels evaluate.
    pub block: Box<dyn Block + 'a>,
    /// Indices into the labels of all blocks.
    pub labels: Vec<u16>,
    /// Its mesh's index, unless it is of generalised elements.
    pub mesh: Option<usize>,
    /// For a face mesh: which, and the local values that it adds to.
    pub(crate) faces: Option<(FaceOwner<'a>, Vec<bool>)>,
    /// Its elements, if it has a mesh.
    pub cells: Option<Cells<'a>>,
}

/// The label of each local value of a block of a mesh. New ones are added to those `known`.
fn labels_of(block: &FiniteBlock, index: usize, mesh: &Mesh, known: &mut Vec<Label>) -> Vec<u16> {
    let (layout, mut labels) = (block.cells().layout(), Vec::new());
    for space in &layout.spaces()[..mesh.layout().spaces().len()] {
        let width = space.field.components();
        let is_internal = matches!(space.storage, Storage::Internal { .. });
        let is_position = space.field.interpolation() == Interpolation::Position;
        for local in 0..space.local_count() {
            let varying = if is_internal { local } else { local % space.run() } >= width;
            let label = Label {
                mesh: Some(index),
                field: space.field.name().into(),
                component: (!varying).then_some(local % width),
                reference: is_position.then(|| layout.reference_offset()),
            };
            labels.push(known.iter().rposition(|other| *other == label).unwrap_or_else(|| {
                known.push(label);
                known.len() - 1
            }) as u16);
        }
    }
    labels
}

/// The blocks of each mesh and then the generalised elements, with the labels that they use.
///
/// With a `cut`, they have only one rank's elements.
pub(crate) fn labelled_blocks<'a>(
    model: &'a Model,
    store: &'a Store,
    moving: &[bool],
    cut: Option<&'a Cut>,
) -> Result<(Vec<Labelled<'a>>, Vec<Label>), AssemblyError> {
    let mut all = Vec::new();
    let mut known = vec![Label { field: "global data".into(), ..Label::default() }];
    for (index, (mesh, &moving)) in model.meshes.iter().zip(moving).enumerate() {
        for Form { block, owner } in mesh.discrete().forms(store)? {
            let block = match cut.and_then(|cut| cut.of_blocks.get(all.len())) {
                Some(own) => block.only(own),
                None => block,
            };
            all.push(Labelled {
                labels: labels_of(&block, index, mesh, &mut known),
                mesh: Some(index),
                faces: owner.map(|owner| (owner, block.tested())),
                cells: Some(*block.cells()),
                block: Box::new(block.with_moving_geometry(moving)?),
            });
        }
    }
    require(known.len() <= 1 << 16, || "the meshes have more than 65,535 components between them".into())?;
    let elements = if cut.is_none_or(|cut| cut.rank == 0) { &model.elements[..] } else { &[] };
    let block = Box::new(GeneralisedBlock::new(store, elements)?);
    all.push(Labelled { block, labels: Vec::new(), mesh: None, faces: None, cells: None });
    Ok((all, known))
}
