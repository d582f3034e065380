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

/// A step's error may be at most this share of its change, so that an oscillation is followed while it is still small.
const OF_CHANGE: f64 = 0.05;
/// That tightens the tolerance by no more than this factor.
const TIGHTEST: f64 = 1e-3;

/// Values whose errors are measured together.
pub(super) struct Group {
    /// What they are, for messages.
    pub name: String,
    pub slots: Vec<Slot>,
    /// The least and the greatest of them now and a step ago, held ones included.
    range: [f64; 2],
    /// A scale that they have in any case.
    least_scale: f64,
    /// The index of their mesh and their component, if they have one.
    component: Option<[usize; 2]>,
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
    // A position varies as its displacement does, or as much as that must to stand out from rounding.
    let free = |name: String, mut slots: Vec<Slot>, reference: usize, component| {
        let (mut range, mut least_scale) = ([f64::INFINITY, f64::NEG_INFINITY], 0.0f64);
        for &slot in &slots {
            let origin = if reference == 0 { 0.0 } else { table.read(0, slot.offset(reference)) };
            for level in 0..=table.weights_of(slot).earlier_values().min(1) {
                let value = table.read(level, slot) - origin;
                range = [range[0].min(value), range[1].max(value)];
            }
            least_scale = least_scale.max(1e-7 * origin.abs());
        }
        slots.retain(|&slot| table.status(slot) == Status::Free);
        Group { name, slots, range, least_scale, component }
    };
    for id in 0..cx.meshes().len() {
        let (mesh, view) = (cx.mesh(id), cx.view(id));
        let orders = mesh.discrete().time_orders()?;
        for space in mesh.layout().spaces().iter().filter(|space| space.components().any(|c| orders[c] > 0)) {
            let is_position = space.field.interpolation() == Interpolation::Position;
            for component in space.components() {
                groups.push(free(
                    format!("`{}`", space.field.name()),
                    cx.slots_of(view.values(component)?)?,
                    usize::from(is_position) * mesh.layout().reference_offset(),
                    Some([id, component]),
                ));
            }
        }
        if mesh.has_node_update() {
            groups.push(Group {
                name: "the mesh".into(),
                slots: cx.position_slots(id),
                range: [0.0; 2],
                least_scale: view.extent(),
                component: None,
            });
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
    groups.extend(loose.map(|slot| free("a value outside the meshes".into(), vec![slot], 0, None)));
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
    let error = host.own_error().unwrap_or_else(|| default_norm(host, &estimates, tolerance))?;
    require(error >= 0.0, || format!("the norm of the error in time is {error}"))?;
    let factors = estimates.iter().flatten().map(|estimate| estimate.step_factor(error / tolerance));
    let order = estimates.iter().flatten().map(ErrorEstimate::order).max().unwrap_or(0);
    Ok(Judgement { error, factor: factors.reduce(f64::min).ok_or_else(no_estimate)?, order })
}

fn root_mean_square(all: impl ExactSizeIterator<Item = f64>, scale: f64) -> f64 {
    let count = all.len() as f64;
    scale * (all.map(|entry| (entry / scale).powi(2)).sum::<f64>() / count).sqrt()
}

fn default_norm(
    host: &mut impl StepHost,
    estimates: &[Option<ErrorEstimate>],
    tolerance: f64,
) -> Result<f64, ProblemError> {
    let groups = error_groups(host.cx())?;
    let noises: Vec<_> =
        groups.iter().map(|group| host.noise_in_change(&group.slots[..group.slots.len().min(1)])).collect();
    let (stepping, cx) = host.stepping_mut();
    let (table, mut largest) = (cx.slots(), 0.0f64);
    stepping.controller.ranges.resize(groups.len(), [f64::INFINITY, f64::NEG_INFINITY]);
    for (number, (group, noise)) in groups.iter().zip(noises).enumerate() {
        let [low, high] = &mut stepping.controller.ranges[number];
        (*low, *high) = (low.min(group.range[0]), high.max(group.range[1]));
        let mut scale = (*high - *low).max(group.least_scale);
        let error = |&slot: &Slot| {
            let estimate = estimates.get(table.stepper(slot).index()).and_then(Option::as_ref);
            estimate.map_or(0.0, |estimate| estimate.of(|level| table.read(level, slot)))
        };
        let error = root_mean_square(group.slots.iter().map(error), scale);
        // An empty or constant group gives NaN, which is not above the noise.
        if error.is_nan() || error <= noise {
            continue;
        }
        // Newmark's scheme keeps every oscillation, and some are only its own ringing.
        if group.least_scale == 0.0 && stepping.is_multistep(cx, table.stepper(group.slots[0]).index()) {
            let change = root_mean_square(
                group.slots.iter().map(|&slot| table.read(0, slot) - table.read(1, slot)),
                scale,
            );
            scale = (OF_CHANGE * change / tolerance).clamp(TIGHTEST * scale, scale);
        }
        let absolute =
            group.component.and_then(|component| stepping.absolute.get(&component)).unwrap_or(&0.0);
        let floor = stepping.controller.floors.get(number).unwrap_or(&0.0);
        largest = largest.max(error / scale.max(absolute / tolerance).max(*floor));
    }
    Ok(largest)
}

fn no_estimate() -> ProblemError {
    ProblemError::Invalid("the time stepper has no error estimate; use BDF or Newmark".into())
}
