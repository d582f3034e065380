//! Walls that a vector slides along.

use oomph_element::QElement;
use oomph_fixtures::*;
use oomph_geom::{Parametric, SectorDomain};
use oomph_mesh::{CoarseMesh, Mesh, Sample};
use oomph_navier_stokes::NavierStokes;
use oomph_problem::{Constraint, MeshId, Problem};
use oomph_solid::{DeadLoad, Elasticity, StVenantKirchhoff};
use oomph_timestep::Bdf;

/// What passes a boundary, and the same if all of it went the same way.
fn leak(problem: &Problem, mesh: MeshId, boundary: &str) -> Outcome<[f64; 2]> {
    let dimension = problem.mesh(mesh).dimension();
    let flux = |at: &Sample| (0..dimension).map(|k| at.value(k) * at.normal()[k]).sum::<f64>();
    let view = problem.view(mesh);
    Ok([view.integrate_over(boundary, flux)?, view.integrate_over(boundary, |at| flux(at).abs())?])
}

#[test]
fn nothing_passes_a_curved_wall_however_it_is_split_and_merged() -> Outcome {
    let mut random = fastrand::Rng::with_seed(9);
    let mut all = Vec::new();
    for degree in 1..=3 {
        let (problem, mesh, _) = fish(degree, Screened::vector_and_corners(2))?;
        all.extend([(problem, mesh), pipe(degree, Screened::vector_and_corners(3))?]);
    }
    let (mut wedge, mesh) = from_file::<2>("wedge.msh", 2, Screened::vector_and_corners(2))?;
    wedge.constrain(mesh, Constraint::periodic_as_meshed())?;
    all.extend([
        (wedge, mesh),
        from_file::<3>("ball-bricks-incomplete.msh", 2, Screened::vector_and_corners(3))?,
    ]);
    for (mut problem, mesh) in all {
        problem.constrain(mesh, Constraint::slip("all", "u"))?;
        for _ in 0..5 {
            adapt_at_random(&mut problem, mesh, &mut random)?;
            assert_near(leak(&problem, mesh, "all")?[0], 0.0, 1e-11);
        }
    }
    Ok(())
}

#[test]
fn a_ball_of_quadratic_tetrahedra_is_tight_and_free_to_turn() -> Outcome {
    let (mut problem, mesh) = from_file::<3>("ball-tetrahedra.msh", 2, Screened::vector_and_corners(3))?;
    problem.constrain(mesh, Constraint::slip("all", "u"))?;
    scramble(&mut problem, &mut fastrand::Rng::with_seed(1))?;
    assert_near(leak(&problem, mesh, "all")?[0], 0.0, 1e-12);
    let turning = |x: &[f64]| [x[2] - x[1], x[0], -x[0]];
    (0..3).try_for_each(|k| problem.interpolate(mesh, k, |x| turning(x)[k]))?;
    let square = problem.view(mesh).integrate_over("all", |at| {
        (0..3).map(|k| (at.value(k) - turning(&at.position())[k]).powi(2)).sum()
    })?;
    // The field has the square 16π / 3 on the sphere.
    assert_near((square / (16.0 * std::f64::consts::PI / 3.0)).sqrt(), 0.0, 0.01);
    Ok(())
}

#[test]
fn both_walls_hold_at_a_corner_even_if_that_is_slight() -> Outcome {
    let mut coarse = CoarseMesh::new(
        &[[0.0, 0.0], [1.0, 0.0], [2.0, 0.1], [0.0, 1.0], [1.0, 1.0], [2.0, 1.0]],
        &[[0, 1, 4, 3], [1, 2, 5, 4]],
    )?;
    coarse.add_boundary(&["floor"], [[0, 1]]);
    coarse.add_boundary(&["ramp"], [[1, 2]]);
    let mut problem = Problem::new();
    let mesh = Mesh::new(problem.store_mut(), &coarse, QElement::<2, 3>, Screened::vector_and_corners(2))?;
    let mesh = add(&mut problem, mesh);
    ["floor", "ramp"]
        .into_iter()
        .try_for_each(|wall| problem.constrain(mesh, Constraint::slip(wall, "u")))?;
    scramble(&mut problem, &mut fastrand::Rng::with_seed(1))?;
    assert_near(leak(&problem, mesh, "ramp")?[1] + leak(&problem, mesh, "floor")?[1], 0.0, 1e-14);
    assert!(value_at(&problem, mesh, &[1.5, 0.05])?.abs() > 0.01);
    assert_refused(&mut problem, "no vector", |problem| {
        problem.constrain(mesh, Constraint::slip("ramp", "p"))
    });
    Ok(())
}

#[test]
fn a_given_normal_velocity_drives_a_source_flow_and_has_its_reaction() -> Outcome {
    let (mut problem, mesh) = from_file::<2>("wedge.msh", 2, NavierStokes::taylor_hood().with_density(0.0))?;
    problem.refine_uniformly(2)?;
    problem.constrain(mesh, Constraint::slip(["start", "end"], "velocity"))?;
    problem.constrain(mesh, Constraint::normal_component("inner", "velocity", -3.0))?;
    problem.solve()?;
    // u = 3 / r, and the free outside has p = 2 ∂u/∂r. The hoop stress is then 6 / r² + 3 / 2.
    assert_near(problem.view(mesh).values_at("velocity", &[1.2, 0.9])?[0], 1.6, 1e-4);
    let [through, _] = leak(&problem, mesh, "outer")?;
    assert_near(through, 3.0 * problem.view(mesh).integrate_over("inner", |_| 1.0)?, 1e-5);
    assert_near(problem.view(mesh).reaction("start", 1)?, -4.5, 0.1);
    Ok(())
}

#[test]
fn a_solid_on_tilted_rollers_stretches_evenly() -> Outcome {
    let (sin, cos) = 0.5f64.sin_cos();
    let points = [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 1.0]]
        .map(|[x, y]| [3.0 + cos * x - sin * y, sin * x + cos * y]);
    let mut coarse = CoarseMesh::new(&points, &[[0, 1, 2, 3]])?;
    coarse.add_boundary(&["rollers"], [[0, 1], [3, 0], [2, 3]]);
    coarse.add_boundary(&["tip"], [[1, 2]]);
    let mut problem = Problem::new();
    let mesh = Mesh::new(
        problem.store_mut(),
        &coarse,
        QElement::<2, 3>,
        Elasticity::new(StVenantKirchhoff::new(moduli()?)),
    )?;
    let mesh = add(&mut problem, mesh);
    problem.constrain(mesh, Constraint::slip("rollers", "position"))?;
    refine_last(&mut problem, mesh, 2)?;
    // A stretch of 1.1 takes the traction 1.1 × 7 × (1.1² - 1) / 2.
    problem.add_face_mesh(mesh, "tip", DeadLoad::new([cos, sin].map(|own| 0.8085 * own)))?;
    problem.solve()?;
    assert_near(value_at(&problem, mesh, &points[2])?, points[2][0] + 0.2 * cos, 1e-10);
    Ok(())
}

#[test]
fn a_wall_that_moves_is_an_error() -> Outcome {
    let mut problem = Problem::new();
    let wall = Parametric::curve(|at, angle| [(1.0 + at.time()) * angle.cos(), angle.sin()]);
    let mesh = Mesh::from_domain(
        problem.store_mut(),
        SectorDomain::new(wall),
        QElement::<2, 3>,
        Screened::vector_and_corners(2),
    )?;
    let mesh = problem.add_mesh(mesh);
    problem.set_time_stepper(Bdf::new(1)?)?;
    problem.constrain(mesh, Constraint::slip(["left", "bottom"], "u"))?;
    problem.step(0.1)?;
    assert_says(problem.constrain(mesh, Constraint::slip("wall", "u")), "the wall moves");
    Ok(())
}
