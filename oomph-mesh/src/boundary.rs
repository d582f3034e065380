//! Named boundaries, their faces and nodes, and boundary coordinates.
//!
//! A boundary is a set of faces of the roots. Which elements and nodes are on it follows from
//! their places in the trees, so refinement has nothing to keep up to date.

use std::sync::Arc;

use oomph_data::NodeId;
use oomph_element::Shape;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{MeshError, require};
use crate::{ElementId, ElementView, Mesh, MeshView};

/// A choice of a mesh's faces. A string converts to [`Named`](Self::Named), and `"all"` to `All`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// Every outer face, named or not.
    All,
    /// The boundary with this name.
    Named(String),
    /// The faces of any of these.
    AnyOf(Vec<Boundary>),
    /// The faces of the first that the second does not have.
    Except(Box<Boundary>, Box<Boundary>),
}

impl Boundary {
    /// These faces without those of `other`.
    pub fn except(self, other: impl Into<Boundary>) -> Boundary {
        Boundary::Except(Box::new(self), Box::new(other.into()))
    }

    /// Its names, for messages.
    pub(crate) fn describe(&self) -> String {
        match self {
            Boundary::All => "`all`".into(),
            Boundary::Named(name) => format!("`{name}`"),
            Boundary::AnyOf(parts) => {
                crate::error::list(&parts.iter().map(Self::describe).collect::<Vec<_>>())
            }
            Boundary::Except(kept, left_out) => match left_out.describe() {
                none if none.is_empty() => kept.describe(),
                left_out => format!("{} without {left_out}", kept.describe()),
            },
        }
    }
}

impl From<&str> for Boundary {
    fn from(name: &str) -> Self {
        if name == "all" { Boundary::All } else { Boundary::Named(name.to_owned()) }
    }
}

impl<const N: usize> From<[&str; N]> for Boundary {
    fn from(names: [&str; N]) -> Self {
        Boundary::AnyOf(names.map(Boundary::from).to_vec())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct RootFace {
    pub root: usize,
    pub face: usize,
    /// The boundary coordinates at the face's corners.
    pub coordinates: Option<Vec<[f64; 2]>>,
}

#[derive(Clone, Debug)]
pub(crate) struct NamedBoundary {
    /// Its name, then any aliases.
    names: Vec<String>,
    /// Once in a mesh, sorted by root and face.
    pub faces: Vec<RootFace>,
}

impl NamedBoundary {
    pub fn new(names: Vec<String>, faces: Vec<RootFace>) -> Self {
        NamedBoundary { names, faces }
    }

    fn find(&self, element: ElementId, face: usize) -> Option<&RootFace> {
        let index = self.faces.binary_search_by_key(&(element.root(), face), |face| (face.root, face.face));
        index.ok().filter(|_| element.touches(face)).map(|index| &self.faces[index])
    }
}

/// The entry with a name, its own before any alias; or else a description of each entry.
pub(crate) fn best_match<'a>(
    entries: impl Iterator<Item = &'a [String]> + Clone,
    name: &str,
) -> Result<usize, Vec<String>> {
    let ranked = entries
        .clone()
        .enumerate()
        .filter_map(|(index, names)| Some((names.iter().position(|own| own == name)?, index)));
    ranked.min().map(|(_, index)| index).ok_or_else(|| entries.map(|names| names.join(" = ")).collect())
}

/// For each root, one bit for each chosen face.
#[derive(Clone, Debug)]
pub(crate) struct FaceSet(Vec<u8>);

/// The elements of one shape that have the face of one number in a set.
#[derive(Clone, Debug)]
pub(crate) struct FaceGroup {
    pub part: usize,
    pub shape: Shape,
    pub face: usize,
    pub elements: Vec<u32>,
}

impl FaceGroup {
    /// The same group with only some of its elements.
    pub fn only(&self, keep: impl Fn(u32) -> bool) -> FaceGroup {
        FaceGroup {
            elements: self.elements.iter().copied().filter(|&element| keep(element)).collect(),
            ..*self
        }
    }
}

impl FaceSet {
    /// The groups that are not empty, in a mesh of this `main` shape.
    pub fn groups(&self, ids: &[ElementId], main: Shape) -> Vec<FaceGroup> {
        let group = |k: usize| FaceGroup {
            part: k / 6,
            shape: if k < 6 { main } else { main.to_simplex() },
            face: k % 6,
            elements: Vec::new(),
        };
        let mut groups: Vec<_> = (0..12).map(group).collect();
        for (index, id) in ids.iter().enumerate().filter(|(_, id)| self.0[id.root()] != 0) {
            for face in (0..6).filter(|&face| self.0[id.root()] >> face & 1 == 1 && id.touches(face)) {
                groups[6 * usize::from(id.shape(main) != main) + face].elements.push(index as u32);
            }
        }
        groups.retain(|group| !group.elements.is_empty());
        groups
    }
}

impl Mesh {
    /// The name of each boundary.
    pub fn boundary_names(&self) -> impl Iterator<Item = &str> {
        self.boundaries.iter().filter_map(|boundary| boundary.names.first()).map(String::as_str)
    }

    /// Adds boundaries. One with the name of an earlier one joins it.
    pub(crate) fn add_named_boundaries(&mut self, more: impl IntoIterator<Item = NamedBoundary>) {
        let all = Arc::make_mut(&mut self.boundaries);
        let mut places: FxHashMap<_, _> =
            all.iter().enumerate().map(|(place, known)| (known.names.first().cloned(), place)).collect();
        for boundary in more {
            let place = *places.entry(boundary.names.first().cloned()).or_insert(all.len());
            match all.get_mut(place) {
                Some(known) => {
                    known.names.extend(boundary.names.into_iter().skip(1));
                    known.faces.extend(boundary.faces);
                }
                None => all.push(boundary),
            }
        }
        all.iter_mut().for_each(|boundary| boundary.faces.sort_by_key(|face| (face.root, face.face)));
    }

    /// Names the outer faces of the first elements whose nodes all pass `test`; fails if none do.
    pub fn name_boundary(
        &mut self,
        store: &oomph_data::Store,
        name: &str,
        test: impl Fn(&[f64]) -> bool,
    ) -> Result<(), MeshError> {
        let mut chosen = self.roots.outer.clone();
        for face in self.view(store).faces(Boundary::All)? {
            if !face
                .nodes()
                .all(|id| store.node(id).is_ok_and(|node| test(&node.position()[..self.dimension()])))
            {
                chosen[face.element.id().root()] &= !(1 << face.face);
            }
        }
        let all = (0..chosen.len())
            .flat_map(|root| (0..6).map(move |face| RootFace { root, face, coordinates: None }));
        let faces: Vec<_> = all.filter(|f| chosen[f.root] >> f.face & 1 == 1).collect();
        require(!faces.is_empty(), || format!("no outer face passes the test for boundary `{name}`"))?;
        self.add_named_boundaries([NamedBoundary::new(vec![name.to_owned()], faces)]);
        Ok(())
    }

    pub(crate) fn named_boundary(&self, name: &str) -> Result<&NamedBoundary, MeshError> {
        Ok(&self.boundaries[self.boundary_index(name)?])
    }

    fn boundary_index(&self, name: &str) -> Result<usize, MeshError> {
        best_match(self.boundaries.iter().map(|boundary| &boundary.names[..]), name).map_err(|mut known| {
            known.push("all".into());
            MeshError::UnknownBoundary { name: name.to_owned(), known }
        })
    }

    /// Gives a named boundary coordinates, which are `of` the position at the corners of the first
    /// elements and interpolated between. In two dimensions the second is ignored. Fails if it is unknown.
    pub fn set_boundary_coordinates(
        &mut self,
        store: &oomph_data::Store,
        name: &str,
        of: impl Fn(&[f64]) -> [f64; 2],
    ) -> Result<(), MeshError> {
        let (index, view, ids) = (self.boundary_index(name)?, self.view(store), &self.connectivity.ids);
        let corners = |face: &RootFace| {
            let shape = ids[ids.partition_point(|id| id.root() < face.root)].shape(self.shape()).linear();
            let at_corner = |corner| {
                let leaf = view.element_at(ElementId::find(
                    ids,
                    face.root,
                    shape.dimension(),
                    shape.node_local(corner),
                ));
                of(&leaf.mapping(leaf.id().local_of_root(shape.node_local(corner))).position()
                    [..self.dimension()])
            };
            RootFace { coordinates: Some(shape.face_nodes(face.face).map(at_corner).collect()), ..*face }
        };
        let faces = self.boundaries[index].faces.iter().map(corners).collect();
        Arc::make_mut(&mut self.boundaries)[index].faces = faces;
        Ok(())
    }

    pub(crate) fn face_set(&self, boundary: &Boundary) -> Result<FaceSet, MeshError> {
        let mut bits = vec![0; self.roots.len()];
        match boundary {
            Boundary::All => bits.copy_from_slice(&self.roots.outer),
            Boundary::Named(name) => {
                self.named_boundary(name)?.faces.iter().for_each(|f| bits[f.root] |= 1 << f.face)
            }
            Boundary::AnyOf(parts) => {
                for part in parts {
                    bits.iter_mut().zip(self.face_set(part)?.0).for_each(|(bits, more)| *bits |= more);
                }
            }
            Boundary::Except(kept, left_out) => {
                bits = self.face_set(kept)?.0;
                bits.iter_mut().zip(self.face_set(left_out)?.0).for_each(|(bits, fewer)| *bits &= !fewer);
            }
        }
        Ok(FaceSet(bits))
    }

    pub(crate) fn face_groups(&self, boundary: &Boundary) -> Result<Vec<FaceGroup>, MeshError> {
        Ok(self.face_set(boundary)?.groups(&self.connectivity.ids, self.shape()))
    }

    /// Whether an element's face is on the outside or on a named boundary.
    #[doc(hidden)]
    pub fn is_boundary_face(&self, element: ElementId, face: usize) -> bool {
        self.roots.is_outer(element, face) || self.boundaries.iter().any(|b| b.find(element, face).is_some())
    }

    /// The nodes on a boundary, each once.
    pub fn boundary_nodes(&self, boundary: impl Into<Boundary>) -> Result<Vec<NodeId>, MeshError> {
        let (mut nodes, mut seen) = (Vec::new(), FxHashSet::default());
        for FaceGroup { shape, face, elements, .. } in self.face_groups(&boundary.into())? {
            let on_face: Vec<_> = shape.face_nodes(face).collect();
            for element in elements {
                nodes.extend(
                    on_face.iter().map(|&k| self.nodes_of(element as usize)[k]).filter(|&id| seen.insert(id)),
                );
            }
        }
        Ok(nodes)
    }
}

/// One face of an element.
#[derive(Clone, Copy, Debug)]
pub struct Face<'a> {
    element: ElementView<'a>,
    face: usize,
}

impl<'a> Face<'a> {
    /// The element behind it.
    pub fn element(&self) -> ElementView<'a> {
        self.element
    }

    /// Its number in that element.
    pub fn number(&self) -> usize {
        self.face
    }

    /// Its nodes.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + use<'a> {
        let nodes = self.element.nodes();
        self.element.shape().face_nodes(self.face).map(move |node| nodes[node])
    }

    /// The element's local coordinates of a point given in the face's own.
    pub fn to_element(&self, s: [f64; 3]) -> [f64; 3] {
        self.element.shape().face_to_local(self.face, s)
    }

    /// The outer unit normal at a point given in the face's local coordinates.
    pub fn normal(&self, s: [f64; 3]) -> [f64; 3] {
        self.element.mapping(self.to_element(s)).normal(self.element.shape().face_normal(self.face))
    }
}

impl<'a> MeshView<'a> {
    /// The faces on a boundary.
    pub fn faces(self, boundary: impl Into<Boundary>) -> Result<Vec<Face<'a>>, MeshError> {
        let faces = |FaceGroup { face, elements, .. }| {
            elements.into_iter().map(move |index| Face { element: self.element_at(index as usize), face })
        };
        Ok(self.mesh.face_groups(&boundary.into())?.into_iter().flat_map(faces).collect())
    }

    /// The names of the boundaries that a node is on. This searches them all.
    pub fn boundaries_of(self, node: NodeId) -> Vec<&'a str> {
        let has = |name: &&str| self.mesh.boundary_nodes(*name).is_ok_and(|nodes| nodes.contains(&node));
        self.mesh.boundary_names().filter(has).collect()
    }

    /// Each node of a boundary once, with its boundary coordinates padded with zeros.
    ///
    /// Fails if the boundary has none, as those of imported meshes do not until they are set.
    pub fn boundary_coordinates(self, name: &str) -> Result<Vec<(NodeId, [f64; 2])>, MeshError> {
        let boundary = self.mesh.named_boundary(name)?;
        let (mut all, mut seen) = (Vec::new(), FxHashSet::default());
        for Face { element, face } in self.faces(Boundary::Named(name.to_owned()))? {
            let (shape, corners) = (
                element.shape(),
                boundary.find(element.id(), face).and_then(|face| face.coordinates.as_ref()),
            );
            let corners =
                corners.ok_or_else(|| MeshError::Invalid(format!("boundary `{name}` has no coordinates")))?;
            for node in shape.face_nodes(face).filter(|&node| seen.insert(element.nodes()[node])) {
                let functions = shape.linear().functions(element.id().to_root(shape.node_local(node)));
                let weights = shape.linear().face_nodes(face).map(|corner| functions.values()[corner]);
                let zeta =
                    [0, 1].map(|k| weights.clone().zip(corners).map(|(weight, zeta)| weight * zeta[k]).sum());
                all.push((element.nodes()[node], zeta));
            }
        }
        Ok(all)
    }
}
