//! Moving history, clock and nodes on to the end of a step.

use std::sync::Arc;

use oomph_assembly::unstable::ModelParts;
use oomph_data::unstable::Slot;
use oomph_data::{Clock, StepperId};
use oomph_mesh::unstable::MeshParts;
use oomph_timestep::TimeStepper;

use super::host::StepHost;
use super::state::Stepping;
use crate::context::Context;
use crate::context::host::Event;
use crate::error::ProblemError;
use crate::newton::report::Solve;

impl Stepping {
    /// Moves the history and the clock on.
    pub(super) fn shift(
        &mut self,
        cx: &mut Context,
        size: f64,
        time: f64,
        step_count: u64,
    ) -> Result<(), ProblemError> {
        self.take_in_changes(cx)?;
        let clock = cx.clock();
        let rules: Vec<_> = self.steppers.iter().map(|stepper| stepper.shift(clock)).collect();
        let steps = [size].into_iter().chain(clock.steps().iter().copied()).take(clock.steps().len());
        let next = Clock::new(time, steps.collect()).with_step_count(step_count);
        cx.slots_mut().shift(&rules);
        self.set_clock(cx, next)
    }

    /// The values of some unknowns at which each one's scheme would estimate no error.
    ///
    /// There are none while the history reaches back to the start, or once anything has changed the last step's values.
    pub fn prediction(&self, cx: &Context, unknowns: &[Slot]) -> Option<Vec<f64>> {
        let (table, clock) = (cx.slots(), cx.clock());
        let estimate = |stepper: &Arc<dyn TimeStepper>| {
            let estimate =
                stepper.error_estimate(clock).filter(|_| clock.step_count() > stepper.levels() as u64)?;
            let own_weight = estimate.of(|level| f64::from(level == 0));
            own_weight.is_normal().then_some((estimate, own_weight))
        };
        let estimates: Vec<_> = self.steppers.iter().map(estimate).collect();
        estimates.iter().flatten().next()?;
        let predict = |&slot: &Slot| {
            let last = table.level(0)[slot.index()];
            let Some((estimate, own_weight)) = &estimates[table.stepper(slot).index()] else {
                return Some(last);
            };
            (last == table.level(1)[slot.index()])
                .then(|| last - estimate.of(|level| table.level(level)[slot.index()]) / own_weight)
        };
        unknowns.iter().map(predict).collect()
    }

    /// Places the nodes. Assembly finds any element that this inverts.
    fn move_nodes(&mut self, cx: &mut Context) -> Result<(), ProblemError> {
        let mut last = std::mem::take(&mut self.placed).into_iter();
        let (store, meshes) = cx.model.split_mut();
        for (index, mesh) in meshes.iter().enumerate() {
            let unmoved = last.next().filter(|placed| placed.holds(mesh.discrete(), store));
            let placed = unmoved.map_or_else(|| mesh.place_nodes(store), Ok)?;
            let position = store.first_slot(mesh.nodes()[0]);
            if placed.reads_time() && store.slots().stepper(position) == StepperId::STEADY {
                cx.warnings.once(format!("velocity of mesh {index}"), || {
format!(
"mesh {index} moves, but its positions have no scheme, so its equations take it to be at \
                         rest; give them one with `set_position_stepper`"
)
});
            }
            self.placed.push(placed);
        }
        Ok(())
    }
}

/// Once the clock has moved on: runs the hooks, places the nodes, and solves.
pub(super) fn solve_step(host: &mut impl StepHost) -> Result<Solve, ProblemError> {
    host.run_hooks(Event::BeforeTimeStep)?;
    let (stepping, cx) = host.stepping_mut();
    stepping.move_nodes(cx)?;
    host.newton_solve()
}

/// Moves history, clock and nodes on, and solves.
pub(super) fn advance(host: &mut impl StepHost, size: f64, time: f64) -> Result<Solve, ProblemError> {
    let (stepping, cx) = host.stepping_mut();
    let count = cx.clock().step_count() + 1;
    stepping.shift(cx, size, time, count)?;
    solve_step(host)
}
