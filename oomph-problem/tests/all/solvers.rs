//! The linear solvers on real meshes, and independence of the number of threads.

use oomph_element::{Coefficient, Equations, Integrand, Point, QElement, Scalar};
use oomph_fixtures::*;
use oomph_linalg::{Direct, Krylov, LinearSolver, Multigrid, SolveError, System};
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_poisson::Poisson;
use oomph_problem::Problem;

#[test]
fn multigrid_iterations_stay_level_as_the_pipe_is_refined() -> Outcome {
    for adaptive in [false, true] {
        let (mut problem, mesh) = pipe(2, Poisson::new(-1.0))?;
        problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
        problem.set_linear_solver(Krylov::cg(Multigrid::default()));
        problem.refine_uniformly(1)?;
        let mut counts = Vec::new();
        for level in 1..if adaptive { 9 } else { 3 } {
            let near =
                |[x, y, z]: [f64; 3]| (x - 1.1).hypot(y - 0.9).hypot(z - 0.4) < 1.2 * 0.5f64.powi(level);
            problem.refine_where(mesh, |element| !adaptive || near(element.centre()))?;
            problem.interpolate(mesh, 0, |_| 0.0)?;
            counts.extend(problem.solve()?.linear_iterations);
        }
        assert!(counts.len() > 1 && counts.iter().all(|&count| count <= 18), "{counts:?}");
    }
    Ok(())
}

/// ∇·(k∇u) + f = 0, given k and f.
struct Conduction(Coefficient, f64);

impl Equations<3> for Conduction {
    fn integrand<S: Scalar>(&self, at: &Point<S, 3>, out: &mut Integrand<S, 3>) {
        out.add_gradient(0, at.gradient(0) * at.sample(&self.0));
        out.add_value(0, S::from(-self.1));
    }
}

#[test]
fn multigrid_takes_sizes_and_contrasts_that_single_precision_cannot_hold() -> Outcome {
    for (unit, contrast, source) in [(1e80, 1.0, 1e-10), (1e-80, 1.0, 1.0), (1.0, 1e10, 1.0)] {
        let mut answers = Vec::new();
        for iterate in [false, true] {
            let k = Coefficient::of_position(move |x| if x[2] > 0.5 { unit * contrast } else { unit });
            let (mut problem, mesh) = pipe(2, Conduction(k, source))?;
            problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
            problem.refine_uniformly(2)?;
            if iterate {
                problem.set_linear_solver(Krylov::cg(Multigrid::default()).with_max_iterations(18));
            }
            problem.solve()?;
            answers.push(problem.view(mesh).probe(&[1.0, 1.1, 0.3])?.value(0));
        }
        assert_near(answers[1] / answers[0], 1.0, 1e-9);
    }
    Ok(())
}

#[test]
fn an_iteration_that_stalls_is_an_error_and_changes_nothing() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(30, 2, Poisson::new(-1.0))?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    problem.set_linear_solver(Krylov::cg(Multigrid::default()).with_max_iterations(2));
    assert_refused(&mut problem, "CG stalled after 2 iterations", |problem| problem.solve());
    Ok(())
}

/// A user's solver that gets only three digits right.
#[derive(Default)]
struct Sloppy(Direct);

impl LinearSolver for Sloppy {
    fn prepare(&mut self, system: &System) -> Result<(), SolveError> {
        self.0.prepare(system)
    }

    fn solve(&mut self, system: &System, rhs: &[f64]) -> Result<Vec<f64>, SolveError> {
        Ok(self.0.solve(system, rhs)?.into_iter().map(|x| 0.999 * x).collect())
    }
}

#[test]
fn newton_makes_up_for_an_inexact_solver_of_a_users_own() -> Outcome {
    let (mut problem, mesh) = unit_box::<1>(4, 2, Poisson::new(-8.0))?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    problem.set_linear_solver(Sloppy::default());
    assert_eq!(problem.solve()?.iterations(), 4);
    assert_near(problem.view(mesh).probe(&[0.5])?.value(0), 1.0, 1e-11);
    Ok(())
}

#[test]
fn multigrid_keeps_the_rigid_motions_of_a_slender_solid() -> Outcome {
    let mut problem = Problem::new();
    let steel = oomph_solid::Elasticity::new(oomph_solid::StVenantKirchhoff::new(moduli()?))
        .with_body_force([0.0, 0.0, 1e-9]);
    let mesh = Mesh::new(
        problem.store_mut(),
        &CoarseMesh::grid([120, 4, 4], [30.0, 1.0, 1.0])?,
        QElement::<3, 2>,
        steel,
    )?;
    let mesh = problem.add_mesh(mesh);
    problem.clamp(mesh, "left")?;
    let solve = problem.solve()?;
    assert!(
        solve.solver.contains("CG with 2-level") && solve.linear_iterations < Some(40 * solve.iterations()),
        "{solve:?}"
    );
    // Euler and Bernoulli's beam sags by q L⁴ / 8 E I. Linear bricks are a few percent stiffer.
    let sag = problem.view(mesh).probe(&[30.0, 0.5, 0.5])?.value(2) - 0.5;
    assert_near(sag / (1e-9 * 30f64.powi(4) * 12.0 / (8.0 * 5.2)), 0.97, 0.03);
    Ok(())
}

#[test]
fn multigrid_finds_the_level_of_a_floating_conductor() -> Outcome {
    let inside = |x: &[f64]| x.iter().all(|x| (x - 0.5).abs() < 0.25);
    let conductivity = Coefficient::of_position(move |x| if inside(x) { 1e7 } else { 1.0 });
    let (mut problem, mesh) =
        unit_box::<3>(12, 2, oomph_transport::Heat::new(0.0).with_diffusivity(conductivity))?;
    problem.dirichlet(mesh, ["left", "right"], |x, _| x[0])?;
    let solve = problem.solve()?;
    assert!(solve.solver.starts_with("CG") && solve.linear_iterations < Some(40), "{solve:?}");
    assert_near(value_at(&problem, mesh, &[0.3, 0.4, 0.7])?, 0.5, 1e-6);
    Ok(())
}

#[test]
fn multigrid_holds_on_cells_that_are_a_hundred_times_as_wide_as_thick() -> Outcome {
    let mut problem = Problem::new();
    let plate = CoarseMesh::grid([10, 10, 12], [1.0, 1.0, 0.012])?;
    let mesh = Mesh::new(problem.store_mut(), &plate, QElement::<3, 3>, Poisson::new(-2.0))?;
    let mesh = problem.add_mesh(mesh);
    problem.dirichlet(mesh, ["left", "right"], |_, _| 0.0)?;
    let solve = problem.solve()?;
    assert!(solve.solver.starts_with("CG") && solve.linear_iterations < Some(40), "{solve:?}");
    assert_near(value_at(&problem, mesh, &[0.3, 0.4, 0.005])?, 0.21, 1e-8);
    Ok(())
}
