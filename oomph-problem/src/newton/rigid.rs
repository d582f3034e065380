//! Finds a body that nothing stops from turning.
//!
//! Rounding can hide that from a factorisation, which then returns an arbitrary rotation. The Jacobian is multiplied by
//! each rigid motion of a vector field. If on one connected part of the mesh some combination of those products
//! vanishes, and a rotation has a part in it, the body is free.

use oomph_linalg::Operator;

use super::origin::Meshes;
use crate::context::Context;
use crate::context::row_sums::row_sums;
use crate::error::ProblemError;

/// A product whose rows are all below this share of their terms, in the root mean square, is zero.
const CANCELLED: f64 = 1e-14;

/// The translations and then the rotations of a vector field, none larger than about 1.
fn rigid_motions(cx: &Context, field: &str, dimension: usize) -> Result<Vec<Vec<f64>>, ProblemError> {
    let (meshes, view) = (Meshes::of(cx)?, cx.view(0));
    let ([low, high], extent) = (view.bounds(), view.extent());
    let planes: Vec<_> = [[0, 1], [0, 2], [1, 2]].into_iter().filter(|plane| plane[1] < dimension).collect();
    let mut all = vec![vec![0.0; meshes.assembled.residuals.len()]; dimension + planes.len()];
    meshes.for_each_nodal(|unknown, node, space, component| {
        let Some(node) = cx.store().node(node).ok().filter(|_| space.field.name() == field) else { return };
        let arm = |axis: usize| (node.position()[axis] - 0.5 * (low[axis] + high[axis])) / extent;
        all[component][unknown] = 1.0;
        for (rotation, &[a, b]) in all[dimension..].iter_mut().zip(&planes) {
            rotation[unknown] = f64::from(component == b) * arm(a) - f64::from(component == a) * arm(b);
        }
    });
    Ok(all)
}

/// Fails if a vector field of the first mesh can turn with no change in any residual.
pub(super) fn check_rotations(cx: &Context, jacobian: &dyn Operator) -> Result<(), ProblemError> {
    let Some(mesh) = cx.meshes().first() else { return Ok(()) };
    let (dimension, sharing) = (mesh.dimension(), cx.sharing());
    if dimension == 1 || mesh.is_axisymmetric() || mesh.shape().kinds() > 1 {
        return Ok(());
    }
    for field in mesh.fields().filter(|field| field.components() == dimension) {
        let motions = rigid_motions(cx, field.name(), dimension)?;
        let sizes = row_sums(cx.current()?, sharing, |column| {
            [motions[..dimension].iter().map(|motion| motion[column]).sum()]
        })?;
        let (part_of, parts) = cx.current()?.numbering.pieces();
        let owned = sharing.own_count(sizes.len());
        let dot = |a: &[f64], b: &[f64]| {
            let mut sums = vec![0.0; parts];
            (0..owned).for_each(|row| sums[part_of[row] as usize] += a[row] * b[row]);
            sharing.sum(&mut sums);
            sums
        };
        let is_felt: Vec<_> = sizes.iter().map(|size| f64::from(size[0] > 0.0)).collect();
        let counts = dot(&is_felt, &is_felt);
        // The products so far, made orthogonal on each part, with their squares.
        let mut basis: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        for (number, motion) in motions.iter().enumerate() {
            let mut product = vec![0.0; motion.len()];
            match jacobian.system() {
                Some(system) => {
                    let rows = system.matrix().outer_iterator().zip(&mut product);
                    rows.for_each(|(row, sum)| {
                        *sum = row.iter().map(|(column, entry)| entry * motion[column]).sum()
                    });
                }
                None => jacobian.apply(motion, &mut product),
            }
            sharing.add_up(&mut product);
            product.iter_mut().zip(&sizes).for_each(|(entry, [size])| *entry /= size.max(f64::MIN_POSITIVE));
            for (other, squares) in &basis {
                let shares: Vec<_> = dot(other, &product)
                    .iter()
                    .zip(squares)
                    .map(|(along, square)| if *square > 0.0 { along / square } else { 0.0 })
                    .collect();
                (0..product.len()).for_each(|row| product[row] -= shares[part_of[row] as usize] * other[row]);
            }
            let (squares, lengths) = (dot(&product, &product), dot(motion, motion));
            let is_free = |part: usize| {
                lengths[part] > 0.0
                    && counts[part] > 2.0 * motions.len() as f64
                    && squares[part] <= CANCELLED * CANCELLED * counts[part]
            };
            if number >= dimension && (0..parts).any(is_free) {
                let place = if parts > 1 { " on one of the separate parts of the mesh" } else { "" };
                return Err(ProblemError::Singular(format!(
                    "nothing stops `{}` from a rigid rotation{place}; hold it at a further point, off the axis that it can turn about",
                    field.name()
                )));
            }
            basis.push((product, squares));
        }
    }
    Ok(())
}
