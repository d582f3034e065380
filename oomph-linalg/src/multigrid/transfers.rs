//! The coarse spaces that an origin gives, kept for as long as the pattern lasts.

use crate::sparse::{Rows, with_transpose};
use crate::{Matrix, Operator};

/// A prolongation and its transpose.
pub(crate) type Transfer = (Matrix, Matrix);

#[derive(Default)]
pub(crate) struct Transfers {
    pattern: Option<u64>,
    pub all: Vec<Transfer>,
    /// For each space whose unknowns are some of the fine ones, which those are.
    pub kept: Vec<Option<Vec<usize>>>,
}

impl Transfers {
    pub fn renew(&mut self, operator: &dyn Operator) {
        if operator.pattern().is_none() || operator.pattern() != self.pattern {
            *self = Transfers::default();
            let given = operator.origin().prolongations();
            self.kept = given.iter().map(kept_by).collect();
            self.all = given.into_iter().map(with_transpose).collect();
            self.pattern = operator.pattern();
        }
    }
}

fn kept_by(prolongation: &Matrix) -> Option<Vec<usize>> {
    let (rows, mut kept) =
        (Rows::of(Some(prolongation).filter(|own| own.is_csr())?), vec![None; prolongation.cols()]);
    for row in (0..rows.len()).filter(|&row| rows.values[rows.range(row)] == [1.0]) {
        kept[rows.columns[rows.range(row).start] as usize].get_or_insert(row);
    }
    kept.into_iter().collect()
}
