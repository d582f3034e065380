//! The Galerkin product Pᵀ A P of a Jacobian that has no matrix.
//!
//! Few coarse functions reach an element. Each is multiplied by the element's Jacobian and tested with the others, and
//! those small matrices are summed.

use oomph_kernel::{LANES, Lanes};
use oomph_machine::threads;

use super::MatrixFree;
use super::patch::Patch;
use crate::sparse::Matrix;

/// The coarse rows that one task sums.
const RUN: usize = 4096;

/// The coarse matrices of a patch's elements.
#[derive(Default)]
struct Pieces {
    /// For each element, where its columns and its entries start.
    starts: Vec<[usize; 2]>,
    columns: Vec<u32>,
    /// Element by element, then row by row.
    entries: Vec<f64>,
}

/// The coarse functions at each place of a patch's vector: where those of each start, and their columns and values.
fn coarse_functions(patch: &Patch, prolongation: &Matrix) -> (Vec<usize>, Vec<(u32, f64)>) {
    let (ends, columns, values) = (prolongation.proper_indptr(), prolongation.indices(), prolongation.data());
    let of_place = |place: usize, factor: f64| {
        let row = patch.row(place);
        (ends[row] as usize..ends[row + 1] as usize).map(move |k| (columns[k], factor * values[k]))
    };
    let (mut starts, mut all) = (vec![0], Vec::new());
    for place in 0..patch.rows() {
        all.extend(of_place(place, 1.0));
        starts.push(all.len());
    }
    starts.push(all.len());
    for shares in patch.shares.chunk_by(|a, b| a.0 == b.0) {
        all.extend(shares.iter().flat_map(|&(_, master, weight)| of_place(master.into(), weight)));
        starts.push(all.len());
    }
    (starts, all)
}

impl MatrixFree {
    fn coarse_pieces(&self, patch: &Patch, slopes: &[Lanes], prolongation: &Matrix) -> Pieces {
        let (terms, (starts, functions)) = (&self.terms[patch.block], coarse_functions(patch, prolongation));
        if functions.is_empty() {
            return Pieces::default();
        }
        let (locals, mut work, mut pieces) = (terms.local_count(), terms.work(), Pieces::default());
        let (mut basis, mut product, mut matrix) = (Vec::new(), vec![Lanes::ZERO; locals], Vec::new());
        let mut reached = Vec::<Vec<usize>>::new();
        for (batch, slopes) in slopes.chunks(terms.stored_count()).enumerate() {
            if batch == 1 {
                let batches = patch.elements.len() / LANES;
                pieces.columns.reserve(batches * pieces.columns.len());
                pieces.entries.reserve(batches * pieces.entries.len());
            }
            let first = pieces.starts.len();
            basis.clear();
            for lane in 0..LANES {
                let start = pieces.columns.len();
                pieces.starts.push([start, 0]);
                for (local, places) in patch.batch(batch, locals).enumerate() {
                    let place = usize::from(places[lane]);
                    for &(column, value) in &functions[starts[place]..starts[place + 1]] {
                        let known = pieces.columns[start..].iter().position(|&own| own == column);
                        let index = known.unwrap_or_else(|| {
                            pieces.columns.push(column);
                            basis.resize(
                                basis.len().max((pieces.columns.len() - start) * locals),
                                Lanes::ZERO,
                            );
                            pieces.columns.len() - start - 1
                        });
                        basis[index * locals + local][lane] += value;
                    }
                }
            }
            let count = basis.len() / locals;
            reached.resize(count, Vec::new());
            for (reached, function) in reached.iter_mut().zip(basis.chunks(locals)) {
                reached.splice(.., (0..locals).filter(|&local| function[local] != Lanes::ZERO));
            }
            matrix.resize(count * count, Lanes::ZERO);
            for (j, trial) in basis.chunks(locals).enumerate() {
                product.copy_from_slice(trial);
                terms.multiply(slopes, &mut product, &mut work);
                for (i, (test, reached)) in basis.chunks(locals).zip(&reached).enumerate() {
                    matrix[i * count + j] =
                        reached.iter().fold(Lanes::ZERO, |sum, &k| sum + test[k] * product[k]);
                }
            }
            for (lane, element) in (first..first + LANES).enumerate() {
                let end = pieces.starts.get(element + 1).map_or(pieces.columns.len(), |next| next[0]);
                let size = end - pieces.starts[element][0];
                pieces.starts[element][1] = pieces.entries.len();
                for row in matrix.chunks(count.max(1)).take(size) {
                    pieces.entries.extend(row[..size].iter().map(|entry| entry[lane]));
                }
            }
        }
        pieces.starts.push([pieces.columns.len(), pieces.entries.len()]);
        pieces
    }

    /// Pᵀ A P. Gives nothing unless the prolongation has a row for each unknown, and is stored by rows.
    pub fn coarsened(&self, prolongation: &Matrix) -> Option<Matrix> {
        if !prolongation.is_csr() || prolongation.rows() != self.diagonal.len() {
            return None;
        }
        let each = self.patches.iter().zip(&self.slopes);
        let all = threads::map(each, |(patch, slopes)| self.coarse_pieces(patch, slopes, prolongation));
        let coarse = sum(&all, prolongation.cols())?;
        let Some(rest) = &self.rest else { return Some(coarse) };
        Some(&coarse + &(&prolongation.transpose_view().to_csr() * &(rest * prolongation)))
    }
}

/// The sum of the elements' matrices.
fn sum(all: &[Pieces], size: usize) -> Option<Matrix> {
    // For each row: its patches, elements, and places among the columns of those.
    let mut ends = vec![0; size + 1];
    all.iter().flat_map(|pieces| &pieces.columns).for_each(|&row| ends[row as usize + 1] += 1);
    let total = ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    let mut members = vec![(0u32, 0u16, 0u16); total];
    for (pieces, patch) in all.iter().zip(0..) {
        for (starts, element) in pieces.starts.windows(2).zip(0..) {
            for (&row, index) in pieces.columns[starts[0][0]..starts[1][0]].iter().zip(0..) {
                members[ends[row as usize + 1]] = (patch, element, index);
                ends[row as usize + 1] += 1;
            }
        }
    }
    let run = |places: &mut Vec<u32>, run: usize| {
        let (mut lengths, mut entries) = (Vec::new(), Vec::<(u32, f64)>::new());
        for row in run * RUN..size.min((run + 1) * RUN) {
            let start = entries.len();
            for &(patch, element, index) in &members[ends[row]..ends[row + 1]] {
                let pieces = &all[patch as usize];
                let [[first, entry], [end, _]] = [0, 1].map(|k| pieces.starts[usize::from(element) + k]);
                let own = &pieces.entries[entry + usize::from(index) * (end - first)..];
                for (&column, &value) in pieces.columns[first..end].iter().zip(own) {
                    let place = &mut places[column as usize];
                    if *place == 0 {
                        entries.push((column, 0.0));
                        *place = entries.len() as u32;
                    }
                    entries[*place as usize - 1].1 += value;
                }
            }
            entries[start..].iter().for_each(|entry| places[entry.0 as usize] = 0);
            entries[start..].sort_unstable_by_key(|entry| entry.0);
            lengths.push((entries.len() - start) as u32);
        }
        (lengths, entries)
    };
    let runs = threads::map_with(0..size.div_ceil(RUN), || vec![0; size], run);
    let total = runs.iter().map(|run| run.1.len()).sum();
    let (mut starts, mut columns, mut values) =
        (vec![0u32], Vec::with_capacity(total), Vec::with_capacity(total));
    for (lengths, entries) in runs {
        lengths.into_iter().for_each(|length| starts.push(starts[starts.len() - 1].saturating_add(length)));
        columns.extend(entries.iter().map(|entry| entry.0));
        values.extend(entries.iter().map(|entry| entry.1));
    }
    Matrix::try_new((size, size), starts, columns, values).ok()
}
