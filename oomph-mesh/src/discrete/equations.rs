//! The equations on elements and on boundaries, and the forms that assembly takes.

use oomph_data::Store;
use oomph_element::{Coefficient, Field, Interpolation};
use oomph_kernel::{AnyEquations, FiniteBlock, Layout};

use super::terms::Terms;
use super::{Discretisation, Rules};
use crate::error::{MeshError, require};
use crate::groups::boundary::{FaceGroup, FaceSet};
use crate::groups::region::Region;
use crate::groups::strands::Strand;
use crate::topology::leaves::Topology;

/// Where further equations act.
#[derive(Debug)]
enum Support {
    /// With any edges and points.
    Faces(FaceSet, Vec<Strand>),
    /// With none, all elements.
    Elements(Option<Region>),
}

/// Elements of one block, or one face of each.
#[derive(Debug)]
pub(crate) struct Selection {
    pub block: usize,
    pub face: Option<usize>,
    /// Or the ends of one line in each.
    pub line: Option<[[f64; 3]; 2]>,
    pub elements: Vec<u32>,
}

/// Equations that have been added to a mesh's own.
#[derive(Debug)]
pub(crate) struct Addition {
    pub equations: AnyEquations,
    /// For each block: its layout, with any further shared fields.
    pub layouts: Vec<Layout>,
    /// For each block, if it does not use the mesh's.
    rules: Option<Vec<Rules>>,
    /// If it is on faces, its boundary, for messages.
    boundary: Option<String>,
    support: Support,
    pub selections: Vec<Selection>,
}

impl Addition {
    /// Finds its elements or faces in a topology.
    pub fn select(&mut self, topology: &Topology) {
        self.selections.clear();
        match &self.support {
            Support::Faces(faces, strands) => {
                let select = |FaceGroup { block, face, elements, .. }| Selection {
                    block,
                    face: Some(face),
                    line: None,
                    elements,
                };
                self.selections.extend(faces.groups(topology).into_iter().map(select));
                self.selections.extend(Selection::of_strands(strands, topology));
            }
            Support::Elements(region) => {
                let is_in = |&element: &usize| {
                    region.as_ref().is_none_or(|own| own.contains(topology.ids()[element].root()))
                };
                for (block, cells) in topology.blocks().iter().enumerate() {
                    let elements = cells.elements().filter(is_in).map(|element| element as u32).collect();
                    self.selections.push(Selection { block, face: None, line: None, elements });
                }
                self.selections.retain(|selection| !selection.elements.is_empty());
            }
        }
    }

    /// Its equations on a selection, by one of each block's `rules`.
    pub fn block<'a>(
        &'a self,
        mesh: &'a Discretisation,
        store: &'a Store,
        selection: &'a Selection,
        rules: &[Rules],
    ) -> Result<FiniteBlock<'a>, MeshError> {
        let Selection { block, face, line, ref elements } = *selection;
        let cells =
            mesh.cells(store, block).select(elements, face).along(line).with_layout(&self.layouts[block]);
        let rules = self.rules.as_deref().unwrap_or(rules);
        let rule = face.map_or(&rules[block].inside, |face| &rules[block].faces[face]);
        Ok(FiniteBlock::new(cells, rule, &self.equations, mesh.isa)?)
    }
}

impl Selection {
    /// The pieces of some edges and points, sorted by where they are in their elements.
    pub fn of_strands(strands: &[Strand], topology: &Topology) -> Vec<Selection> {
        let mut all: Vec<Selection> = Vec::new();
        for (element, ends) in strands.iter().flat_map(|strand| strand.pieces(topology)) {
            let (block, line) = (topology.block_of(element), Some(ends));
            match all.iter_mut().find(|own| (own.block, own.line) == (block, line)) {
                Some(own) => own.elements.push(element as u32),
                None => all.push(Selection { block, face: None, line, elements: vec![element as u32] }),
            }
        }
        // An element may be in several of the groups.
        for own in &mut all {
            own.elements.sort_unstable();
            own.elements.dedup();
        }
        all
    }

    /// The same with only some of its elements.
    pub fn only(&self, keep: impl Fn(u32) -> bool) -> Selection {
        Selection {
            elements: self.elements.iter().copied().filter(|&element| keep(element)).collect(),
            ..*self
        }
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
    let reads_position =
        equations.fields().iter().any(|field| field.interpolation() == Interpolation::Position);
    require(!reads_position || layouts[0].position().is_some(), || {
        "these equations are for a solid whose position is unknown; a displacement takes `DeadLoad::pressure` in place of `Pressure`".into()
    })?;
    let all = layouts.iter().map(|layout| layout.with_shared(equations.fields()));
    let all = all.collect::<Result<Vec<_>, _>>()?;
    equations.check(&all[0])?;
    Ok(all)
}

impl Discretisation {
    pub(crate) fn add_terms(&mut self, terms: Terms) -> Result<(), MeshError> {
        let dimension = if self.equations.is_revolved() { 3 } else { self.layout().dimension() };
        let mut equations = (terms.equations)(dimension).beside(&self.equations)?;
        if let Some(first) = terms.first {
            equations.start_at(first.numbers(self.layout())?.start);
        }
        let (boundary, support) = match (terms.boundary, terms.region) {
            (Some(boundary), region) => {
                let boundary = if let Some(region) = region { boundary.seen_from(&region) } else { boundary };
                (
                    Some(boundary.describe()),
                    Support::Faces(self.face_set(&boundary)?, self.boundaries.strands(&boundary)?),
                )
            }
            (None, Some(region)) => {
                (None, Support::Elements(Some(self.regions[Region::find(&self.regions, &region)?].clone())))
            }
            (None, None) => (None, Support::Elements(None)),
        };
        let layouts = with_shared(&self.layouts, &equations)?;
        let of_degree =
            |degree| layouts.iter().map(|layout| Rules::of_degree(layout.shape(), degree)).collect();
        let rules: Option<Result<_, _>> = terms.degree.map(of_degree);
        let mut addition = Addition {
            equations,
            rules: rules.transpose()?,
            layouts,
            boundary,
            support,
            selections: Vec::new(),
        };
        addition.select(&self.topology);
        self.additions.push(addition);
        self.revision += 1;
        Ok(())
    }

    pub(crate) fn rename_field(&mut self, field: &str, name: &str) -> Result<(), MeshError> {
        self.follow_equations()?;
        let known: Vec<_> = self.fields().map(|own| own.name().to_owned()).collect();
        require(field == name || !known.iter().any(|own| own == name), || {
            format!("the mesh already has a field `{name}`")
        })?;
        let Some(index) = known.iter().position(|own| own == field) else {
            return Err(MeshError::UnknownField { name: field.to_owned(), known });
        };
        self.equations.rename(index, name);
        self.lay_out_again()
    }

    pub(crate) fn confine_field(&mut self, field: &str, region: &str) -> Result<(), MeshError> {
        self.follow_equations()?;
        Region::find(&self.regions, region)?;
        let mut fields: Vec<_> = self.fields().cloned().collect();
        let Some(index) = fields.iter().position(|own| own.name() == field) else {
            return Err(MeshError::UnknownField {
                name: field.to_owned(),
                known: fields.iter().map(|own| own.name().to_owned()).collect(),
            });
        };
        fields[index] = fields[index].clone().in_region(region);
        Layout::new(self.layout().shape(), self.layout().dimension(), fields)?;
        self.equations.confine(index, region);
        self.lay_out_again()?;
        self.face_confined_fields()
    }

    /// Makes each element stand for its ring, for equations that have the terms of that themselves.
    pub(crate) fn revolve(&mut self) -> Result<(), MeshError> {
        require(self.layout().dimension() == 2, || {
            "an axisymmetric mesh is in the plane, with x as the radius".into()
        })?;
        self.layouts = self.layouts.iter().map(|layout| layout.clone().revolved(true)).collect();
        self.lay_out_again()
    }

    pub(crate) fn fields(&self) -> impl ExactSizeIterator<Item = &Field> {
        self.layout().spaces().iter().map(|space| &space.field)
    }

    /// Whether any of its equations read a shared value.
    pub fn has_shared_fields(&self) -> bool {
        let mut layouts = self.layouts.iter().chain(self.additions.iter().flat_map(|added| &added.layouts));
        layouts.any(|layout| layout.spaces().iter().any(|space| is_shared(&space.field)))
    }

    /// Whether its layouts have the fields that its equations now declare.
    fn fits_equations(&self) -> bool {
        let own = self.fields().len();
        let fits = |added: &Addition| {
            let shared = added.layouts[0].spaces()[own..].iter().map(|space| &space.field);
            shared.eq(added.equations.fields().iter().filter(|field| is_shared(field)))
        };
        self.fields().eq(&self.equations.fields()) && self.additions.iter().all(fits)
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
        self.lay_out_again()
    }

    fn lay_out_again(&mut self) -> Result<(), MeshError> {
        let fields = self.equations.fields();
        let layouts = self.layouts.iter().map(|old| {
            Layout::new(old.shape(), old.dimension(), fields.clone())
                .map(|layout| layout.revolved(old.is_revolved()))
        });
        let layouts = layouts.collect::<Result<Vec<_>, _>>()?;
        let on_faces = self.additions.iter().map(|added| with_shared(&layouts, &added.equations));
        let on_faces = on_faces.collect::<Result<Vec<_>, _>>()?;
        for (added, layouts) in self.additions.iter_mut().zip(on_faces) {
            added.layouts = layouts;
        }
        self.layouts = layouts;
        self.revision += 1;
        Ok(())
    }

    /// For each component, the highest time derivative of it that any of the equations read.
    pub fn time_orders(&self) -> Result<Vec<usize>, MeshError> {
        let mut all = self.equations.time_orders(self.layout())?;
        for Addition { equations, layouts, .. } in &self.additions {
            for (most, own) in all.iter_mut().zip(equations.time_orders(&layouts[0])?) {
                *most = own.max(*most);
            }
        }
        Ok(all)
    }

    /// Every coefficient that any of the equations sample.
    pub fn coefficients(&self) -> Result<Vec<Coefficient>, MeshError> {
        let mut all = self.equations.coefficients(self.layout())?;
        for Addition { equations, layouts, .. } in &self.additions {
            all.extend(equations.coefficients(&layouts[0])?);
        }
        Ok(all)
    }

    /// Whether any of the equations have a value as a shared field.
    pub fn shares(&self, value: oomph_data::ValueId) -> bool {
        let layouts = self.layouts.iter().chain(self.additions.iter().flat_map(|added| &added.layouts));
        layouts
            .flat_map(Layout::spaces)
            .any(|space| space.field.interpolation() == Interpolation::Shared(value))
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

    /// Its equations on each block, and then those that have been added.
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
        for (block, rules) in rules.iter().enumerate().take(self.topology().blocks().len()) {
            let block = FiniteBlock::new(self.cells(store, block), &rules.inside, &self.equations, self.isa)?;
            all.push(Form { block, owner: None });
        }
        for (number, added) in self.additions.iter().enumerate() {
            for selection in &added.selections {
                let owner = added.boundary.as_deref().map(|boundary| FaceOwner { number, boundary });
                all.push(Form { block: added.block(self, store, selection, rules)?, owner });
            }
        }
        Ok(all)
    }
}
