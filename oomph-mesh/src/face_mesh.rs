//! Equations on a boundary, and the blocks that assembly takes.

use std::mem::replace;

use oomph_data::Store;
use oomph_element::kernel::{AnyEquations, FiniteBlock, Layout};
use oomph_element::{Equations, Field, Interpolation};

use crate::boundary::{FaceGroup, FaceSet};
use crate::error::require;
use crate::{Boundary, Mesh, MeshError};

pub(crate) struct FaceMesh {
    pub equations: AnyEquations,
    /// For each part of the mesh.
    pub layouts: Vec<Layout>,
    /// Its boundary, for messages.
    pub name: String,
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

fn is_shared(field: &Field) -> bool {
    matches!(field.interpolation(), Interpolation::Shared(_))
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
        let layouts = self.face_layouts(&equations)?;
        let groups = faces.groups(&self.connectivity.ids, self.shape());
        self.face_meshes.push(FaceMesh { equations, layouts, name: boundary.describe(), faces, groups });
        self.revision += 1;
        Ok(())
    }

    fn face_layouts(&self, equations: &AnyEquations) -> Result<Vec<Layout>, MeshError> {
        let layouts = self
            .parts()
            .map(|part| part.layout.with_shared(equations.fields()))
            .collect::<Result<Vec<_>, _>>()?;
        equations.check(&layouts[0])?;
        Ok(layouts)
    }

    /// Whether its layouts have the fields that its equations now declare.
    fn fits_equations(&self) -> bool {
        let own = self.layout.spaces().len();
        let fits = |faces: &FaceMesh| {
            let added = faces.layouts[0].spaces()[own..].iter().map(|space| &space.field);
            added.eq(faces.equations.fields().iter().filter(|field| is_shared(field)))
        };
        self.fields().eq(&self.equations.fields()) && self.face_meshes.iter().all(fits)
    }

    /// Fails if the equations have been replaced by ones with other fields since the last assembly.
    pub(crate) fn check_fields(&self) -> Result<(), MeshError> {
        require(self.fits_equations(), || {
            "the mesh's equations have been replaced by ones with other fields; solve again first".into()
        })
    }

    /// Lays the fields out again, if replaced equations read other shared values.
    ///
    /// Fails if they differ in any other field, for which the nodes have no values.
    #[doc(hidden)]
    pub fn follow_equations(&mut self) -> Result<(), MeshError> {
        if self.fits_equations() {
            return Ok(());
        }
        let fields = self.equations.fields();
        let stored =
            |fields: &[Field]| fields.iter().rposition(|field| !is_shared(field)).map_or(0, |k| k + 1);
        let old: Vec<_> = self.fields().cloned().collect();
        let same = |(old, new): (&Field, &Field)| old == new || is_shared(old) && is_shared(new);
        require(stored(&old) == stored(&fields) && old.iter().zip(&fields).all(same), || {
            "the mesh's equations have been replaced by ones with other fields, for which it has no values; \
             build a new mesh for them"
                .into()
        })?;
        let lay_out = |old: &Layout| Layout::new(old.shape(), old.dimension(), fields.clone());
        let layout = lay_out(&self.layout)?;
        let triangles =
            self.triangles.as_ref().map(|(old, rule)| lay_out(old).map(|new| (new, rule.clone())));
        let triangles = triangles.transpose()?;
        let before = (replace(&mut self.layout, layout), replace(&mut self.triangles, triangles));
        let layouts: Result<Vec<_>, _> =
            self.face_meshes.iter().map(|faces| self.face_layouts(&faces.equations)).collect();
        let layouts = layouts.inspect_err(|_| (self.layout, self.triangles) = before)?;
        self.face_meshes.iter_mut().zip(layouts).for_each(|(faces, layouts)| faces.layouts = layouts);
        self.revision += 1;
        Ok(())
    }

    /// For each of its [`blocks`](Self::blocks), the number and boundary of its face mesh, if it has one.
    #[doc(hidden)]
    pub fn block_owners(&self) -> impl Iterator<Item = Option<(usize, &str)>> {
        let faces = self.face_meshes.iter().enumerate();
        let faces =
            faces.flat_map(|(k, faces)| faces.groups.iter().map(move |_| Some((k, faces.name.as_str()))));
        self.parts().map(|_| None).chain(faces)
    }

    /// The layouts of its elements, and of its face meshes, which may have more shared fields.
    #[doc(hidden)]
    pub fn layouts(&self) -> impl Iterator<Item = &Layout> {
        [&self.layout].into_iter().chain(self.face_meshes.iter().flat_map(|faces| &faces.layouts))
    }

    /// For each component, the highest time derivative of it that any of the equations read.
    #[doc(hidden)]
    pub fn time_orders(&self) -> Result<Vec<usize>, MeshError> {
        let mut all = self.equations.time_orders(&self.layout)?;
        for FaceMesh { equations, layouts, .. } in &self.face_meshes {
            all.iter_mut()
                .zip(equations.time_orders(&layouts[0])?)
                .for_each(|(most, own)| *most = own.max(*most));
        }
        Ok(all)
    }

    /// Its [`blocks`](Self::blocks), with `extra` more integration points along each axis than the default.
    #[doc(hidden)]
    pub fn finer_blocks<'a>(
        &'a self,
        store: &'a Store,
        extra: usize,
    ) -> Result<Vec<FiniteBlock<'a>>, MeshError> {
        let mut all = Vec::new();
        for part in self.parts() {
            let rule = part.layout.shape().rule(extra)?;
            all.push(FiniteBlock::new(self.part_cells(store, &part), &rule, &self.equations, self.isa)?);
        }
        for faces in &self.face_meshes {
            for group in &faces.groups {
                let cells = self.face_cells(store, group).with_layout(&faces.layouts[group.part]);
                all.push(FiniteBlock::new(
                    cells,
                    &group.shape.face_rule(extra)?,
                    &faces.equations,
                    self.isa,
                )?);
            }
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
