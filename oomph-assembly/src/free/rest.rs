//! The blocks that have no slopes to keep, such as faces and generalised elements, as a small sparse matrix.

use oomph_element::ElementError;
use oomph_kernel::{Block, Weighting};
use sprs::TriMatI;

use crate::numbering::Numbering;
use crate::sparse::Matrix;

/// Adds the residuals of some blocks, each given with its index. Returns their Jacobian, and whether it is symmetric.
pub(super) fn assemble<'a>(
    numbering: &Numbering,
    blocks: impl Iterator<Item = (usize, &'a dyn Block)>,
    residuals: &mut [f64],
) -> Result<(Matrix, bool), ElementError> {
    let mut entries = TriMatI::<f64, u32>::new((residuals.len(), residuals.len()));
    let (mut is_symmetric, mut shares) = (true, Vec::new());
    for (index, block) in blocks.filter(|(_, block)| block.element_count() > 0) {
        let (mut worker, lanes) = (block.worker(), block.lanes());
        for start in (0..block.element_count()).step_by(lanes) {
            let batch = start..block.element_count().min(start + lanes);
            let found = worker.evaluate(batch.clone(), Some(Weighting::Jacobian))?;
            let size = found.residuals.len() / lanes;
            is_symmetric &= found.symmetric;
            for (lane, element) in batch.map(|own| numbering.blocks[index].start + own).enumerate() {
                let unknowns = numbering.unknowns(element);
                shares.clear();
                shares.extend(numbering.shares(element).iter().map(|share| {
                    (share.local as usize, unknowns[share.index as usize] as usize, share.weight)
                }));
                if shares.is_empty() {
                    shares
                        .extend(unknowns.iter().enumerate().map(|(local, &row)| (local, row as usize, 1.0)));
                }
                for &(i, row, weight) in &shares {
                    residuals[row] += weight * found.residuals[i * lanes + lane];
                    for &(j, column, slope) in &shares {
                        let entry = found.jacobian[(i * size + j) * lanes + lane];
                        if entry != 0.0 {
                            entries.add_triplet(row, column, weight * slope * entry);
                        }
                    }
                }
            }
        }
    }
    Ok((entries.to_csr(), is_symmetric))
}
