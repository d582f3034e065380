//! Newton's method: its hooks, settings and failures.

use std::sync::{Arc, Mutex};

use oomph_data::ValueId;
use oomph_element::{Equations, Integrand, Point, Scalar};
use oomph_fixtures::*;
use oomph_mesh::Boundary;
use oomph_poisson::Poisson;
use oomph_problem::{Event, Newton, Problem, ProblemError};

#[test]
fn newton_converges_quadratically_for_a_users_equation_on_an_adapted_mesh() -> Outcome {
    let (mut problem, mesh, _) = fish(2, NonlinearDiffusion)?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    assert_eq!(problem.solve_adaptively(4)?.len(), 5);
    assert!(problem.store().slots().has_hanging());
    problem.interpolate(mesh, 0, |_| 0.0)?;
    assert_quadratic(&problem.solve()?.residuals);
    assert_eq!(problem.solve()?.iterations(), 0);

    // u + u³/3 solves the linear problem with the same source.
    let (mut linear, other, _) = fish(3, oomph_poisson::Poisson::new(-10.0))?;
    linear.dirichlet(other, Boundary::All, |_, _| 0.0)?;
    linear.solve_adaptively(5)?;
    problem.refine_uniformly(1)?;
    problem.solve()?;
    let u = problem.view(mesh).probe(&[0.5, 0.2])?.value(0);
    assert_near(u + u.powi(3) / 3.0, linear.view(other).probe(&[0.5, 0.2])?.value(0), 2e-3);
    Ok(())
}

/// u'' + λ eᵘ = 0, which on the unit line has no solution beyond λ = 3.5138307.
struct Bratu(f64);

impl Equations<1> for Bratu {
    fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
        out.add_gradient(0, at.gradient(0));
        out.add_value(0, at.value(0).exp() * -self.0);
    }
}

#[test]
fn continuation_stops_at_a_fold_with_the_last_good_state() -> Outcome {
    let (mut problem, mesh) = unit_box(16, 3, Bratu(0.0))?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    let result = problem.solve_by_continuation(0.0, 5.0, |problem, value| {
        problem.equations_mut::<Bratu>(mesh).map(|bratu| bratu.0 = value)
    });
    assert!(matches!(result, Err(ProblemError::NotConverged { residuals, .. }) if residuals.len() > 1));
    assert_near(problem.equations_mut::<Bratu>(mesh)?.0, 3.5138307, 1e-4);
    assert!(problem.residuals()?.iter().all(|residual| residual.abs() < 1e-10));
    Ok(())
}

fn scalar_problem(start: f64, residual: fn([f64; 1]) -> [f64; 1]) -> (Problem, ValueId) {
    let mut problem = Problem::new();
    let x = problem.store_mut().add_value(start);
    problem.add_element(Algebraic([x], residual));
    (problem, x)
}

#[test]
fn hooks_run_in_order_around_steps_and_adaptation() -> Outcome {
    use Event::*;
    let (mut problem, mesh, _) = fish(2, Poisson::new(-1.0))?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    let solve = [
        BeforeNewtonSolve,
        BeforeConvergenceCheck,
        BeforeNewtonStep,
        AfterNewtonStep,
        BeforeConvergenceCheck,
        AfterNewtonSolve,
    ];
    let seen = Arc::new(Mutex::new(Vec::new()));
    for event in [
        BeforeNewtonSolve,
        BeforeConvergenceCheck,
        BeforeNewtonStep,
        AfterNewtonStep,
        AfterNewtonSolve,
        BeforeAdapt,
        AfterAdapt,
    ] {
        let seen = seen.clone();
        problem.on(event, move |_| {
            seen.lock().map(|mut seen| seen.push(event)).map_err(|_| ProblemError::Invalid("poisoned".into()))
        });
    }
    problem.solve_adaptively(1)?;
    assert_eq!(
        seen.lock().map(|seen| seen.clone()).ok(),
        Some([&solve[..], &[BeforeAdapt, AfterAdapt], &solve].concat())
    );

    problem.on(AfterAdapt, |_| Err(ProblemError::Hook("no more".into())));
    let before = (state(&problem), problem.mesh(mesh).element_count());
    assert_says(problem.solve_adaptively(1), "no more");
    assert_eq!((state(&problem), problem.mesh(mesh).element_count()), before);
    Ok(())
}

#[test]
fn a_line_search_rescues_an_iteration_that_overshoots() -> Outcome {
    let (mut problem, x) = scalar_problem(3.0, |[x]| [(x - 1.0).atan()]);
    assert!(
        matches!(problem.solve(), Err(ProblemError::NotConverged { residuals, .. }) if residuals.len() > 2)
    );
    assert_eq!(problem.store().value(x)?, 3.0);
    problem.set_newton(Newton::default().with_line_search(true));
    problem.solve()?;
    assert_near(problem.store().value(x)?, 1.0, 1e-9);
    Ok(())
}

#[test]
fn the_absolute_settings_limit_tolerance_steps_and_residual() -> Outcome {
    let solve = |start, newton| {
        let (mut problem, _) = scalar_problem(start, |[x]| [x * x - 2.0]);
        problem.set_newton(newton);
        problem.solve()
    };
    // From 1, the residuals are 1, 1/4, 1/144, 6e-6 and 5e-12.
    assert_eq!(solve(1.0, Newton::absolute())?.iterations(), 4);
    assert_eq!(solve(1.0, Newton::absolute().with_absolute_tolerance(0.01))?.iterations(), 2);
    assert_says(solve(1.0, Newton::absolute().with_max_iterations(3)), "in 3 steps");
    assert_says(solve(4.0, Newton::absolute()), "above the limit");
    assert_says(solve(1.0, Newton::default().with_relative_tolerance(f64::NAN)), "must be positive");
    Ok(())
}

#[test]
fn a_huge_first_residual_does_not_loosen_the_test() -> Outcome {
    let (mut problem, x) = scalar_problem(30.0, |[x]| [x.exp() - 2.0]);
    problem.set_newton(Newton::default().with_max_iterations(50));
    problem.solve()?;
    assert_near(problem.store().value(x)?, 2f64.ln(), 1e-9);
    Ok(())
}

/// ∇²u = sinh u
struct Screened;

impl Equations<2> for Screened {
    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        out.add_gradient(0, at.gradient(0));
        out.add_value(0, at.value(0).apply(|u| (u.sinh(), u.cosh())));
    }
}

#[test]
fn a_solution_of_zero_is_reached_and_recognised() -> Outcome {
    let (mut problem, mesh) = unit_box(4, 2, Screened)?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    assert_eq!(problem.solve()?.iterations(), 0);
    problem.interpolate(mesh, 0, |_| 2.0)?;
    problem.solve()?;
    assert_near(problem.view(mesh).probe(&[0.4, 0.5])?.value(0), 0.0, 1e-20);
    Ok(())
}

#[test]
fn a_linear_problem_takes_one_assembly_and_keeps_its_factors() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(8, 2, Poisson::new(-1.0))?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    let (first, integral) = (problem.solve()?, problem.view(mesh).integrate(|at| at.value(0))?);
    assert_eq!((first.assemblies, first.factorisations, first.iterations()), (1, 1, 1));
    *problem.equations_mut(mesh)? = Poisson::new(-3.0);
    assert_eq!(problem.solve()?.factorisations, 0);
    assert_near(problem.view(mesh).integrate(|at| at.value(0))?, 3.0 * integral, 1e-14);
    Ok(())
}
