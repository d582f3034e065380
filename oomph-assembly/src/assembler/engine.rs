//! Keeping the numbering and pattern up to date, and filling them.

use std::time::{Duration, Instant};

use oomph_kernel::{AnyEquations, Block, Weighting};
use oomph_mesh::Mesh;
use oomph_mesh::unstable::{Links, MeshParts};

use super::assembled::{Assembled, Premises};
use crate::constraints::follow::Followers;
use crate::error::{AssemblyError, require};
use crate::model::Model;
use crate::model::parts::ModelParts;

/// An [`Assembler`](crate::Assembler) that leaves a model's rules to its caller, and can take a share of
/// the elements.
#[derive(Default)]
pub struct Engine {
    assembled: Option<Assembled>,
    /// This process's rank and the number of ranks, if there are others.
    pub share: Option<[usize; 2]>,
    /// The time spent in numbering and on the pattern.
    pub numbering_time: Duration,
    /// The time spent in following the unknowns and in filling.
    pub assembly_time: Duration,
}

/// Does `work`, and adds the time that it takes to a `total`.
pub fn timed<R>(total: &mut Duration, work: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}

impl Engine {
    /// What was last numbered or filled, if anything.
    pub fn current(&self) -> Option<&Assembled> {
        self.assembled.as_ref()
    }

    /// The same, for changing.
    pub fn current_mut(&mut self) -> Option<&mut Assembled> {
        self.assembled.as_mut()
    }

    /// Frees that.
    pub fn clear(&mut self) {
        self.assembled = None;
    }

    /// Frees it unless it still holds for the model.
    pub fn clear_if_stale(&mut self, model: &Model) {
        let premises = Premises::of(model, self.share);
        self.assembled.take_if(|assembled| assembled.premises != premises);
    }

    /// Does that for a model that has been rolled back, and numbers its store if anything is left.
    pub fn follow_undoing(&mut self, model: &mut Model) {
        self.clear_if_stale(model);
        if let Some(assembled) = &self.assembled {
            model.store.slots_mut().number(assembled.numbering.all_slots());
        }
    }

    /// Numbers the unknowns, unless nothing has changed. No node moves, and no value changes or is held.
    pub fn number(&mut self, model: &mut Model) -> Result<&mut Assembled, AssemblyError> {
        self.renumber(model, None)
    }

    /// Brings nodes and linked values up to date with the unknowns, and then numbers those.
    pub fn follow_and_number(
        &mut self,
        model: &mut Model,
        weighting: Weighting,
    ) -> Result<&mut Assembled, AssemblyError> {
        self.renumber(model, Some(weighting))
    }

    /// The same for a residual alone. If the numbering still holds it stays, and has the slopes of an earlier state.
    pub fn follow(&mut self, model: &mut Model) -> Result<(), AssemblyError> {
        model.meshes.iter_mut().try_for_each(Mesh::follow_equations)?;
        self.clear_if_stale(model);
        if self.assembled.as_ref().is_some_and(|assembled| assembled.linked) {
            let followers = timed(&mut self.assembly_time, || {
                Followers::follow(&mut model.store, &model.meshes, &model.conditions, Links::without_slopes())
            })?;
            self.clear_if_stale(model);
            if let Some(assembled) = &mut self.assembled
                && timed(&mut self.assembly_time, || assembled.reweigh(model, &followers))?
            {
                return Ok(());
            }
        }
        self.follow_and_number(model, Weighting::Jacobian).map(drop)
    }

    /// Which values are linked is found by following. Without a `weighting` to fill for, a copy follows.
    fn renumber(
        &mut self,
        model: &mut Model,
        weighting: Option<Weighting>,
    ) -> Result<&mut Assembled, AssemblyError> {
        model.meshes.iter_mut().try_for_each(Mesh::follow_equations)?;
        self.clear_if_stale(model);
        if let Some(current) = self.assembled.take_if(|assembled| !assembled.linked) {
            return Ok(self.assembled.insert(current));
        }
        let mut copy = None;
        let mut followers = Followers::none(model.meshes.len());
        if model.may_link() {
            let store = if weighting.is_some() { &mut model.store } else { copy.insert(model.store.clone()) };
            followers = timed(&mut self.assembly_time, || {
                Followers::follow(store, &model.meshes, &model.conditions, Links::default())
            })?;
        }
        let (store, old) = (copy.as_ref().unwrap_or(&model.store), self.assembled.take());
        let (weighting, premises) =
            (weighting.unwrap_or(Weighting::Jacobian), Premises::of(model, self.share));
        let assembled = timed(&mut self.numbering_time, || {
            Assembled::new(model, store, followers, weighting, premises, old)
        })?;
        model.store.slots_mut().number(assembled.numbering.all_slots());
        Ok(self.assembled.insert(assembled))
    }

    /// Fills the residual, and with a weighting the matrix, at the present values.
    pub fn fill(
        &mut self,
        model: &mut Model,
        weighting: Option<Weighting>,
    ) -> Result<&mut Assembled, AssemblyError> {
        self.fill_with(model, weighting, None)
    }

    /// Fills the residual, and the Jacobian without a matrix. Says whether that could be done.
    pub fn fill_free(&mut self, model: &mut Model) -> Result<bool, AssemblyError> {
        self.follow_and_number(model, Weighting::Jacobian)?;
        let Some(assembled) = &mut self.assembled else { unreachable!("numbering has succeeded") };
        let cut = assembled.cut.clone();
        let blocks = assembled.blocks(model, cut.as_deref())?;
        timed(&mut self.assembly_time, || {
            let plain: Vec<_> = blocks.iter().map(|labelled| Some(labelled.block.as_ref())).collect();
            assembled.fill_means(model, &blocks, &plain, Some(Weighting::Jacobian))?;
            assembled.fill_free(&blocks)
        })
    }

    /// As [`fill`](Self::fill), or for a `form` that takes the place of all the model's equations: a mesh's index, and
    /// the equations on its elements.
    pub(super) fn fill_with(
        &mut self,
        model: &mut Model,
        weighting: Option<Weighting>,
        form: Option<(usize, &AnyEquations)>,
    ) -> Result<&mut Assembled, AssemblyError> {
        if let Some(Weighting::Sum(weights)) = weighting {
            require(weights.iter().all(|weight| weight.is_finite()), || {
                format!("the weights of a matrix must be finite, not {weights:?}")
            })?;
        }
        match weighting {
            Some(weighting) => self.follow_and_number(model, weighting).map(drop)?,
            None => self.follow(model)?,
        }
        let Some(assembled) = &mut self.assembled else { unreachable!("numbering has succeeded") };

        let cut = assembled.cut.clone();
        let own = assembled.blocks(model, cut.as_deref())?;
        let others =
            form.map(|form| assembled.replaced((model, cut.as_deref()), &own, &[form])).transpose()?;
        let blocks: Vec<_> = match &others {
            Some(others) => others.iter().map(|own| own.as_ref().map(|own| own as &dyn Block)).collect(),
            None => own.iter().map(|labelled| Some(labelled.block.as_ref())).collect(),
        };
        if weighting.is_some() {
            let forms = if others.is_some() { &blocks[..] } else { &[] };
            timed(&mut self.numbering_time, || assembled.make_pattern(&own, forms))?;
        }
        timed(&mut self.assembly_time, || {
            assembled.fill(&blocks, weighting)?;
            assembled.fill_means(model, &own, &blocks, weighting)
        })?;
        Ok(assembled)
    }
}
