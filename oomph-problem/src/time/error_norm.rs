//! The size of a step's error.

use oomph_data::{Slot, Status, ValueId};
use oomph_timestep::ErrorEstimate;

use crate::Problem;
use crate::error::{ProblemError, require};

/// Values whose errors are measured together, and a size that they have now.
type Group = (Vec<Slot>, f64);

impl Problem {
    /// Replaces the norm that adaptive steps compare with their tolerance.
    ///
    /// The default is the largest, over the fields whose time derivatives the equations read, of the
    /// root-mean-square [error](Self::time_error) of the free values, over the largest magnitude that
    /// the field has had. Moving nodes count as a field as large as their mesh, and each unknown of a
    /// generalised element as a field of its own.
    pub fn set_time_error_norm(
        &mut self,
        norm: impl Fn(&Problem) -> Result<f64, ProblemError> + Send + 'static,
    ) {
        self.stepping.norm = Some(Box::new(norm));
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

    /// The error of the step just solved, and the factor on its size that would suit the tolerance.
    pub(super) fn judge_step(&mut self, tolerance: f64) -> Result<(f64, f64), ProblemError> {
        let estimates: Vec<_> =
            self.stepping.steppers.iter().map(|stepper| stepper.error_estimate(self.store.clock())).collect();
        let error = match &self.stepping.norm {
            Some(norm) => norm(self)?,
            None => self.default_norm(&estimates)?,
        };
        require(error >= 0.0, || format!("the norm of the error in time is {error}"))?;
        let factors = estimates.iter().flatten().map(|estimate| estimate.step_factor(error / tolerance));
        Ok((error, factors.reduce(f64::min).ok_or_else(no_estimate)?))
    }

    fn groups(&self) -> Result<Vec<Group>, ProblemError> {
        let (table, mut groups) = (self.store.slots(), Vec::new());
        // A position is as large as its displacement, or as that must be to stand out from rounding.
        let free = |mut slots: Vec<Slot>, reference: usize| {
            let size = |&slot: &Slot| match (table.read(0, slot), reference) {
                (value, 0) => value.abs(),
                (x, _) => (x - table.read(0, slot.offset(reference))).abs().max(1e-7 * x.abs()),
            };
            let size = slots.iter().map(size).fold(0.0, f64::max);
            slots.retain(|&slot| table.status(slot) == Status::Free);
            (slots, size)
        };
        for id in self.mesh_ids() {
            let (mesh, view) = (self.mesh(id), self.view(id));
            let evolving = mesh.evolving()?;
            for space in mesh.layout().spaces().iter().filter(|space| space.components().any(|c| evolving[c]))
            {
                let values = space.components().map(|c| view.values(c)).collect::<Result<Vec<_>, _>>()?;
                let is_position = space.field.interpolation() == oomph_element::Interpolation::Position;
                groups.push(free(
                    self.slots_of(values.concat())?,
                    usize::from(is_position) * mesh.layout().reference_offset(),
                ));
            }
            if mesh.node_update().is_some() {
                groups.push((self.position_slots(id), view.extent()));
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
        groups.extend(loose.map(|slot| free(vec![slot], 0)));
        Ok(groups)
    }

    fn default_norm(&mut self, estimates: &[Option<ErrorEstimate>]) -> Result<f64, ProblemError> {
        let (groups, table, scales) =
            (self.groups()?, self.store.slots(), &mut self.stepping.controller.scales);
        scales.resize(groups.len(), 0.0);
        let mut largest = 0.0;
        for ((slots, size), scale) in groups.iter().zip(scales) {
            // Rejected steps count too, so a field that starts at zero has a size to be measured by.
            *scale = scale.max(*size);
            let error = |&slot: &Slot| {
                Some(
                    estimates.get(table.stepper(slot).index())?.as_ref()?.of(|level| table.read(level, slot)),
                )
            };
            let squares: f64 = slots.iter().filter_map(error).map(|error| (error / *scale).powi(2)).sum();
            // An empty or vanishing group gives NaN, which `max` passes over.
            largest =
                f64::max(largest, if *scale > 0.0 { (squares / slots.len() as f64).sqrt() } else { 0.0 });
        }
        Ok(largest)
    }
}

fn no_estimate() -> ProblemError {
    ProblemError::Invalid("the time stepper has no error estimate; use BDF or Newmark".into())
}
