//! The linear solvers on real meshes, and independence of the number of threads.

use oomph_element::{Coefficient, Equations, Integrand, Point, Scalar};
use oomph_linalg::{Direct, Krylov, LinearSolver, Multigrid, SolveError, System};
use oomph_mesh::Boundary;
use oomph_poisson::Poisson;

use crate::equations::NonlinearDiffusion;
use crate::fixtures::*;

#[test]
fn every_solver_gives_the_same_answer() -> Outcome {
    for mesh in [
        "pipe --refine 1 --refine-near 1.2,0.5,0.3,0.3,2",
        "fish --order 3 --refine 3",
        "{meshes}/plate.msh --refine 1",
    ] {
        let run = |solver| command(&format!("poisson --source=-1 --solver {solver} --mesh {mesh}"));
        let direct = number(&run("direct")?[0], "integral_u");
        for (solver, name) in [("cg", "CG with"), ("gmres", "GMRES with"), ("cg-jacobi", "CG with Jacobi")] {
            let row = &run(solver)?[0];
            assert!(row["solver"].as_str().is_some_and(|said| said.starts_with(name)), "{row}");
            assert_near(number(row, "integral_u"), direct, 1e-10 * direct);
        }
    }
    Ok(())
}

#[test]
fn the_default_solver_goes_by_symmetry_dimension_and_size() -> Outcome {
    let said = |flags: &str| {
        command(&format!("poisson --source=-1 {flags}")).map(|rows| rows[0]["solver"].to_string())
    };
    assert!(said("--cells 50")?.contains("Cholesky, nested dissection"));
    assert!(said("--mesh {meshes}/block-bricks.msh")?.contains("Cholesky, nested dissection"));
    assert!(said("--mesh cube --cells 12")?.contains("CG with"));
    for (refinements, name) in [(1, "LU, nested dissection"), (3, "GMRES with")] {
        let (mut problem, mesh) = pipe(2, NonlinearDiffusion)?;
        problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
        problem.refine_uniformly(refinements)?;
        assert!(problem.solve()?.solver.starts_with(name));
    }
    Ok(())
}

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
    crate::bad_input::assert_refused(&mut problem, "CG stalled after 2 iterations", |problem| {
        problem.solve()
    });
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
fn any_number_of_threads_gives_the_same_bits() -> Outcome {
    for flags in [
        "--mesh fish --refine 5 --adapt 1 --max-error 1e-4 --max-level 6",
        "--mesh pipe --refine 2 --refine-near 1,1,0.5,0.4,1",
    ] {
        let run = |threads: usize| -> Outcome<Vec<_>> {
            let rows = command(&format!("poisson --source=-x --threads {threads} {flags}"))?;
            Ok(rows
                .iter()
                .map(|row| ["integral_u", "energy", "max_error_estimate"].map(|key| row[key].clone()))
                .collect())
        };
        assert_eq!([run(2)?, run(5)?], [run(1)?, run(1)?]);
    }
    Ok(())
}
