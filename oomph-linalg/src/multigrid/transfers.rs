//! The coarse spaces that an origin gives, kept for as long as the pattern lasts.

use crate::ranks::sharing::{ALONE, Sharing};
use crate::sparse::{Rows, with_transpose};
use crate::{Matrix, Operator, SolveError};

/// A prolongation and its transpose.
pub(crate) type Transfer = (Matrix, Matrix);

#[derive(Default)]
pub(crate) struct Transfers {
    pattern: Option<u64>,
    pub all: Vec<Transfer>,
    /// For each space whose unknowns are some of the fine ones, which those are. Ghosts are left out.
    pub kept: Vec<Option<Vec<usize>>>,
    /// How ranks share each space, if they do.
    sharings: Vec<Sharing>,
}

impl Transfers {
    pub fn renew(&mut self, operator: &dyn Operator) -> Result<(), SolveError> {
        if operator.pattern().is_some() && operator.pattern() == self.pattern {
            return Ok(());
        }
        *self = Transfers::default();
        let given = if operator.sharing().is_shared() {
            self.share(operator)?
        } else {
            operator.origin().prolongations()
        };
        for (depth, prolongation) in given.into_iter().enumerate() {
            self.kept.push(kept_by(&prolongation, self.sharing(depth).own_count(prolongation.cols())));
            self.all.push(with_transpose(prolongation));
        }
        self.pattern = operator.pattern();
        Ok(())
    }

    /// The prolongations of a shared operator, with rows for its ghosts.
    fn share(&mut self, operator: &dyn Operator) -> Result<Vec<Matrix>, SolveError> {
        let mut all = Vec::new();
        for (own, starts) in operator.origin().shared_prolongations() {
            let (fine, rows) = (self.sharings.last().unwrap_or(operator.sharing()), Rows::of(&own));
            let (prolongation, coarse) = fine.prolongation(starts, &|row| rows.entries(row).collect())?;
            all.push(prolongation);
            self.sharings.push(coarse);
        }
        Ok(all)
    }

    /// That of the space below the level at some `depth`.
    pub fn sharing(&self, depth: usize) -> &Sharing {
        self.sharings.get(depth).unwrap_or(&ALONE)
    }
}

/// The restriction of a residual, whose ghosts are lost.
pub(crate) fn restrict(
    restriction: &Matrix,
    [fine, coarse]: [&Sharing; 2],
    residual: &mut [f64],
) -> Vec<f64> {
    let (own, mut restricted) = (fine.own_count(residual.len()), vec![0.0; restriction.rows()]);
    residual[own..].fill(0.0);
    Rows::of(restriction).multiply(residual, &mut restricted);
    coarse.add_up(&mut restricted);
    restricted
}

/// For the first so many columns.
fn kept_by(prolongation: &Matrix, columns: usize) -> Option<Vec<usize>> {
    let (rows, mut kept) =
        (Rows::of(Some(prolongation).filter(|own| own.is_csr())?), vec![None; prolongation.cols()]);
    for row in (0..rows.len()).filter(|&row| rows.values[rows.range(row)] == [1.0]) {
        kept[rows.columns[rows.range(row).start] as usize].get_or_insert(row);
    }
    kept.into_iter().take(columns).collect()
}
