//! SUPG, and the Laplacians and lengths that it reads.

use std::f64::consts::PI;

use oomph_element::{Coefficient, Element};
use oomph_fixtures::*;
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_problem::Problem;
use oomph_transport::{AdvectionDiffusion, Robin};

#[test]
fn supg_removes_the_wiggles_of_an_unresolved_layer() -> Outcome {
    let plain = AdvectionDiffusion::new([500.0], 0.0);
    for (equations, wiggles) in [(plain.clone(), true), (plain.with_supg(1), false)] {
        let (mut problem, mesh) = unit_box(10, 1, equations)?;
        problem.dirichlet(mesh, Boundary::All, |x, _| x[0])?;
        problem.solve()?;
        assert_eq!(problem.view(mesh).probe(&[0.9])?.value(0).abs() > 1e-10, wiggles);
    }
    Ok(())
}

#[test]
fn advection_with_robin_and_flux_conditions_converges_at_full_order_with_supg() -> Outcome {
    // u = eˣ cos πy, with κ = 2 and the wind (3, 0).
    let exact = |x: &[f64]| x[0].exp() * (PI * x[1]).cos();
    let times = move |factor: f64| Coefficient::of_position(move |x| factor * exact(x));
    let error = |cells| -> Outcome<f64> {
        let equations = AdvectionDiffusion::new([3.0, 0.0], times(-1.0 - 2.0 * PI * PI))
            .with_diffusivity(2.0)
            .with_supg(2);
        let (mut problem, mesh) = unit_box(cells, 2, equations)?;
        problem.add_face_mesh::<2>(mesh, "right", Robin::new(5.0, times(7.0)))?;
        problem.add_face_mesh::<2>(mesh, "left", Robin::flux(times(-2.0)))?;
        problem.solve()?;
        Ok(problem.view(mesh).error_norms(0, |x| (exact(x), [0.0; 3]))?.l2)
    };
    assert_near((error(8)? / error(16)?).log2(), 3.0, 0.1);
    Ok(())
}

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
