//! Adjoints against closed forms and differences of whole solves, and estimates against true errors.

use std::f64::consts::PI;

use oomph_analysis::{Goal, Parameter};
use oomph_data::ValueId;
use oomph_element::{Coefficient, Element, FreeNodes, QElement};
use oomph_fixtures::*;
use oomph_geom::{Circle, FishDomain};
use oomph_mesh::{CoarseMesh, Mesh, Spines};
use oomph_navier_stokes::{FreeSurface, NavierStokes};
use oomph_poisson::Poisson;
use oomph_problem::{Constraint, Problem};
use oomph_transport::Heat;

fn derivatives(problem: &mut Problem, goal: &Goal, ids: &[ValueId]) -> Outcome<Vec<f64>> {
    let parameters = ids.iter().map(|&id| Parameter::of(problem, id)).collect::<Result<Vec<_>, _>>()?;
    Ok(goal.derivatives(problem, &parameters)?)
}

#[track_caller]
fn assert_agrees_with_solves(problem: &mut Problem, goal: &Goal, ids: &[ValueId]) -> Outcome {
    for (&id, found) in ids.iter().zip(derivatives(problem, goal, ids)?) {
        let value = problem.store().value(id)?;
        let step = 1e-3 * value.abs().max(0.1);
        let mut at = |value: f64| -> Outcome<f64> {
            problem.store_mut().set_value(id, value)?;
            problem.update_nodes()?;
            problem.solve()?;
            Ok(goal.value(problem)?)
        };
        let expected = (at(value + step)? - at(value - step)?) / (2.0 * step);
        at(value)?;
        assert_near(found / expected, 1.0, 2e-5);
    }
    Ok(())
}

#[test]
fn a_flow_with_hanging_nodes_and_a_mean_has_the_derivatives_of_its_solves() -> Outcome {
    let mut problem = Problem::new();
    let ids = [40.0, 0.8, 0.0].map(|value| problem.store_mut().add_parameter(value));
    let force = [Coefficient::from(ids[2]), Coefficient::from(0.0)];
    let fluid = NavierStokes::taylor_hood().with_density_from(ids[0]).with_viscosity(ids[1]);
    let mesh = rectangle(&mut problem, [4, 4], UNIT_SQUARE, fluid.with_body_force(force))?;
    refine_last(&mut problem, mesh, 2)?;
    problem.dirichlet_vector(mesh, "all", 0, |x, _| [x[1] * x[0] * (1.0 - x[0]), 0.0])?;
    problem.constrain(mesh, Constraint::mean("pressure", 0.0))?;
    let goal = Goal::new(|gauge| {
        let mean = gauge.integrate_over(mesh, "top", |at| at.value(2))?;
        let spread = gauge.integrate(mesh, |at| (at.value(2) - mean).powi(2) + at.gradient(0)[1].powi(2))?;
        Ok(spread.sqrt() * gauge.reaction(mesh, "top", "velocity.x")?
            + gauge.at(mesh, &[0.9, 0.8], |at| at.value(2))?)
    });
    assert_says(Goal::new(|gauge| gauge.reaction(mesh, "top", "velocity")).value(&problem), "one component");
    assert_agrees_with_solves(&mut problem, &goal, &ids)
}

#[test]
fn a_shape_parameter_moves_the_mesh_under_a_probe() -> Outcome {
    let (mut problem, mesh, back) = fish(2, Poisson::new(-1.0))?;
    problem.refine_uniformly(1)?;
    refine_last(&mut problem, mesh, 1)?;
    problem.dirichlet(mesh, "all", |x, _| 0.1 * x[1] * x[1])?;
    let goal = Goal::new(|gauge| {
        Ok(gauge.at(mesh, &[0.53, 0.31], |at| at.value(0))? + gauge.reaction(mesh, "back", 0)?)
    });
    assert_agrees_with_solves(&mut problem, &goal, &back.centre())
}

#[test]
fn an_unknown_shape_is_differentiated() -> Outcome {
    // The centre's height y obeys y = a + x², and nothing else.
    let mut problem = Problem::new();
    let back = Circle::new(problem.store_mut(), [0.5, 0.1], 1.0);
    let ([x, y], offset) = (back.centre(), problem.store_mut().add_parameter(-0.1));
    problem.store_mut().unpin(y)?;
    problem.add_element(Algebraic([y, offset, x], |[y, a, x]| [y - a - x * x, 0.0, 0.0]));
    let (domain, element) = (FishDomain::new(back), Element::<2>::of_degree(2)?);
    let mesh = Mesh::from_domain(problem.store_mut(), domain, element, Poisson::new(-1.0))?;
    let mesh = add(&mut problem, mesh);
    problem.refine_uniformly(1)?;
    problem.dirichlet(mesh, "all", |_, _| 0.0)?;
    let goal = Goal::new(|gauge| {
        Ok(gauge.integrate(mesh, |at| at.gradient(0)[0].powi(2) * at.position()[0])? * gauge.value(y)?)
    });
    assert_agrees_with_solves(&mut problem, &goal, &[offset, x])
}

#[test]
fn a_free_surface_is_differentiated() -> Outcome {
    let mut problem = Problem::new();
    let ids = [0.3, 2.0].map(|value| problem.store_mut().add_parameter(value));
    let fluid = NavierStokes::taylor_hood().with_body_force([ids[0].into(), Coefficient::from(-1.0)]);
    let (grid, fluid) = (CoarseMesh::grid([4, 2], [1.0, 0.5])?, fluid.with_viscosity(ids[1]));
    let mut mesh = Mesh::new(problem.store_mut(), &grid, QElement::<2, 3>, FreeNodes::new(fluid))?;
    Spines::new("top", |[x, _]| [[x, 0.0], [x, 0.5]]).attach(&mut mesh)?;
    mesh.add_face_mesh::<2>("top", FreeSurface::on_spines(1.0))?;
    let mesh = problem.add_mesh(mesh);
    problem.dirichlet_vector(mesh, "bottom", 0, |_, _| [0.0; 2])?;
    problem.dirichlet_vector(mesh, ["left", "right"], 0, |x, _| [0.07 * x[1] * (1.0 - x[1]), 0.0])?;
    problem.interpolate(mesh, 0, |x| 0.07 * x[1] * (1.0 - x[1]))?;
    problem.clamp(mesh, "left")?;
    let goal = Goal::new(|gauge| gauge.integrate_over(mesh, "top", |at| at.value(0) * at.normal()[1]));
    assert_agrees_with_solves(&mut problem, &goal, &ids)
}

#[test]
fn derivatives_hold_in_any_units_and_at_zero() -> Outcome {
    for (side, source) in [(1.0_f64, 0.0), (1e-7, 3e12), (1e6, -2e-20), (1e6, 0.0)] {
        let mut problem = Problem::new();
        let id = problem.store_mut().add_parameter(source);
        let mesh = rectangle(&mut problem, [2, 2], [[side; 2]; 2], Poisson::new(id))?;
        problem.dirichlet(mesh, ["left", "right"], |_, _| 0.0)?;
        let goal = Goal::new(|gauge| gauge.integrate(mesh, |at| at.value(0)));
        assert_near(derivatives(&mut problem, &goal, &[id])?[0] / side.powi(4), -1.0 / 12.0, 1e-8);
    }
    Ok(())
}

#[test]
fn an_estimate_is_within_three_times_the_error_on_squares_and_triangles() -> Outcome {
    // The series for ∫u, where ∇²u = -1 on the unit square.
    let term = |n: f64| (0.5 * n * PI).tanh() / n.powi(5);
    let exact = (1.0 - 192.0 / PI.powi(5) * (0..999).map(|k| term(f64::from(2 * k + 1))).sum::<f64>()) / 12.0;
    for (mut problem, mesh) in
        [unit_box::<2>(2, 2, Heat::new(-1.0))?, cube_of_simplices::<2>(2, Heat::new(-1.0))?]
    {
        problem.dirichlet(mesh, "all", |_, _| 0.0)?;
        let goal = Goal::new(|gauge| gauge.integrate(mesh, |at| at.value(0)));
        let all = goal.solve_within(&mut problem, 1e-6, 20)?;
        assert!(all.len() > 2 && all[all.len() - 1].error() <= 1e-6, "{all:?}");
        for estimate in &all {
            assert_near((estimate.error() / (estimate.value() - exact).abs()).ln(), 0.0, 3f64.ln());
        }
        assert_eq!(goal.value(&problem)?, all[all.len() - 1].value());
    }
    Ok(())
}

#[test]
fn a_bad_goal_or_parameter_is_named_and_changes_nothing() -> Outcome {
    let (mut problem, mesh, back) = fish(2, Poisson::new(-1.0))?;
    problem.dirichlet(mesh, "all", |_, _| 0.0)?;
    let (before, ids) = (state(&problem), back.centre());
    assert_says(derivatives(&mut problem, &Goal::new(|_| Ok(f64::NAN)), &ids), "the goal is NaN");
    let outside = Goal::new(|gauge| gauge.at(mesh, &[9.0, 0.0], |at| at.value(0)));
    assert_says(outside.solve_within(&mut problem, 1e-3, 2), "outside");
    assert_says(outside.solve_within(&mut problem, -1.0, 2), "tolerance");
    assert_eq!(state(&problem), before);
    problem.store_mut().unpin(ids[0])?;
    assert_says(Parameter::of(&problem, ids[0]), "pinned");
    Ok(())
}
