//! The size of a step's error.

use oomph_assembly::unstable::ModelParts;
use oomph_data::unstable::Slot;
use oomph_data::{Status, ValueId};
use oomph_element::Interpolation;
use oomph_mesh::unstable::MeshParts;
use oomph_timestep::ErrorEstimate;

use super::host::StepHost;
use super::state::Stepping;
use crate::context::Context;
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

pub(super) fn error_groups(cx: &Context) -> Result<Vec<Group>, ProblemError> {
    let (table, mut groups) = (cx.slots(), Vec::new());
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
    for id in 0..cx.meshes().len() {
        let (mesh, view) = (cx.mesh(id), cx.view(id));
        let orders = mesh.discrete().time_orders()?;
        for space in mesh.layout().spaces().iter().filter(|space| space.components().any(|c| orders[c] > 0)) {
            let values = space.components().map(|c| view.values(c)).collect::<Result<Vec<_>, _>>()?;
            let is_position = space.field.interpolation() == Interpolation::Position;
            groups.push(free(
                format!("`{}`", space.field.name()),
                cx.slots_of(values.concat())?,
                usize::from(is_position) * mesh.layout().reference_offset(),
            ));
        }
        if mesh.has_node_update() {
            groups.push(Group { name: "the mesh".into(), slots: cx.position_slots(id), size: view.extent() });
        }
    }
    let mut loose = cx.slots_of(
        cx.model
            .elements()
            .iter()
            .flat_map(|element| [element.internal(), element.external()].concat())
            .collect(),
    )?;
    loose.sort_unstable();
    let loose = cx.loose_slots().into_iter().filter(|slot| loose.binary_search(slot).is_ok());
    groups.extend(loose.map(|slot| free("a value outside the meshes".into(), vec![slot], 0)));
    Ok(groups)
}

impl Stepping {
    /// The estimated error of the last step in one value.
    pub fn time_error(&self, cx: &Context, id: ValueId) -> Result<f64, ProblemError> {
        let (slot, clock, slots) = (cx.slots().slot(id)?, cx.clock(), cx.slots());
        require(clock.step_count() > 0, || "no time step has been taken".into())?;
        let stepper = self.steppers.get(slots.stepper(slot).index());
        let estimate = stepper.and_then(|stepper| stepper.error_estimate(clock)).ok_or_else(no_estimate)?;
        Ok(estimate.of(|level| slots.read(level, slot)))
    }
}

/// Judges the step just solved.
pub(super) fn judge_step(host: &mut impl StepHost, tolerance: f64) -> Result<Judgement, ProblemError> {
    let schemes = host.stepping().steppers.iter();
    let estimates: Vec<_> = schemes.map(|stepper| stepper.error_estimate(host.cx().clock())).collect();
    let error = host.own_error().unwrap_or_else(|| default_norm(host, &estimates))?;
    require(error >= 0.0, || format!("the norm of the error in time is {error}"))?;
    let factors = estimates.iter().flatten().map(|estimate| estimate.step_factor(error / tolerance));
    let order = estimates.iter().flatten().map(ErrorEstimate::order).max().unwrap_or(0);
    Ok(Judgement { error, factor: factors.reduce(f64::min).ok_or_else(no_estimate)?, order })
}

fn default_norm(host: &mut impl StepHost, estimates: &[Option<ErrorEstimate>]) -> Result<f64, ProblemError> {
    let groups = error_groups(host.cx())?;
    let noises: Vec<_> =
        groups.iter().map(|group| host.noise_in_change(&group.slots[..group.slots.len().min(1)])).collect();
    let (stepping, cx) = host.stepping_mut();
    let (table, scales) = (cx.slots(), &mut stepping.controller.scales);
    scales.resize(groups.len(), 0.0);
    let mut largest = 0.0;
    for ((Group { slots, size, .. }, noise), scale) in groups.iter().zip(noises).zip(scales) {
        *scale = scale.max(*size);
        let error = |&slot: &Slot| {
            Some(estimates.get(table.stepper(slot).index())?.as_ref()?.of(|level| table.read(level, slot)))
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

fn no_estimate() -> ProblemError {
    ProblemError::Invalid("the time stepper has no error estimate; use BDF or Newmark".into())
}
