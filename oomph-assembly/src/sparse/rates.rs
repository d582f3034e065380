//! The terms of a weighted sum that come from values which follow the rates of unknowns.
//!
//! If v = ∂x/∂t, as the velocity on a wall is, then the stiffness in v is damping in x, and the damping in v
//! is mass in x. The columns of such values therefore take the weights shifted by one. Few elements have
//! any, so they are added after the scatter, one at a time.

use oomph_kernel::{Block, Contribution, Weighting};

use super::Matrix;
use crate::error::{AssemblyError, require};
use crate::numbering::{Numbering, RateShare, Share};

/// Adds those terms to a `matrix` with these `weights`.
///
/// Fails if the equations read the acceleration of such a value, which is a third derivative.
pub(crate) fn add_rate_terms(
    numbering: &Numbering,
    blocks: &[Option<&dyn Block>],
    [_, damping, mass]: [f64; 3],
    matrix: &mut Matrix,
) -> Result<(), AssemblyError> {
    for (block, all) in blocks.iter().zip(&numbering.blocks) {
        let Some(block) = block else { continue };
        let (mut worker, lanes) = (block.worker(), block.lanes());
        let each = numbering.rate_shares.chunk_by(|a, b| a.element == b.element);
        for columns in each.filter(|columns| all.contains(&columns[0].element)) {
            let element = columns[0].element;
            let (unknowns, batch) =
                (numbering.unknowns(element), element - all.start..element - all.start + 1);
            let rows = || numbering.shares(element).iter().filter(|row| row.weight != 0.0);
            let entry = |found: &Contribution, row: &Share, column: &RateShare| {
                let size = found.residuals.len() / lanes;
                row.weight * column.slope * found.jacobian[(row.local as usize * size + column.local) * lanes]
            };

            let third = worker.evaluate(batch.clone(), Some(Weighting::MASS))?;
            require(
                rows().all(|row| columns.iter().all(|column| entry(&third, row, column) == 0.0)),
                || THIRD_DERIVATIVE.into(),
            )?;

            let shifted = worker.evaluate(batch, Some(Weighting::Sum([damping, mass, 0.0])))?;
            for row in rows() {
                for column in columns {
                    if let Some(sum) =
                        matrix.get_mut(unknowns[row.index as usize] as usize, unknowns[column.index] as usize)
                    {
                        *sum += entry(&shifted, row, column);
                    }
                }
            }
        }
    }
    Ok(())
}

const THIRD_DERIVATIVE: &str = "the equations read the acceleration of a value that is tied to a velocity, \
    so they are of third order in time, and stiffness, damping and mass do not describe them";
