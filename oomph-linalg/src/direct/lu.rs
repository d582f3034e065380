//! Multifrontal LU factorisation, for matrices with a symmetric pattern.
//!
//! A front's rows and columns are those that its children could not eliminate, then its own, then
//! its border. The matrix is equilibrated first, so that the choice of pivots does not depend on
//! the units of the unknowns.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use oomph_machine::hints::prefetch;
use oomph_machine::threads;

use super::pivoting::DenseFront;
use super::scaling::equilibrate;
use super::tree::Tree;
use super::{Factors, check_memory};
use crate::arch::Arch;
use crate::sparse::Rows;
use crate::vector::subtract_multiple;
use crate::{Origin, SolveError};

/// What one front keeps for solving, in the order that the two substitutions read it.
#[derive(Clone, Default)]
struct FrontFactors<T> {
    /// The pivot columns of L, below the diagonal.
    lower: Vec<T>,
    /// The pivot rows of U from the diagonal on, the last first.
    upper: Vec<T>,
    rows: Vec<u32>,
    columns: Vec<u32>,
    pivots: usize,
}

struct Lu<T> {
    tree: Arc<Tree>,
    fronts: Vec<FrontFactors<T>>,
    /// For each front, the index in its parent's of each row or column that it passes up.
    in_parent: Vec<Vec<u32>>,
    row_scales: Vec<f64>,
    column_scales: Vec<f64>,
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

/// About how many more numbers than its plan a factorisation has room for, up to some `most`.
fn room_for_delays(origin: &dyn Origin, planned: usize, most: usize) -> usize {
    let has_room = |more: usize| origin.has_room_for(1.3 * ((planned + more) * size_of::<f64>()) as f64);
    let mut rooms = std::iter::successors(Some(most), |&more| (more > planned / 8).then_some(more / 2));
    rooms.find(|&more| has_room(more)).unwrap_or(planned / 8)
}

pub(super) fn factorise(
    tree: &Arc<Tree>,
    rows: Rows,
    origin: &dyn Origin,
) -> Result<Box<dyn Factors>, SolveError> {
    check_memory(origin, tree.entries())?;
    // Finding all the room that there is takes a while, and few matrices need it.
    let usual = room_for_delays(origin, tree.entries(), (16 * tree.entries()).max(1 << 24));
    match factorise_within(tree, rows, origin, usual) {
        Err(SolveError::OutOfMemory) => match room_for_delays(origin, tree.entries(), usize::MAX >> 24) {
            all if all > 2 * usual => factorise_within(tree, rows, origin, all),
            _ => Err(SolveError::OutOfMemory),
        },
        done => done,
    }
}

/// Fails if delayed pivots would take more than some `room`.
fn factorise_within(
    tree: &Arc<Tree>,
    rows: Rows,
    origin: &dyn Origin,
    room: usize,
) -> Result<Box<dyn Factors>, SolveError> {
    let values = transposed_values(rows)?;
    let (transposed, arch) = (rows.with_values(&values), Arch::new());
    let [row_scales, column_scales] = equilibrate(rows, transposed, origin.fields());
    let taken = AtomicUsize::new(0);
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
        // Delayed pivots widen the front, and so the factors.
        let (planned, pivots) = (size - delayed, tree.own(front).len());
        let excess = 2 * pivots * delayed;
        if taken.fetch_add(excess, Ordering::Relaxed) + excess + size * size - planned * planned > room {
            taken.fetch_max(room + 1, Ordering::Relaxed);
            return (DenseFront::zeros(0, 0), in_parent);
        }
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
    if taken.into_inner() > room {
        return Err(SolveError::OutOfMemory);
    }
    if root.done < root.size {
        return Err(SolveError::Singular);
    }
    let (fronts, in_parent) = items.into_iter().unzip();
    Ok(Box::new(Lu { tree: tree.clone(), fronts, in_parent, row_scales, column_scales }))
}

fn keep(dense: &DenseFront) -> FrontFactors<f64> {
    let (pivots, size) = (dense.done, dense.size);
    let count = pivots * size - pivots * (pivots + 1) / 2;
    let (mut lower, mut upper) = (Vec::with_capacity(count), vec![0.0; count + pivots]);
    (0..pivots).for_each(|k| lower.extend_from_slice(&dense.entries[k * size + k + 1..(k + 1) * size]));
    // A few rows at a time, so that each cache line of a column is read once.
    let end_of = |k: usize| count + pivots - (k * size - k * k.saturating_sub(1) / 2);
    for first in (0..pivots).step_by(8) {
        for j in first..size {
            for k in first..pivots.min(first + 8).min(j + 1) {
                upper[end_of(k) - (size - j)] = dense.entries[j * size + k];
            }
        }
    }
    FrontFactors { lower, upper, rows: dense.rows.clone(), columns: dense.columns.clone(), pivots }
}

/// Most fronts are too short for the processor to find out by itself that they are being read through.
fn prefetch_start<T>(entries: &[T]) {
    prefetch(entries, 0..entries.len().min(4096 / size_of::<T>()));
}

/// Summing from the far end leaves the unknowns that were just found until last.
#[inline(always)]
fn sum_of_products<T: Copy + Into<f64>>(entries: &[T], x: &[f64]) -> f64 {
    let ((near, far), (near_x, far_x)) = (entries.as_rchunks::<8>(), x.as_rchunks::<8>());
    let mut sums = [0.0; 8];
    for (entries, x) in far.iter().zip(far_x).rev() {
        (0..8).for_each(|lane| sums[lane] += entries[lane].into() * x[lane]);
    }
    let sum = ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
    near.iter().zip(near_x).rev().fold(sum, |sum, (&entry, x)| sum + entry.into() * x)
}

impl<T: Copy + Into<f64>> FrontFactors<T> {
    /// Eliminates the pivots from a right-hand side, whose rows are in their order.
    #[inline(always)]
    fn forward(&self, all: &mut [f64]) {
        let mut entries = &self.lower[..];
        for k in 0..self.pivots {
            let (solved, rest) = all.split_at_mut(k + 1);
            let column;
            (column, entries) = entries.split_at(rest.len());
            subtract_multiple(rest, column, solved[k]);
        }
    }

    /// Solves for the pivots, given their eliminated right-hand sides and then the other unknowns.
    #[inline(always)]
    fn backward(&self, all: &mut [f64]) {
        let mut entries = &self.upper[..];
        for k in (0..self.pivots).rev() {
            let row;
            (row, entries) = entries.split_at(all.len() - k);
            all[k] = (all[k] - sum_of_products(&row[1..], &all[k + 1..])) * row[0].into().recip();
        }
    }

    /// As [`forward`](Self::forward) for the transpose, which is with the rows of U.
    #[inline(always)]
    fn forward_transposed(&self, all: &mut [f64]) {
        let mut entries = &self.upper[..];
        for k in 0..self.pivots {
            let row;
            (entries, row) = entries.split_at(entries.len() - (all.len() - k));
            let (solved, rest) = all.split_at_mut(k + 1);
            solved[k] /= row[0].into();
            subtract_multiple(rest, &row[1..], solved[k]);
        }
    }

    /// As [`backward`](Self::backward) for the transpose, which is with the columns of L.
    #[inline(always)]
    fn backward_transposed(&self, all: &mut [f64]) {
        let mut entries = &self.lower[..];
        for k in (0..self.pivots).rev() {
            let column;
            (entries, column) = entries.split_at(entries.len() - (all.len() - k - 1));
            all[k] -= sum_of_products(column, &all[k + 1..]);
        }
    }

    fn rounded(&self) -> FrontFactors<f32> {
        let round = |entries: &[T]| entries.iter().map(|&entry| entry.into() as f32).collect();
        FrontFactors {
            lower: round(&self.lower),
            upper: round(&self.upper),
            rows: self.rows.clone(),
            columns: self.columns.clone(),
            pivots: self.pivots,
        }
    }
}

impl<T: Copy + Into<f64> + Send + Sync> Lu<T> {
    /// For the transpose, rows and columns change places.
    fn substitute(&self, rhs: &[f64], is_transposed: bool) -> Vec<f64> {
        let (tree, arch) = (&*self.tree, Arch::new());
        let scales = [&self.row_scales, &self.column_scales];
        let (before, after) = (scales[usize::from(is_transposed)], scales[usize::from(!is_transposed)]);
        let mut halfway = vec![0.0; rhs.len()];
        let mut pieces = tree.pieces(&mut halfway, |front| self.fronts[front].pivots);
        tree.ascend(&mut pieces, &|front, solved, children: Option<[Vec<f64>; 2]>, _| {
            let factors = &self.fronts[front];
            if let Some(next) = self.fronts.get(front + 1) {
                prefetch_start(&next.lower);
            }
            let candidates = factors.rows.len();
            let mut all = Vec::with_capacity(2 * candidates + tree.border(front).len());
            all.resize(candidates - tree.own(front).len(), 0.0);
            all.extend(
                tree.order[tree.own(front)]
                    .iter()
                    .map(|&unknown| rhs[unknown as usize] * before[unknown as usize]),
            );
            all.resize(candidates + tree.border(front).len(), 0.0);
            for (child, values) in tree.children(front).into_iter().flatten().zip(children.iter().flatten()) {
                self.in_parent[child]
                    .iter()
                    .zip(&values[self.fronts[child].pivots..])
                    .for_each(|(&k, value)| all[k as usize] += value);
            }
            let size = all.len();
            all.extend_from_within(..candidates);
            let order = if is_transposed { &factors.columns } else { &factors.rows };
            order.iter().enumerate().for_each(|(place, &k)| all[place] = all[size + k as usize]);
            all.truncate(size);
            arch.run(
                #[inline(always)]
                || {
                    if is_transposed {
                        factors.forward_transposed(&mut all)
                    } else {
                        factors.forward(&mut all)
                    }
                },
            );
            solved.copy_from_slice(&all[..factors.pivots]);
            all
        });
        let mut x = vec![0.0; rhs.len()];
        let mut items: Vec<_> =
            pieces.into_iter().zip(tree.pieces(&mut x, |front| tree.own(front).len())).collect();
        tree.descend(&mut items, &|front, (solved, own), parent: &Vec<f64>| {
            let factors = &self.fronts[front];
            prefetch_start(&self.fronts[front.saturating_sub(1)].upper);
            let (candidates, size) = (factors.columns.len(), solved.len() + self.in_parent[front].len());
            let mut all = Vec::with_capacity(size + candidates);
            all.extend_from_slice(solved);
            all.extend(self.in_parent[front].iter().map(|&k| parent[k as usize]));
            arch.run(
                #[inline(always)]
                || {
                    if is_transposed {
                        factors.backward_transposed(&mut all)
                    } else {
                        factors.backward(&mut all)
                    }
                },
            );
            all.extend_from_within(..candidates);
            let order = if is_transposed { &factors.rows } else { &factors.columns };
            order.iter().enumerate().for_each(|(place, &k)| all[k as usize] = all[size + place]);
            own.copy_from_slice(&all[candidates - tree.own(front).len()..candidates]);
            all
        });
        tree.places.iter().zip(after).map(|(&place, scale)| x[place as usize] * scale).collect()
    }
}

impl<T: Copy + Into<f64> + Send + Sync> Factors for Lu<T> {
    fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        self.substitute(rhs, false)
    }

    fn solve_transposed(&self, rhs: &[f64]) -> Vec<f64> {
        self.substitute(rhs, true)
    }

    fn rounded(&self) -> Option<Box<dyn Factors>> {
        Some(Box::new(Lu {
            tree: self.tree.clone(),
            fronts: threads::map(&self.fronts, FrontFactors::rounded),
            in_parent: self.in_parent.clone(),
            row_scales: self.row_scales.clone(),
            column_scales: self.column_scales.clone(),
        }))
    }

    fn name(&self) -> &'static str {
        "LU, nested dissection"
    }
}
