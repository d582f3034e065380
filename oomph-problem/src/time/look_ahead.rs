//! A floor for the error's scale, from the loads that are still to come.
//!
//! A field that has hardly begun to move has no scale but its own, so the far tail of a pulse would be resolved as
//! finely as the pulse. No fixed floor can prevent that in all units. So the residual is looked at for later times, at
//! the present state. Where it changes most, one trial step shows how far the loads move each component. A mode that
//! grows has no part in that, and is still followed from however small a start.

use oomph_data::Clock;

use super::advance::advance;
use super::error_norm::error_groups;
use super::host::StepHost;
use crate::error::ProblemError;

/// The later times that are looked at.
const LOOKS: usize = 64;
/// The floor, as a share of what the loads do in one step.
const FLOOR: f64 = 1e-3;

/// Whether a run has taken enough steps since the last look to repay another.
pub(super) fn is_due(step_count: u64) -> bool {
    step_count >= 32 && step_count.is_power_of_two() && step_count.trailing_zeros() % 2 == 1
}

/// For each component's equations, the time up to `until` at which their residual differs most from the present one.
fn peaks(host: &mut impl StepHost, until: f64) -> Result<Vec<f64>, ProblemError> {
    let (clock, now) = (host.cx().clock().clone(), host.cx_mut().fill(None)?.residuals.clone());
    let mut peaks = vec![(0.0, None); host.cx().current()?.labels.len()];
    for time in (1..=LOOKS).map(|look| clock.time() + (until - clock.time()) * look as f64 / LOOKS as f64) {
        host.cx_mut()
            .store_mut()
            .set_clock(Clock::new(time, clock.steps().to_vec()).with_step_count(clock.step_count()));
        host.apply_conditions()?;
        let (assembled, mut changes) = (host.cx_mut().fill(None)?, vec![0.0f64; peaks.len()]);
        for ((&label, then), now) in assembled.numbering.labels.iter().zip(&assembled.residuals).zip(&now) {
            changes[usize::from(label)] = changes[usize::from(label)].max((then - now).abs());
        }
        host.cx().sharing().greatest(&mut changes);
        for (peak, change) in peaks.iter_mut().zip(changes).filter(|(peak, change)| *change > peak.0) {
            *peak = (change, Some(time));
        }
    }
    let mut times: Vec<_> = peaks.into_iter().filter_map(|peak| peak.1).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    Ok(times)
}

/// How far one step that ends at a `time` moves each group of values, from rest at the present state.
fn response(host: &mut impl StepHost, size: f64, time: f64) -> Result<Vec<f64>, ProblemError> {
    let clock = host.cx().clock().clone();
    host.set_clock(
        Clock::new(time - size, vec![size; clock.steps().len()]).with_step_count(clock.step_count()),
    )?;
    host.cx_mut().put_all_at_rest();
    advance(host, size, time)?;
    let table = host.cx().slots();
    let moved = |slots: &[_]| {
        slots.iter().map(|&slot| (table.read(0, slot) - table.read(1, slot)).abs()).fold(0.0, f64::max)
    };
    Ok(error_groups(host.cx())?.iter().map(|group| moved(&group.slots)).collect())
}

/// Sets the floors, for a run to `until` whose steps are at most of this `size`. What cannot be solved sets none.
pub(super) fn look_ahead(host: &mut impl StepHost, until: f64, size: f64) {
    let times = if until.is_finite() {
        host.trial(|host| peaks(host, until)).unwrap_or_default()
    } else {
        Vec::new()
    };
    let mut floors = Vec::<f64>::new();
    for &time in &times {
        let size = size.min(time - host.cx().time());
        let responses = host.trial(|host| response(host, size, time)).unwrap_or_default();
        floors.resize(floors.len().max(responses.len()), 0.0);
        floors.iter_mut().zip(responses).for_each(|(floor, moved)| *floor = floor.max(FLOOR * moved));
    }
    let controller = &mut host.stepping_mut().0.controller;
    // With those floors nothing would announce a narrow pulse, so steps end on the peaks.
    (controller.floors, controller.peaks) = (floors, times);
}
