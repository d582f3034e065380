//! Adaptation to a budget of unknowns.
//!
//! A round splits the elements that have most of the error, or as many of those as seem to fit. If the unknowns then
//! turn out to be too many, it undoes that and takes fewer.

use crate::context::Context;

use oomph_element::Cell;
use oomph_mesh::{Change, ElementView, Mark, MeshView};

use super::apply_marks;
use crate::error::{ProblemError, require};
use crate::time::host::StepHost;

/// The share of the squared error that the elements which are split have.
const BULK: f64 = 0.6;
/// A budget is spent once less than this share of it is left, since another solve would gain next to nothing.
const SPENT: f64 = 0.04;
/// A split also frees nodes that hung, so it brings somewhat more than the share of its sons.
const MORE_THAN_SHARE: f64 = 1.05;

fn count_unknowns(cx: &mut Context) -> Result<usize, ProblemError> {
    Ok(cx.engine.number(&mut cx.model)?.numbering.all_slots().len())
}

/// What decides which elements are split first.
///
/// A tetrahedron that is split alone gains one node and hangs all the others. So the errors around its corners count
/// too, and it goes with its neighbours. For 3% more error on the same budget, that saves a quarter of the time.
fn priorities(view: MeshView, errors: &[f64]) -> Vec<f64> {
    if view.mesh().shape().cell() != Cell::Tetrahedron {
        return errors.to_vec();
    }
    fn corners(element: ElementView) -> impl Iterator<Item = usize> {
        element.shape().corners().map(move |corner| element.nodes()[corner].index())
    }
    let mut sums = vec![(0.0, 0.0); view.store().node_bound()];
    for (element, error) in view.elements().zip(errors) {
        corners(element).for_each(|node| sums[node] = (sums[node].0 + error * error, sums[node].1 + 1.0));
    }
    let around = |element| corners(element).map(|node| sums[node].0 / sums[node].1).sum::<f64>();
    view.elements().zip(errors).map(|(element, error)| error * error + 0.75 * around(element)).collect()
}

/// Carries out marks, unless they leave more unknowns than the `budget`. Otherwise it gives their number.
fn attempt(
    host: &mut impl StepHost,
    mesh: usize,
    marks: &[Mark],
    budget: usize,
) -> Result<Result<Change, usize>, ProblemError> {
    let found = host.undoing(|host| {
        let (stepping, cx) = host.stepping_mut();
        let change = apply_marks(cx, mesh, marks).map_err(Err)?;
        stepping.apply_conditions(cx).map_err(Err)?;
        let count = count_unknowns(cx).map_err(Err)?;
        if count <= budget { Ok(change) } else { Err(Ok(count)) }
    });
    found.map_or_else(|failure| failure.map(Err), |change| Ok(Ok(change)))
}

/// Splits and merges the elements of a mesh by these errors and its limits.
pub(crate) fn adapt_to(
    host: &mut impl StepHost,
    mesh: usize,
    errors: &[f64],
) -> Result<Change, ProblemError> {
    let (view, limits) = (host.cx().view(mesh), host.cx().mesh(mesh).limits());
    let (count, mut marks) = (view.mesh().element_count(), view.marks(errors));
    require(errors.len() == count, || format!("there are {} errors for {count} elements", errors.len()))?;
    let Some(budget) = limits.max_unknowns() else { return apply_marks(host.cx_mut(), mesh, &marks) };

    let mut chosen: Vec<_> = (0..count).filter(|&element| marks[element] == Mark::Split).collect();
    chosen.iter().for_each(|&element| marks[element] = Mark::Keep);
    let priorities = priorities(view, errors);
    chosen.sort_by(|&a, &b| priorities[b].total_cmp(&priorities[a]));
    let mut left = BULK * chosen.iter().map(|&element| errors[element].powi(2)).sum::<f64>();
    chosen.retain(|&element| {
        let is_needed = left > 0.0;
        left -= errors[element].powi(2);
        is_needed
    });
    if let Some(&last) = chosen.last().filter(|_| host.cx().is_running()) {
        // What has moved on must give its unknowns back. A father's error is then still below those that are split.
        let shape = view.mesh().shape();
        let least = errors[last] / (shape.degree() as f64 + 0.5 * shape.dimension() as f64 + 1.0).exp2();
        let is_spare = |own: &ElementView| errors[own.index()] < least && view.mesh().may_merge(own.id());
        view.elements().filter(is_spare).for_each(|element| marks[element.index()] = Mark::Merge);
    }
    let sons = view.mesh().shape().cell().son_count() as f64;
    let now = count_unknowns(host.cx_mut())?;
    if now > budget {
        let message = || format!("the problem has {now} unknowns, which is over the budget of {budget}");
        host.cx().warnings.once("budget", message);
    }
    // At first, each element is taken to bring its share of the unknowns.
    let share = now.max(1) as f64 / count as f64;
    let merged = marks.iter().filter(|&&mark| mark == Mark::Merge).count() as f64;
    let before = now as f64 - 0.5 * share * merged;
    let (room, mut each) = (budget as f64 - before, (sons - 1.0) * share * MORE_THAN_SHARE);
    let is_spent = room <= SPENT * budget as f64;
    loop {
        // A round that must be undone costs more than a budget that is not quite spent.
        let wanted = ((room - 0.5 * SPENT * budget as f64) / each).max((room / each).min(1.0));
        chosen.truncate(if is_spent { 0 } else { wanted as usize });
        if chosen.is_empty() {
            break;
        }
        let mut all = marks.clone();
        chosen.iter().for_each(|&element| all[element] = Mark::Split);
        match attempt(host, mesh, &all, budget)? {
            Ok(change) => return Ok(change),
            Err(after) => each = 1.03 * (after as f64 - before) / chosen.len() as f64,
        }
    }
    apply_marks(host.cx_mut(), mesh, &marks)
}
