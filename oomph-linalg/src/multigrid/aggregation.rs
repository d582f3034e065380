//! Smoothed aggregation: a coarse space from the matrix alone, for meshes that were never refined.
//!
//! Each rank groups the unknowns that it owns, and only the smoothing crosses the cuts.

use rustc_hash::FxHashMap;

use crate::operator::whole_size;
use crate::ranks::rows::sort;
use crate::sparse::{Rows, from_rows, from_sorted};
use crate::vector::{short_dot, short_largest, subtract_multiple};
use crate::{Matrix, Operator, SolveError, System};

/// A link is strong if it is at least this share of the strongest in its row.
const STRONG: f64 = 0.25;

/// The unknowns of a system of fields: the node of each, and the motions that coarse spaces must have.
pub(crate) struct Motions {
    nodes: Vec<usize>,
    vectors: Vec<Vec<f64>>,
}

impl Motions {
    /// Those that a system's origin gives, if they fit it.
    pub fn of(operator: &dyn Operator) -> Option<Self> {
        let vectors = operator.origin().near_null_space();
        if vectors.is_empty() || vectors.iter().any(|vector| vector.len() != operator.size()) {
            return None;
        }
        let nodes = operator.origin().nodes().filter(|nodes| nodes.len() == operator.size())?;
        Some(Motions { nodes, vectors })
    }

    /// The number of unknowns.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The node of each.
    pub fn nodes(&self) -> &[usize] {
        &self.nodes
    }

    /// The last ones, which in a space of this dimension are the rotations of a mesh's vectors.
    pub fn rotations(&self, dimension: usize) -> &[Vec<f64>] {
        let count = dimension * dimension.saturating_sub(1) / 2;
        self.vectors
            .len()
            .checked_sub(count)
            .filter(|&first| first >= dimension)
            .map_or(&[], |first| &self.vectors[first..])
    }

    /// A constant in each of these components, with every unknown at a node of its own.
    pub fn constants(components: &[usize]) -> Self {
        let count = components.iter().max().map_or(0, |last| last + 1);
        let constant = |own| components.iter().map(|&other| f64::from(own == other)).collect();
        Motions { nodes: (0..components.len()).collect(), vectors: (0..count).map(constant).collect() }
    }

    /// The same for some of the unknowns.
    pub fn select(&self, kept: &[usize]) -> Self {
        let vectors =
            self.vectors.iter().map(|vector| kept.iter().map(|&row| vector[row]).collect()).collect();
        Motions { nodes: kept.iter().map(|&row| self.nodes[row]).collect(), vectors }
    }
}

/// Groups some points by their `strong` links. Returns each one's group, and how many there are.
fn aggregate<I: Iterator<Item = usize>>(
    points: usize,
    strong: impl Fn(usize) -> I,
) -> (Vec<Option<usize>>, usize) {
    // A point whose neighbours are all unclaimed founds an aggregate; the rest join a neighbour's.
    let (mut founded, mut count) = (vec![None; points], 0);
    for point in 0..points {
        if founded[point].is_none()
            && strong(point).next().is_some()
            && strong(point).all(|other| founded[other].is_none())
        {
            strong(point).chain([point]).for_each(|member| founded[member] = Some(count));
            count += 1;
        }
    }
    (
        (0..points)
            .map(|point| [point].into_iter().chain(strong(point)).find_map(|own| founded[own]))
            .collect(),
        count,
    )
}

/// A prolongation from aggregates. On ranks it has the rows that this one owns, and the columns of all.
pub(crate) struct Aggregated {
    pub matrix: Matrix,
    /// Where each rank's columns start, and the last one's end.
    pub starts: Vec<usize>,
}

/// One step of damped Jacobi on each column of a `first` prolongation, which has only the rows and columns that this rank owns.
fn smooth(
    system: &System,
    inverse_diagonal: &[f64],
    radius: f64,
    first: &Matrix,
) -> Result<Aggregated, SolveError> {
    let sharing = system.sharing();
    let Some(ranks) = sharing.ranks() else {
        let matrix = jacobi_step(system, inverse_diagonal, radius, first)?;
        return Ok(Aggregated { matrix, starts: vec![0, first.cols()] });
    };
    let starts = ranks.starts(first.cols());
    let before = starts[ranks.rank()];
    let shifted = |row| Rows::of(first).entries(row).map(|(own, entry)| (before + own, entry)).collect();
    let (first, coarse) = sharing.prolongation(starts.clone(), &shifted)?;
    let part = sharing.agree(jacobi_step(system, inverse_diagonal, radius, &first))?;
    let numbered =
        |row| Rows::of(&part).entries(row).map(|(column, entry)| (coarse.number(column), entry)).collect();
    let mut on_cuts = sharing.sums_on_cuts(&numbered);
    let whole = |row: usize| {
        let mut entries = on_cuts.remove(&row).unwrap_or_else(|| numbered(row));
        sort(&mut entries);
        entries.into_iter()
    };
    let matrix = from_sorted(starts[ranks.count()], (0..sharing.own_count(system.size())).map(whole))?;
    Ok(Aggregated { matrix, starts })
}

/// This rank's terms of that step.
fn jacobi_step(
    system: &System,
    inverse_diagonal: &[f64],
    radius: f64,
    first: &Matrix,
) -> Result<Matrix, SolveError> {
    let (rows, own) = (system.rows(), system.sharing().own_count(system.size()));
    let (width, first) = (first.cols(), Rows::of(first));
    from_rows(
        (rows.len(), width),
        || (),
        |row, sum, ()| {
            if row < own {
                sum.add(first.entries(row), 1.0);
            }
            let factor = -1.5 * inverse_diagonal[row] / radius;
            rows.entries(row).for_each(|(column, value)| {
                sum.add(first.entries(column).map(|(k, entry)| (k, entry * value)), factor)
            });
        },
    )
}

/// For one scalar field. Gives nothing if the unknowns do not fall into many fewer aggregates.
pub(crate) fn prolongation(
    system: &System,
    inverse_diagonal: &[f64],
    radius: f64,
) -> Result<Option<Aggregated>, SolveError> {
    let among_own = system.sharing().among_own(system.rows());
    let rows = among_own.as_ref().map_or(system.rows(), Rows::of);
    let strong = |row: usize| {
        let links = rows.entries(row).filter(move |&(column, _)| column != row);
        let pulls = links.map(move |(column, value)| (column, -value * inverse_diagonal[row]));
        let most = pulls.clone().fold(0.0, |most, (_, pull)| pull.max(most));
        pulls.filter(move |&(_, pull)| pull > STRONG * most).map(|(column, _)| column)
    };
    let (aggregates, count) = aggregate(rows.len(), strong);
    let total = system.sharing().sum_of(count as f64) as usize;
    if total == 0 || 2 * total > whole_size(system) {
        return Ok(None);
    }
    let first = from_sorted(count, aggregates.iter().map(|own| own.map(|own| (own, 1.0)).into_iter()))?;
    smooth(system, inverse_diagonal, radius, &first).map(Some)
}

/// The members of each of some groups, given the group of each.
fn members(groups: impl Iterator<Item = Option<usize>>, count: usize) -> Vec<Vec<usize>> {
    let mut all = vec![Vec::new(); count];
    groups.enumerate().for_each(|(member, group)| group.into_iter().for_each(|own| all[own].push(member)));
    all
}

/// Makes vectors orthonormal, and drops those that the earlier ones span.
fn orthonormal(vectors: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for vector in vectors {
        let mut rest = vector.clone();
        for unit in basis.iter().chain(&basis) {
            let share = short_dot(unit, &rest);
            subtract_multiple(&mut rest, unit, share);
        }
        let length = short_dot(&rest, &rest).sqrt();
        if length > 1e-9 * short_dot(vector, vector).sqrt() {
            basis.push(rest.iter().map(|x| x / length).collect());
        }
    }
    basis
}

/// For a system: nodes are grouped whole, and each group keeps all the motions. Also gives those of the coarse space.
pub(crate) fn of_motions(
    system: &System,
    inverse_diagonal: &[f64],
    radius: f64,
    motions: &Motions,
) -> Result<Option<(Aggregated, Motions)>, SolveError> {
    let among_own = system.sharing().among_own(system.rows());
    let rows = among_own.as_ref().map_or(system.rows(), Rows::of);
    let mut numbers = FxHashMap::default();
    let nodes: Vec<_> = motions.nodes[..rows.len()]
        .iter()
        .map(|&node| {
            let next = numbers.len();
            *numbers.entry(node).or_insert(next)
        })
        .collect();
    let at_nodes = members(nodes.iter().copied().map(Some), numbers.len());
    // The squared size of each block of the matrix, once that has a unit diagonal.
    let links = from_rows(
        (at_nodes.len(), at_nodes.len()),
        || (),
        |node, sum, ()| {
            for &row in &at_nodes[node] {
                let others = rows.entries(row).filter(|entry| nodes[entry.0] != node);
                sum.add(
                    others.map(|(column, value)| {
                        (nodes[column], (value * inverse_diagonal[column] * value).abs())
                    }),
                    inverse_diagonal[row].abs(),
                );
            }
        },
    )?;
    let links = Rows::of(&links);
    let strong = |node: usize| {
        let least = STRONG * STRONG * short_largest(&links.values[links.range(node)]);
        links.entries(node).filter(move |link| link.1 > least).map(|link| link.0)
    };
    let (aggregates, count) = aggregate(at_nodes.len(), strong);
    let mut entries = vec![Vec::new(); rows.len()];
    let mut coarse = Motions { nodes: Vec::new(), vectors: vec![Vec::new(); motions.vectors.len()] };
    for (group, unknowns) in members(nodes.iter().map(|&node| aggregates[node]), count).iter().enumerate() {
        let own: Vec<Vec<_>> =
            motions.vectors.iter().map(|vector| unknowns.iter().map(|&row| vector[row]).collect()).collect();
        for unit in orthonormal(&own) {
            unknowns
                .iter()
                .zip(&unit)
                .filter(|entry| *entry.1 != 0.0)
                .for_each(|(&row, &entry)| entries[row].push((coarse.nodes.len(), entry)));
            coarse.vectors.iter_mut().zip(&own).for_each(|(vector, own)| vector.push(short_dot(&unit, own)));
            coarse.nodes.push(group);
        }
    }
    let total = system.sharing().sum_of(coarse.nodes.len() as f64) as usize;
    if total == 0 || 3 * total > 2 * whole_size(system) {
        return Ok(None);
    }
    let first = from_sorted(coarse.nodes.len(), entries.into_iter().map(Vec::into_iter))?;
    Ok(Some((smooth(system, inverse_diagonal, radius, &first)?, coarse)))
}
