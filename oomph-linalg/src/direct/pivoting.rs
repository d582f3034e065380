//! Partial LU factorisation of one dense front, with threshold pivoting.
//!
//! Only the leading *candidate* rows and columns are complete, so only they can hold pivots. A
//! column with no candidate entry large enough is left for the parent's front. This is what lets
//! a saddle-point matrix keep the order of its dissection.

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};
use oomph_machine::threads;

use crate::arch::Arch;
use crate::vector::subtract_multiple;

/// A pivot is at least this share of the largest entry below it, which bounds growth.
const THRESHOLD: f64 = 0.01;
/// The columns that are eliminated in plain loops before the others are updated by faer.
const PANEL: usize = 16;
/// The columns of one task in a large front. It is fixed, so threads do not change sums.
const STRIP: usize = 192;

/// A square matrix, stored by columns, in the course of its factorisation.
pub(super) struct DenseFront {
    pub entries: Vec<f64>,
    pub size: usize,
    /// The original index of each candidate row and column.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// The number of pivots so far.
    pub done: usize,
}

impl DenseFront {
    pub fn zeros(size: usize, candidates: usize) -> Self {
        let indices: Vec<_> = (0..candidates as u32).collect();
        DenseFront { entries: vec![0.0; size * size], size, rows: indices.clone(), columns: indices, done: 0 }
    }

    pub fn eliminate(&mut self, arch: Arch) {
        let candidates = self.rows.len();
        let (mut hopeful, mut swaps) = (candidates, Vec::with_capacity(candidates));
        while self.done < hopeful {
            let (start, end) = (self.done, hopeful.min(self.done + PANEL));
            arch.run(
                #[inline(always)]
                || self.eliminate_panel(end, &mut swaps),
            );
            for column in (0..start).chain(end..candidates) {
                swap_rows(&mut self.entries[column * self.size..][..self.size], start, &swaps[start..]);
            }
            self.update_columns(start, end..candidates);
            if self.done == start {
                // The whole panel failed: move it behind the columns that have not been tried.
                for column in (start..end).rev() {
                    hopeful -= 1;
                    self.swap_columns(column, hopeful);
                }
            }
        }
        for column in self.entries[candidates * self.size..].chunks_exact_mut(self.size.max(1)) {
            swap_rows(column, 0, &swaps);
        }
        self.update_columns(0, candidates..self.size);
    }

    fn swap_columns(&mut self, first: usize, second: usize) {
        if first < second {
            let (before, after) = self.entries.split_at_mut(second * self.size);
            before[first * self.size..][..self.size].swap_with_slice(&mut after[..self.size]);
            self.columns.swap(first, second);
        }
    }

    /// Takes what pivots it can from the columns before `end`, and records each row swap.
    #[inline(always)]
    fn eliminate_panel(&mut self, end: usize, swaps: &mut Vec<usize>) {
        let (size, candidates, start) = (self.size, self.rows.len(), self.done);
        for trial in start..end {
            let (k, column) = (self.done, &self.entries[trial * size..][..size]);
            let (best, anywhere) = (largest(&column[k..candidates]), largest(&column[candidates..]));
            let Some(row) = (k..candidates).find(|&row| column[row].abs() == best) else { continue };
            if best == 0.0 || best < THRESHOLD * anywhere {
                continue;
            }
            self.swap_columns(k, trial);
            self.rows.swap(k, row);
            swaps.push(row);
            (start..end).for_each(|column| self.entries.swap(column * size + k, column * size + row));
            let (pivot_column, later) = self.entries[k * size..end * size].split_at_mut(size);
            let scale = pivot_column[k].recip();
            pivot_column[k + 1..].iter_mut().for_each(|entry| *entry *= scale);
            for column in later.chunks_exact_mut(size) {
                let factor = column[k];
                subtract_multiple(&mut column[k + 1..], &pivot_column[k + 1..], factor);
            }
            self.done += 1;
        }
    }

    /// Applies the pivots from `start` on to some later columns.
    fn update_columns(&mut self, start: usize, columns: std::ops::Range<usize>) {
        let (size, count) = (self.size, self.done - start);
        if count == 0 || columns.is_empty() {
            return;
        }
        let (before, after) = self.entries[..columns.end * size].split_at_mut(columns.start * size);
        let pivots = MatRef::from_column_major_slice(before, size, columns.start).submatrix(
            start,
            start,
            size - start,
            count,
        );
        let (triangle, below) = pivots.split_at_row(count);
        let update = |_, strip: &mut [f64]| {
            let width = strip.len() / size;
            let strip =
                MatMut::from_column_major_slice_mut(strip, size, width).subrows_mut(start, size - start);
            let (mut top, rest) = strip.split_at_row_mut(count);
            solve_unit_lower_triangular_in_place(triangle, top.rb_mut(), Par::Seq);
            matmul(rest, Accum::Add, below, top.rb(), -1.0, Par::Seq);
        };
        threads::for_chunks(after, STRIP * size, update);
    }
}

#[inline(always)]
fn largest(entries: &[f64]) -> f64 {
    f64::from_bits(entries.iter().fold(0, |bits, x| bits.max(x.abs().to_bits())))
}

fn swap_rows(column: &mut [f64], start: usize, swaps: &[usize]) {
    (start..).zip(swaps).for_each(|(k, &row)| column.swap(k, row));
}
