//! Schemes, adaptive steps and moving meshes, against exact solutions.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use oomph_data::{Clock, StepperId, ValueId, Weights};
use oomph_element::{Coefficient, GeneralisedElement, LocalState, QElement};
use oomph_fixtures::*;
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{Boundary, CoarseMesh, Limits, Mesh};
use oomph_problem::{Event, Problem, ProblemError, Start};
use oomph_solid::{Elasticity, StVenantKirchhoff};
use oomph_timestep::{Bdf, Newmark, StepControl, TimeStepper};
use oomph_transport::Heat;

/// y' = -y², or y'' = -y.
struct Ode(ValueId, usize);

impl GeneralisedElement for Ode {
    fn internal(&self) -> Vec<ValueId> {
        vec![self.0]
    }

    fn add_residuals(&self, state: &LocalState, residuals: &mut [f64]) {
        let y = state.values()[0];
        residuals[0] += if self.1 == 1 { state.rates()[0] + y * y } else { state.accelerations()[0] + y };
    }
}

fn solution(order: usize, t: f64) -> f64 {
    if order == 1 { 1.0 / (1.0 + t) } else { (t + 0.5).cos() }
}

fn ode(order: usize, stepper: impl TimeStepper) -> Outcome<(Problem, ValueId)> {
    let mut problem = Problem::new();
    problem.set_time_stepper(stepper)?;
    let y = problem.store_mut().add_value(0.0);
    problem.add_element(Ode(y, order));
    problem.set_initial_value(y, move |t| solution(order, t))?;
    Ok((problem, y))
}

#[track_caller]
fn assert_order(order: usize, stepper: impl TimeStepper + Copy, expected: usize) -> Outcome {
    for pattern in [[1.0, 1.0, 1.0, 1.0], [0.8, 1.0, 1.2, 1.0]] {
        let error = |steps: usize| -> Outcome<f64> {
            let (mut problem, y) = ode(order, stepper)?;
            problem.set_newton(oomph_problem::Newton::default().with_relative_tolerance(1e-13));
            (0..steps).try_for_each(|k| problem.step(pattern[k % 4] / steps as f64).map(drop))?;
            Ok((problem.store().value(y)? - solution(order, 1.0)).abs())
        };
        assert_near((error(80)? / error(160)?).log2(), expected as f64, 0.15);
    }
    Ok(())
}

/// A user's scheme, which gives only its weights.
#[derive(Clone, Copy)]
struct Euler;

impl TimeStepper for Euler {
    fn name(&self) -> String {
        "Euler".into()
    }

    fn levels(&self) -> usize {
        2
    }

    fn weights(&self, clock: &Clock) -> Weights {
        Weights::new(1, [1.0, -1.0].map(|w| w / clock.steps()[0]).to_vec(), Vec::new())
    }
}

#[test]
fn each_scheme_has_its_order_with_equal_and_unequal_steps() -> Outcome {
    (1..=4).try_for_each(|order| assert_order(1, Bdf::new(order)?, order))?;
    assert_order(1, Euler, 1)?;
    assert_order(2, Bdf::new(2)?, 2)?;
    assert_order(2, Newmark::default(), 2)?;
    assert_order(2, Newmark::default().with_given_acceleration(), 2)
}

#[test]
fn one_value_may_have_a_scheme_of_its_own() -> Outcome {
    let (mut problem, first) = ode(1, Bdf::new(1)?)?;
    let (second, scheme) = (problem.store_mut().add_value(0.0), problem.add_time_stepper(Bdf::new(2)?)?);
    problem.add_element(Ode(second, 1));
    problem.set_value_stepper(second, scheme)?;
    problem.set_start(Start::FromHistory);
    problem.set_initial_value(second, |t| solution(1, t))?;
    problem.set_newton(oomph_problem::Newton::default().with_relative_tolerance(1e-13));
    problem.step(0.25)?;

    // The steps solve 4 (y - 1) + y² = 0 and 6 y - 8 + 2 y(-1/4) + y² = 0.
    assert_near(problem.store().value(first)?, 8f64.sqrt() - 2.0, 1e-10);
    assert_near(problem.store().value(second)?, (43.0f64 / 3.0).sqrt() - 3.0, 1e-10);
    assert_says(problem.set_value_stepper(first, scheme), "cannot change during a run");
    Ok(())
}

#[test]
fn adaptive_steps_land_on_the_end_with_an_error_that_falls_with_the_tolerance() -> Outcome {
    for order in [1, 2] {
        let mut errors = Vec::new();
        for tolerance in [1e-4, 1e-7] {
            let (mut problem, y) =
                if order == 1 { ode(1, Bdf::new(2)?) } else { ode(2, Newmark::default()) }?;
            problem.set_step_control(StepControl::new(tolerance, 0.1)?.with_max(2.3)?);
            while problem.time() < 2.3 {
                assert!(problem.step_adaptively(2.3)?.error <= Some(tolerance));
            }
            assert_eq!(problem.time(), 2.3);
            errors.push((problem.store().value(y)? - solution(order, 2.3)).abs());
        }
        // The whole error of a second-order scheme goes as the tolerance to the power 2/3.
        assert_near((errors[0] / errors[1]).log10(), 2.0, 0.3);
    }
    Ok(())
}

#[test]
fn a_linear_field_stays_exact_on_a_moving_mesh_with_hanging_nodes() -> Outcome {
    let exact = |x: &[f64], t: f64| 1.0 + 2.0 * x[0] - x[1] + 3.0 * t;
    let (mut problem, mesh) = wobbling(0.3, (-3.0).into())?;
    refine_last(&mut problem, mesh, 2)?;
    problem.dirichlet(mesh, Boundary::All, exact)?;
    problem.set_initial_condition(mesh, 0, exact)?;
    for size in [0.05, 0.08, 0.03, 0.05] {
        let time = problem.step(size)?.time;
        assert!(problem.view(mesh).error_norms(0, |x| (exact(x, time), [2.0, -1.0, 0.0]))?.h1 < 1e-12);
    }
    Ok(())
}

#[test]
fn a_new_node_gets_the_history_that_it_would_have_had() -> Outcome {
    let mut histories = Vec::new();
    for (before, after) in [(1, 0), (0, 1)] {
        let (mut problem, mesh) = wobbling(0.3, 0.0.into())?;
        problem.refine_uniformly(before)?;
        (0..4).try_for_each(|_| problem.step(0.07).map(drop))?;
        problem.refine_uniformly(after)?;
        let slots = problem.store().slots();
        histories.push(
            problem
                .mesh(mesh)
                .discrete()
                .slots(problem.store())
                .flat_map(|slot| (0..4).map(move |level| slots.read(level, slot)))
                .collect::<Vec<_>>(),
        );
    }
    histories[0].iter().zip(&histories[1]).for_each(|(a, b)| assert_near(*a, *b, 1e-14));
    Ok(())
}

#[test]
fn a_bad_or_failed_step_changes_nothing() -> Outcome {
    let (mut problem, mesh) = wobbling(1.5, (-1.0).into())?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    problem.step(0.01)?;
    let before = (state(&problem), problem.store().clock().clone());
    for size in [0.0, -1.0, f64::NAN] {
        assert_says(problem.step(size), "must be positive");
    }
    assert_says(problem.step(0.74), "is inverted");
    problem.set_step_control(StepControl::new(1e-14, 0.1)?.with_limits(1e-3, 1.0)?);
    assert_says(problem.step_adaptively(1.0), "fell below the minimum of 1e-3");
    assert_says(problem.set_time_stepper(Newmark::default()), "during a run");
    assert_eq!(before, (state(&problem), problem.store().clock().clone()));

    // With a norm that accepts anything, only the inverted element rejects the step.
    problem.set_time_error_norm(|_| Ok(0.0));
    problem.set_step_control(StepControl::new(1.0, 0.74)?.with_max(1.0)?);
    assert_eq!(problem.step_adaptively(10.0)?.rejected, 1);
    Ok(())
}

#[test]
fn meshes_that_share_nodes_step_as_one_mesh() -> Outcome {
    let mut ends = Vec::new();
    for parts in [1, 2] {
        let mut problem = Problem::new();
        let layout = oomph_data::NodeLayout::new(1, 1)?;
        let [a, b, c] = [0.0, 1.0, 2.0].map(|x| problem.store_mut().add_node(layout, &[x]));
        for nodes in [a, b, b, c].chunks(4 / parts) {
            let mesh = Mesh::from_nodes(problem.store_mut(), nodes, QElement::<1, 2>, Heat::default())?;
            let mesh = problem.add_mesh(mesh);
            problem.set_initial_condition(mesh, 0, |x, t| x[0] * x[0] + t)?;
        }
        problem.set_time_stepper(Bdf::new(3)?)?;
        (0..4).try_for_each(|_| problem.step(0.1).map(drop))?;
        ends.push(problem.store().node(b)?.value(0)?);
    }
    assert_near(ends[0], ends[1], 1e-14);
    Ok(())
}

#[test]
fn each_mesh_can_have_its_own_scheme_and_a_steady_solve_ignores_them() -> Outcome {
    let (mut problem, first) = unit_box::<1>(16, 3, Heat::default())?;
    let second =
        Mesh::new(problem.store_mut(), &CoarseMesh::grid([16], [1.0])?, QElement::<1, 4>, Heat::default())?;
    let second = problem.add_mesh(second);
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.set_start(Start::FromHistory);
    let euler = problem.add_time_stepper(Euler)?;
    problem.set_component_stepper(second, 0, euler)?;
    problem.set_position_stepper(second, StepperId::STEADY)?;
    for mesh in [first, second] {
        problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
        problem.set_initial_condition(mesh, 0, |x, _| (PI * x[0]).sin())?;
    }
    problem.step(0.1)?;
    let middle = |problem: &Problem, mesh| problem.view(mesh).probe(&[0.5]).map(|at| at.value(0));
    assert_near(middle(&problem, first)?, 1.5 / (1.5 + 0.1 * PI * PI), 1e-6);
    assert_near(middle(&problem, second)?, 1.0 / (1.0 + 0.1 * PI * PI), 1e-6);
    assert_eq!(problem.step(0.1)?.solve.factorisations, 0);
    problem.solve_steady()?;
    assert_near(middle(&problem, first)?, 0.0, 1e-13);
    Ok(())
}

#[test]
fn the_initial_hook_runs_again_only_if_the_first_step_adapts() -> Outcome {
    let (mut problem, mesh) = unit_box::<1>(2, 2, Heat::default())?;
    let calls = Arc::new([0, 0, 0].map(AtomicUsize::new));
    for (k, event) in
        [Event::InitialCondition, Event::BeforeTimeStep, Event::AfterTimeStep].into_iter().enumerate()
    {
        let calls = calls.clone();
        problem.on(event, move |problem| {
            calls[k].fetch_add(1, Ordering::Relaxed);
            if k == 0 {
                problem.interpolate(mesh, 0, |x| (9.0 * x[0]).sin())
            } else {
                Ok::<_, ProblemError>(())
            }
        });
    }
    problem.set_time_stepper(Bdf::new(1)?)?;
    problem.set_step_adaptations(2);
    problem.step(1e-9)?;
    assert_near(problem.view(mesh).probe(&[1.0 / 16.0])?.value(0), (9.0f64 / 16.0).sin(), 1e-5);
    problem.step(1e-9)?;
    assert_eq!(calls.each_ref().map(|count| count.load(Ordering::Relaxed)), [3, 4, 2]);
    Ok(())
}

#[test]
fn storage_is_reused_over_a_thousand_steps_that_refine_and_merge() -> Outcome {
    let source = Coefficient::of_position_and_time(|x, t| {
        -(-900.0 * (x[0] - 0.5 - 0.3 * (TAU * t).sin()).powi(2)).exp()
    });
    let (mut problem, mesh) = unit_box::<1>(8, 2, Heat::new(source))?;
    problem.mesh_mut(mesh).set_limits(Limits::default().with_errors(1e-4, 1e-3)?);
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.set_step_adaptations(1);
    let mut sizes = Vec::new();
    for _ in 0..10 {
        (0..100).try_for_each(|_| problem.step(0.02).map(drop))?;
        sizes.push((
            problem.store().slots().len(),
            problem.store().node_bound(),
            problem.store().slots().levels(),
        ));
    }
    assert!(problem.mesh(mesh).discrete().revision() > 500);
    assert_eq!(sizes[1], sizes[9]);
    Ok(())
}

#[test]
fn a_mesh_at_rest_moves_again_when_a_parameter_of_its_geometry_changes() -> Outcome {
    let (mut problem, mesh, back) = fish(2, Heat::default())?;
    problem.set_time_stepper(Bdf::new(1)?)?;
    let mut tops = Vec::new();
    for height in [0.0, 0.0, 0.25, 0.25, 0.0] {
        problem.store_mut().set_value(back.centre()[1], height)?;
        problem.step(0.1)?;
        tops.push(problem.view(mesh).bounds()[1][1] - height);
    }
    tops.iter().for_each(|&top| assert_near(top, 1.5f64.sin(), 1e-14));
    Ok(())
}

#[test]
fn the_mass_matrix_is_that_of_the_highest_derivative_and_leaves_a_run_as_it_was() -> Outcome {
    let (mut first, mesh) = wobbling(0.2, (-1.0).into())?;
    let (mut second, _) = wobbling(0.2, (-1.0).into())?;
    for _ in 0..3 {
        first.step(0.05).and(second.step(0.05))?;
        assert_near(first.mass_matrix()?.data().iter().sum(), first.view(mesh).integrate(|_| 1.0)?, 1e-13);
    }
    assert!(state(&first) == state(&second));

    let solid = Elasticity::<_, 3>::new(StVenantKirchhoff::new(moduli()?)).with_density(7.0);
    assert_near(unit_box(2, 2, solid)?.0.mass_matrix()?.data().iter().sum(), 3.0 * 7.0, 1e-12);
    assert_says(unit_box::<1>(2, 2, NonlinearDiffusion)?.0.mass_matrix(), "no time derivative");
    Ok(())
}
