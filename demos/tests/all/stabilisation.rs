//! SUPG, and the Laplacians and lengths that it reads.

use std::f64::consts::PI;

use oomph_element::{Coefficient, Element, Equations, FreeNodes, Integrand, Point, Scalar, Vector};
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_problem::Problem;
use oomph_transport::AdvectionDiffusion;

use crate::fixtures::*;

#[test]
fn supg_keeps_the_order_of_galerkin_on_curved_cells_with_a_varying_diffusivity() -> Outcome {
    for degree in 2..=3 {
        // u = sin πx sin πy, with κ = 2 + x and a wind of (800, 300).
        let exact = |x: &[f64]| {
            let ((sx, cx), (sy, cy)) = ((PI * x[0]).sin_cos(), (PI * x[1]).sin_cos());
            (sx * sy, [PI * cx * sy, PI * sx * cy, 0.0])
        };
        let source = Coefficient::of_position(move |x| {
            let (u, gradient) = exact(x);
            -2.0 * PI * PI * (2.0 + x[0]) * u - 799.0 * gradient[0] - 300.0 * gradient[1]
        });
        let galerkin = AdvectionDiffusion::new([800.0, 300.0], source)
            .with_diffusivity(Coefficient::of_position(|x| 2.0 + x[0]));
        let (mut problem, mesh, _) = fish(degree, galerkin.with_supg(degree))?;
        problem.dirichlet(mesh, Boundary::All, move |x, _| exact(x).0)?;
        let mut errors = Vec::new();
        for times in [3, 1] {
            problem.refine_uniformly(times)?;
            assert_eq!(problem.solve()?.iterations(), 1);
            errors.push(problem.view(mesh).error_norms(0, exact)?.l2);
        }
        assert!((errors[0] / errors[1]).log2() > degree as f64 + 0.8, "{degree}: {errors:?}");
    }
    Ok(())
}

#[test]
fn an_outflow_layer_does_not_depend_on_the_width_of_the_cells() -> Outcome {
    for degree in 1..=3 {
        let total_for = |width: f64| -> Outcome<f64> {
            let (mut problem, grid) = (Problem::new(), CoarseMesh::grid([10, 4], [1.0, width])?);
            let equations = AdvectionDiffusion::new([1e4, 0.0], 0.0).with_supg(degree);
            let mesh = Mesh::new(problem.store_mut(), &grid, Element::of_degree(degree)?, equations)?;
            let mesh = problem.add_mesh(mesh);
            problem.dirichlet(mesh, ["left", "right"], |x, _| x[0])?;
            problem.solve()?;
            assert!(value_at(&problem, mesh, &[0.6, 0.5 * width])?.abs() < 1e-2);
            Ok(total(&problem, mesh)? / width)
        };
        assert_near(total_for(1e-3)?, total_for(10.0)?, 1e-7);
    }
    Ok(())
}

/// Nonsense that reads everything which a stabilised method may.
struct Everything(Coefficient);

impl<const D: usize> Equations<D> for Everything {
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let direction = Vector::from_fn(|axis| at.value(0) * (axis as f64 + 0.5) + 1.0);
        let factor = (at.laplacian(0) * 0.05).sin() * at.element_length(direction);
        out.add_value(0, factor + at.sample_gradient(&self.0).dot(direction));
        out.add_gradient(0, direction * factor);
    }
}

#[test]
fn their_derivatives_are_exact_on_fixed_and_moving_meshes() -> Outcome {
    let equations = || Everything(Coefficient::of_position(|x| 0.01 * x[0] * x[0] * x[1]));
    assert!(jacobian_error(&mut pipe(2, equations())?.0, 1.0)? < 1e-7);
    let points = [[0.0, 0.0], [1.0, 0.1], [1.2, 1.0], [0.1, 0.9]];
    for coarse in
        [CoarseMesh::new(&points, &[[0, 1, 2, 3]])?, CoarseMesh::simplices(&points, &[[0, 1, 2], [0, 2, 3]])?]
    {
        let mut problem = Problem::new();
        let mesh = Mesh::new(
            problem.store_mut(),
            &coarse,
            Element::<2>::of_degree(3)?,
            FreeNodes::new(equations()),
        )?;
        let mesh = problem.add_mesh(mesh);
        problem.interpolate(mesh, 0, |x| x[0] * x[0] + x[0] * x[1])?;
        assert!(jacobian_error(&mut problem, 0.03)? < 1e-6);
    }
    Ok(())
}
