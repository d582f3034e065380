//! A mesh's boundaries and regions: listing them, and naming more.

use std::sync::Arc;

use oomph_data::{NodeId, Store};
use rustc_hash::FxHashSet;

use super::Mesh;
use super::face::Face;
use super::parts::MeshParts;
use crate::error::{MeshError, require};
use crate::groups::boundary::{Boundary, FaceGroup, NamedBoundary, RootFace};
use crate::groups::region::Region;

impl Mesh {
    /// The name of each boundary.
    pub fn boundary_names(&self) -> impl Iterator<Item = &str> {
        self.discrete.boundaries.names()
    }

    /// The name and dimension of each group of edges or points.
    pub fn group_names(&self) -> impl Iterator<Item = (&str, usize)> {
        self.discrete
            .boundaries
            .lower
            .iter()
            .filter_map(|group| Some((group.names.first()?.as_str(), group.dimension)))
    }

    /// The name of each region.
    pub fn region_names(&self) -> impl Iterator<Item = &str> {
        self.discrete.regions.iter().filter_map(Region::name)
    }

    /// The indices of a region's elements. Fails if there is no such region.
    pub fn region_elements(&self, region: &str) -> Result<Vec<usize>, MeshError> {
        let region = &self.discrete.regions[Region::find(&self.discrete.regions, region)?];
        let ids = self.topology().ids();
        Ok((0..ids.len()).filter(|&element| region.contains(ids[element].root())).collect())
    }

    /// For each element, the place among the [`region_names`](Self::region_names) of the first that has it.
    #[doc(hidden)]
    pub fn region_numbers(&self) -> Vec<Option<usize>> {
        let firsts = Region::firsts(&self.discrete.regions, self.topology().roots().len());
        self.topology().ids().iter().map(|id| firsts[id.root()]).collect()
    }

    /// The nodes on a boundary, each once.
    pub fn boundary_nodes(&self, boundary: impl Into<Boundary>) -> Result<Vec<NodeId>, MeshError> {
        let mut all = Vec::new();
        let mut seen = FxHashSet::default();
        let boundary = boundary.into();
        for strand in self.discrete.boundaries.strands(&boundary)? {
            let nodes = strand
                .nodes(self.topology())
                .into_iter()
                .map(|(element, node)| self.topology().nodes_of(element)[node]);
            all.extend(nodes.filter(|&id| seen.insert(id)));
        }
        for FaceGroup { shape, face, elements, .. } in self.discrete.face_groups(&boundary)? {
            let on_face: Vec<_> = shape.face_nodes(face).collect();
            for element in elements {
                let nodes = self.topology().nodes_of(element as usize);
                all.extend(on_face.iter().map(|&k| nodes[k]).filter(|&id| seen.insert(id)));
            }
        }
        Ok(all)
    }

    /// Names the outer faces of the first elements whose nodes all pass `test`; fails if none do.
    pub fn name_boundary(
        &mut self,
        store: &Store,
        name: &str,
        test: impl Fn(&[f64]) -> bool,
    ) -> Result<(), MeshError> {
        let dimension = self.dimension();
        self.name_outer_faces(store, name, |face| {
            face.nodes().all(|id| store.node(id).is_ok_and(|node| test(&node.position()[..dimension])))
        })
    }

    /// Names the outer faces of the first elements whose parts all have centres that pass `test`; fails if none do.
    pub fn name_boundary_by_centres(
        &mut self,
        store: &Store,
        name: &str,
        test: impl Fn(&[f64]) -> bool,
    ) -> Result<(), MeshError> {
        let dimension = self.dimension();
        self.name_outer_faces(store, name, |face| {
            let middle = face.element().shape().cell().face(face.number()).centre();
            test(&face.element().position(face.to_element(middle))[..dimension])
        })
    }

    /// Names the outer faces of the first elements whose parts all pass a test.
    fn name_outer_faces(
        &mut self,
        store: &Store,
        name: &str,
        passes: impl Fn(&Face) -> bool,
    ) -> Result<(), MeshError> {
        // A bit for each face of each root.
        let mut chosen = self.topology().roots().outer.clone();
        for face in self.view(store).faces(Boundary::Surface)?.iter().filter(|face| !passes(face)) {
            chosen[face.element().id().root()] &= !(1 << face.number());
        }
        let all = (0..chosen.len()).flat_map(|root| {
            (0..u8::BITS as usize).map(move |face| RootFace { root, face, coordinates: None })
        });
        let faces: Vec<_> = all.filter(|f| chosen[f.root] >> f.face & 1 == 1).collect();
        require(!faces.is_empty(), || format!("no outer face passes the test for boundary `{name}`"))?;
        Arc::make_mut(&mut self.discrete.boundaries).add([NamedBoundary::new(vec![name.to_owned()], faces)]);
        Ok(())
    }

    /// Gives a named boundary coordinates, which are `of` the position at the corners of the first
    /// elements and interpolated between. In two dimensions the second is ignored. Fails if it is unknown.
    pub fn set_boundary_coordinates(
        &mut self,
        store: &Store,
        name: &str,
        of: impl Fn(&[f64]) -> [f64; 2],
    ) -> Result<(), MeshError> {
        let view = self.view(store);
        let with_coordinates = |face: &RootFace| {
            let shape = self.topology().roots().shape_of(face.root).linear();
            let at_corner = |corner| {
                let (leaf, s) = self.topology().find(face.root, shape.node_local(corner));
                of(&view.element_at(leaf).mapping(s).position()[..self.dimension()])
            };
            RootFace { coordinates: Some(shape.face_nodes(face.face).map(at_corner).collect()), ..*face }
        };
        let faces = self.discrete.boundaries.named(name)?.faces.iter().map(with_coordinates).collect();
        Arc::make_mut(&mut self.discrete.boundaries).named_mut(name)?.faces = faces;
        Ok(())
    }

    /// Names the first elements whose parts all have centres that pass `test`; fails if none do.
    pub fn name_region(
        &mut self,
        store: &Store,
        name: &str,
        test: impl Fn(&[f64]) -> bool,
    ) -> Result<(), MeshError> {
        let mut chosen = vec![true; self.topology().roots().len()];
        self.view(store)
            .elements()
            .for_each(|element| chosen[element.id().root()] &= test(&element.centre()[..self.dimension()]));
        require(chosen.contains(&true), || format!("no element passes the test for region `{name}`"))?;
        Arc::make_mut(&mut self.discrete.regions)
            .insert(0, Region::new(&[name], (0..chosen.len()).filter(|&root| chosen[root]), chosen.len())?);
        Ok(())
    }
}
