//! The equations on elements and on boundaries, and the forms that assembly takes.

use oomph_data::Store;
use oomph_element::{Field, Interpolation};
use oomph_kernel::{AnyEquations, FiniteBlock, Layout};

use super::{Discretisation, Rules};
use crate::error::{MeshError, require};
use crate::groups::boundary::{Boundary, FaceGroup, FaceSet};

#[derive(Debug)]
pub(crate) struct FaceMesh {
    pub equations: AnyEquations,
    /// For each block: its layout, with any further shared fields.
    layouts: Vec<Layout>,
    /// Its boundary, for messages.
    name: String,
    pub faces: FaceSet,
    pub groups: Vec<FaceGroup>,
}

impl FaceMesh {
    /// Its equations on some faces.
    pub fn block<'a>(
        &'a self,
        mesh: &'a Discretisation,
        store: &'a Store,
        group: &'a FaceGroup,
    ) -> Result<FiniteBlock<'a>, MeshError> {
        let (cells, rule) = mesh.face_cells(store, group);
        Ok(FiniteBlock::new(cells.with_layout(&self.layouts[group.block]), rule, &self.equations, mesh.isa)?)
    }
}

/// The face mesh that a form belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FaceOwner<'a> {
    /// Its place among those of the mesh.
    pub number: usize,
    /// Its boundary, for messages.
    pub boundary: &'a str,
}

/// One set of equations on elements of one block, or on one face of each.
pub struct Form<'a> {
    /// What the kernels evaluate.
    pub block: FiniteBlock<'a>,
    /// If it is on faces, their face mesh.
    pub owner: Option<FaceOwner<'a>>,
}

fn is_shared(field: &Field) -> bool {
    matches!(field.interpolation(), Interpolation::Shared(_))
}

/// The layouts for further equations on elements that have these.
fn with_shared(layouts: &[Layout], equations: &AnyEquations) -> Result<Vec<Layout>, MeshError> {
    let all = layouts.iter().map(|layout| layout.with_shared(equations.fields()));
    let all = all.collect::<Result<Vec<_>, _>>()?;
    equations.check(&all[0])?;
    Ok(all)
}

impl Discretisation {
    pub(crate) fn add_face_mesh(
        &mut self,
        boundary: &Boundary,
        equations: AnyEquations,
    ) -> Result<(), MeshError> {
        let faces = self.face_set(boundary)?;
        let layouts = with_shared(&self.layouts, &equations)?;
        let groups = faces.groups(&self.topology);
        self.face_meshes.push(FaceMesh { equations, layouts, name: boundary.describe(), faces, groups });
        self.revision += 1;
        Ok(())
    }

    pub(crate) fn fields(&self) -> impl ExactSizeIterator<Item = &Field> {
        self.layout().spaces().iter().map(|space| &space.field)
    }

    /// Whether any of its equations read a shared value.
    pub fn has_shared_fields(&self) -> bool {
        let mut layouts = self.layouts.iter().chain(self.face_meshes.iter().flat_map(|faces| &faces.layouts));
        layouts.any(|layout| layout.spaces().iter().any(|space| is_shared(&space.field)))
    }

    /// Whether its layouts have the fields that its equations now declare.
    fn fits_equations(&self) -> bool {
        let own = self.fields().len();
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
    pub(crate) fn follow_equations(&mut self) -> Result<(), MeshError> {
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
        let layouts =
            self.layouts.iter().map(|old| Layout::new(old.shape(), old.dimension(), fields.clone()));
        let layouts = layouts.collect::<Result<Vec<_>, _>>()?;
        let on_faces = self.face_meshes.iter().map(|faces| with_shared(&layouts, &faces.equations));
        let on_faces = on_faces.collect::<Result<Vec<_>, _>>()?;
        for (faces, layouts) in self.face_meshes.iter_mut().zip(on_faces) {
            faces.layouts = layouts;
        }
        self.layouts = layouts;
        self.revision += 1;
        Ok(())
    }

    /// For each component, the highest time derivative of it that any of the equations read.
    pub fn time_orders(&self) -> Result<Vec<usize>, MeshError> {
        let mut all = self.equations.time_orders(self.layout())?;
        for FaceMesh { equations, layouts, .. } in &self.face_meshes {
            for (most, own) in all.iter_mut().zip(equations.time_orders(&layouts[0])?) {
                *most = own.max(*most);
            }
        }
        Ok(all)
    }

    /// Any equations on each of its blocks. They see its fields, whatever they declare.
    pub fn blocks_of<'a>(
        &'a self,
        store: &'a Store,
        equations: &'a AnyEquations,
    ) -> Result<Vec<FiniteBlock<'a>>, MeshError> {
        self.all_cells(store)
            .map(|(cells, rule)| Ok(FiniteBlock::new(cells, rule, equations, self.isa)?))
            .collect()
    }

    /// Its equations on each block, and then those of each face mesh.
    pub fn forms<'a>(&'a self, store: &'a Store) -> Result<Vec<Form<'a>>, MeshError> {
        self.forms_by(store, &self.rules)
    }

    /// The same with `extra` more integration points along each axis than the default.
    pub fn finer_forms<'a>(&'a self, store: &'a Store, extra: usize) -> Result<Vec<Form<'a>>, MeshError> {
        let rules = self.layouts.iter().map(|layout| Rules::new(layout.shape(), extra));
        self.forms_by(store, &rules.collect::<Result<Vec<_>, _>>()?)
    }

    fn forms_by<'a>(&'a self, store: &'a Store, rules: &[Rules]) -> Result<Vec<Form<'a>>, MeshError> {
        let mut all = Vec::new();
        for (block, rules) in rules.iter().enumerate() {
            let block = FiniteBlock::new(self.cells(store, block), &rules.inside, &self.equations, self.isa)?;
            all.push(Form { block, owner: None });
        }
        for (number, faces) in self.face_meshes.iter().enumerate() {
            for group in &faces.groups {
                let cells = self.face_cells(store, group).0.with_layout(&faces.layouts[group.block]);
                let block = FiniteBlock::new(
                    cells,
                    &rules[group.block].faces[group.face],
                    &faces.equations,
                    self.isa,
                )?;
                all.push(Form { block, owner: Some(FaceOwner { number, boundary: &faces.name }) });
            }
        }
        Ok(all)
    }
}
