//! Multifrontal LU factorisation, for matrices with a symmetric pattern.
//!
//! A front's rows and columns are those that its children could not eliminate, then its own, then
//! its border. The matrix is equilibrated first, so that the choice of pivots does not depend on
//! the units of the unknowns.

use std::sync::Arc;

use rayon::prelude::*;

use super::pivoting::DenseFront;
use super::tree::Tree;
use super::{Factors, check_memory};
use crate::arch::Arch;
use crate::sparse::Rows;
use crate::vector::{short_dot as dot, subtract_multiple};
use crate::{Origin, SolveError};

/// What one front keeps for solving.
#[derive(Clone, Default)]
struct FrontFactors {
    /// The pivot columns at full height: U on and above the diagonal, and L below it.
    lower: Vec<f64>,
    /// The rest of the pivot rows, one after another.
    upper: Vec<f64>,
    rows: Vec<u32>,
    columns: Vec<u32>,
    pivots: usize,
}

impl FrontFactors {
    fn delayed(&self) -> usize {
        self.rows.len() - self.pivots
    }
}

struct Lu {
    tree: Arc<Tree>,
    fronts: Vec<FrontFactors>,
    /// For each front, the index in its parent's of each row or column that it passes up.
    in_parent: Vec<Vec<u32>>,
    row_scales: Vec<f64>,
    column_scales: Vec<f64>,
}

/// Powers of two that bring the largest entry of each row and column near one.
fn equilibrate(rows: Rows, transposed: Rows) -> (Vec<f64>, Vec<f64>) {
    let improve = |lines: Rows, own: &[f64], other: &[f64]| -> Vec<f64> {
        let scale = |line: usize| {
            let size =
                own[line] * lines.entries(line).fold(0.0, |size, (k, x)| (x * other[k]).abs().max(size));
            own[line] * if size.is_normal() { (-0.5 * size.log2()).round().exp2() } else { 1.0 }
        };
        (0..lines.len()).into_par_iter().with_min_len(1024).map(scale).collect()
    };
    let ones = vec![1.0; rows.len()];
    (0..3).fold((ones.clone(), ones), |(by_row, by_column), _| {
        (improve(rows, &by_row, &by_column), improve(transposed, &by_column, &by_row))
    })
}

/// The entries of the transpose, on the same pattern.
fn transposed_values(rows: Rows) -> Result<Vec<f64>, SolveError> {
    let (mut next, mut values) = (rows.starts.to_vec(), vec![0.0; rows.values.len()]);
    for row in 0..rows.len() {
        for (column, value) in rows.entries(row) {
            let at = next[column] as usize;
            crate::error::require(rows.columns.get(at) == Some(&(row as u32)), || {
                "a matrix with a dissection must have a symmetric pattern".into()
            })?;
            values[at] = value;
            next[column] += 1;
        }
    }
    Ok(values)
}

pub(super) fn factorise(
    tree: &Arc<Tree>,
    rows: Rows,
    origin: &dyn Origin,
) -> Result<Box<dyn Factors>, SolveError> {
    check_memory(origin, tree.entries())?;
    let values = transposed_values(rows)?;
    let (transposed, arch) = (rows.with_values(&values), Arch::new());
    let (row_scales, column_scales) = equilibrate(rows, transposed);
    let mut items = vec![(FrontFactors::default(), Vec::new()); tree.len()];
    type Passed<'a> = (DenseFront, &'a mut Vec<u32>);
    let (root, _) = tree.ascend(&mut items, &|front,
                                              (factors, in_parent),
                                              children: Option<[Passed; 2]>,
                                              scratch| {
        let table = &mut scratch.table;
        let delayed: usize = children.iter().flatten().map(|(child, _)| child.rows.len() - child.done).sum();
        let candidates = delayed + tree.own(front).len();
        let size = candidates + tree.border(front).len();
        let mut dense = DenseFront::zeros(size, candidates);
        tree.index_places(front, table);
        for (place, k) in tree.own(front).zip(delayed..) {
            let unknown = tree.order[place] as usize;
            for ((other, in_row), (_, in_column)) in rows.entries(unknown).zip(transposed.entries(unknown)) {
                if tree.places[other] as usize >= place {
                    let j = delayed + table[tree.places[other] as usize] as usize;
                    dense.entries[j * size + k] = in_row * row_scales[unknown] * column_scales[other];
                    dense.entries[k * size + j] = in_column * row_scales[other] * column_scales[unknown];
                }
            }
        }
        let mut first = 0;
        for (number, (child, indices)) in
            tree.children(front).into_iter().flatten().zip(children.into_iter().flatten())
        {
            let count = (child.rows.len() - child.done) as u32;
            *indices = (first..first + count)
                .chain(tree.in_parent(number).iter().map(|k| k + delayed as u32))
                .collect();
            first += count;
            for (j, &target) in (child.done..).zip(indices.iter()) {
                let (column, update) = (
                    &mut dense.entries[target as usize * size..][..size],
                    &child.entries[j * child.size + child.done..],
                );
                indices.iter().zip(update).for_each(|(&row, value)| column[row as usize] += value);
            }
        }
        dense.eliminate(arch);
        *factors = keep(&dense);
        (dense, in_parent)
    });
    if root.done < root.size {
        return Err(SolveError::Singular);
    }
    let (fronts, in_parent) = items.into_iter().unzip();
    Ok(Box::new(Lu { tree: tree.clone(), fronts, in_parent, row_scales, column_scales }))
}

fn keep(dense: &DenseFront) -> FrontFactors {
    let (pivots, rest) = (dense.done, dense.size - dense.done);
    let (lower, others) = dense.entries.split_at(pivots * dense.size);
    let mut upper = vec![0.0; pivots * rest];
    for (j, column) in others.chunks_exact(dense.size.max(1)).enumerate() {
        (0..pivots).for_each(|k| upper[k * rest + j] = column[k]);
    }
    FrontFactors {
        lower: lower.to_vec(),
        upper,
        rows: dense.rows.clone(),
        columns: dense.columns.clone(),
        pivots,
    }
}

impl Factors for Lu {
    fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        let tree = &*self.tree;
        let mut halfway = vec![0.0; rhs.len()];
        let mut pieces = tree.pieces(&mut halfway, |front| self.fronts[front].pivots);
        tree.ascend(&mut pieces, &|front, solved, children: Option<[Vec<f64>; 2]>, _| {
            let factors = &self.fronts[front];
            let candidates = factors.rows.len();
            let mut all = vec![0.0; candidates + tree.border(front).len()];
            for (entry, &unknown) in
                all[candidates - tree.own(front).len()..].iter_mut().zip(&tree.order[tree.own(front)])
            {
                *entry = rhs[unknown as usize] * self.row_scales[unknown as usize];
            }
            for (child, values) in
                tree.children(front).into_iter().flatten().zip(children.into_iter().flatten())
            {
                self.in_parent[child]
                    .iter()
                    .zip(&values[self.fronts[child].pivots..])
                    .for_each(|(&k, value)| all[k as usize] += value);
            }
            let mut all: Vec<_> = factors
                .rows
                .iter()
                .map(|&k| all[k as usize])
                .chain(all[candidates..].iter().copied())
                .collect();
            for (k, column) in factors.lower.chunks_exact(all.len().max(1)).enumerate() {
                solved[k] = all[k];
                subtract_multiple(&mut all[k + 1..], &column[k + 1..], solved[k]);
            }
            all
        });
        let mut x = vec![0.0; rhs.len()];
        let mut items: Vec<_> =
            pieces.into_iter().zip(tree.pieces(&mut x, |front| tree.own(front).len())).collect();
        tree.descend(&mut items, &|front, (solved, own), parent: &Vec<f64>| {
            let factors = &self.fronts[front];
            let known: Vec<_> = self.in_parent[front].iter().map(|&k| parent[k as usize]).collect();
            for (entry, row) in solved.iter_mut().zip(factors.upper.chunks_exact(known.len().max(1))) {
                *entry -= dot(row, &known);
            }
            for (k, column) in
                factors.lower.chunks_exact((solved.len() + known.len()).max(1)).enumerate().rev()
            {
                solved[k] /= column[k];
                let value = solved[k];
                subtract_multiple(&mut solved[..k], column, value);
            }
            let (candidates, delayed) = (factors.columns.len(), factors.delayed());
            let mut all = [&vec![0.0; candidates], &known[delayed..]].concat();
            factors
                .columns
                .iter()
                .zip(solved.iter().chain(&known))
                .for_each(|(&k, value)| all[k as usize] = *value);
            own.copy_from_slice(&all[candidates - tree.own(front).len()..candidates]);
            all
        });
        tree.places.iter().zip(&self.column_scales).map(|(&place, scale)| x[place as usize] * scale).collect()
    }

    fn name(&self) -> &'static str {
        "LU, nested dissection"
    }
}
