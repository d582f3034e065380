//! Named boundaries, their faces and nodes, and boundary coordinates.
//!
//! A boundary is a set of faces of the roots. Which elements and nodes are on it follows from
//! their places in the trees, so refinement has nothing to keep up to date.

use oomph_element::Shape;
use oomph_element::unstable::list;
use rustc_hash::{FxHashMap, FxHashSet};

use super::names::best_match;
use super::region::Region;
use super::rigid::{Offer, Periodicity};
use super::strands::{Strand, StrandGroup};
use crate::error::{MeshError, require};
use crate::topology::element_id::ElementId;
use crate::topology::leaves::Topology;
use crate::topology::roots::Roots;

/// A choice of a mesh's faces. A string converts to [`Named`](Self::Named), and `"all"` to `All`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// Every outer face, named or not, but those that are periodic or on an axis of symmetry.
    All,
    /// Every outer face, periodic or not.
    Surface,
    /// The boundary with this name. It may also be a group of edges or points, which has nodes but no faces.
    Named(String),
    /// The faces of any of these.
    AnyOf(Vec<Boundary>),
    /// The faces of the first that the second does not have.
    Except(Box<Boundary>, Box<Boundary>),
    /// The faces of a boundary as those of a region's elements; see [`seen_from`](Self::seen_from).
    SeenFrom(Box<Boundary>, String),
}

impl Boundary {
    /// These faces without those of `other`.
    pub fn except(self, other: impl Into<Boundary>) -> Boundary {
        Boundary::Except(Box::new(self), Box::new(other.into()))
    }

    /// These faces as those of a region's elements, whose gradients, coefficients and outer normal they then have.
    ///
    /// Otherwise a face inside the mesh is that of whichever of its two elements comes first. Faces that do
    /// not touch the region are left out, and it is an error if all are.
    pub fn seen_from(self, region: &str) -> Boundary {
        Boundary::SeenFrom(Box::new(self), region.to_owned())
    }

    /// Its names, for messages.
    #[doc(hidden)]
    pub fn describe(&self) -> String {
        match self {
            Boundary::All | Boundary::Surface => "`all`".into(),
            Boundary::Named(name) => format!("`{name}`"),
            Boundary::SeenFrom(faces, region) => format!("{} seen from `{region}`", faces.describe()),
            Boundary::AnyOf(parts) => list(&parts.iter().map(Self::describe).collect::<Vec<_>>()),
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

    pub fn find(&self, element: ElementId, face: usize) -> Option<&RootFace> {
        let index = self.faces.binary_search_by_key(&(element.root(), face), |face| (face.root, face.face));
        index.ok().filter(|_| element.touches(face)).map(|index| &self.faces[index])
    }
}

/// For each root, one bit for each chosen face.
#[derive(Clone, Debug)]
pub(crate) struct FaceSet(Vec<u8>);

/// The elements of one block that have the face of one number in a set.
#[derive(Clone, Debug)]
pub(crate) struct FaceGroup {
    pub block: usize,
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
    /// These faces, among those of so many roots.
    pub fn of(faces: impl IntoIterator<Item = (usize, usize)>, roots: usize) -> Self {
        let mut bits = vec![0; roots];
        faces.into_iter().for_each(|(root, face)| bits[root] |= 1 << face);
        FaceSet(bits)
    }
    /// Each root and face that it has.
    pub fn faces(&self) -> impl Iterator<Item = (usize, usize)> {
        let chosen = self.0.iter().enumerate().filter(|own| *own.1 != 0);
        chosen.flat_map(|(root, &bits)| {
            (0..u8::BITS as usize).filter(move |face| bits >> face & 1 == 1).map(move |face| (root, face))
        })
    }

    /// The groups that are not empty, block by block.
    pub fn groups(&self, topology: &Topology) -> Vec<FaceGroup> {
        let mut all = Vec::new();
        for (block, cells) in topology.blocks().iter().enumerate() {
            let (shape, first) = (cells.shape(), all.len());
            all.extend((0..shape.face_count()).map(|face| FaceGroup {
                block,
                shape,
                face,
                elements: Vec::new(),
            }));
            for index in cells.elements() {
                let id = topology.ids()[index];
                let chosen = self.0[id.root()];
                for group in all[first..].iter_mut().filter(|group| chosen >> group.face & 1 == 1) {
                    if id.touches(group.face) {
                        group.elements.push(index as u32);
                    }
                }
            }
        }
        all.retain(|group| !group.elements.is_empty());
        all
    }
}

/// The named boundaries of a mesh.
#[derive(Clone, Debug, Default)]
pub(crate) struct Boundaries {
    named: Vec<NamedBoundary>,
    /// The names of those that are not on the cells, each with the error that using it is.
    pub stray: Vec<(Vec<String>, MeshError)>,
    /// The groups of edges and of points.
    pub lower: Vec<StrandGroup>,
    /// The faces of roots that are periodic.
    pub periodic: Vec<Periodicity>,
    /// Those on the axis of symmetry.
    pub axis: Vec<(usize, usize)>,
    /// Those that another mesh shares.
    pub joined: FxHashSet<(usize, usize)>,
    /// The periodicities that the coarse mesh came with.
    pub offered: Vec<Offer>,
}

impl Boundaries {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.named.iter().filter_map(|boundary| boundary.names.first()).map(String::as_str)
    }

    /// Adds boundaries. One with the name of an earlier one joins it.
    pub fn add(&mut self, more: impl IntoIterator<Item = NamedBoundary>) {
        let all = &mut self.named;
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

    pub fn named(&self, name: &str) -> Result<&NamedBoundary, MeshError> {
        Ok(&self.named[self.index(name)?])
    }

    pub fn named_mut(&mut self, name: &str) -> Result<&mut NamedBoundary, MeshError> {
        let index = self.index(name)?;
        Ok(&mut self.named[index])
    }

    fn index(&self, name: &str) -> Result<usize, MeshError> {
        if let Some((_, error)) = self.stray.iter().find(|own| own.0.first().is_some_and(|own| own == name)) {
            return Err(error.clone());
        }
        best_match(self.named.iter().map(|boundary| &boundary.names[..]), name).map_err(|mut known| {
            if let Ok(index) = best_match(self.stray.iter().map(|own| &own.0[..]), name) {
                return self.stray[index].1.clone();
            }
            known.extend(self.lower.iter().map(|group| group.names.join(" = ")));
            known.push("all".into());
            MeshError::UnknownBoundary { name: name.to_owned(), known }
        })
    }

    /// The group of edges or points with a name, unless a boundary answers to that.
    fn lower_group(&self, name: &str) -> Option<&StrandGroup> {
        let index = best_match(self.lower.iter().map(|group| &group.names[..]), name).ok()?;
        matches!(self.index(name), Err(MeshError::UnknownBoundary { .. })).then(|| &self.lower[index])
    }

    /// The edges and points among a choice.
    pub fn strands(&self, boundary: &Boundary) -> Result<Vec<Strand>, MeshError> {
        Ok(match boundary {
            Boundary::Named(name) => {
                self.lower_group(name).map_or(Ok(Vec::new()), |group| group.strands.clone())?
            }
            Boundary::AnyOf(parts) => {
                parts.iter().map(|part| self.strands(part)).collect::<Result<Vec<_>, _>>()?.concat()
            }
            Boundary::Except(kept, left_out) => {
                let left_out = self.strands(left_out)?;
                self.strands(kept)?.into_iter().filter(|strand| !left_out.contains(strand)).collect()
            }
            _ => Vec::new(),
        })
    }

    /// Gives each face inside the mesh to the root on its other side, if that has the higher `rank`.
    pub fn prefer(&mut self, roots: &Roots, rank: impl Fn(usize) -> usize) {
        let is_inside =
            |own: &RootFace| own.coordinates.is_none() && roots.outer[own.root] >> own.face & 1 == 0;
        let inside = self.named.iter().flat_map(|boundary| &boundary.faces).filter(|own| is_inside(own));
        let mut best: FxHashMap<_, _> =
            inside.map(|own| (roots.face_key((own.root, own.face)), (own.root, own.face))).collect();
        for side in roots.faces() {
            if let Some(known) =
                best.get_mut(&roots.face_key(side)).filter(|known| rank(side.0) > rank(known.0))
            {
                *known = side;
            }
        }
        for own in self.named.iter_mut().flat_map(|boundary| &mut boundary.faces).filter(|own| is_inside(own))
        {
            (own.root, own.face) = best[&roots.face_key((own.root, own.face))];
        }
        self.add([]);
    }

    pub fn face_set(
        &self,
        roots: &Roots,
        regions: &[Region],
        boundary: &Boundary,
    ) -> Result<FaceSet, MeshError> {
        let mut bits = vec![0; roots.len()];
        match boundary {
            Boundary::Surface => bits.copy_from_slice(&roots.outer),
            Boundary::All => {
                bits.copy_from_slice(&roots.outer);
                let periodic =
                    self.periodic.iter().flat_map(|periodicity| periodicity.sides.iter().flatten());
                periodic.chain(&self.axis).for_each(|&(root, face)| bits[root] &= !(1 << face));
            }
            Boundary::Named(name) if self.lower_group(name).is_some() => {}
            Boundary::Named(name) => self.named(name)?.faces.iter().for_each(|f| bits[f.root] |= 1 << f.face),
            Boundary::AnyOf(parts) => {
                for part in parts {
                    bits.iter_mut()
                        .zip(self.face_set(roots, regions, part)?.0)
                        .for_each(|(bits, more)| *bits |= more);
                }
            }
            Boundary::SeenFrom(faces, name) => {
                let region = &regions[Region::find(regions, name)?];
                let chosen = self.face_set(roots, regions, faces)?.0;
                let all = || roots.faces();
                let keys: FxHashSet<_> = all()
                    .filter(|&(root, face)| chosen[root] >> face & 1 == 1)
                    .map(|own| roots.face_key(own))
                    .collect();
                for (root, face) in
                    all().filter(|&own| region.contains(own.0) && keys.contains(&roots.face_key(own)))
                {
                    bits[root] |= 1 << face;
                }
                let count: usize = bits.iter().map(|faces| faces.count_ones() as usize).sum();
                let distinct: FxHashSet<_> = all()
                    .filter(|&(root, face)| bits[root] >> face & 1 == 1)
                    .map(|own| roots.face_key(own))
                    .collect();
                require(count > 0, || format!("{} does not touch the region `{name}`", faces.describe()))?;
                require(count == distinct.len(), || {
                    format!("the region `{name}` is on both sides of {}", faces.describe())
                })?;
            }
            Boundary::Except(kept, left_out) => {
                bits = self.face_set(roots, regions, kept)?.0;
                bits.iter_mut()
                    .zip(self.face_set(roots, regions, left_out)?.0)
                    .for_each(|(bits, fewer)| *bits &= !fewer);
            }
        }
        Ok(FaceSet(bits))
    }

    /// The number of the first of them that has an element's face.
    pub fn number_of(&self, element: ElementId, face: usize) -> Option<usize> {
        self.named.iter().position(|boundary| boundary.find(element, face).is_some())
    }
}
