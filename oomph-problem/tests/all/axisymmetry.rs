//! The stock equations on a mesh that is revolved.

use std::f64::consts::{PI, TAU};

use oomph_element::{Coefficient, Element, Equations, FreeNodes, QElement, Swirl};
use oomph_fixtures::*;
use oomph_mesh::{CoarseMesh, Mesh, Spines, Terms};
use oomph_navier_stokes::{FreeSurface, NavierStokes};
use oomph_poisson::{Flux, Poisson};
use oomph_problem::{Constraint, MeshId, Problem};
use oomph_solid::{Elasticity, Pressure, StVenantKirchhoff};
use oomph_timestep::Bdf;
use oomph_transport::AdvectionDiffusion;

/// A rectangle from the radius `inner` to that plus 1, of height 1.
fn ring(inner: f64, cells: usize, swirl: Swirl, equations: impl Equations<3>) -> Outcome<(Problem, MeshId)> {
    let (mut problem, mut coarse) = (Problem::new(), CoarseMesh::grid([cells; 2], [1.0; 2])?);
    coarse.translate(&[inner, 0.0])?;
    let mesh =
        Mesh::new(problem.store_mut(), &coarse, Element::axisymmetric(QElement::<2, 3>, swirl), equations)?;
    let mesh = add(&mut problem, mesh);
    Ok((problem, mesh))
}

#[test]
fn a_stabilised_scalar_is_exact_with_its_reaction_and_has_no_estimated_error() -> Outcome {
    // u = r² + 3y has ∇²u = 4, and is carried by (r, 1).
    let wind = [Coefficient::of_position(|x| 50.0 * x[0]), 1.0.into(), 0.0.into()];
    let source = Coefficient::of_position(|x| 4.0 - 100.0 * x[0] * x[0] - 3.0);
    let (mut problem, mesh) =
        ring(0.0, 2, Swirl::Without, AdvectionDiffusion::new(wind, source).with_supg(2))?;
    refine_last(&mut problem, mesh, 1)?;
    problem.dirichlet(mesh, ["right", "bottom"], |x, _| x[0] * x[0] + 3.0 * x[1])?;
    problem.add_terms(mesh, Terms::any_dimension(Flux::new(3.0)).on_boundary("top"))?;
    assert_eq!(problem.solve()?.assemblies, 1);
    assert_near(value_at(&problem, mesh, &[0.0, 0.4])?, 1.2, 1e-11);
    assert_near(problem.view(mesh).integrate(|at| at.value(0))?, 2.0 * PI, 1e-11);
    assert_near(problem.view(mesh).reaction("right", 0)?, 2.0 * TAU, 1e-10);
    assert!(problem.estimate_errors(mesh)?.iter().all(|&error| error < 1e-9));
    assert_says(problem.add_face_mesh::<2>(mesh, "top", Flux::new(1.0)), "three dimensions");
    assert_says(ring(-0.01, 2, Swirl::Without, Poisson::default()), "(-0.01, 0.0) has a negative radius");
    Ok(())
}

#[test]
fn couette_flow_converges_to_its_swirl_its_pressure_and_its_torque() -> Outcome {
    let (mut errors, mut rises) = (Vec::new(), Vec::new());
    for cells in [8, 16] {
        let (mut problem, mesh) =
            ring(1.0, cells, Swirl::With, NavierStokes::taylor_hood().with_density(2.0))?;
        problem.constrain(mesh, Constraint::periodic("bottom", "top"))?;
        problem.constrain(mesh, Constraint::dirichlet_vector("left", "velocity", [0.0, 0.0, 3.0]))?;
        problem.constrain(mesh, Constraint::dirichlet("right", "velocity", 0.0))?;
        problem.constrain(mesh, Constraint::level("pressure", 0.0))?;
        problem.solve()?;
        let view = problem.view(mesh);
        errors.push(
            view.integrate(|at| (at.value(2) - 4.0 / at.position()[0] + at.position()[0]).powi(2))?.sqrt(),
        );
        rises.push(view.values_at("pressure", &[2.0, 0.3])?[0] - (15.0 - 16.0 * 2f64.ln()));
        assert_near(view.reaction("left", 2)?, 8.0 * TAU, 0.01);
        assert_near(jacobian_error(&mut problem, 0.1)?, 0.0, 1e-8);
    }
    assert_near((errors[0] / errors[1]).log2(), 3.0, 0.15);
    assert_near((rises[0] / rises[1]).log2(), 2.0, 0.2);
    Ok(())
}

#[test]
fn a_cylinder_under_pressure_shrinks_alike_in_every_direction() -> Outcome {
    let (mut problem, mesh) =
        ring(0.0, 2, Swirl::Without, Elasticity::new(StVenantKirchhoff::new(moduli()?)))?;
    problem.clamp_coordinate(mesh, "left", 0, 0)?;
    problem.clamp_coordinate(mesh, "bottom", 0, 1)?;
    // At a stretch s, the true stress is (3λ + 2μ) (s² - 1) / 2s.
    problem.add_terms(
        mesh,
        Terms::any_dimension(Pressure::new(13.0 * 0.19 / 1.8)).on_boundary(["right", "top"]),
    )?;
    problem.solve()?;
    let corner = problem.view(mesh).values_at("position", &[1.0, 1.0])?;
    assert!(corner.len() == 2 && corner.iter().all(|x| (x - 0.9).abs() < 1e-10), "{corner:?}");
    Ok(())
}

#[test]
fn a_thread_of_liquid_pinches_if_it_is_long_and_keeps_its_volume() -> Outcome {
    for (length, grows) in [(2.8, false), (3.5, true)] {
        let mut problem = Problem::new();
        let fluid = FreeNodes::new(NavierStokes::taylor_hood());
        let mut mesh = Mesh::new(
            problem.store_mut(),
            &CoarseMesh::grid([2, 4], [1.0, length])?,
            Element::axisymmetric(QElement::<2, 3>, Swirl::Without),
            fluid,
        )?;
        Spines::new("right", |[_, y]| [[0.0, y], [1.0, y]]).attach(&mut mesh)?;
        mesh.add_terms(Terms::any_dimension(FreeSurface::on_spines(1.0)).on_boundary("right"))?;
        let radius = mesh.component("mesh position")?;
        let mesh = add(&mut problem, mesh);
        problem.constrain(mesh, Constraint::dirichlet("left", "velocity.x", 0.0))?;
        problem.constrain(mesh, Constraint::slip(["bottom", "top"], "velocity"))?;
        problem.set_time_stepper(Bdf::new(1)?)?;
        problem.set_initial_condition(mesh, radius, move |x, _| {
            x[0] * (1.0 + 0.01 * (PI * x[1] / length).cos())
        })?;
        problem.start(1.0)?;
        let volume = problem.view(mesh).integrate(|_| 1.0)?;
        (0..5).try_for_each(|_| problem.step(1.0).map(drop))?;
        // Rayleigh and Plateau's limit is half a wavelength of π.
        assert_eq!(problem.view(mesh).bounds()[1][0] > 1.01, grows);
        assert_near(problem.view(mesh).integrate(|_| 1.0)?, volume, 1e-5);
        assert_near(jacobian_error(&mut problem, 0.01)?, 0.0, 1e-7);
    }
    Ok(())
}
