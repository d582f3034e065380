//! Fixed means, as constraints with multipliers.
//!
//! Let e be the constant function of such a field, and w the integrals of its basis functions over the volume, so that
//! the mean is w · u. The equations are R + λ w = 0 and w · u = m. Summing them gives λ = -e · R, which leaves
//!
//! > R - w (e · R) = 0
//!
//! for all the values but one. That one is held, and the field is shifted to its mean after each step. The Jacobian is
//! then the sparse matrix A with a border: A - a wᵀ - w bᵀ + d w wᵀ, where a = J e, b = Jᵀ e and d = e · J e. For the
//! pressure of an enclosed flow a, b and d are zero, and the constraint costs no solves.

use std::borrow::Cow;

use oomph_assembly::unstable::{Assembled, MeanTerms};
use oomph_linalg::unstable::{Border, Sharing};

use super::Context;
use super::row_sums::row_sums;
use crate::error::{ProblemError, require};

/// A sum below this share of the largest terms in its field is zero.
const CANCELLED: f64 = 1e-12;

/// One mean, with its terms added up over the ranks.
struct Mean<'a> {
    terms: &'a MeanTerms,
    weights: Cow<'a, [f64]>,
    volume: f64,
    sharing: &'a Sharing,
}

impl<'a> Mean<'a> {
    fn all(assembled: &'a Assembled, sharing: &'a Sharing) -> Vec<Self> {
        let joined = |terms: &'a MeanTerms| {
            let mut mean = Mean { terms, weights: Cow::Borrowed(&terms.weights), volume: 0.0, sharing };
            if sharing.is_shared() {
                sharing.add_up(mean.weights.to_mut());
            }
            mean.volume = mean.sum(&mean.weights, terms.held_weight);
            mean
        };
        assembled.means.iter().map(joined).collect()
    }

    /// e · x, for a vector that has been added up, and this rank's term of the `held` value's entry.
    fn sum(&self, vector: &[f64], held: f64) -> f64 {
        let owned = self
            .terms
            .constant
            .iter()
            .map(|&k| k as usize)
            .filter(|&k| k < self.sharing.own_count(vector.len()));
        self.sharing.sum_of(owned.map(|k| vector[k]).sum::<f64>() + held)
    }

    /// w
    fn shares(&self) -> Vec<f64> {
        self.weights.iter().map(|weight| weight / self.volume).collect()
    }

    /// J e and Jᵀ e for the unknowns, each unless it is only rounding error.
    fn sums(&self, assembled: &Assembled) -> Result<[Option<Vec<f64>>; 2], ProblemError> {
        let mut constant = vec![0.0; self.weights.len()];
        self.terms.constant.iter().for_each(|&k| constant[k as usize] = 1.0);
        let [mut across, mut down] = [(); 2].map(|()| vec![[0.0; 2]; constant.len()]);
        if let Some(free) = assembled.matrix_free() {
            let (sizes, mut product) =
                (row_sums(assembled, self.sharing, |k| [constant[k]])?, constant.clone());
            for (sums, is_transposed) in [(&mut across, false), (&mut down, true)] {
                free.apply(is_transposed, &constant, &mut product);
                (0..sums.len()).for_each(|k| sums[k] = [product[k], sizes[k][0]]);
            }
        } else {
            let add =
                |[sum, size]: &mut [f64; 2], entry: f64| (*sum, *size) = (*sum + entry, *size + entry.abs());
            for (k, row) in assembled.matrix()?.outer_iterator().enumerate() {
                row.iter().for_each(|(column, entry)| add(&mut across[k], entry * constant[column]));
                if constant[k] != 0.0 {
                    row.iter().for_each(|(column, &entry)| add(&mut down[column], entry));
                }
            }
        }
        Ok([(across, &self.terms.column), (down, &self.terms.row)].map(|(mut sums, held)| {
            for &(k, entry) in held {
                sums[k as usize] = [sums[k as usize][0] + entry, sums[k as usize][1] + entry.abs()];
            }
            self.sharing.merge(sums.as_flattened_mut(), 2, |sum, other| *sum += other);
            (!self.cancels(assembled, &sums)).then(|| sums.into_iter().map(|[sum, _]| sum).collect())
        }))
    }

    /// Whether some sums, each with the size of its terms, are all rounding error.
    fn cancels(&self, Assembled { labels, numbering, .. }: &Assembled, sums: &[[f64; 2]]) -> bool {
        let mut largest = vec![[0.0f64; 2]; labels.len()];
        for (&label, [sum, size]) in numbering.labels.iter().zip(sums) {
            let [most, greatest] = &mut largest[usize::from(label)];
            (*most, *greatest) = (most.max(sum.abs()), greatest.max(*size));
        }
        self.sharing.greatest(largest.as_flattened_mut());
        labels.iter().zip(&largest).all(|(label, [sum, _])| {
            let of_field = labels.iter().zip(&largest).filter(|other| other.0.field == label.field);
            *sum <= CANCELLED * of_field.map(|other| other.1[1]).fold(0.0, f64::max)
        })
    }
}

/// Turns residuals that have been added up into those with the multipliers, given this rank's terms of the `held`
/// values' own. Returns e · R for each mean.
pub(crate) fn project(
    assembled: &Assembled,
    sharing: &Sharing,
    residuals: &mut [f64],
    held: &[f64],
) -> Vec<f64> {
    let means = Mean::all(assembled, sharing);
    let sums: Vec<_> = means.iter().zip(held).map(|(mean, &held)| mean.sum(residuals, held)).collect();
    for (mean, sum) in means.iter().zip(&sums) {
        let multiplier = sum / mean.volume;
        residuals
            .iter_mut()
            .zip(&*mean.weights)
            .for_each(|(residual, weight)| *residual -= multiplier * weight);
    }
    sums
}

impl Context {
    /// The border of the matrix that was last filled.
    pub fn border(&self) -> Result<Border, ProblemError> {
        let (assembled, mut border) = (self.current()?, Border::default());
        let means = Mean::all(assembled, self.sharing());
        for (number, mean) in means.iter().enumerate() {
            let [across, down] = mean.sums(assembled)?;
            let mut is_constant = vec![false; mean.weights.len()];
            mean.terms.constant.iter().for_each(|&k| is_constant[k as usize] = true);
            let mut left: Option<Vec<_>> =
                across.as_ref().map(|across| across.iter().map(|entry| -entry).collect());
            for other in &means {
                let entries =
                    other.terms.row.iter().filter(|entry| is_constant[entry.0 as usize]).map(|entry| entry.1);
                let entries = entries.chain(other.terms.corner.get(number).copied());
                let (held, size) =
                    entries.fold((0.0, 0.0), |(sum, size), entry| (sum + entry, size + entry.abs()));
                let corner = across
                    .as_ref()
                    .map_or_else(|| self.sharing().sum_of(held), |across| other.sum(across, held));
                if corner.abs() > CANCELLED * self.sharing().sum_of(size) {
                    let left = left.get_or_insert_with(|| vec![0.0; is_constant.len()]);
                    left.iter_mut().zip(other.shares()).for_each(|(entry, share)| *entry += corner * share);
                }
            }
            border.0.extend(left.map(|left| [left, mean.shares()]));
            border.0.extend(down.map(|down| [mean.shares().into_iter().map(|share| -share).collect(), down]));
        }
        Ok(border)
    }

    /// The same for modes and derivatives, which need it exactly. On a moving mesh w has derivatives that it lacks.
    pub fn exact_border(&self) -> Result<Border, ProblemError> {
        let assembled = self.current()?;
        for mean in Mean::all(assembled, self.sharing()).iter().filter(|_| assembled.is_moving()) {
            require(mean.sums(assembled)?[0].is_none(), || {
                "on a mesh that moves with the unknowns, modes and derivatives need a `mean` to fix only an open level".into()
            })?;
        }
        self.border()
    }

    /// Whether the multiplier of a mean should come out as zero.
    ///
    /// It should if the equations leave the level open, or conserve the field, or are themselves a constraint. Otherwise
    /// the mean is a further condition, which the multiplier enforces as a uniform source.
    pub fn needs_balance(&self, number: usize) -> Result<bool, ProblemError> {
        let assembled = self.current()?;
        let (means, matrix) = (Mean::all(assembled, self.sharing()), assembled.matrix().ok());
        if matrix.is_none() && assembled.matrix_free().is_none() {
            return Ok(true);
        }
        let mut diagonal = means[number].terms.constant.iter().map(|&k| k as usize);
        let has_own_terms =
            matrix.is_none_or(|matrix| diagonal.any(|k| matrix.get(k, k).is_some_and(|&entry| entry != 0.0)));
        Ok(!self.sharing().any(has_own_terms) || means[number].sums(assembled)?.contains(&None))
    }

    /// Shifts a change of the unknowns so that it keeps every mean. Returns each held value with its own change.
    pub fn keep_means(
        &self,
        change: &mut [f64],
    ) -> Result<Vec<(oomph_data::unstable::Slot, f64)>, ProblemError> {
        let shift = |mean: Mean| {
            let by = -mean.shares().iter().zip(&*change).map(|(share, entry)| share * entry).sum::<f64>();
            mean.terms.constant.iter().for_each(|&k| change[k as usize] += by);
            (mean.terms.slot, by)
        };
        Ok(Mean::all(self.current()?, self.sharing()).into_iter().map(shift).collect())
    }
}
