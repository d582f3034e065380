//! Multifrontal Cholesky factorisation.
//!
//! Each front is formed in a reused buffer, as the lower triangle of a square stored by columns.
//! Its own columns are then packed into the factor, and the rest is the update for its parent.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, Par};
use oomph_machine::hints::{Pages, prefetch};
use oomph_machine::threads;

use super::tree::{Scratch, Tree};
use super::{Factors, check_memory};
use crate::arch::Arch;
use crate::sparse::Rows;
use crate::vector::{CHUNK, short_dot, subtract_multiple};
use crate::{Origin, SolveError};

/// Fronts with at most this many own unknowns cost less in plain loops than in calls to faer.
const SMALL: usize = 32;
/// The rows or columns of one task in a large front. It is fixed, so threads do not change sums.
const STRIP: usize = 256;
/// Columns are padded to a multiple of this, so that loops over them have no remainder.
const WIDTH: usize = 8;

/// The columns of a small front that are updated together.
const TOGETHER: usize = 4;
/// How many entries early the backward substitution asks for its factor.
const AHEAD: usize = 2048;

struct Cholesky {
    tree: Arc<Tree>,
    /// Each column from its diagonal down, with the diagonal entry inverted.
    columns: Vec<f64>,
    starts: Vec<usize>,
}

/// Gives nothing if the matrix is not positive definite.
pub(super) fn factorise(
    tree: &Arc<Tree>,
    rows: Rows,
    origin: &dyn Origin,
) -> Result<Option<Box<dyn Factors>>, SolveError> {
    let length = |front| {
        let own = tree.own(front).len();
        own * (own + 1) / 2 + own * tree.border(front).len()
    };
    let mut starts = vec![0];
    (0..tree.len()).for_each(|front| starts.push(starts[front] + length(front)));
    check_memory(origin, starts[tree.len()])?;
    let (mut columns, arch) = (vec![0.0; starts[tree.len()]], Arch::new());
    let pages = Pages::of(&columns);
    let root = tree.ascend(
        &mut tree.pieces(&mut columns, length),
        &|index, packed, children: Option<[Option<Front>; 2]>, scratch| {
            tree.prefetch_rows(index + 1, rows, rows.values);
            let mut front = Front::new(tree.own(index).len(), tree.border(index).len(), scratch);
            front.set_entries(tree, index, rows, &mut scratch.table);
            let children = match children {
                Some([left, right]) => Some([left?, right?]),
                None => None,
            };
            let updates = || tree.children(index).into_iter().flatten().zip(children.iter().flatten());
            let add_updates = |front: &mut Front, to_own: bool| {
                arch.run(
                    #[inline(always)]
                    || {
                        for (number, child) in updates() {
                            front.add_update(tree.in_parent(number), child, to_own);
                        }
                    },
                )
            };
            add_updates(&mut front, true);
            let definite = if front.own <= SMALL {
                arch.run(
                    #[inline(always)]
                    || front.eliminate_small(),
                )
            } else {
                front.eliminate_large()
            };
            if !definite {
                return None;
            }
            add_updates(&mut front, false);
            for child in children.into_iter().flatten() {
                scratch.give_back(child.entries, starts[tree.len()] - starts[index + 1]);
            }
            pages.map(packed);
            front.pack(packed);
            Some(front)
        },
    );
    Ok(root.map(|_| Box::new(Cholesky { tree: tree.clone(), columns, starts }) as _))
}

struct Front {
    /// Above the diagonal they mean nothing.
    entries: Vec<f64>,
    own: usize,
    size: usize,
    stride: usize,
}

impl Front {
    /// Only its own columns start at zero. Elimination overwrites the others.
    fn new(own: usize, border: usize, scratch: &mut Scratch) -> Self {
        let (size, stride) = (own + border, (own + border).next_multiple_of(WIDTH).max(WIDTH));
        // Columns that are a large power of two apart would compete for the same few sets of the cache.
        let stride = if stride > 32 { stride | WIDTH } else { stride };
        let mut entries = scratch.borrow(size * stride + 1);
        if own <= SMALL {
            entries[..own * stride].fill(0.0);
        } else {
            (0..own).for_each(|j| entries[j * stride..][j..stride].fill(0.0));
        }
        Front { entries, own, size, stride }
    }

    fn set_entries(&mut self, tree: &Tree, front: usize, rows: Rows, table: &mut [u32]) {
        tree.index_places(front, table);
        // Entries of earlier unknowns go to a spare place, which is cheaper than a branch for each.
        let (spare, entries, places) = (self.size * self.stride, &mut self.entries[..], &tree.places[..]);
        for (k, place) in tree.own(front).enumerate() {
            for (unknown, value) in rows.entries(tree.order[place] as usize) {
                let other = places[unknown] as usize;
                let target = k * self.stride + table[other] as usize;
                entries[std::hint::select_unpredictable(other >= place, target, spare)] = value;
            }
        }
    }

    /// Adds the columns of a child's update that fall on own columns, or else the rest.
    #[inline(always)]
    fn add_update(&mut self, indices: &[u32], child: &Front, to_own: bool) {
        let owned = indices.partition_point(|&index| (index as usize) < self.own);
        let (skipped, count) = if to_own { (0, owned) } else { (owned, indices.len() - owned) };
        let (indices, first) = (&indices[skipped..], child.own + skipped);
        let columns = child.entries[first * child.stride..]
            .chunks(child.stride)
            .take(count)
            .map(|column| &column[first..]);
        if indices.len() < 48 {
            for ((j, &target), source) in indices.iter().enumerate().zip(columns) {
                let column = &mut self.entries[target as usize * self.stride..][..self.stride];
                indices[j..].iter().zip(&source[j..]).for_each(|(&row, value)| column[row as usize] += value);
            }
            return;
        }
        // A wide border is a few stretches of consecutive unknowns, which add as vectors.
        let stretches = indices.chunk_by(|a, b| a + 1 == *b).scan(0, |end, stretch| {
            *end += stretch.len();
            Some(*end - stretch.len()..*end)
        });
        let stretches: Vec<_> = stretches.collect();
        let mut rest = &stretches[..];
        for ((j, &target), source) in indices.iter().enumerate().zip(columns) {
            rest = &rest[usize::from(rest[0].end == j)..];
            let column = &mut self.entries[target as usize * self.stride..][..self.stride];
            for stretch in rest {
                let start = stretch.start.max(j);
                column[indices[start] as usize..]
                    .iter_mut()
                    .zip(&source[start..stretch.end])
                    .for_each(|(sum, value)| *sum += value);
            }
        }
    }

    /// Finishes one own column at a time, and then the others a few at a time.
    #[inline(always)]
    fn eliminate_small(&mut self) -> bool {
        for j in 0..self.own {
            self.subtract_products::<1>(j, j, true);
            let column = &mut self.entries[j * self.stride..][..self.stride];
            let scale = column[j].sqrt().recip();
            if !scale.is_normal() {
                return false;
            }
            for piece in &mut column.as_chunks_mut::<WIDTH>().0[j / WIDTH..] {
                for entry in piece {
                    *entry *= scale;
                }
            }
        }
        if self.size < self.own + TOGETHER {
            for j in self.own..self.size {
                self.subtract_products::<1>(j, self.own, false);
            }
        } else {
            for j in (self.own..self.size).step_by(TOGETHER) {
                self.subtract_products::<TOGETHER>(j.min(self.size - TOGETHER), self.own, false);
            }
        }
        true
    }

    /// Takes the share of the first `count` columns from `N` others, or from zero unless `keep`.
    /// A piece of each stays in registers meanwhile.
    #[inline(always)]
    fn subtract_products<const N: usize>(&mut self, first: usize, count: usize, keep: bool) {
        let (earlier, rest) = self.entries.split_at_mut(first * self.stride);
        let (earlier, stride) = (&earlier[..count * self.stride], self.stride);
        for row in (first / WIDTH * WIDTH..self.size).step_by(WIDTH) {
            let mut sums = [[0.0; WIDTH]; N];
            if keep {
                for n in 0..N {
                    sums[n].copy_from_slice(&rest[n * stride + row..][..WIDTH]);
                }
            }
            let mut columns = earlier;
            while let Some((column, later)) = columns.split_at_checked(stride) {
                let (source, factors) = (&column[row..][..WIDTH], &column[first..][..N]);
                for n in 0..N {
                    for lane in 0..WIDTH {
                        sums[n][lane] -= factors[n] * source[lane];
                    }
                }
                columns = later;
            }
            for n in 0..N {
                rest[n * stride + row..][..WIDTH].copy_from_slice(&sums[n]);
            }
        }
    }

    fn eliminate_large(&mut self) -> bool {
        let Front { own, size, stride, .. } = *self;
        let (panel, update) = self.entries[..size * stride].split_at_mut(own * stride);
        let (mut top, mut below) = MatMut::from_column_major_slice_mut(panel, stride, own)
            .subrows_mut(0, size)
            .split_at_row_mut(own);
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
        let border = size - own;
        let divide =
            |strip: MatMut<f64>| solve_lower_triangular_in_place(top.rb(), strip.transpose_mut(), Par::Seq);
        let (mut strips, mut rest) = (Vec::new(), below.rb_mut());
        while rest.nrows() > 0 {
            let height = rest.nrows().min(STRIP);
            let strip;
            (strip, rest) = rest.split_at_row_mut(height);
            strips.push(strip);
        }
        threads::map(strips, divide);
        let subtract = |strip: usize, columns: &mut [f64]| {
            let (first, width) = (strip * STRIP, columns.len() / stride);
            let target = MatMut::from_column_major_slice_mut(columns, stride, width)
                .subrows_mut(own + first, border - first);
            let (square, rest) = target.split_at_row_mut(width);
            let (factor, others) = below.rb().subrows(first, border - first).split_at_row(width);
            let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
            triangular::matmul(
                square,
                lower,
                Accum::Replace,
                factor,
                full,
                factor.transpose(),
                full,
                -1.0,
                Par::Seq,
            );
            faer::linalg::matmul::matmul(rest, Accum::Replace, others, factor.transpose(), -1.0, Par::Seq);
        };
        threads::for_chunks(update, STRIP * stride, subtract);
        true
    }

    fn pack(&self, packed: &mut [f64]) {
        for (k, range) in column_ranges(self.own, self.size) {
            let (column, source) = (&mut packed[range], &self.entries[k * self.stride..][k..self.size]);
            column.copy_from_slice(source);
            column[0] = source[0].recip();
        }
    }
}

/// Where each of a front's own columns is among its packed entries.
#[inline(always)]
fn column_ranges(
    own: usize,
    size: usize,
) -> impl DoubleEndedIterator<Item = (usize, std::ops::Range<usize>)> {
    let start = move |k: usize| k * (2 * size + 1 - k) / 2;
    (0..own).map(move |k| (k, start(k)..start(k + 1)))
}

fn picked(vector: &[f64], places: &[u32]) -> Vec<f64> {
    threads::tabulate(places.len(), CHUNK, |k| vector[places[k] as usize])
}

impl Factors for Cholesky {
    fn solve(&self, rhs: &[f64]) -> Vec<f64> {
        let (tree, arch) = (&*self.tree, Arch::new());
        let packed = |front: usize| &self.columns[self.starts[front]..self.starts[front + 1]];
        let mut x = picked(rhs, &tree.order);
        let mut pieces = tree.pieces(&mut x, |front| tree.own(front).len());
        tree.ascend(&mut pieces, &|front, own, children: Option<[Vec<f64>; 2]>, _| {
            let mut all = Vec::with_capacity(own.len() + tree.border(front).len());
            all.extend_from_slice(own);
            all.resize(own.len() + tree.border(front).len(), 0.0);
            for (child, values) in
                tree.children(front).into_iter().flatten().zip(children.into_iter().flatten())
            {
                let terms = tree.in_parent(child).iter().zip(&values[tree.own(child).len()..]);
                terms.for_each(|(&k, value)| all[k as usize] += value);
            }
            arch.run(
                #[inline(always)]
                || {
                    for (k, range) in column_ranges(own.len(), all.len()) {
                        let column = &packed(front)[range];
                        own[k] = all[k] * column[0];
                        subtract_multiple(&mut all[k + 1..], &column[1..], own[k]);
                    }
                },
            );
            all
        });
        tree.descend(&mut pieces, &|front, own, parent: &Vec<f64>| {
            // The walk goes down through memory while each front is read upwards, which the processor cannot foresee.
            let ahead = |front: usize| self.starts[front].saturating_sub(AHEAD);
            prefetch(&self.columns, ahead(front)..ahead(front + 1).min(self.starts[front]));
            let mut all: Vec<_> = own
                .iter()
                .copied()
                .chain(tree.in_parent(front).iter().map(|&k| parent[k as usize]))
                .collect();
            arch.run(
                #[inline(always)]
                || {
                    // The border's part goes first, since it reads memory in order and needs no other column.
                    let count = own.len();
                    for (k, range) in column_ranges(count, all.len()) {
                        own[k] -= short_dot(&packed(front)[range][count - k..], &all[count..]);
                    }
                    for (k, range) in column_ranges(count, all.len()).rev() {
                        let column = &packed(front)[range];
                        own[k] = (own[k] - short_dot(&column[1..count - k], &own[k + 1..])) * column[0];
                    }
                    all[..count].copy_from_slice(own);
                },
            );
            all
        });
        picked(&x, &tree.places)
    }

    fn name(&self) -> &'static str {
        "Cholesky, nested dissection"
    }
}
