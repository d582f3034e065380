//! The assembled system, and keeping its numbering and pattern up to date.

use oomph_data::{Store, ValueId};
use oomph_element::kernel::{FiniteBlock, GeneralisedBlock, Storage};
use oomph_element::{GeneralisedElement, Interpolation};
use oomph_linalg::Matrix;
use oomph_mesh::Mesh;

use crate::Problem;
use crate::error::{ProblemError, require};
use crate::newton::{Newton, Noise};
use crate::numbering::{Label, Labelled, Numbering};
use crate::pattern::{self, Places};
use crate::scatter::Schedule;
use crate::timings::timed;

/// Everything that lasts until the unknowns or the meshes change.
pub(crate) struct Assembled {
    /// The revisions of the store and of each mesh that it was made for.
    pub revisions: Vec<u64>,

    pub labels: Vec<Label>,
    pub numbering: Numbering,
    schedule: Schedule,
    pub residuals: Vec<f64>,
    /// Made when first needed.
    jacobian: Option<(Matrix, Places)>,
    /// For each mesh, whether its geometry depends on unknowns.
    pub moving: Vec<bool>,
    /// Whether there are links, whose weights change with the unknowns.
    pub linked: bool,
    pub symmetric: bool,
    pub linear: bool,
    /// A fingerprint of the Jacobian that the linear solver was last prepared for.
    pub prepared: Option<u128>,
    /// Whether the Jacobian has been filled since then.
    pub refilled: bool,
    /// Whether the factors have solved a linear problem with far less error than is allowed.
    pub trusted: bool,
    /// A fingerprint of the state in which the last steady solve ended, and that solve's settings.
    pub solved: Option<(u128, Newton)>,
    /// Whether it has passed the checks that only a new numbering needs.
    pub checked: bool,
    /// For each unknown, how much of it the last solve could not tell from rounding error.
    pub noise: Noise,
    /// The values that each generalised element used when they were numbered.
    used: Vec<Vec<ValueId>>,
}

impl Assembled {
    pub fn jacobian(&self) -> Result<&Matrix, ProblemError> {
        self.jacobian.as_ref().map(|(matrix, _)| matrix).ok_or_else(not_assembled)
    }
}

pub(crate) fn not_assembled() -> ProblemError {
    ProblemError::Invalid("the system has not been assembled".into())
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
pub(crate) fn blocks<'a>(
    store: &'a Store,
    meshes: &'a [Mesh],
    moving: &[bool],
    elements: &'a [Box<dyn GeneralisedElement>],
) -> Result<(Vec<Labelled<'a>>, Vec<Label>), ProblemError> {
    let (mut all, mut known) = (Vec::new(), vec![Label { field: "global data".into(), ..Label::default() }]);
    let mut before = 0;
    for (index, (mesh, &moving)) in meshes.iter().zip(moving).enumerate() {
        for (block, owner) in mesh.blocks(store)?.into_iter().zip(mesh.block_owners()) {
            let cells = *block.cells();
            all.push(Labelled {
                labels: labels_of(&block, index, mesh, &mut known),
                faces: owner.map(|(number, _)| ((index, number), block.tested())),
                block: Box::new(block.with_moving_geometry(moving)?),
                place: Box::new(move |k| before + cells.element(k)),
            });
        }
        before += mesh.element_count();
    }
    require(known.len() <= 1 << 16, || "the meshes have more than 65,535 components between them".into())?;
    all.push(Labelled {
        block: Box::new(GeneralisedBlock::new(store, elements)?),
        labels: Vec::new(),
        faces: None,
        place: Box::new(|_| 0),
    });
    Ok((all, known))
}

impl Problem {
    pub(crate) fn revisions(&self) -> Vec<u64> {
        self.meshes.iter().map(Mesh::revision).chain([self.store.slots().revision(), self.edition]).collect()
    }

    /// Numbers the unknowns, unless nothing has changed.
    pub(crate) fn number(&mut self) -> Result<&mut Assembled, ProblemError> {
        self.meshes.iter_mut().try_for_each(Mesh::follow_equations)?;
        let revisions = self.revisions();
        let used: Vec<_> =
            self.elements.iter().map(|element| [element.internal(), element.external()].concat()).collect();
        self.assembled.take_if(|assembled| assembled.revisions != revisions || assembled.used != used);
        if let Some(current) = self.assembled.take_if(|assembled| !assembled.linked) {
            return Ok(self.assembled.insert(current));
        }
        let start = std::time::Instant::now();
        let (links, moving) = self.follow()?;
        self.timings.assembly += start.elapsed();
        let (revisions, old) = (self.revisions(), self.assembled.take());
        let assembled = timed(&mut self.timings.numbering, || {
            let (blocks, labels) = blocks(&self.store, &self.meshes, &moving, &self.elements)?;
            let mut numbering = Numbering::new(self.store.slots(), &links, &self.global, &blocks)?;
            self.renumbering.iter().try_for_each(|reorder| numbering.renumber(&self.store, reorder))?;
            self.team.share_out(&mut numbering, &blocks, self.meshes.iter().map(Mesh::element_count).sum());
            if let Some(old) = old.filter(|old| numbering.adopt_pattern(&old.numbering)) {
                return Ok(Assembled { numbering, moving, revisions, used, ..old });
            }
            Ok::<_, ProblemError>(Assembled {
                linked: !links.is_empty(),

                schedule: Schedule::new(&numbering, &blocks),
                residuals: vec![0.0; numbering.slots.len()],
                jacobian: None,
                symmetric: false,
                linear: false,
                prepared: None,
                refilled: false,
                trusted: false,
                solved: None,
                checked: false,
                noise: Noise::default(),
                used,
                revisions,
                labels,
                numbering,
                moving,
            })
        })?;
        self.store.slots_mut().number(&assembled.numbering.slots);
        Ok(self.assembled.insert(assembled))
    }

    /// Fills the residual, and the Jacobian if asked, at the present values.
    pub(crate) fn fill(&mut self, with_jacobian: bool) -> Result<&Assembled, ProblemError> {
        self.number()?;
        let assembled = self.assembled.as_mut().ok_or_else(not_assembled)?;
        let Assembled { numbering, schedule, residuals, jacobian, moving, .. } = assembled;
        if with_jacobian && jacobian.is_none() {
            *jacobian =
                Some(self.team.agree(timed(&mut self.timings.numbering, || pattern::build(numbering)))?);
        }
        let (blocks, _) = blocks(&self.store, &self.meshes, moving, &self.elements)?;
        let same = |(labelled, range): (&Labelled, &std::ops::Range<usize>)| {
            labelled.block.element_count() == range.len()
        };
        require(
            blocks.len() == numbering.blocks.len() && blocks.iter().zip(&numbering.blocks).all(same),
            || "a mesh was swapped for another; add a new mesh to the problem instead".into(),
        )?;
        assembled.refilled |= with_jacobian;
        let jacobian = jacobian.as_mut().filter(|_| with_jacobian).map(|(matrix, places)| (matrix, &*places));
        let symmetric = timed(&mut self.timings.assembly, || {
            if numbering.own_rows.is_some() {
                residuals.fill(0.0);
            }
            let symmetric = self
                .team
                .agree(schedule.fill(numbering, &blocks, residuals, jacobian).map_err(ProblemError::from))?;
            self.team.sum(residuals);
            Ok::<_, ProblemError>(!self.team.any(!symmetric))
        })?;
        assembled.linear = !assembled.linked && blocks.iter().all(|labelled| labelled.block.is_linear());
        if with_jacobian {
            assembled.symmetric = symmetric && !assembled.linked;
        }
        Ok(assembled)
    }

    pub(crate) fn current(&self) -> Result<&Assembled, ProblemError> {
        self.assembled.as_ref().ok_or_else(not_assembled)
    }

    /// Finds face meshes that add to no unknown's equation. On a mesh of several fields such terms were
    /// probably meant for another one, which is an error.
    pub(crate) fn check_face_meshes(&self) -> Result<(), ProblemError> {
        let Assembled { numbering, moving, .. } = self.current()?;
        let (blocks, _) = blocks(&self.store, &self.meshes, moving, &self.elements)?;
        let mut felt = std::collections::BTreeMap::new();
        for (labelled, elements) in blocks.iter().zip(&numbering.blocks) {
            if let Some((owner, added)) = labelled.faces.as_ref().filter(|faces| faces.1.contains(&true)) {
                *felt.entry(*owner).or_insert(false) |=
                    elements.clone().any(|face| numbering.feels(face, added));
            }
        }
        for ((index, number), _) in felt.into_iter().filter(|&(_, felt)| !felt) {
            let mesh = &self.meshes[index];
            let boundary =
                mesh.block_owners().flatten().find(|owner| owner.0 == number).map_or("", |owner| owner.1);
            let what = format!(
                "the face equations on {boundary} have no effect, since every value that they add to is held"
            );
            let fields = mesh.layout().spaces().iter().filter(|space| space.is_primary());
            let names: Vec<_> = fields
                .filter(|space| !matches!(space.storage, Storage::Shared(_)))
                .map(|space| format!("`{}` from {}", space.field.name(), space.first_component))
                .collect();
            require(names.len() < 2, || {
                format!(
                    "{what}. Check which component they are written for; the mesh has {}",
                    names.join(", ")
                )
            })?;
            self.warnings.once(what.clone(), || format!("{what}: a flux or load there is ignored"));
        }
        Ok(())
    }

    /// Numbers the unknowns if need be, and returns how many there are.
    pub fn unknown_count(&mut self) -> Result<usize, ProblemError> {
        Ok(self.number()?.numbering.slots.len())
    }

    /// The unknowns, in the order of their equations.
    pub fn unknowns(&mut self) -> Result<Vec<ValueId>, ProblemError> {
        let slots = self.number()?.numbering.slots.clone();
        Ok(slots.into_iter().map(|slot| self.store.slots().id(slot)).collect())
    }

    /// Lets `reorder` permute the unknowns each time that they are numbered.
    pub fn set_renumbering(&mut self, reorder: impl Fn(&Store, &mut [ValueId]) + Send + 'static) {
        self.renumbering = Some(crate::shared::Shared::new(Box::new(reorder)));
        self.edition += 1;
    }

    /// The residual of each equation, at the present values.
    pub fn residuals(&mut self) -> Result<&[f64], ProblemError> {
        Ok(&self.fill(false)?.residuals)
    }

    /// The residuals and their Jacobian, at the present values.
    ///
    /// Only the pattern is kept from one call to the next. On several ranks, the Jacobian is the part
    /// that this one's elements give.
    pub fn assemble(&mut self) -> Result<(&[f64], &Matrix), ProblemError> {
        let assembled = self.fill(true)?;
        Ok((&assembled.residuals, assembled.jacobian()?))
    }
}
