//! Names the commonest cause of a singular Jacobian: a field that no condition anchors.
//!
//! Rounding can hide this from a factorisation, which then returns an arbitrary constant. One check
//! comes before the factorisation, and two use it.

use oomph_assembly::unstable::{Assembled, Label};
use oomph_linalg::{Matrix, Operator};
use oomph_mesh::unstable::MeshParts;

use super::groups::Groups;
use crate::context::product;
use crate::error::ProblemError;

/// A sum below this share of the sizes of its terms is zero.
const CANCELLED: f64 = 1e-13;

/// The sums of a Jacobian's entries in each row, over the columns of each label.
enum ColumnSums<'a> {
    Matrix(&'a Matrix),
    /// The diagonal, and for each label that has unknowns, the product with a constant in those.
    Products(Vec<f64>, Vec<(usize, Vec<f64>)>),
}

impl<'a> ColumnSums<'a> {
    fn new(jacobian: &'a dyn Operator, labels: usize, label_of: impl Fn(usize) -> u16) -> Self {
        if let Some(system) = jacobian.system() {
            return ColumnSums::Matrix(system.matrix());
        }
        let product = |label: usize| {
            let constant: Vec<_> =
                (0..jacobian.size()).map(|own| f64::from(usize::from(label_of(own)) == label)).collect();
            constant.contains(&1.0).then(|| {
                let mut product = vec![0.0; constant.len()];
                jacobian.apply(&constant, &mut product);
                (label, product)
            })
        };
        ColumnSums::Products(
            jacobian.diagonal().unwrap_or_default(),
            (0..labels).filter_map(product).collect(),
        )
    }

    /// Sets the sum for each label, and that of the sizes of its terms.
    fn row(&self, row: usize, label_of: impl Fn(usize) -> u16, sums: &mut [[f64; 2]]) {
        sums.fill([0.0; 2]);
        match self {
            ColumnSums::Matrix(matrix) => {
                for (column, entry) in matrix.outer_view(row).iter().flat_map(|entries| entries.iter()) {
                    let [sum, size] = &mut sums[usize::from(label_of(column))];
                    (*sum, *size) = (*sum + entry, *size + entry.abs());
                }
            }
            ColumnSums::Products(diagonal, products) => {
                products
                    .iter()
                    .for_each(|(label, product)| sums[*label] = [product[row], 2.0 * diagonal[row].abs()]);
            }
        }
    }
}

/// If adding a constant to a component, on one connected part of the problem, changes no residual, then
/// the Jacobian's columns of that component sum to zero in every row of that part.
pub(super) fn check_columns(assembled: &Assembled, jacobian: &dyn Operator) -> Result<(), ProblemError> {
    let Assembled { numbering, labels, .. } = assembled;
    let ((part_of, parts), sharing) = (numbering.pieces(), jacobian.sharing());
    let namesakes = Label::namesakes(labels);
    let label_of = |unknown: usize| namesakes[usize::from(numbering.labels[unknown])];
    let key = |unknown: usize, label: u16| part_of[unknown] as usize * labels.len() + usize::from(label);
    let (mut floating, mut left) = (vec![false; parts * labels.len()], 0);
    for unknown in 0..numbering.labels.len() {
        left += usize::from(!std::mem::replace(&mut floating[key(unknown, label_of(unknown))], true));
    }
    let present = floating.clone();
    let sums_of = ColumnSums::new(jacobian, labels.len(), label_of);
    // A row on a cut has terms on several ranks. The others' room here is never touched.
    let on_cuts = sharing.on_cuts(jacobian.size());
    let mut summed = vec![[0.0; 2]; if sharing.is_shared() { on_cuts.len() * labels.len() } else { 0 }];
    for (row, sums) in summed.chunks_mut(labels.len()).enumerate().filter(|own| on_cuts[own.0]) {
        sums_of.row(row, label_of, sums);
    }
    sharing.merge(summed.as_flattened_mut(), 2 * labels.len(), |own, other| *own += other);
    let mut sums = vec![[0.0; 2]; labels.len()];
    for row in 0..jacobian.size() {
        if on_cuts[row] {
            sums.copy_from_slice(&summed[row * labels.len()..][..labels.len()]);
        } else {
            sums_of.row(row, label_of, &mut sums);
        }
        // A component's own entries may all be rounding error, so its whole field gives the size.
        let size = |label: u16| -> f64 {
            let same =
                sums.iter().zip(labels).filter(|(_, other)| other.field == labels[usize::from(label)].field);
            same.map(|(sums, _)| sums[1]).sum()
        };
        for (label, _) in (0..)
            .zip(&sums)
            .filter(|&(label, [sum, _])| *sum != 0.0 && f64::abs(*sum) > CANCELLED * size(label))
        {
            left -= usize::from(std::mem::replace(&mut floating[key(row, label)], false));
        }
        if left == 0 {
            break;
        }
    }
    // Each is absent (0), floating (1) or anchored (2), and the rank that knows most decides.
    let mut states: Vec<_> = present
        .iter()
        .zip(floating)
        .map(|(&present, floating)| f64::from(present) * (2.0 - f64::from(floating)))
        .collect();
    sharing.greatest(&mut states);
    let Some(found) = states.iter().position(|&state| state == 1.0) else { return Ok(()) };
    let label = &labels[found % labels.len()];
    let several = labels.iter().any(|other| other.field == label.field && other.component > Some(0));
    let which = label.component.filter(|_| several).map(|k| format!("component {k} of ")).unwrap_or_default();
    let place = if parts > 1 { " on one of the separate parts of the mesh" } else { "" };
    Err(ProblemError::Singular(match label.component {
        None => format!("the equations do not determine the {}; pin what no element determines", label.field),
        Some(_) => format!(
            "nothing fixes the level of {which}`{}`{place}, so any constant could be added to it; \
             give it a Dirichlet condition, or pin one of its values with `fix_level`",
            label.field
        ),
    }))
}

/// A pressure's level is also open if a multiplier takes up any change of it, as one that holds a wall does.
///
/// A field with no term in its own equations is a constraint's. This puts a source into every constraint,
/// and `solve`s for the response. If that is singular, the forces of the multipliers in it are so large
/// that they cancel each other, in the equations of every field that is constrained. The volume of a steady drop is open
/// in the same way, and the response may then cancel in the constraints' own equations too.
pub(super) fn check_multipliers(
    cx: &crate::context::Context,
    groups: &Groups,
    solve: impl FnOnce(&[f64]) -> Option<Vec<f64>>,
) -> Result<(), ProblemError> {
    let (assembled, all) = (cx.current()?, || (0..groups.len()).filter(|&group| groups.occupied[group]));
    // With fewer fields, the sums of columns have shown it.
    if all().count() < 3 {
        return Ok(());
    }
    let couplings = groups.couplings(assembled)?;
    let constraints: Vec<_> = all().filter(|&group| couplings.between(group, group) == 0.0).collect();
    let strength = |group: usize| all().map(|other| couplings.between(group, other)).fold(0.0, f64::max);
    let (mut sources, mut constrained) = (vec![0.0; groups.len()], vec![false; groups.len()]);
    // In a steady state, free nodes enter a constraint only as a factor of what it does constrain.
    let is_free_nodes = |group: usize| {
        let label = &assembled.labels[groups.labels[group]];
        let position = label.mesh.and_then(|mesh| cx.mesh(mesh).layout().moving_position());
        !cx.is_running() && position.is_some_and(|own| own.field.name() == label.field)
    };
    for &constraint in &constraints {
        sources[constraint] = strength(constraint);
        all().for_each(|group| {
            constrained[group] |= couplings.between(constraint, group) > 0.0 && !is_free_nodes(group)
        });
    }
    // The sources vary, so that no symmetry makes them balance.
    let size = assembled.residuals.len();
    let source: Vec<_> = (0..size)
        .map(|row| sources[groups.of(row)] * (1.0 + (groups.sharing.number(row) as f64 * 0.618).fract()))
        .collect();
    let Some(mut response) = (!constraints.is_empty()).then(|| solve(&source)).flatten() else {
        return Ok(());
    };
    let has_free_nodes = all().any(is_free_nodes);
    let mut cancelled = 1e-9;
    if has_free_nodes {
        let terms = groups.largest(product(assembled, &groups.sharing, &response)?.scales);
        cancelled =
            constraints.iter().map(|&own| 1e-14 * terms[own] / sources[own]).fold(cancelled, f64::max);
    }
    (0..size).filter(|&unknown| constrained[groups.of(unknown)]).for_each(|unknown| response[unknown] = 0.0);

    let forces = product(assembled, &groups.sharing, &response)?;
    let (sums, terms) = (groups.largest(forces.values), groups.largest(forces.scales));
    let loaded: Vec<_> = all().filter(|&group| constrained[group] && terms[group] > 0.0).collect();
    if loaded.is_empty() || loaded.iter().any(|&group| sums[group] > cancelled * terms[group]) {
        return Ok(());
    }
    let sizes = groups.largest(response);
    let matters = |&group: &usize| {
        loaded.iter().any(|&row| couplings.between(row, group) * sizes[group] > 1e-6 * terms[row])
    };
    let names: Vec<_> = all()
        .filter(matters)
        .map(|group| assembled.labels[groups.labels[group]].describe(&assembled.labels))
        .collect();
    let advice = if has_free_nodes {
        "if a free surface encloses the fluid, constrain its volume or reach the state by steps in time; otherwise"
    } else {
        "to fix that,"
    };
    Err(ProblemError::Singular(format!(
        "nothing fixes the level of {}, which can change together with no effect on the rest; \
         {advice} give the pressure a mean with `fix_level`, or leave a boundary open",
        names.join(" and ")
    )))
}

/// A very good conductor between poor ones is anchored by less than the rounding of its own equations.
/// Its level then hardly moves from the first guess, and the corrections are too small to show it.
///
/// Where a field's rows differ so much, this `solve`s for a source as large as each, which gives the
/// condition number.
pub(super) fn check_contrast(
    assembled: &Assembled,
    jacobian: &dyn Operator,
    groups: &Groups,
    solve: impl Fn(&[f64]) -> Option<Vec<f64>>,
) -> Result<(), ProblemError> {
    let mut sizes: Vec<_> = jacobian.diagonal().unwrap_or_default().into_iter().map(f64::abs).collect();
    groups.sharing.add_up(&mut sizes);
    let largest = groups.largest(sizes.iter().copied());
    let inverses = groups.largest(sizes.iter().map(|&size| if size > 0.0 { 1.0 / size } else { 0.0 }));
    for group in (0..groups.len()).filter(|&group| largest[group] * inverses[group] > 1e14) {
        let source: Vec<_> =
            (0..sizes.len()).map(|row| if groups.of(row) == group { sizes[row] } else { 0.0 }).collect();
        if solve(&source).is_some_and(|response| f64::EPSILON * groups.largest(response)[group] > 0.03) {
            let field = assembled.labels[groups.labels[group]].describe(&assembled.labels);
            return Err(ProblemError::Imprecise { field, error: 1.0 });
        }
    }
    Ok(())
}

/// Whether the equations are nonlinear, and a whole row of the Jacobian that was last filled is zero.
pub(super) fn has_no_stiffness(cx: &crate::context::Context) -> bool {
    let Some(assembled) = cx.engine.current().filter(|assembled| !assembled.linear) else { return false };
    let Ok(sums) = crate::context::row_sums::row_sums(assembled, cx.sharing(), |_| [1.0]) else {
        return false;
    };
    cx.sharing()
        .any(sums.iter().zip(&assembled.residuals).any(|(sum, &residual)| *sum == [0.0] && residual != 0.0))
}
