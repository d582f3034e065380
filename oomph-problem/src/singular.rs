//! Names the commonest cause of a singular Jacobian: a field that no condition anchors.
//!
//! If adding a constant to a component, on one connected part of the problem, changes no residual,
//! then the Jacobian's columns of that component sum to zero in every row of that part. Rounding
//! can hide this from a factorisation, which then returns an arbitrary constant.

use oomph_linalg::Matrix;

use crate::ProblemError;
use crate::assemble::Assembled;
use crate::numbering::Numbering;
use crate::ranks::Team;

/// A sum below this share of the sizes of its terms is zero.
const CANCELLED: f64 = 1e-13;

/// Numbers the connected parts, and returns that of each unknown with how many there are.
fn parts(numbering: &Numbering) -> (Vec<u32>, usize) {
    let mut links: Vec<u32> = (0..numbering.slots.len() as u32).collect();
    let find = |links: &mut [u32], mut at: u32| {
        while links[at as usize] != at {
            links[at as usize] = links[links[at as usize] as usize];
            at = links[at as usize];
        }
        at
    };
    for element in 0..numbering.element_count() {
        let Some((&first, others)) = numbering.unknowns(element).split_first() else { continue };
        let mut root = find(&mut links, first);
        for &other in others {
            let other = find(&mut links, other);
            links[root.max(other) as usize] = root.min(other);
            root = root.min(other);
        }
    }
    // Links point downwards, so each unknown's link already holds its part when it is reached.
    let mut count = 0;
    for unknown in 0..links.len() {
        let link = links[unknown] as usize;
        links[unknown] = if link == unknown { count } else { links[link] };
        count += u32::from(link == unknown);
    }
    (links, count as usize)
}

pub(crate) fn check(assembled: &Assembled, jacobian: &Matrix, team: &Team) -> Result<(), ProblemError> {
    let Assembled { numbering, labels, .. } = assembled;
    let (part_of, parts) = parts(numbering);
    let key = |unknown: usize, label: u16| part_of[unknown] as usize * labels.len() + usize::from(label);
    let (mut floating, mut left) = (vec![false; parts * labels.len()], 0);
    for (unknown, &label) in numbering.labels.iter().enumerate() {
        left += usize::from(!std::mem::replace(&mut floating[key(unknown, label)], true));
    }
    let mut sums = vec![(0.0, 0.0); labels.len()];
    for (row, entries) in jacobian.outer_iterator().enumerate() {
        sums.fill((0.0, 0.0));
        for (column, &entry) in entries.iter() {
            let (sum, size) = &mut sums[usize::from(numbering.labels[column])];
            (*sum, *size) = (*sum + entry, *size + f64::abs(entry));
        }
        // A component's own entries may all be rounding error, so its whole field gives the size.
        let size = |label: u16| -> f64 {
            let same =
                sums.iter().zip(labels).filter(|(_, other)| other.field == labels[usize::from(label)].field);
            same.map(|(sums, _)| sums.1).sum()
        };
        for (label, _) in (0..)
            .zip(&sums)
            .filter(|&(label, (sum, _))| *sum != 0.0 && f64::abs(*sum) > CANCELLED * size(label))
        {
            left -= usize::from(std::mem::replace(&mut floating[key(row, label)], false));
        }
        if left == 0 {
            break;
        }
    }
    let mut anchored: Vec<_> = floating.iter().map(|&floating| f64::from(!floating)).collect();
    team.sum(&mut anchored);
    let Some(found) = anchored.iter().position(|&ranks| ranks == 0.0) else { return Ok(()) };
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
