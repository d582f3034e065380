//! Equations on a boundary, and the blocks that assembly takes.

use oomph_data::Store;
use oomph_element::Equations;
use oomph_element::kernel::{AnyEquations, FiniteBlock, Layout};

use crate::boundary::{FaceGroup, FaceSet};
use crate::{Boundary, Mesh, MeshError};

pub(crate) struct FaceMesh {
    pub equations: AnyEquations,
    /// For each part of the mesh.
    pub layouts: Vec<Layout>,
    pub faces: FaceSet,
    pub groups: Vec<FaceGroup>,
}

impl FaceMesh {
    pub fn block<'a>(
        &'a self,
        mesh: &'a Mesh,
        store: &'a Store,
        group: &'a FaceGroup,
    ) -> Result<FiniteBlock<'a>, MeshError> {
        let cells = mesh.face_cells(store, group).with_layout(&self.layouts[group.part]);
        Ok(FiniteBlock::new(cells, &mesh.face_rule, &self.equations, mesh.isa)?)
    }
}

impl Mesh {
    /// Puts face elements with these equations on a boundary. They follow it through adaptation.
    pub fn add_face_mesh<const D: usize>(
        &mut self,
        boundary: impl Into<Boundary>,
        equations: impl Equations<D>,
    ) -> Result<(), MeshError> {
        self.add_any_face_mesh(&boundary.into(), AnyEquations::new(equations))
    }

    fn add_any_face_mesh(&mut self, boundary: &Boundary, equations: AnyEquations) -> Result<(), MeshError> {
        let faces = self.face_set(boundary)?;
        let layouts = self
            .parts()
            .map(|part| part.layout.with_shared(equations.fields()))
            .collect::<Result<Vec<_>, _>>()?;
        equations.check(&layouts[0])?;
        let groups = faces.groups(&self.connectivity.ids, self.shape());
        self.face_meshes.push(FaceMesh { equations, layouts, faces, groups });
        self.revision += 1;
        Ok(())
    }

    /// The layouts of its elements, and of its face meshes, which may have more shared fields.
    #[doc(hidden)]
    pub fn layouts(&self) -> impl Iterator<Item = &Layout> {
        [&self.layout].into_iter().chain(self.face_meshes.iter().flat_map(|faces| &faces.layouts))
    }

    /// For each component, whether any of the equations read its time derivatives.
    #[doc(hidden)]
    pub fn evolving(&self) -> Result<Vec<bool>, MeshError> {
        let mut all = self.equations.evolving(&self.layout)?;
        for FaceMesh { equations, layouts, .. } in &self.face_meshes {
            all.iter_mut().zip(equations.evolving(&layouts[0])?).for_each(|(any, own)| *any |= own);
        }
        Ok(all)
    }

    /// Its elements and then its face elements, ready for assembly.
    #[doc(hidden)]
    pub fn blocks<'a>(&'a self, store: &'a Store) -> Result<Vec<FiniteBlock<'a>>, MeshError> {
        let elements = self.parts().map(|part| {
            Ok(FiniteBlock::new(self.part_cells(store, &part), part.rule, &self.equations, self.isa)?)
        });
        elements
            .chain(
                self.face_meshes
                    .iter()
                    .flat_map(|faces| faces.groups.iter().map(|group| faces.block(self, store, group))),
            )
            .collect()
    }
}
