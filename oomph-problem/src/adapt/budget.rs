//! Adaptation to a budget of unknowns.
//!
//! A round splits the elements that have most of the error. Near the budget it tries that, counts the unknowns and
//! undoes it, and takes fewer if they were too many.

use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{ElementView, Mark};

use super::apply_marks;
use crate::error::{ProblemError, require};
use crate::time::host::StepHost;

/// The share of the squared error that the elements which are split have.
const BULK: f64 = 0.6;
/// A budget is spent once less than this share of it is left, since another solve would gain next to nothing.
const SPENT: f64 = 0.02;

/// The number of unknowns after some marks.
fn count_after(host: &mut impl StepHost, mesh: usize, marks: &[Mark]) -> Result<usize, ProblemError> {
    host.trial(|host| {
        let (stepping, cx) = host.stepping_mut();
        apply_marks(cx, mesh, marks)?;
        stepping.apply_conditions(cx)?;
        Ok(cx.engine.number(&mut cx.model)?.numbering.slots.len())
    })
}

/// The marks that a mesh's limits give to elements with these errors.
pub(crate) fn marks(
    host: &mut impl StepHost,
    mesh: usize,
    errors: &[f64],
) -> Result<Vec<Mark>, ProblemError> {
    let (view, limits) = (host.cx().view(mesh), host.cx().mesh(mesh).limits());
    let (count, mut marks) = (view.mesh().element_count(), view.marks(errors));
    require(errors.len() == count, || format!("there are {} errors for {count} elements", errors.len()))?;
    let Some(budget) = limits.max_unknowns() else { return Ok(marks) };

    let mut chosen: Vec<_> = (0..count).filter(|&element| marks[element] == Mark::Split).collect();
    chosen.iter().for_each(|&element| marks[element] = Mark::Keep);
    chosen.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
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
        let is_spare = |own: &ElementView| errors[own.index()] < least && limits.may_merge(own.id().level());
        view.elements().filter(is_spare).for_each(|element| marks[element.index()] = Mark::Merge);
    }
    let layouts = view.mesh().discrete().layouts().iter();
    let most_each =
        layouts.map(|layout| layout.shape().cell().son_count() * layout.local_count()).max().unwrap_or(0);

    let cx = host.cx_mut();
    let mut before = cx.engine.number(&mut cx.model)?.numbering.slots.len();
    let with = |splits: &[usize]| {
        let mut all = marks.clone();
        splits.iter().for_each(|&element| all[element] = Mark::Split);
        all
    };
    if before + chosen.len() * most_each <= budget {
        return Ok(with(&chosen));
    }
    if marks.contains(&Mark::Merge) {
        before = count_after(host, mesh, &marks)?;
    }
    if before > budget {
        host.cx().warnings.once("budget", || {
            format!("the problem has {before} unknowns, which is over the budget of {budget}")
        });
    }
    let room = budget.saturating_sub(before) as f64;
    while !chosen.is_empty() && room > SPENT * budget as f64 {
        let after = count_after(host, mesh, &with(&chosen))?;
        if after <= budget {
            return Ok(with(&chosen));
        }
        chosen.truncate((0.97 * chosen.len() as f64 * room / (after - before) as f64) as usize);
    }
    Ok(marks)
}
