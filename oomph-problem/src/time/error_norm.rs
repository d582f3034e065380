//! The size of a step's error.

use oomph_data::{Slot, Status, ValueId};
use oomph_timestep::ErrorEstimate;

use crate::Problem;
use crate::error::{ProblemError, require};

/// Values whose errors are measured together.
pub(super) struct Group {
    /// What they are, for messages.
    pub name: String,
    pub slots: Vec<Slot>,
    /// A size that they have now.
    size: f64,
}

/// The error of a step, and what the schemes make of it.
#[derive(Clone, Copy)]
pub(super) struct Judgement {
    pub error: f64,
    /// The factor on the step that would suit the tolerance.
    pub factor: f64,
    /// The highest order of the schemes.
    pub order: usize,
}

impl Problem {
    /// Replaces the norm that adaptive steps compare with their tolerance.
    ///
    /// The default is the largest, over the fields whose time derivatives the equations read, of the
    /// root-mean-square [error](Self::time_error) of the free values, over the largest magnitude that
    /// the field has had. Moving nodes count as a field as large as their mesh, and each unknown of a
    /// generalised element as a field of its own. An error that is only rounding counts as none.
    pub fn set_time_error_norm(
        &mut self,
        norm: impl Fn(&Problem) -> Result<f64, ProblemError> + Send + 'static,
    ) {
        self.stepping.norm = Some(crate::shared::Shared::new(Box::new(norm)));
    }

    /// The estimated error of the last step in one value or coordinate.
    ///
    /// Fails if the handle is stale, no step has been taken or the scheme has no estimate.
    pub fn time_error(&self, id: ValueId) -> Result<f64, ProblemError> {
        let (slot, clock, slots) = (self.store.slots().slot(id)?, self.store.clock(), self.store.slots());
        require(clock.step_count() > 0, || "no time step has been taken".into())?;
        let stepper = self.stepping.steppers.get(slots.stepper(slot).index());
        let estimate = stepper.and_then(|stepper| stepper.error_estimate(clock)).ok_or_else(no_estimate)?;
        Ok(estimate.of(|level| slots.read(level, slot)))
    }

    /// Judges the step just solved.
    pub(super) fn judge_step(&mut self, tolerance: f64) -> Result<Judgement, ProblemError> {
        let estimates: Vec<_> =
            self.stepping.steppers.iter().map(|stepper| stepper.error_estimate(self.store.clock())).collect();
        let error = match &self.stepping.norm {
            Some(norm) => norm.get()(self)?,
            None => self.default_norm(&estimates)?,
        };
        require(error >= 0.0, || format!("the norm of the error in time is {error}"))?;
        let factors = estimates.iter().flatten().map(|estimate| estimate.step_factor(error / tolerance));
        let order = estimates.iter().flatten().map(ErrorEstimate::order).max().unwrap_or(0);
        Ok(Judgement { error, factor: factors.reduce(f64::min).ok_or_else(no_estimate)?, order })
    }

    /// How large a change in a value may be due to the rounding of the last solves.
    pub(super) fn noise_of(&self, slot: Slot) -> f64 {
        let unknown = self.assembled.as_ref().zip(self.store.slots().equation(slot));
        unknown.map_or(0.0, |(assembled, unknown)| 16.0 * assembled.noise.of(unknown))
    }

    pub(super) fn error_groups(&self) -> Result<Vec<Group>, ProblemError> {
        let (table, mut groups) = (self.store.slots(), Vec::new());
        // A position is as large as its displacement, or as that must be to stand out from rounding.
        let free = |name: String, mut slots: Vec<Slot>, reference: usize| {
            let size = |&slot: &Slot| match (table.read(0, slot), reference) {
                (value, 0) => value.abs(),
                (x, _) => (x - table.read(0, slot.offset(reference))).abs().max(1e-7 * x.abs()),
            };
            let size = slots.iter().map(size).fold(0.0, f64::max);
            slots.retain(|&slot| table.status(slot) == Status::Free);
            Group { name, slots, size }
        };
        for id in self.mesh_ids() {
            let (mesh, view) = (self.mesh(id), self.view(id));
            let orders = mesh.time_orders()?;
            for space in
                mesh.layout().spaces().iter().filter(|space| space.components().any(|c| orders[c] > 0))
            {
                let values = space.components().map(|c| view.values(c)).collect::<Result<Vec<_>, _>>()?;
                let is_position = space.field.interpolation() == oomph_element::Interpolation::Position;
                groups.push(free(
                    format!("`{}`", space.field.name()),
                    self.slots_of(values.concat())?,
                    usize::from(is_position) * mesh.layout().reference_offset(),
                ));
            }
            if mesh.node_update().is_some() {
                groups.push(Group {
                    name: "the mesh".into(),
                    slots: self.position_slots(id),
                    size: view.extent(),
                });
            }
        }
        let mut loose = self.slots_of(
            self.elements
                .iter()
                .flat_map(|element| [element.internal(), element.external()].concat())
                .collect(),
        )?;
        loose.sort_unstable();
        let loose = self.loose_slots().into_iter().filter(|slot| loose.binary_search(slot).is_ok());
        groups.extend(loose.map(|slot| free("a value outside the meshes".into(), vec![slot], 0)));
        Ok(groups)
    }

    fn default_norm(&mut self, estimates: &[Option<ErrorEstimate>]) -> Result<f64, ProblemError> {
        let groups = self.error_groups()?;
        let noises: Vec<_> =
            groups.iter().map(|group| group.slots.first().map_or(0.0, |&slot| self.noise_of(slot))).collect();
        let (table, scales) = (self.store.slots(), &mut self.stepping.controller.scales);
        scales.resize(groups.len(), 0.0);
        let mut largest = 0.0;
        for ((Group { slots, size, .. }, noise), scale) in groups.iter().zip(noises).zip(scales) {
            *scale = scale.max(*size);
            let error = |&slot: &Slot| {
                Some(
                    estimates.get(table.stepper(slot).index())?.as_ref()?.of(|level| table.read(level, slot)),
                )
            };
            let squares: f64 = slots.iter().filter_map(error).map(|error| (error / *scale).powi(2)).sum();
            // An empty or vanishing group gives NaN, which is not above the noise.
            let error = (squares / slots.len() as f64).sqrt();
            if error * *scale > noise {
                largest = f64::max(largest, error);
            }
        }
        Ok(largest)
    }
}

fn no_estimate() -> ProblemError {
    ProblemError::Invalid("the time stepper has no error estimate; use BDF or Newmark".into())
}
