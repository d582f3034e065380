//! Exact solves for a few unknowns, before and after a level's coarse correction.
//!
//! In a distorted cell, some error is too rough for the coarse space, yet too soft for the smoother. A few such cells
//! set the rate of the whole cycle, though their own matrix costs next to nothing to factorise.

use crate::error::SolveError;
use crate::sparse::{Rows, from_sorted};
use crate::vector::noise;
use crate::{Direct, LinearSolver, Matrix, Operator, System};

pub(super) struct Local {
    pub unknowns: Vec<usize>,
    /// Those and their neighbours.
    near: Vec<usize>,
    /// The rows of the first in the columns of the second.
    rows: Matrix,
    factors: Direct,
}

impl Local {
    /// For some unknowns of a symmetric operator. Gives nothing if there are none, or their matrix cannot be had.
    pub fn new(operator: &dyn Operator, mut unknowns: Vec<usize>) -> Option<Self> {
        let size = operator.size();
        unknowns.retain(|&own| own < size);
        unknowns.sort_unstable();
        unknowns.dedup();
        unknowns.first()?;
        let (mut probe, mut product) = (vec![0.0; size], vec![0.0; size]);
        unknowns.iter().for_each(|&own| probe[own] = noise(own) + 0.5);
        operator.apply(&probe, &mut product);
        let near: Vec<_> = (0..size).filter(|&own| probe[own] != 0.0 || product[own] != 0.0).collect();
        let among_near = operator.coarsened(&selection(size, &near)?)?;
        let inner: Vec<_> = (0..near.len()).filter(|&own| probe[near[own]] != 0.0).collect();
        let rows =
            from_sorted(near.len(), inner.iter().map(|&row| Rows::of(&among_near).entries(row))).ok()?;
        let own = System::new(&among_near).ok()?.coarsened(&selection(near.len(), &inner)?)?;
        let mut factors = Direct::default();
        factors.prepare(&System::new(&own).ok()?.with_symmetry(true)).ok()?;
        Some(Local { unknowns, near, rows, factors })
    }

    /// Replaces a residual by its correction: a local solve, what `correct` makes of the rest, and a local solve again.
    pub fn around(
        &self,
        vector: &mut [f64],
        correct: impl FnOnce(&mut [f64]) -> Result<(), SolveError>,
    ) -> Result<(), SolveError> {
        let rows = Rows::of(&self.rows);
        let mut source: Vec<_> = self.unknowns.iter().map(|&own| vector[own]).collect();
        for (row, x) in self.factors.apply(&source)?.into_iter().enumerate() {
            rows.entries(row).for_each(|(column, entry)| vector[self.near[column]] -= entry * x);
        }
        correct(vector)?;
        // Both local solves together are the solution for what the coarse correction leaves of the first residual.
        for (row, source) in source.iter_mut().enumerate() {
            *source -=
                rows.entries(row).map(|(column, entry)| entry * vector[self.near[column]]).sum::<f64>();
        }
        self.unknowns.iter().zip(self.factors.apply(&source)?).for_each(|(&own, x)| vector[own] += x);
        Ok(())
    }
}

/// The matrix that puts a short vector at these rising places of a long one.
fn selection(size: usize, places: &[usize]) -> Option<Matrix> {
    let mut places = places.iter().enumerate().peekable();
    let width = places.len();
    let row = |row: usize| places.next_if(|own| *own.1 == row).map(|own| (own.0, 1.0)).into_iter();
    from_sorted(width, (0..size).map(row)).ok()
}
