//! Predicted guesses and kept factors: the same answers for less work, through undoing and restart.

use std::path::Path;

use oomph_element::{Equations, Integrand, Point, QElement, Scalar};
use oomph_fixtures::*;
use oomph_geom::{Parametric, SectorDomain};
use oomph_mesh::{Boundary, Mesh};
use oomph_navier_stokes::NavierStokes;
use oomph_problem::{MeshId, Newton, Problem, ProblemError};
use oomph_timestep::Bdf;

/// A cavity whose lid gathers speed.
fn cavity() -> Outcome<(Problem, MeshId)> {
    let (mut problem, mesh) = unit_box::<2>(22, 2, NavierStokes::taylor_hood().with_density(200.0))?;
    problem.dirichlet_vector(mesh, Boundary::All, 0, |x, t| {
        [4.0 * x[0] * (1.0 - x[0]) * x[1].floor() * t * t, 0.0]
    })?;
    problem.fix_level(mesh, 2, 0.0)?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    Ok((problem, mesh))
}

/// Takes steps, and returns their factorisations.
fn advance(problem: &mut Problem, steps: usize) -> Result<usize, ProblemError> {
    (0..steps).map(|_| Ok(problem.step(0.05)?.solve.factorisations)).sum()
}

#[test]
fn a_run_keeps_its_factors_and_gives_the_answer_of_plain_newton() -> Outcome {
    let ((mut quick, mesh), (mut plain, other)) = (cavity()?, cavity()?);
    plain.set_newton(Newton::default().with_shortcuts(false));
    let counts = [advance(&mut quick, 20)?, advance(&mut plain, 20)?];
    assert!(counts[0] <= 4 && counts[1] >= 30, "{counts:?}");
    for component in 0..3 {
        let at = |problem: &Problem, mesh| {
            problem.view(mesh).probe(&[0.7, 0.9]).map(|found| found.value(component))
        };
        assert_near(at(&quick, mesh)? / at(&plain, other)?, 1.0, 1e-8);
    }
    Ok(())
}

#[test]
fn kept_factors_go_on_bit_for_bit_after_a_restart_or_a_failure() -> Outcome {
    let (path, (mut whole, _), (mut broken, _), (mut restored, _)) =
        (scratch("kept")?.join("state"), cavity()?, cavity()?, cavity()?);
    advance(&mut whole, 14)?;
    advance(&mut broken, 7)?;
    broken.save(&path)?;
    assert_eq!(std::fs::read(&path)?[8], 3);
    // A step of another size replaces the factors.
    let failure = broken.transaction(|problem| -> Result<(), _> {
        assert!(problem.step(0.0005)?.solve.factorisations + problem.step(0.0005)?.solve.factorisations > 0);
        Err(ProblemError::Invalid("stop".into()))
    });
    assert_says(failure, "stop");
    restored.restore(&path)?;
    for problem in [&mut broken, &mut restored] {
        advance(problem, 7)?;
        assert!(mesh_state(problem) == mesh_state(&whole));
    }
    Ok(())
}

#[test]
fn kept_factors_go_on_bit_for_bit_after_a_restart_on_a_moving_mesh() -> Outcome {
    let make = || -> Outcome<Problem> {
        let mut problem = Problem::new();
        let wall = Parametric::curve(|at, xi| [(1.0 + at.time()) * xi.cos(), xi.sin()]);
        let flow = NavierStokes::taylor_hood().with_density(20.0);
        let mesh = Mesh::from_domain(problem.store_mut(), SectorDomain::new(wall), QElement::<2, 3>, flow)?;
        let mesh = add(&mut problem, mesh);
        problem.refine_uniformly(4)?;
        problem.dirichlet_vector(mesh, ["left", "bottom"], 0, |x, t| [t * t * x[0], 0.0])?;
        problem.set_time_stepper(Bdf::new(2)?)?;
        Ok(problem)
    };
    let (path, mut whole, mut restored) = (scratch("kept-moving")?.join("state"), make()?, make()?);
    advance(&mut whole, 5)?;
    whole.save(&path)?;
    assert_eq!(std::fs::read(&path)?[8], 3);
    restored.restore(&path)?;
    assert!(advance(&mut whole, 3)? < 3);
    advance(&mut restored, 3)?;
    assert!(mesh_state(&restored) == mesh_state(&whole));
    Ok(())
}

/// ∂u/∂t = ∇²u + t - 0.75 - k min(u, 0): a stiff floor, which the solution leaves.
struct Floor;

impl Equations<2> for Floor {
    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        out.add_gradient(0, at.gradient(0));
        out.add_value(0, at.nodal_rate(0) + at.value(0).min(S::from(0.0)) * 1e13 - (at.time() - 0.75));
    }
}

#[test]
fn factors_that_no_longer_describe_the_problem_are_found_out() -> Outcome {
    // Steps of 0.1 press u on the floor until t = 0.7. After that, ∂u/∂t = t - 0.75 in backward Euler.
    let (mut problem, mesh) = unit_box::<2>(48, 2, Floor)?;
    problem.set_time_stepper(Bdf::new(1)?)?;
    let mut kept = 0;
    for _ in 0..10 {
        kept += usize::from(problem.step(0.1)?.solve.factorisations == 0);
    }
    assert!(kept >= 3, "{kept}");
    assert_near(value_at(&problem, mesh, &[0.3, 0.6])?, 0.1 * (0.05 + 0.15 + 0.25), 1e-10);
    Ok(())
}

#[test]
fn a_file_of_version_2_goes_on_as_the_run_that_wrote_it() -> Outcome {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/all/version-2.restart");
    let ((mut whole, mesh), (mut restored, other)) = (cavity()?, cavity()?);
    whole.set_start(oomph_problem::Start::FromHistory);
    advance(&mut whole, 10)?;
    restored.restore(&path)?;
    advance(&mut restored, 3)?;
    assert_near(value_at(&restored, other, &[0.7, 0.9])? / value_at(&whole, mesh, &[0.7, 0.9])?, 1.0, 1e-8);
    Ok(())
}
