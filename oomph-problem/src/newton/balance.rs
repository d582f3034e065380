//! Checks the equation that a fixed level leaves out.
//!
//! Where a field's level is open, its equations sum to a balance of the data alone: the net inflow, or
//! the source less the flux. If that is not zero, the held value's equation takes it up, as a leak at one
//! node. Data that balance exactly still leave a little, for three reasons, and each is estimated here:
//! held values are interpolated, sources are integrated by a rule, and a curved boundary is approximated.

use oomph_assembly::Weighting;
use oomph_assembly::unstable::{Hold, Label, Labelled, ModelParts, Site};
use oomph_data::Status;
use oomph_data::unstable::Slot;
use oomph_element::Coefficient;
use oomph_kernel::Block;
use oomph_mesh::unstable::{MeshParts, geometry_error};
use oomph_mesh::{Boundary, MeshView};
use rustc_hash::{FxHashMap, FxHashSet};

use super::monitor::ROUNDING;
use crate::context::Context;
use crate::error::{ProblemError, require};

/// The share of its gross terms by which a balance may be out, with a warning, where its error cannot be
/// estimated: for values that a pin or a moving wall holds, or for equations that conserve nothing.
const UNKNOWN_ERROR: f64 = 0.03;

/// The sum of a component's equations.
#[derive(Default)]
struct Balance {
    /// Its derivative in each value of a field.
    slopes: FxHashMap<Slot, (f64, u16)>,
    /// The same in each value that a tie determines.
    tied_slopes: FxHashMap<Slot, f64>,
    /// The sum of the sizes of the elements' parts of it, and of their changes with a finer rule.
    gross: f64,
    quadrature: f64,
    /// The sum of the sizes of the derivatives in the component itself, before they cancel.
    own_entries: f64,
}

/// Visits each element of a block with its slots, residuals and, if asked for, its Jacobian.
fn for_each_element(
    block: &dyn Block,
    jacobian: bool,
    mut visit: impl FnMut(&[Slot], &dyn Fn(usize) -> f64, &dyn Fn(usize) -> f64),
) -> Result<(), ProblemError> {
    let (mut worker, mut slots, lanes) = (block.worker(), Vec::new(), block.lanes());
    for start in (0..block.element_count()).step_by(lanes) {
        let batch = start..block.element_count().min(start + lanes);
        let found = worker.evaluate(batch.clone(), jacobian.then_some(Weighting::Jacobian))?;
        for (lane, element) in batch.enumerate() {
            slots.clear();
            block.slots(element, &mut slots);
            visit(&slots, &|k| found.residuals[k * lanes + lane], &|k| found.jacobian[k * lanes + lane]);
        }
    }
    Ok(())
}

/// Fails if the data of a field with a fixed level do not balance.
pub(crate) fn check_balance(cx: &Context) -> Result<(), ProblemError> {
    let mut means = 0..;
    for condition in cx.model.conditions().iter().filter(|condition| condition.is_level()) {
        let mean = matches!(condition.hold, Hold::Mean(..)).then(|| means.next()).flatten();
        let slot = match mean.and_then(|number| cx.engine.current()?.means.get(number)) {
            Some(terms) => terms.slot,
            None => cx.values_of(condition)?[0].0,
        };
        let mut others = cx.model.conditions().iter().filter(|other| !other.is_level());
        // A value that a condition holds in any case has a reaction, and no equation.
        let has_reaction = cx.slots().is_pinned(slot)
            || others
                .any(|other| cx.values_of(other).is_ok_and(|held| held.iter().any(|held| held.0 == slot)));
        require(!has_reaction || mean.is_none(), || {
            "a field whose mean is fixed has held values too, which set its level; leave out one or the other"
                .into()
        })?;
        if !has_reaction {
            check_level(cx, condition.mesh, slot, mean)?;
        }
    }
    Ok(())
}

/// The `level` is held by the `mean` of some number, or else by itself.
fn check_level(cx: &Context, mesh: usize, level: Slot, mean: Option<usize>) -> Result<(), ProblemError> {
    let assembled = cx.current()?;
    let (numbering, labels) = (&assembled.numbering, &assembled.labels);
    let label =
        numbering.pinned.iter().find(|pinned| pinned.0 == level).map_or(-1.0, |pinned| pinned.1.into());
    let Ok(label) = usize::try_from(cx.sharing().greatest_of(label) as i64) else { return Ok(()) };
    let own = &labels[label];
    let is_shared = |id: usize| {
        cx.mesh(id).nodes().iter().any(|&node| cx.store().node(node).is_ok_and(|node| node.is_shared()))
    };
    let meshes: Vec<_> =
        (0..cx.meshes().len()).filter(|&id| id == mesh || is_shared(id) && is_shared(mesh)).collect();
    let is_summed = |label: &Label| {
        (&label.field, label.component) == (&own.field, own.component)
            && meshes.iter().any(|id| label.mesh == Some(*id))
    };
    let summed: Vec<_> = labels.iter().map(is_summed).collect();
    let net = match mean {
        Some(number) => cx.imbalances[number],
        None => {
            let net = residual_of(cx, level, &assembled.blocks(&cx.model, assembled.cut.as_deref())?);
            cx.sharing().sum_of(cx.ranks.agree(net)?)
        }
    };

    // What the other equations have left over ends up in this one.
    let rows = assembled.residuals.iter().zip(cx.terms()?).zip(&numbering.labels);
    let rows = rows.take(cx.sharing().own_count(numbering.labels.len()));
    let rows = rows.filter(|&(_, &label)| summed[usize::from(label)]);
    let unsolved =
        cx.sharing().sum_of(rows.map(|((residual, terms), _)| 2.0 * residual.abs() + ROUNDING * terms).sum());
    if net.abs() <= unsolved + f64::MIN_POSITIVE / f64::EPSILON {
        return Ok(());
    }
    if let Some(number) = mean
        && !cx.needs_balance(number)?
    {
        return Ok(());
    }
    let balance = find_balance(cx, &meshes, &assembled.blocks(&cx.model, None)?, &summed)?;
    let (explained, doubtful) = allowances(cx, &meshes, &balance, &summed)?;
    let (field, explained) = (own.describe(labels), explained + unsolved);
    if net.abs() > explained + doubtful {
        return Err(ProblemError::Unbalanced { field, net, explained: explained + doubtful });
    }
    if net.abs() > explained {
        cx.warnings.once(format!("balance of {field}"), || {
                format!(
                    "the data may not balance: the equations of {field} sum to {net:.1e}, which is lost; check that this falls with finer elements and smaller steps"
                )
            });
    }
    Ok(())
}

/// The residual that a slot would have if it were free.
fn residual_of(cx: &Context, target: Slot, blocks: &[Labelled]) -> Result<f64, ProblemError> {
    let (mut total, mut slots) = (0.0, Vec::new());
    let share = |slot: Slot| {
        let mut share = 0.0;
        cx.slots().expand(slot, 1.0, &mut |master, weight| share += weight * f64::from(master == target));
        share
    };
    for Labelled { block, .. } in blocks {
        let mut worker = None;
        for element in 0..block.element_count() {
            slots.clear();
            block.slots(element, &mut slots);
            if slots.iter().any(|&slot| share(slot) != 0.0) {
                let found =
                    worker.get_or_insert_with(|| block.worker()).evaluate(element..element + 1, None)?;
                let residuals = found.residuals.iter().step_by(block.lanes());
                total +=
                    slots.iter().zip(residuals).map(|(&slot, residual)| share(slot) * residual).sum::<f64>();
            }
        }
    }
    Ok(total)
}

fn find_balance(
    cx: &Context,
    meshes: &[usize],
    blocks: &[Labelled],
    summed: &[bool],
) -> Result<Balance, ProblemError> {
    let mut balance = Balance::default();
    for &id in meshes {
        for (labelled, finer) in blocks
            .iter()
            .filter(|block| block.mesh == Some(id))
            .zip(cx.mesh(id).discrete().finer_forms(cx.store(), 2)?)
        {
            let rows: Vec<_> =
                (0..labelled.labels.len()).filter(|&k| summed[usize::from(labelled.labels[k])]).collect();
            let mut parts = Vec::new();
            for_each_element(labelled.block.as_ref(), true, |slots, residual, entry| {
                parts.push(rows.iter().map(|&row| residual(row)).sum::<f64>());
                for (column, (&slot, &label)) in slots.iter().zip(&labelled.labels).enumerate() {
                    let entries = rows.iter().map(|&row| entry(row * slots.len() + column));
                    if summed[usize::from(label)] {
                        balance.own_entries += entries.clone().map(f64::abs).sum::<f64>();
                    }
                    let slope: f64 = entries.sum();
                    if cx.slots().is_tied(slot) {
                        *balance.tied_slopes.entry(slot).or_default() += slope;
                    }
                    cx.slots().expand(slot, slope, &mut |master, slope| {
                        balance.slopes.entry(master).or_insert((0.0, label)).0 += slope
                    });
                }
            })?;
            balance.gross += parts.iter().map(|part| part.abs()).sum::<f64>();
            let mut parts = parts.into_iter();
            for_each_element(&finer.block, false, |_, residual, _| {
                let finer: f64 = rows.iter().map(|&row| residual(row)).sum();
                balance.quadrature += (finer - parts.next().unwrap_or(finer)).abs();
            })?;
        }
    }
    Ok(balance)
}

/// How far the discretisation is known to put a balance out, and how much further it may.
fn allowances(
    cx: &Context,
    meshes: &[usize],
    balance: &Balance,
    summed: &[bool],
) -> Result<(f64, f64), ProblemError> {
    let (table, labels) = (cx.slots(), &cx.current()?.labels);
    let (mut interpolation, mut geometry, mut given) = (0.0, 0.0, FxHashSet::default());
    for &id in meshes {
        interpolation += interpolation_error(cx, id, balance, &mut given)?;
        geometry = f64::max(geometry, geometry_error(cx.view(id))?);
    }
    // In order, so that the sums have the same bits in every run.
    let mut slopes: Vec<_> = balance.slopes.iter().collect();
    slopes.sort_unstable_by_key(|entry| *entry.0);
    let (mut gross, mut not_given, mut own_slopes) = (balance.gross, 0.0, 0.0);
    for (slot, &(slope, label)) in slopes {
        if summed[usize::from(label)] {
            own_slopes += slope.abs();
        } else if table.status(*slot) == Status::Pinned && labels[usize::from(label)].reference.is_none() {
            let term = (slope * table.read(0, *slot)).abs();
            gross += term;
            not_given += if given.contains(slot) { 0.0 } else { term };
        }
    }
    let conserves = own_slopes <= 1e-10 * balance.own_entries;
    // Each estimate is itself approximate, and data are seldom typed to more than six digits.
    let explained = 1.25 * interpolation + 3.0 * balance.quadrature + (geometry + 1e-6) * gross;
    Ok((explained, UNKNOWN_ERROR * if conserves { not_given } else { gross }))
}

/// A bound on what interpolating the normal component of the vector that starts at a component does to a balance.
fn slip_error(
    cx: &Context,
    view: MeshView,
    (boundary, first, function): (&Boundary, usize, &Coefficient),
    balance: &Balance,
) -> Result<f64, ProblemError> {
    let (offset, dimension, mut total) =
        (view.mesh().discrete().nodal_offset(first)?, view.mesh().dimension(), 0.0);
    for face in view.faces(boundary.clone())? {
        let slots = face
            .nodes()
            .flat_map(|node| (0..dimension).map(move |k| cx.store().first_slot(node).offset(offset + k)));
        let slopes: f64 =
            slots.filter_map(|slot| balance.tied_slopes.get(&slot)).map(|slope| slope.abs()).sum();
        let (shape, mut error, mut measure) = (face.element().shape(), 0.0, 0.0);
        for (s, weight) in shape.rule_on(shape.cell().face(face.number()), 3)?.iter() {
            let (at, normal) = (face.element().probe(face.to_element(s)), face.normal(s));
            let exact = function.read(&at.position()[..dimension], cx.time(), cx.store());
            let given: f64 = (0..dimension).map(|k| normal[k] * at.value(first + k)).sum();
            error += if exact.is_finite() && function.constant() != Some(0.0) {
                weight * (exact - given).abs()
            } else {
                0.0
            };
            measure += weight;
        }
        total += slopes * error / measure;
    }
    Ok(total)
}

/// A bound on what interpolating a mesh's conditions does to a balance. Adds the values that they give.
fn interpolation_error(
    cx: &Context,
    mesh: usize,
    balance: &Balance,
    given: &mut FxHashSet<Slot>,
) -> Result<f64, ProblemError> {
    let view = cx.view(mesh);
    let mut total = 0.0;
    let mut seen = FxHashSet::default();
    for condition in cx.model.conditions().iter().rev().filter(|condition| condition.mesh == mesh) {
        if let Hold::Slip(boundary, first, function) = &condition.hold {
            total += slip_error(cx, view, (boundary, *first, function), balance)?;
        }
        let Hold::Values(Site::Boundary(boundary), component, function) = &condition.hold else { continue };
        if view.mesh().layout().position().is_some_and(|space| space.components().contains(component)) {
            continue;
        }
        let offset = view.mesh().discrete().nodal_offset(*component)?;
        // The later condition wins.
        for face in view.faces(boundary.clone())? {
            if !seen.insert((face.element().index(), face.number(), *component)) {
                continue;
            }
            let slots: Vec<_> = face.nodes().map(|node| cx.store().first_slot(node).offset(offset)).collect();
            let slopes: f64 = slots.iter().filter_map(|slot| Some(balance.slopes.get(slot)?.0.abs())).sum();
            given.extend(slots);
            let (mut error, mut measure) = (0.0, 0.0);
            let shape = face.element().shape();
            for (s, weight) in shape.rule_on(shape.cell().face(face.number()), 3)?.iter() {
                let at = face.element().probe(face.to_element(s));
                let exact = function.read(&at.position()[..view.mesh().dimension()], cx.time(), cx.store());
                // A function may be defined only on the true boundary.
                error += if exact.is_finite() { weight * (exact - at.value(*component)).abs() } else { 0.0 };
                measure += weight;
            }
            total += slopes * error / measure;
        }
    }
    Ok(total)
}
