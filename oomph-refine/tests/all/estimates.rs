//! The Z2 estimator.

use oomph_element::Coefficient;
use oomph_fixtures::*;
use oomph_mesh::Boundary;
use oomph_navier_stokes::NavierStokes;
use oomph_poisson::Poisson;
use oomph_problem::Problem;
use oomph_solid::{Elasticity, Moduli, StVenantKirchhoff};
use oomph_transport::Heat;

#[test]
fn the_z2_error_is_zero_for_a_constant_or_a_polynomial_of_the_degree() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(3, 2, Poisson::default())?;
    refine_last(&mut problem, mesh, 3)?;
    for field in [|_: &[f64]| 0.1, |x: &[f64]| x[0] * x[1] - x[1] * x[1]] {
        problem.interpolate(mesh, 0, field)?;
        assert!(problem.estimate_errors(mesh)?.iter().all(|&error| error < 1e-12));
    }
    // For a smooth field the estimate approaches the true error.
    problem.refine_uniformly(3)?;
    problem.interpolate(mesh, 0, |x| (3.0 * x[0]).exp())?;
    let estimate = problem.estimate_errors(mesh)?.iter().map(|error| error * error).sum::<f64>().sqrt();
    let errors =
        problem.view(mesh).error_norms(0, |x| ((3.0 * x[0]).exp(), [3.0 * (3.0 * x[0]).exp(), 0.0, 0.0]))?;
    assert_near(estimate * (1.5 * (6f64.exp() - 1.0)).sqrt() / errors.h1_seminorm, 1.0, 0.2);
    Ok(())
}

#[test]
fn rounding_error_is_not_refined() -> Outcome {
    for (unit, level) in [(1.0, 0.0), (1e-4, 1e5), (1e3, 0.0)] {
        for fluid in [NavierStokes::taylor_hood(), NavierStokes::crouzeix_raviart()] {
            let mut problem = Problem::new();
            let water = fluid.with_density(0.0).with_viscosity(1e-3).with_body_force([0.0, -9810.0]);
            let tank = rectangle(&mut problem, [40, 40], [[0.0; 2], [unit; 2]], water)?;
            problem.dirichlet_vector(tank, Boundary::All, 0, |_, _| [0.0; 2])?;
            problem.fix_level(tank, 2, level)?;
            assert_eq!(problem.solve_adaptively(1)?.len(), 1, "{unit}");
        }
    }

    // A rigid rotation has no strain.
    let (mut problem, block) =
        unit_box::<2>(4, 2, Elasticity::new(StVenantKirchhoff::new(Moduli::from_young(1.0, 0.3)?)))?;
    let (sin, cos) = 0.05f64.sin_cos();
    problem.dirichlet_vector(block, "left", 0, move |x, _| [-sin * x[1], cos * x[1]])?;
    problem.set_newton(oomph_problem::Newton::default().with_relative_tolerance(1e-14));
    assert_eq!(problem.solve_adaptively(1)?.len(), 1);
    Ok(())
}

#[test]
fn an_exact_kink_between_materials_is_not_refined_and_a_true_error_beside_it_is() -> Outcome {
    let by_position = Coefficient::of_position(|x| if x[0] < 0.5 { 1.0 } else { 9.0 });
    for diffusivity in [Coefficient::from(1.0).with_region("copper", 9.0), by_position] {
        let (mut problem, mesh) = unit_box::<2>(4, 1, Heat::default().with_diffusivity(diffusivity))?;
        let store = problem.store().clone();
        problem.mesh_mut(mesh).name_region(&store, "copper", |x| x[0] > 0.5)?;
        problem.refine_where(mesh, |element| element.index() == 5)?;
        problem.dirichlet(mesh, ["left", "right"], |x, _| 10.0 * x[0])?;
        problem.solve()?;
        assert!(problem.estimate_errors(mesh)?.iter().all(|&error| error < 1e-12));
        problem.dirichlet(mesh, "top", |_, _| 0.0)?;
        problem.solve()?;
        assert!(problem.adapt()?.split > 8);
    }
    Ok(())
}
