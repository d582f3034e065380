//! A few steps of the generalised conjugate residual method.

use crate::SolveError;
use crate::ranks::sharing::Sharing;
use crate::vector::update;

/// Takes up to so many `steps` from zero, or until the `residual` has shrunk by `enough`, and updates that.
///
/// It is made least in the norm that the `weights` give. For each residual, `direct` returns a direction and
/// writes the matrix times that.
pub(super) fn descend(
    sharing: &Sharing,
    residual: &mut [f64],
    weights: &[f64],
    steps: usize,
    enough: f64,
    mut direct: impl FnMut(&[f64], &mut [f64]) -> Result<Vec<f64>, SolveError>,
) -> Result<Vec<f64>, SolveError> {
    let mut x = vec![0.0; residual.len()];
    // Working at unit size keeps squares in range.
    let unit = sharing.largest_product(residual, weights);
    if !unit.is_normal() {
        return Ok(x);
    }
    let mut weighted: Vec<_> = residual.iter().zip(weights).map(|(r, weight)| r * weight / unit).collect();
    let mut square = sharing.dot(&weighted, &weighted);
    let target = enough * enough * square;
    residual.iter_mut().for_each(|r| *r /= unit);

    // The products are made orthogonal. Each keeps its square, and its shares of the earlier ones.
    let (mut directions, mut products, mut shares) = (Vec::new(), Vec::<(Vec<f64>, f64)>::new(), Vec::new());
    let mut amounts = Vec::new();
    while directions.len() < steps && square > target {
        let mut product = vec![0.0; x.len()];
        let direction = direct(residual, &mut product)?;
        update(&mut product, weights, |product, weight| product * weight);
        let project = |(earlier, size): &(Vec<f64>, f64)| {
            let share = sharing.dot(&product, earlier) / size;
            update(&mut product, earlier, |own, earlier| own - share * earlier);
            share
        };
        let own: Vec<_> = products.iter().map(project).collect();
        let size = sharing.dot(&product, &product);
        if !size.is_normal() {
            break;
        }
        let amount = sharing.dot(&product, &weighted) / size;
        update(&mut weighted, &product, |r, product| r - amount * product);
        residual.copy_from_slice(&weighted);
        update(residual, weights, |r, weight| r / weight);
        square -= amount * amount * size;
        directions.push(direction);
        products.push((product, size));
        shares.push(own);
        amounts.push(amount);
    }
    for (k, direction) in directions.iter().enumerate().rev() {
        let amount = amounts[k];
        amounts.iter_mut().zip(&shares[k]).for_each(|(earlier, share)| *earlier -= amount * share);
        update(&mut x, direction, |x, direction| x + unit * amount * direction);
    }
    residual.iter_mut().for_each(|r| *r *= unit);
    Ok(x)
}
