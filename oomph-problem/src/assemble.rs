//! The assembled system, and keeping its numbering and pattern up to date.

use oomph_data::{Store, ValueId};
use oomph_element::GeneralisedElement;
use oomph_element::kernel::{GeneralisedBlock, Storage};
use oomph_linalg::Matrix;
use oomph_mesh::Mesh;

use crate::Problem;
use crate::error::{ProblemError, require};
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
    moving: Vec<bool>,
    /// Whether there are links, whose weights change with the unknowns.
    linked: bool,
    pub symmetric: bool,
    pub linear: bool,
    /// A fingerprint of the Jacobian that the linear solver was last prepared for.
    pub prepared: Option<u128>,
}

impl Assembled {
    pub fn jacobian(&self) -> Result<&Matrix, ProblemError> {
        self.jacobian.as_ref().map(|(matrix, _)| matrix).ok_or_else(not_assembled)
    }
}

pub(crate) fn not_assembled() -> ProblemError {
    ProblemError::Invalid("the system has not been assembled".into())
}

/// The blocks of each mesh and then the generalised elements, with the labels that they use.
fn blocks<'a>(
    store: &'a Store,
    meshes: &'a [Mesh],
    moving: &[bool],
    elements: &'a [Box<dyn GeneralisedElement>],
) -> Result<(Vec<Labelled<'a>>, Vec<Label>), ProblemError> {
    let (mut all, mut known) = (Vec::new(), vec![Label { field: "global data".into(), component: None }]);
    let mut before = 0;
    for (mesh, &moving) in meshes.iter().zip(moving) {
        for block in mesh.blocks(store)? {
            let mut labels = Vec::new();
            for space in &block.cells().layout().spaces()[..mesh.layout().spaces().len()] {
                let width = space.field.components();
                for local in 0..space.local_count() {
                    // Higher monomials and Hermite slopes are no part of a constant, so they differ in label.
                    let varying = if matches!(space.storage, Storage::Internal { .. }) {
                        local
                    } else {
                        local % space.run()
                    } >= width;
                    let label = Label {
                        field: space.field.name().into(),
                        component: (!varying).then_some(local % width),
                    };
                    labels.push(known.iter().position(|other| *other == label).unwrap_or_else(|| {
                        known.push(label);
                        known.len() - 1
                    }) as u16);
                }
            }
            let cells = *block.cells();
            all.push(Labelled {
                block: Box::new(block.with_moving_geometry(moving)?),
                labels,
                place: Box::new(move |k| before + cells.element(k)),
            });
        }
        before += mesh.element_count();
    }
    all.push(Labelled {
        block: Box::new(GeneralisedBlock::new(store, elements)?),
        labels: Vec::new(),
        place: Box::new(|_| 0),
    });
    Ok((all, known))
}

impl Problem {
    pub(crate) fn revisions(&self) -> Vec<u64> {
        self.meshes.iter().map(Mesh::revision).chain([self.store.slots().revision()]).collect()
    }

    /// Numbers the unknowns, unless nothing has changed.
    fn number(&mut self) -> Result<&mut Assembled, ProblemError> {
        let revisions = self.revisions();
        self.assembled.take_if(|assembled| assembled.revisions != revisions);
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
                return Ok(Assembled { numbering, moving, revisions, ..old });
            }
            Ok::<_, ProblemError>(Assembled {
                linked: !links.is_empty(),

                schedule: Schedule::new(&numbering, &blocks),
                residuals: vec![0.0; numbering.slots.len()],
                jacobian: None,
                symmetric: false,
                linear: false,
                prepared: None,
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
        self.renumbering = Some(Box::new(reorder));
        self.assembled = None;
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
