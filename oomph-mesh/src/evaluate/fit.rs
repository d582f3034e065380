//! Giving values to a field that has none at nodes.

use oomph_data::Store;
use oomph_element::Place;
use oomph_kernel::Storage;

use crate::error::{MeshError, require};
use crate::mesh::Mesh;
use crate::mesh::parts::MeshParts;

/// For each function with these `values` at some points, the weight of each point in the least-squares fit.
fn least_squares(values: &[Vec<f64>], weights: &[f64]) -> Vec<Vec<f64>> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut duals: Vec<Vec<_>> =
        values.iter().map(|row| row.iter().zip(weights).map(|(x, w)| x * w).collect()).collect();
    // Gauss-Jordan elimination makes each of those 1 on its own function, and 0 on the others.
    for pivot in 0..values.len() {
        let scale = dot(&duals[pivot], &values[pivot]).recip();
        let row: Vec<_> = duals[pivot].iter().map(|entry| entry * scale).collect();
        for dual in &mut duals {
            let share = dot(dual, &values[pivot]);
            dual.iter_mut().zip(&row).for_each(|(entry, along)| *entry -= share * along);
        }
        duals[pivot] = row;
    }
    duals
}

impl Mesh {
    /// Sets a component to a function in each element: a constant at the centre, and a polynomial by least squares.
    pub(super) fn fit_inside(
        &self,
        store: &mut Store,
        component: usize,
        function: &dyn Fn(&[f64]) -> f64,
    ) -> Result<(), MeshError> {
        let mut all = Vec::new();
        for (layout, block) in self.discrete.layouts().iter().zip(self.topology().blocks()) {
            let space = layout.space_of(component)?;
            let (points, weights): (Vec<_>, Vec<_>) = match space.functions {
                1 => (vec![layout.shape().centre()], vec![1.0]),
                _ => layout.shape().rule(1)?.iter().unzip(),
            };
            let values_of = |k: usize| points.iter().map(|&s| space.basis.functions(s).values()[k]).collect();
            let duals = least_squares(&(0..space.functions).map(values_of).collect::<Vec<_>>(), &weights);
            let count = if matches!(space.storage, Storage::Shared(_)) { 1 } else { usize::MAX };
            for element in block.elements().take(count).map(|index| self.view(store).element_at(index)) {
                let mut samples = Vec::new();
                for x in points.iter().map(|&s| element.position(s)) {
                    let (x, value) = (&x[..self.dimension()], function(&x[..self.dimension()]));
                    require(value.is_finite(), || {
                        format!("the function to interpolate is {value} at {}", Place::new(x))
                    })?;
                    samples.push(value);
                }
                let fitted =
                    duals.iter().map(|dual| dual.iter().zip(&samples).map(|(a, b)| a * b).sum::<f64>());
                all.extend(element.values(component)?.into_iter().zip(fitted));
            }
        }
        all.into_iter().for_each(|(id, value)| store.slots_mut().write(0, id.into(), value));
        Ok(())
    }
}
