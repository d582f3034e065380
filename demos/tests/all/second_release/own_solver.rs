//! Assembly alone, with a solver of the program's own: ∇·((1 + u²)∇u) = 0, for which u + u³/3 is linear in x.

use oomph_assembly::{Assembler, Constraint, Matrix, Model, Weighting};
use oomph_element::{Equations, Integrand, Point, QElement, Scalar};
use oomph_mesh::{CoarseMesh, Mesh};

struct Diffusion;

impl Equations<2> for Diffusion {
    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        let u = at.value(0);
        out.add_gradient(0, at.gradient(0) * (u * u + 1.0));
    }
}

/// Gaussian elimination, on a dense copy.
fn solve(matrix: &Matrix, rhs: &[f64]) -> Vec<f64> {
    let (size, mut x) = (rhs.len(), rhs.to_vec());
    let mut rows = vec![vec![0.0; size]; size];
    matrix.iter().for_each(|(&entry, (i, j))| rows[i as usize][j as usize] = entry);
    for pivot in 0..size {
        let own = rows[pivot].clone();
        for row in (0..size).filter(|&row| row != pivot) {
            let factor = rows[row][pivot] / own[pivot];
            rows[row].iter_mut().zip(&own).for_each(|(entry, above)| *entry -= factor * above);
            x[row] -= factor * x[pivot];
        }
    }
    (0..size).map(|row| x[row] / rows[row][row]).collect()
}

pub fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut model = Model::new();
    let grid = CoarseMesh::grid([12, 2], [1.0, 0.2])?;
    let mesh = Mesh::new(model.store_mut(), &grid, QElement::<2, 3>, Diffusion)?;
    let strip = model.add_mesh(mesh);
    model.constrain(strip, Constraint::dirichlet("left", "u", 0.0))?;
    model.constrain(strip, Constraint::dirichlet("right", "u", 1.0))?;
    model.constrain(strip, Constraint::periodic("bottom", "top"))?;

    let mut assembler = Assembler::new();
    for _ in 0..7 {
        let (residuals, jacobian) = assembler.assemble(&mut model, Weighting::STIFFNESS)?;
        let step = solve(jacobian, residuals);
        assembler.subtract(&mut model, &step)?;
    }
    assert!(assembler.residuals(&mut model)?.iter().all(|residual| residual.abs() < 1e-12));
    let u = model.view(strip)?.values_at("u", &[0.5, 0.07])?[0];
    assert!((u + u.powi(3) / 3.0 - 2.0 / 3.0).abs() < 1e-6);
    Ok(())
}
