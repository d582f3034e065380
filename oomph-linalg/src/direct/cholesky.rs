//! Multifrontal Cholesky factorisation.
//!
//! A front's columns of the factor form its *panel*, over the own unknowns and then the border.
//! Panels and updates are stored by columns, and only their lower triangles are used.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, Par};
use pulp::Arch;
use rayon::prelude::*;

use super::tree::Tree;
use super::{Factors, check_memory};
use crate::SolveError;
use crate::sparse::Rows;
use crate::vector::{short_dot as dot, subtract_multiple};

/// Fronts with at most this many own unknowns cost less in plain loops than in calls to faer.
const SMALL: usize = 4;
/// The rows or columns of one task in a large front. It is fixed, so threads do not change sums.
const STRIP: usize = 256;

struct Cholesky {
    tree: Arc<Tree>,
    panels: Vec<f64>,
    starts: Vec<usize>,
}

/// Gives nothing if the matrix is not positive definite.
pub(super) fn factorise(tree: &Arc<Tree>, rows: Rows) -> Result<Option<Box<dyn Factors>>, SolveError> {
    let length = |front| tree.own(front).len() * (tree.own(front).len() + tree.border(front).len());
    let mut starts = vec![0];
    (0..tree.len()).for_each(|front| starts.push(starts[front] + length(front)));
    check_memory(starts[tree.len()])?;
    let (mut panels, arch) = (vec![0.0; starts[tree.len()]], Arch::new());
    let root = tree.ascend(
        &mut tree.pieces(&mut panels, length),
        &|front, panel, children: Option<[Option<Vec<f64>>; 2]>, table| {
            let (own, border) = (tree.own(front).len(), tree.border(front).len());
            let mut update = vec![0.0; border * border];
            // Writing a fresh page before reading it takes one page fault instead of two.
            panel.fill(0.0);
            add_entries(tree, front, rows, panel, table);
            for (child, from_child) in
                tree.children(front).into_iter().flatten().zip(children.into_iter().flatten())
            {
                add_update(tree.in_parent(child), &from_child?, (own, border), panel, &mut update);
            }
            let definite = if own <= SMALL {
                arch.dispatch(
                    #[inline(always)]
                    || eliminate_small(panel, &mut update, own, border),
                )
            } else {
                eliminate_large(panel, &mut update, own, border)
            };
            definite.then_some(update)
        },
    );
    Ok(root.map(|_| Box::new(Cholesky { tree: tree.clone(), panels, starts }) as _))
}

fn add_entries(tree: &Tree, front: usize, rows: Rows, panel: &mut [f64], table: &mut [u32]) {
    tree.index_places(front, table);
    let height = tree.own(front).len() + tree.border(front).len();
    for (place, column) in tree.own(front).zip(panel.chunks_exact_mut(height.max(1))) {
        for (unknown, value) in rows.entries(tree.order[place] as usize) {
            let other = tree.places[unknown] as usize;
            if other >= place {
                column[table[other] as usize] = value;
            }
        }
    }
}

fn add_update(
    indices: &[u32],
    child: &[f64],
    (own, border): (usize, usize),
    panel: &mut [f64],
    update: &mut [f64],
) {
    for (j, &target) in indices.iter().enumerate() {
        let (column, first_row) = match (target as usize).checked_sub(own) {
            None => (&mut panel[target as usize * (own + border)..][..own + border], 0),
            Some(k) => (&mut update[k * border..][..border], own),
        };
        for (&row, value) in indices[j..].iter().zip(&child[j * indices.len() + j..]) {
            column[row as usize - first_row] += value;
        }
    }
}

#[inline(always)]
fn eliminate_small(panel: &mut [f64], update: &mut [f64], own: usize, border: usize) -> bool {
    let height = own + border;
    for k in 0..own {
        let (column, later) = panel[k * height..].split_at_mut(height);
        if column[k].is_nan() || column[k] <= 0.0 {
            return false;
        }
        let scale = column[k].sqrt().recip();
        column.iter_mut().for_each(|entry| *entry *= scale);
        // Whole columns vectorise better than triangles, and what lands above the diagonal is unused.
        for (j, target) in (k + 1..).zip(later.chunks_exact_mut(height)) {
            subtract_multiple(target, column, column[j]);
        }
        for (j, target) in (own..).zip(update.chunks_exact_mut(border.max(1))) {
            subtract_multiple(target, &column[own..], column[j]);
        }
    }
    true
}

fn eliminate_large(panel: &mut [f64], update: &mut [f64], own: usize, border: usize) -> bool {
    let (mut top, mut below) =
        MatMut::from_column_major_slice_mut(panel, own + border, own).split_at_row_mut(own);
    let mut memory = MemBuffer::new(cholesky_in_place_scratch::<f64>(own, Par::Seq, Default::default()));
    if cholesky_in_place(
        top.rb_mut(),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut memory),
        Default::default(),
    )
    .is_err()
    {
        return false;
    }
    let divide =
        |strip: MatMut<f64>| solve_lower_triangular_in_place(top.rb(), strip.transpose_mut(), Par::Seq);
    if border > STRIP {
        below.rb_mut().par_row_chunks_mut(STRIP).for_each(divide)
    } else {
        divide(below.rb_mut())
    }
    let subtract = |(strip, columns): (usize, &mut [f64])| {
        let (first, width) = (strip * STRIP, columns.len() / border);
        let target =
            MatMut::from_column_major_slice_mut(columns, border, width).subrows_mut(first, border - first);
        let ((square, rest), (factor, others)) =
            (target.split_at_row_mut(width), below.rb().subrows(first, border - first).split_at_row(width));
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        triangular::matmul(square, lower, Accum::Add, factor, full, factor.transpose(), full, -1.0, Par::Seq);
        faer::linalg::matmul::matmul(rest, Accum::Add, others, factor.transpose(), -1.0, Par::Seq);
    };
    match border {
        0 => {}
        1..=STRIP => subtract((0, update)),
        _ => update.par_chunks_mut(STRIP * border).enumerate().for_each(subtract),
    }
    true
}

impl Cholesky {
    #[inline(always)]
    fn columns(&self, front: usize, height: usize) -> impl DoubleEndedIterator<Item = (usize, &[f64])> {
        self.panels[self.starts[front]..self.starts[front + 1]].chunks_exact(height.max(1)).enumerate()
    }
}

impl Factors for Cholesky {
    fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        let (tree, arch) = (&*self.tree, Arch::new());
        let mut x: Vec<_> =
            tree.order.par_iter().with_min_len(4096).map(|&unknown| rhs[unknown as usize]).collect();
        let mut pieces = tree.pieces(&mut x, |front| tree.own(front).len());
        tree.ascend(&mut pieces, &|front, own, children: Option<[Vec<f64>; 2]>, _| {
            let mut all = Vec::with_capacity(own.len() + tree.border(front).len());
            all.extend_from_slice(own);
            all.resize(own.len() + tree.border(front).len(), 0.0);
            for (child, values) in
                tree.children(front).into_iter().flatten().zip(children.into_iter().flatten())
            {
                tree.in_parent(child)
                    .iter()
                    .zip(&values[tree.own(child).len()..])
                    .for_each(|(&k, value)| all[k as usize] += value);
            }
            arch.dispatch(
                #[inline(always)]
                || {
                    for (k, column) in self.columns(front, all.len()) {
                        own[k] = all[k] / column[k];
                        subtract_multiple(&mut all[k + 1..], &column[k + 1..], own[k]);
                    }
                },
            );
            all
        });
        tree.descend(&mut pieces, &|front, own, parent: &Vec<f64>| {
            let mut all: Vec<_> = own
                .iter()
                .copied()
                .chain(tree.in_parent(front).iter().map(|&k| parent[k as usize]))
                .collect();
            arch.dispatch(
                #[inline(always)]
                || {
                    for (k, column) in self.columns(front, all.len()).rev() {
                        all[k] = (all[k] - dot(&column[k + 1..], &all[k + 1..])) / column[k];
                        own[k] = all[k];
                    }
                },
            );
            all
        });
        tree.places.par_iter().with_min_len(4096).map(|&place| x[place as usize]).collect()
    }

    fn name(&self) -> &'static str {
        "Cholesky, nested dissection"
    }
}
