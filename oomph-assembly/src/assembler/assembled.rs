//! Everything that lasts until the unknowns or the meshes change.

use super::gram::gram;
use super::means::{MeanTerms, geometry_print, measure};
use crate::constraints::rules::{Hold, constant_slots};
use crate::free::MatrixFree;
use crate::sparse::mask::{Mask, Reached};
use oomph_mesh::unstable::MeshParts;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use oomph_data::unstable::Slot;
use oomph_data::{Store, ValueId};
use oomph_element::Place;
use oomph_kernel::{AnyEquations, Block, FiniteBlock, Weighting};
use oomph_mesh::Mesh;

use crate::coarse::prolongations;
use crate::constraints::follow::Followers;
use crate::constraints::resolve::{Constraints, Unresolved};
use crate::error::{AssemblyError, require};
use crate::model::Model;
use crate::numbering::Numbering;
use crate::numbering::cut::Cut;
use crate::numbering::labels::{Label, Labelled, labelled_blocks};
use crate::numbering::portion::Survey;
use crate::sparse::Matrix;
use crate::sparse::pattern::{Places, find_pattern};
use crate::sparse::rates::add_rate_terms;
use crate::sparse::scatter::Schedule;

/// What a numbering holds for.
#[derive(PartialEq)]
pub(super) struct Premises {
    revisions: Vec<u64>,
    /// The values that each generalised element uses.
    used: Vec<Vec<ValueId>>,
    /// This process's rank and the number of ranks, if there are others.
    share: Option<[usize; 2]>,
}

impl Premises {
    pub fn of(model: &Model, share: Option<[usize; 2]>) -> Self {
        let used = model.elements.iter().map(|element| [element.internal(), element.external()].concat());
        Premises { revisions: model.revisions(), used: used.collect(), share }
    }
}

/// A numbering, with the residual and matrix that were last filled for it.
pub struct Assembled {
    /// What the labels of the numbering stand for.
    pub labels: Vec<Label>,
    /// The unknowns.
    pub numbering: Numbering,
    /// One for each unknown. On ranks they are this one's terms, until they are added up.
    pub residuals: Vec<f64>,
    /// Whether there are links, whose weights change with the unknowns.
    pub linked: bool,
    /// Whether the matrix is symmetric.
    pub symmetric: bool,
    /// Whether the residuals are known to be affine in the unknowns.
    pub linear: bool,
    /// Whether they may depend on values that their elements do not list.
    pub reads_store: bool,
    /// This rank's elements, if there are ranks.
    pub cut: Option<Arc<Cut>>,
    /// How often the matrix has been filled.
    pub fills: u64,
    /// The terms of each fixed mean, if the engine keeps them.
    pub means: Vec<MeanTerms>,
    pub(super) premises: Premises,
    /// For each mesh, whether its geometry depends on unknowns.
    pub(super) moving: Vec<bool>,
    schedule: Schedule,
    /// Made when first needed.
    matrix: Option<(Matrix, Places)>,
    /// What that was made for, and what other forms than the model's have needed.
    mask: Mask,
    of_forms: Mask,
    reached: Option<Reached>,
    /// The Jacobian, if it was last filled without a matrix.
    free: Option<MatrixFree>,
}

impl Assembled {
    /// Numbers a model, whose `followers` are up to date in this `store`.
    ///
    /// If each element has the unknowns that it had in the `old` one, that gives the pattern.
    pub(super) fn new(
        model: &Model,
        store: &Store,
        followers: Followers,
        weighting: Weighting,
        premises: Premises,
        old: Option<Assembled>,
    ) -> Result<Self, AssemblyError> {
        let Followers { links, moving } = followers;
        let (whole, labels) = labelled_blocks(model, store, &moving, None)?;
        let cut = premises.share.map(|share| Arc::new(Cut::new(&model.meshes, &whole, share)));
        let own = cut.as_deref().map(|cut| labelled_blocks(model, store, &moving, Some(cut))).transpose()?;
        let blocks = own.as_ref().map_or(&whole, |own| &own.0);
        let mut constraints = Constraints::new(store.slots(), &links, weighting);
        let mut numbering = number(model, &mut constraints, [&whole, blocks], cut.as_deref())?;
        if let Some(old) = old.filter(|old| numbering.adopt_pattern(&old.numbering)) {
            return Ok(Assembled { numbering, moving, premises, ..old });
        }
        Ok(Assembled {
            residuals: vec![0.0; numbering.slots.len()],
            linked: !links.is_empty(),
            symmetric: false,
            linear: false,
            reads_store: false,
            cut: cut.clone(),
            fills: 0,
            means: Vec::new(),
            schedule: Schedule::new(&numbering, blocks),
            matrix: None,
            mask: Mask::ALL,
            of_forms: Mask::NONE,
            reached: None,
            free: None,
            labels,
            numbering,
            premises,
            moving,
        })
    }

    /// Takes the shares of residuals that these links pass on. Says whether the numbering can hold them.
    pub(super) fn reweigh(&mut self, model: &Model, followers: &Followers) -> Result<bool, AssemblyError> {
        // Ranks must all number anew, or none.
        if followers.moving != self.moving || self.cut.is_some() {
            return Ok(false);
        }
        let mut constraints = Constraints::new(model.store.slots(), &followers.links, Weighting::Jacobian);
        self.numbering
            .reweigh(&mut constraints, &self.blocks(model, None)?)
            .map_err(|cause| explain(cause, model))
    }

    /// The matrix. Fails unless one has been filled, and no Jacobian since without one.
    pub fn matrix(&self) -> Result<&Matrix, AssemblyError> {
        let matrix = self.matrix.as_ref().filter(|_| self.free.is_none()).map(|(matrix, _)| matrix);
        matrix.ok_or_else(|| AssemblyError::Invalid("the system has not been assembled".into()))
    }

    /// The Jacobian, if it was last filled without a matrix.
    pub fn matrix_free(&self) -> Option<&MatrixFree> {
        self.free.as_ref()
    }

    /// Fills the residual, and the Jacobian without a matrix. Says whether that could be done.
    pub(super) fn fill_free(&mut self, blocks: &[Labelled]) -> Result<bool, AssemblyError> {
        if self.linked {
            return Ok(false);
        }
        let free = self.free.take().or_else(|| MatrixFree::new(&self.numbering, blocks));
        let Some(mut free) = free else { return Ok(false) };
        // The matrix is out of date from here on, even if this fails.
        self.fills += 1;
        if !free.fill(&self.numbering, blocks, &mut self.residuals)? {
            return Ok(false);
        }
        self.linear = blocks.iter().all(|labelled| labelled.block.is_linear());
        self.reads_store = blocks.iter().any(|labelled| labelled.block.reads_store());
        self.symmetric = free.is_symmetric();
        self.free = Some(free);
        Ok(true)
    }

    /// The blocks for `forms` that take the place of all the model's equations. Each is for the elements of one mesh.
    pub(super) fn replaced<'a>(
        &self,
        (model, cut): (&'a Model, Option<&'a Cut>),
        own: &[Labelled],
        forms: &[(usize, &'a AnyEquations)],
    ) -> Result<Vec<Option<FiniteBlock<'a>>>, AssemblyError> {
        let mut all: Vec<_> = own.iter().map(|_| None).collect();
        for &(mesh, equations) in forms {
            // A mesh's blocks of elements come before those of its faces.
            let places = all.iter_mut().zip(own).filter(|(_, labelled)| labelled.mesh == Some(mesh));
            let places = places.enumerate().map(|(number, (place, _))| {
                (place, own.iter().take_while(|labelled| labelled.mesh != Some(mesh)).count() + number)
            });
            for ((place, number), mut block) in
                places.zip(model.meshes[mesh].discrete().blocks_of(&model.store, equations)?)
            {
                if let Some(elements) = cut.and_then(|cut| cut.of_blocks.get(number)) {
                    block = block.only(elements);
                }
                *place = Some(block.with_moving_geometry(self.moving[mesh])?);
            }
        }
        Ok(all)
    }

    /// ∫ u v for each component of each field, in a matrix of its own. Fails if the geometry is unknown.
    pub fn gram_matrix(&self, model: &Model) -> Result<Matrix, AssemblyError> {
        require(!self.moving.contains(&true) && self.cut.as_ref().is_none_or(|cut| cut.count == 1), || {
            "only a mesh that does not move with the unknowns, in one process, has a fixed mass".into()
        })?;
        let forms = model.meshes.iter().map(gram).collect::<Result<Vec<_>, _>>()?;
        let forms: Vec<_> = forms.iter().enumerate().collect();
        let blocks = self.replaced((model, None), &self.blocks(model, None)?, &forms)?;
        let blocks: Vec<_> = blocks.iter().map(|own| own.as_ref().map(|own| own as &dyn Block)).collect();
        let (mut matrix, places) = find_pattern(&self.numbering, &Mask::ALL)?;
        let target = Some((&mut matrix, &places, Weighting::STIFFNESS));
        self.schedule.fill(&self.numbering, &blocks, &mut vec![0.0; self.residuals.len()], target)?;
        Ok(matrix)
    }

    /// Makes the pattern that the model's `own` blocks need, and any `forms`, unless it has that.
    pub(super) fn make_pattern(
        &mut self,
        own: &[Labelled],
        forms: &[Option<&dyn Block>],
    ) -> Result<(), AssemblyError> {
        self.free = None;
        // Links may come to reach other labels while the pattern lasts.
        let mut mask = Mask::ALL;
        if !self.linked {
            let own: Vec<_> = own.iter().map(|labelled| labelled.block.as_ref()).collect();
            let reached = self.reached.get_or_insert_with(|| Reached::new(&self.numbering, &own));
            self.of_forms.add(reached, forms);
            mask.clone_from(&self.of_forms);
            mask.add(reached, &own.into_iter().map(Some).collect::<Vec<_>>());
        }
        if self.matrix.take_if(|_| mask != self.mask).is_some() {
            self.numbering.rename_pattern();
            self.schedule = Schedule::new(&self.numbering, own);
        }
        if self.matrix.is_none() {
            self.matrix = Some(find_pattern(&self.numbering, &mask)?);
            self.mask = mask;
        }
        Ok(())
    }

    /// Gives the pattern a new name, as that of another rank has changed.
    pub fn rename_pattern(&mut self) {
        self.numbering.rename_pattern();
        self.schedule.follow_renaming(&self.numbering);
    }

    /// The model's blocks, in the order that they were numbered: with its `cut` this rank's elements, and else all.
    pub fn blocks<'a>(
        &self,
        model: &'a Model,
        cut: Option<&'a Cut>,
    ) -> Result<Vec<Labelled<'a>>, AssemblyError> {
        let swapped = || "a mesh was swapped for another; add a new mesh to the problem instead".into();
        require(cut.is_none_or(|cut| cut.fits(&model.meshes)), swapped)?;
        let (blocks, _) = labelled_blocks(model, &model.store, &self.moving, cut)?;
        let counts = blocks.iter().map(|labelled| labelled.block.element_count());
        let are_numbered = cut.is_some() == self.cut.is_some();
        require(!are_numbered || counts.eq(self.numbering.blocks.iter().map(Range::len)), swapped)?;
        Ok(blocks)
    }

    /// Fills the residual, and with a weighting the matrix, whose pattern must have been made.
    pub(super) fn fill(
        &mut self,
        blocks: &[Option<&dyn Block>],
        weighting: Option<Weighting>,
    ) -> Result<(), AssemblyError> {
        // A rank may have unknowns that none of its elements use.
        if self.cut.is_some() {
            self.residuals.fill(0.0);
        }
        self.reads_store = blocks.iter().flatten().any(|block| block.reads_store());
        self.linear = !self.linked && blocks.iter().flatten().all(|block| block.is_linear());
        let (Some(weighting), Some((matrix, places))) = (weighting, &mut self.matrix) else {
            self.schedule.fill(&self.numbering, blocks, &mut self.residuals, None)?;
            return Ok(());
        };
        self.fills += 1;
        let symmetric = self.schedule.fill(
            &self.numbering,
            blocks,
            &mut self.residuals,
            Some((matrix, places, weighting)),
        )?;
        self.symmetric = symmetric && !self.linked;
        match weighting {
            Weighting::Sum(weights) if self.linked => {
                add_rate_terms(&self.numbering, blocks, weights, matrix)
            }
            _ => Ok(()),
        }
    }

    /// Fills the terms of each fixed mean for some `blocks`, which stand for the model's `own`.
    pub(super) fn fill_means(
        &mut self,
        model: &Model,
        own: &[Labelled],
        blocks: &[Option<&dyn Block>],
        weighting: Option<Weighting>,
    ) -> Result<(), AssemblyError> {
        let (mut means, table) = (std::mem::take(&mut self.means), model.store.slots());
        let fixed = model.conditions.iter().filter_map(|condition| match condition.hold {
            Hold::Mean(component, _) => Some((condition.mesh, component)),
            _ => None,
        });
        for (number, (index, component)) in fixed.enumerate() {
            let mesh = &model.meshes[index];
            if number == means.len() {
                let slots = constant_slots(mesh.view(&model.store), component)?;
                let first = mesh.view(&model.store).elements().find(|element| element.has(component));
                let Some(first) = first else { break };
                let constant = slots
                    .iter()
                    .filter_map(|&slot| Some(self.numbering.place_of(table, slot)? as u32))
                    .collect();
                means.push(MeanTerms {
                    slot: first.values(component)?[0].into(),
                    constant,
                    ..MeanTerms::default()
                });
                means[number].find_elements(
                    table,
                    &own.iter().map(|labelled| labelled.block.as_ref()).collect::<Vec<_>>(),
                );
            }
            let (mean, geometry) = (&mut means[number], Some(geometry_print(mesh, &model.store)));
            if std::mem::replace(&mut mean.geometry, geometry) != geometry {
                let form = measure(mesh, component);
                let measures = self.replaced((model, self.cut.as_deref()), own, &[(index, &form)])?;
                let measures: Vec<_> =
                    measures.iter().map(|block| block.as_ref().map(|block| block as &dyn Block)).collect();
                mean.weights = vec![0.0; self.residuals.len()];
                self.schedule.fill(&self.numbering, &measures, &mut mean.weights, None)?;
                mean.fill((table, &self.numbering), &measures, None, &[])?;
                mean.held_weight = mean.residual;
            }
        }
        let held: Vec<_> = means.iter().map(|mean| mean.slot).collect();
        means
            .iter_mut()
            .try_for_each(|mean| mean.fill((table, &self.numbering), blocks, weighting, &held))?;
        self.means = means;
        Ok(())
    }

    /// Whether any mesh's geometry depends on unknowns.
    pub fn is_moving(&self) -> bool {
        self.moving.contains(&true)
    }

    /// The residuals of some blocks that stand for the model's own, and those of the values that means hold.
    pub(super) fn residuals_of(
        &self,
        model: &Model,
        blocks: &[Option<&dyn Block>],
    ) -> Result<(Vec<f64>, Vec<f64>), AssemblyError> {
        let mut residuals = vec![0.0; self.residuals.len()];
        self.schedule.fill(&self.numbering, blocks, &mut residuals, None)?;
        let held = |mean: &MeanTerms| {
            let mut terms =
                MeanTerms { slot: mean.slot, elements: mean.elements.clone(), ..MeanTerms::default() };
            terms.fill((model.store.slots(), &self.numbering), blocks, None, &[]).map(|()| terms.residual)
        };
        Ok((residuals, self.means.iter().map(held).collect::<Result<_, _>>()?))
    }

    /// Each face mesh that adds to anything: the index of its mesh, its boundary, and whether an equation of this
    /// rank's feels it.
    pub fn face_meshes(&self, model: &Model) -> Result<Vec<(usize, String, bool)>, AssemblyError> {
        let mut felt = BTreeMap::new();
        for (labelled, elements) in
            self.blocks(model, self.cut.as_deref())?.into_iter().zip(&self.numbering.blocks)
        {
            if let (Some(mesh), Some((owner, added))) = (labelled.mesh, labelled.faces)
                && added.contains(&true)
            {
                *felt.entry((mesh, owner)).or_insert(false) |=
                    elements.clone().any(|face| self.numbering.feels(face, &added));
            }
        }
        Ok(felt.into_iter().map(|((mesh, owner), felt)| (mesh, owner.boundary.to_owned(), felt)).collect())
    }

    /// The interpolation to each space from the next coarser one, the finest first, for the unknowns of all ranks.
    pub fn prolongations(&self, store: &Store, meshes: &[Mesh]) -> Vec<Matrix> {
        let all = prolongations(store, meshes, &[0, self.numbering.all_slots().len()], 0);
        all.into_iter().map(|own| own.0).collect()
    }

    /// The rows of those that this rank owns, each with where each rank's columns start.
    pub fn shared_prolongations(&self, store: &Store, meshes: &[Mesh]) -> Vec<(Matrix, Vec<usize>)> {
        let shared = self.numbering.portion.as_ref().zip(self.cut.as_ref());
        shared.map_or(Vec::new(), |(portion, cut)| prolongations(store, meshes, &portion.starts, cut.rank))
    }
}

/// Numbers the `whole` blocks of a model, or with a cut the `own` ones of a rank, in any order that the user asks for.
fn number(
    model: &Model,
    constraints: &mut Constraints,
    [whole, own]: [&[Labelled]; 2],
    cut: Option<&Cut>,
) -> Result<Numbering, AssemblyError> {
    let (table, explain) = (constraints.table(), |cause| explain(cause, model));
    let global = model.global.iter().map(|&id| table.slot(id)).collect::<Result<Vec<_>, _>>()?;
    let chosen =
        |all: &Numbering| model.reordered(&all.slots).map(|order| all.numbers_in(table, &order)).transpose();
    let mut numbering;
    if let Some(cut) = cut {
        let survey = Survey::new(constraints, &global, whole, cut).map_err(explain)?;
        let chosen = chosen(&survey.numbering)?;
        numbering = survey.portion(constraints, own, cut, chosen).map_err(explain)?;
    } else {
        numbering = Numbering::new(constraints, &global, whole).map_err(explain)?;
        chosen(&numbering)?.iter().for_each(|new| numbering.renumber(new));
    }
    require(numbering.fits(), || "the problem is too large to number".into())?;
    Ok(numbering)
}

pub(crate) fn explain(cause: Unresolved, model: &Model) -> AssemblyError {
    match cause {
        Unresolved::Cycle(slot) => AssemblyError::Cycle { value: describe(slot, model) },
        Unresolved::SecondRate(slot) => AssemblyError::Invalid(format!(
            "{} is tied to an acceleration, which only a Jacobian can take into account",
            describe(slot, model)
        )),
    }
}

/// Says where a value is.
fn describe(slot: Slot, model: &Model) -> String {
    for (index, mesh) in model.meshes.iter().enumerate() {
        for &id in mesh.nodes() {
            let Ok(node) = model.store.node(id) else { continue };
            let offset = slot.index().wrapping_sub(model.store.first_slot(id).index());
            if offset < node.layout().slots() {
                let what = if offset < node.layout().coordinates() { "the position" } else { "a value" };
                let place = Place::new(&node.position()[..mesh.dimension()]);
                return format!("{what} of the node at {place} in mesh {index}");
            }
        }
    }
    "a value outside the meshes".into()
}
