//! Multigrid for saddle points, against exact solutions and the direct solver.

use oomph_element::Coefficient;
use oomph_fixtures::*;
use oomph_linalg::{Direct, Krylov, SaddlePoint};
use oomph_mesh::Boundary;
use oomph_navier_stokes::NavierStokes;
use oomph_poisson::Poisson;
use oomph_problem::{MeshId, Newton, Problem, Solve};

/// Holds the boundary at a flow that the elements have exactly, with the pressure 2μ (x + y + z) if it creeps.
fn hold(problem: &mut Problem, mesh: MeshId) -> Outcome {
    problem.dirichlet_vector(mesh, Boundary::All, 0, |x, _| [x[1] * x[1], x[2] * x[2], x[0] * x[0]])?;
    Ok(problem.fix_level(mesh, 3, 0.0)?)
}

/// Solves from rest, checks the creeping flow of a viscosity, and returns the iterations.
fn creep(problem: &mut Problem, mesh: MeshId, viscosity: f64) -> Outcome<usize> {
    (0..3).try_for_each(|component| problem.interpolate(mesh, component, |_| 0.0))?;
    let Solve { solver, linear_iterations, .. } = problem.solve()?;
    assert!(solver.ends_with("saddle points") && !solver.contains("1-level"), "{solver}");
    let (near, far) =
        (problem.view(mesh).probe(&[0.1, 0.2, 0.3])?, problem.view(mesh).probe(&[0.9, 0.6, 0.7])?);
    assert_near(far.value(0), 0.36, 1e-9);
    assert_near((far.value(3) - near.value(3)) / viscosity, 3.2, 1e-7);
    Ok(linear_iterations.unwrap_or(usize::MAX))
}

#[test]
fn iterations_stay_level_on_bricks_and_tetrahedra_in_any_units() -> Outcome {
    for (kind, viscosity) in [("bricks", 1.0), ("discontinuous", 1e21), ("tetrahedra", 1e-12)] {
        let fluid = if kind == "discontinuous" {
            NavierStokes::crouzeix_raviart()
        } else {
            NavierStokes::taylor_hood()
        };
        let fluid = fluid.with_density(0.0).with_viscosity(viscosity);
        let (mut problem, mesh) =
            if kind == "tetrahedra" { cube_of_simplices::<3>(2, fluid) } else { unit_box::<3>(1, 2, fluid) }?;
        problem.set_linear_solver(Krylov::gmres(SaddlePoint::default()));
        // With this, the count is of one linear solve and not of further ones for the last digits.
        problem.set_newton(Newton::default().with_relative_tolerance(1e-6));
        problem.refine_uniformly(2)?;
        hold(&mut problem, mesh)?;
        let coarse = creep(&mut problem, mesh, viscosity)?;
        problem.refine_uniformly(1)?;
        let fine = creep(&mut problem, mesh, viscosity)?;
        assert!(coarse <= 30 && fine <= coarse + 5, "{kind}: {coarse} and {fine}");
    }
    Ok(())
}

#[test]
fn it_is_the_default_on_an_adapted_mesh() -> Outcome {
    let (mut problem, mesh) = unit_box::<3>(6, 2, NavierStokes::taylor_hood().with_density(0.0))?;
    hold(&mut problem, mesh)?;
    for reach in [0.6, 0.3, 0.15] {
        problem.refine_where(mesh, |element| element.centre().iter().all(|&x| x < reach))?;
    }
    assert!(problem.store().slots().has_hanging());
    let iterations = creep(&mut problem, mesh, 1.0)?;
    assert!(iterations <= 30, "{iterations}");
    Ok(())
}

#[test]
fn a_cavity_with_inertia_and_two_fluids_agrees_with_the_direct_solver_on_any_threads() -> Outcome {
    let solve = |threads: usize, iterate: bool| -> Outcome<Vec<f64>> {
        let viscosity = Coefficient::of_position(|x| if x[1] < 0.4 { 1000.0 } else { 1.0 });
        let (mut problem, mesh) =
            unit_box::<3>(5, 2, NavierStokes::taylor_hood().with_density(100.0).with_viscosity(viscosity))?;
        problem.dirichlet_vector(mesh, Boundary::All, 0, |x, _| {
            [16.0 * x[0] * (1.0 - x[0]) * x[2] * (1.0 - x[2]) * x[1], 0.0, 0.0]
        })?;
        problem.fix_level(mesh, 3, 0.0)?;
        if iterate {
            problem.set_linear_solver(Krylov::gmres(SaddlePoint::default()).with_max_iterations(25));
        } else {
            problem.set_linear_solver(Direct::default());
        }
        rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(|| problem.solve())?;
        let centre = problem.view(mesh).probe(&[0.45, 0.7, 0.55])?;
        Ok((0..4).map(|component| centre.value(component)).collect())
    };
    let (exact, one) = (solve(2, false)?, solve(1, true)?);
    assert_eq!(one, solve(3, true)?);
    exact.iter().zip(&one).for_each(|(exact, found)| assert_near(found / exact, 1.0, 1e-7));
    Ok(())
}

#[test]
fn a_system_without_constraints_is_refused() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(4, 2, Poisson::new(-1.0))?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    problem.set_linear_solver(Krylov::gmres(SaddlePoint::default()));
    assert_refused(&mut problem, "not a saddle point", |problem| problem.solve());
    Ok(())
}
