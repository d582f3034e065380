//! Smoothed aggregation: a coarse space from the matrix alone, for meshes that were never refined.

use rustc_hash::FxHashMap;

use crate::sparse::{Rows, from_rows};
use crate::vector::{short_dot, short_largest, subtract_multiple};
use crate::{Matrix, Operator, SolveError};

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

/// One step of damped Jacobi on each column of a first prolongation of some `width`, which has these `entries` in a row.
fn smooth<I: Iterator<Item = (usize, f64)>>(
    rows: Rows,
    inverse_diagonal: &[f64],
    radius: f64,
    width: usize,
    entries: impl Fn(usize) -> I + Sync + Send,
) -> Result<Matrix, SolveError> {
    from_rows(
        (rows.len(), width),
        || (),
        |row, sum, ()| {
            sum.add(entries(row), 1.0);
            let factor = -1.5 * inverse_diagonal[row] / radius;
            rows.entries(row).for_each(|(column, value)| {
                sum.add(entries(column).map(|(k, entry)| (k, entry * value)), factor)
            });
        },
    )
}

/// For one scalar field. Gives nothing if the unknowns do not fall into many fewer aggregates.
pub(crate) fn prolongation(
    rows: Rows,
    inverse_diagonal: &[f64],
    radius: f64,
) -> Result<Option<Matrix>, SolveError> {
    let strong = |row: usize| {
        let links = rows.entries(row).filter(move |&(column, _)| column != row);
        let pulls = links.map(move |(column, value)| (column, -value * inverse_diagonal[row]));
        let most = pulls.clone().fold(0.0, |most, (_, pull)| pull.max(most));
        pulls.filter(move |&(_, pull)| pull > STRONG * most).map(|(column, _)| column)
    };
    let (aggregates, count) = aggregate(rows.len(), strong);
    if count == 0 || 2 * count > rows.len() {
        return Ok(None);
    }
    smooth(rows, inverse_diagonal, radius, count, |row| aggregates[row].map(|own| (own, 1.0)).into_iter())
        .map(Some)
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
    rows: Rows,
    inverse_diagonal: &[f64],
    radius: f64,
    motions: &Motions,
) -> Result<Option<(Matrix, Motions)>, SolveError> {
    let mut numbers = FxHashMap::default();
    let nodes: Vec<_> = motions
        .nodes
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
    if count == 0 || 3 * coarse.nodes.len() > 2 * rows.len() {
        return Ok(None);
    }
    Ok(Some((
        smooth(rows, inverse_diagonal, radius, coarse.nodes.len(), |row| entries[row].iter().copied())?,
        coarse,
    )))
}
