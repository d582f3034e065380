//! A Jacobian without a matrix, for one field of degree 2 or 3 on quadrilaterals and bricks.
//!
//! The elements keep the equations' slopes at their points, and multiply by them a [`patch`] at a time. Patches write
//! their own rows on any thread, and their few foreign rows are then added in order. So threads change no bit.

mod coarsen;
mod patch;
mod rest;

use std::sync::OnceLock;

use oomph_element::ElementError;
use oomph_kernel::{JacobianTerms, LANES, Lanes, Precision};
use oomph_machine::threads;

use self::patch::{Linearised, Patch, Scratch};
use crate::numbering::Numbering;
use crate::numbering::labels::Labelled;
use crate::sparse::Matrix;

/// About how many local values a patch has.
const PATCH: usize = 1 << 14;
/// An element is distorted if its stiffness varies with direction by more than this, which is as much as a smoother by
/// points can take. The worst count, up to one in `FEW`.
const DISTORTED: f64 = 20.0;
const FEW: usize = 10;

/// The Jacobian at one state, as products with it.
pub struct MatrixFree {
    /// The terms of each block that has any, and the index of that block.
    terms: Vec<JacobianTerms>,
    blocks: Vec<usize>,
    patches: Vec<Patch>,
    /// Those of each patch.
    slopes: Vec<Vec<Lanes>>,
    /// The same in single precision, and the unit that they are in.
    rounded: OnceLock<(Vec<Vec<Lanes>>, f64)>,
    /// The Jacobian of the other blocks, if it has any entries.
    rest: Option<Matrix>,
    diagonal: Vec<f64>,
    is_symmetric: bool,
}

impl MatrixFree {
    /// One that has yet to be filled. Gives nothing unless the elements of all meshes suit.
    pub(crate) fn new(numbering: &Numbering, all: &[Labelled]) -> Option<Self> {
        let (mut terms, mut blocks, mut runs, mut owned) = (Vec::new(), Vec::new(), Vec::new(), 0);
        let is_inside =
            |own: &Labelled| own.mesh.is_some() && own.faces.is_none() && own.block.element_count() > 0;
        for (index, labelled) in all.iter().enumerate() {
            let own = match labelled.block.terms() {
                Some(own) => own,
                None if is_inside(labelled) => return None,
                None => continue,
            };
            let (locals, range) = (own.local_count(), &numbering.blocks[index]);
            let length = (1 << (PATCH / locals).max(1).ilog2()).max(2 * LANES);
            for start in range.clone().step_by(length) {
                let elements = start..range.end.min(start + length);
                // Unknowns are numbered as elements reach them, unless the user has put them in another order.
                let last =
                    numbering.all_unknowns(elements.clone()).iter().max().map_or(0, |&row| row as usize + 1);
                let rows = owned..last.clamp(owned, owned + PATCH);
                owned = rows.end;
                runs.push((terms.len(), elements, rows));
            }
            terms.push(own);
            blocks.push(index);
        }
        let orders: Vec<_> = terms.iter().map(JacobianTerms::order).collect();
        let patch = |(block, elements, rows): (usize, _, _)| {
            Patch::new(numbering, (block, &orders[block]), elements, rows)
        };
        Some(MatrixFree {
            patches: threads::map(runs, patch)
                .into_iter()
                .collect::<Option<_>>()
                .filter(|_| !terms.is_empty())?,
            terms,
            blocks,
            slopes: Vec::new(),
            rounded: OnceLock::new(),
            rest: None,
            diagonal: vec![0.0; numbering.slots.len()],
            is_symmetric: false,
        })
    }

    /// Overwrites it and the residuals, unless these equations need a matrix. Says whether it has.
    pub(crate) fn fill(
        &mut self,
        numbering: &Numbering,
        all: &[Labelled],
        residuals: &mut [f64],
    ) -> Result<bool, ElementError> {
        self.slopes.clear();
        self.rounded.take();
        let terms: Option<Vec<_>> = self.blocks.iter().map(|&index| all[index].block.terms()).collect();
        let Some(terms) = terms else { return Ok(false) };
        let folded: Option<Vec<_>> = terms.iter().map(JacobianTerms::folded).collect();
        for terms in folded.into_iter().chain([terms]) {
            self.terms = terms;
            let Some(found) = self.linearise(numbering, all)? else { continue };
            for vector in [&mut *residuals, &mut self.diagonal] {
                vector.fill(0.0);
            }
            for (patch, own) in self.patches.iter().zip(found) {
                for place in 0..patch.rows() {
                    residuals[patch.row(place)] += own.residuals[place];
                    self.diagonal[patch.row(place)] += own.diagonal[place];
                }
                self.slopes.push(own.slopes);
            }
            let others = (0..all.len()).filter(|index| !self.blocks.contains(index));
            let others = others.map(|index| (index, all[index].block.as_ref()));
            let (rest, is_symmetric) = rest::assemble(numbering, others, residuals)?;
            self.rest = Some(rest).filter(|rest| rest.nnz() > 0);
            for (row, entry) in self.rest.iter().flat_map(|rest| rest.diag_iter().enumerate()) {
                self.diagonal[row] += entry.unwrap_or(&0.0);
            }
            self.is_symmetric = is_symmetric && self.terms.iter().all(JacobianTerms::is_symmetric);
            return Ok(true);
        }
        Ok(false)
    }

    /// Evaluates all patches, unless the terms cannot hold the slopes of one. An error is that of the first to have any.
    fn linearise(
        &self,
        numbering: &Numbering,
        all: &[Labelled],
    ) -> Result<Option<Vec<Linearised>>, ElementError> {
        let one = |patch: &Patch| {
            let index = self.blocks[patch.block];
            patch.linearise(
                &self.terms[patch.block],
                all[index].block.worker().as_mut(),
                numbering.blocks[index].start,
            )
        };
        // The first patch nearly always shows that, so it goes alone.
        let Some(first) = one(&self.patches[0])? else { return Ok(None) };
        let others = threads::map(&self.patches[1..], one);
        [Ok(Some(first))].into_iter().chain(others).collect()
    }

    /// Whether it is symmetric.
    pub fn is_symmetric(&self) -> bool {
        self.is_symmetric
    }

    /// Its diagonal. Where values hang, that lacks the terms between two of them.
    pub fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    /// The unknowns of the few elements that are far stiffer in one direction than another, in order.
    pub fn distorted(&self, numbering: &Numbering) -> Vec<usize> {
        let mut found = Vec::new();
        for (patch, slopes) in self.patches.iter().zip(&self.slopes) {
            let terms = &self.terms[patch.block];
            let ratios = slopes.chunks(terms.stored_count()).map_while(|slopes| terms.anisotropy(slopes));
            let each = ratios.flat_map(|ratios| (0..LANES).map(move |lane| ratios[lane]));
            found.extend(each.zip(patch.elements.clone()).filter(|own| own.0 > DISTORTED));
        }
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        found.truncate(numbering.element_count() / FEW);
        let mut rows: Vec<_> =
            found.iter().flat_map(|own| numbering.unknowns(own.1)).map(|&row| row as usize).collect();
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// All the numbers that determine it.
    pub fn entries(&self) -> Vec<&[f64]> {
        let slopes = self.slopes.iter().map(|own| bytemuck::cast_slice(own));
        slopes.chain(self.rest.iter().map(Matrix::data)).collect()
    }

    /// Sets `y` to the product of the patches, whose `slopes` are for batches of `N` elements.
    #[inline(always)]
    fn apply_patches<T: Precision, const N: usize>(
        &self,
        (terms, slopes): (&[JacobianTerms], &[Vec<Lanes>]),
        multiply: fn(&JacobianTerms, &[Lanes], &mut [Lanes], &mut [Lanes]),
        x: &[T],
        y: &mut [T],
    ) {
        let mut foreign = vec![T::zeroed(); self.patches.iter().map(|patch| patch.foreign.len()).sum()];
        let (mut rows, mut others) = (&mut *y, &mut foreign[..]);
        let cut = |patch: &Patch| {
            rows.split_off_mut(..patch.own.len()).zip(others.split_off_mut(..patch.foreign.len()))
        };
        let pieces: Vec<_> = self.patches.iter().filter_map(cut).collect();
        rows.fill(T::zeroed());
        threads::map_with(
            pieces.into_iter().zip(&self.patches).zip(slopes),
            || Scratch::new(terms),
            |scratch, ((pieces, patch), slopes)| {
                patch.apply::<T, N>((x, scratch), pieces, (&terms[patch.block], slopes), multiply);
            },
        );
        for (&row, &term) in self.patches.iter().flat_map(|patch| &patch.foreign).zip(&foreign) {
            y[row as usize] = y[row as usize] + term;
        }
    }

    /// Adds the product of the other blocks, times a factor.
    fn add_rest<T: Precision>(&self, transposed: bool, factor: f64, x: &[T], y: &mut [T]) {
        for (entry, (row, column)) in self.rest.iter().flatten() {
            let [to, from] = if transposed { [column, row] } else { [row, column] }.map(|own| own as usize);
            y[to] = y[to] + T::round(factor * entry) * x[from];
        }
    }

    /// Sets `y` to its product with `x`, or to that of its transpose.
    pub fn apply(&self, transposed: bool, x: &[f64], y: &mut [f64]) {
        let turned: Option<Vec<_>> =
            transposed.then(|| self.terms.iter().map(JacobianTerms::transposed).collect());
        let terms = turned.as_ref().unwrap_or(&self.terms);
        self.apply_patches::<f64, LANES>((terms, &self.slopes), JacobianTerms::multiply, x, y);
        self.add_rest(transposed, 1.0, x, y);
    }

    /// Sets `y` to its product with `x` in single precision, and returns the unit that `y` is in.
    pub fn apply_rounded(&self, x: &[f32], y: &mut [f32]) -> f64 {
        let (slopes, unit) = self.rounded.get_or_init(|| {
            let unit = self.diagonal.iter().fold(f64::MIN_POSITIVE, |size, entry| size.max(entry.abs()));
            let of_patch = |(patch, slopes): (&Patch, &Vec<Lanes>)| {
                round(slopes, self.terms[patch.block].stored_count(), unit)
            };
            (threads::map(self.patches.iter().zip(&self.slopes), of_patch), unit)
        });
        self.apply_patches::<f32, { 2 * LANES }>(
            (&self.terms, slopes),
            JacobianTerms::multiply_rounded,
            x,
            y,
        );
        self.add_rest(false, unit.recip(), x, y);
        *unit
    }

    /// For each row, about the sum of the sizes of its entries times each of a column's `weights`.
    ///
    /// The entries beside the diagonal are taken to be as large together as it is, and to have the largest weight nearby.
    pub fn row_sums<const K: usize>(
        &self,
        numbering: &Numbering,
        weights: impl Fn(usize) -> [f64; K],
    ) -> Vec<[f64; K]> {
        let larger =
            |a: [f64; K], b: [f64; K]| std::array::from_fn(|k| if a[k] > b[k] { a[k] } else { b[k] });
        let mut sums = vec![[0.0; K]; self.diagonal.len()];
        for rows in (0..numbering.element_count()).map(|element| numbering.unknowns(element)) {
            let largest = rows.iter().map(|&row| weights(row as usize)).fold([0.0; K], larger);
            rows.iter().for_each(|&row| sums[row as usize] = larger(sums[row as usize], largest));
        }
        for (row, (sums, entry)) in sums.iter_mut().zip(&self.diagonal).enumerate() {
            sums.iter_mut().zip(weights(row)).for_each(|(sum, own)| *sum = entry.abs() * (*sum + own));
        }
        sums
    }
}

/// Puts each two batches of `count` slopes into one, in single precision and in this `unit`.
fn round(slopes: &[Lanes], count: usize, unit: f64) -> Vec<Lanes> {
    let (mut rounded, scale) = (Vec::with_capacity(slopes.len() / 2 + count), unit.recip());
    for pair in slopes.chunks(2 * count) {
        let (first, second) = (&pair[..count], &pair[pair.len() - count..]);
        rounded.extend(first.iter().zip(second).map(|(first, second)| {
            let halves =
                [first, second].map(|half| std::array::from_fn::<_, LANES, _>(|k| (half[k] * scale) as f32));
            bytemuck::cast::<_, Lanes>(halves)
        }));
    }
    rounded
}
