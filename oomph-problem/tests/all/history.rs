//! How runs start, what may change during one, and data that jump.

use std::f64::consts::PI;

use oomph_data::StepperId;
use oomph_element::{Coefficient, Equations, Integrand, Point, Scalar};
use oomph_fixtures::*;
use oomph_mesh::Boundary;
use oomph_navier_stokes::NavierStokes;
use oomph_problem::{Event, MeshId, Problem, Start};
use oomph_timestep::{Bdf, Newmark, StepControl};
use oomph_transport::Heat;

/// ∂²u/∂t² = ∇²u - k u
struct Wave(f64);

impl<const D: usize> Equations<D> for Wave {
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_value(0, at.acceleration(0) + at.value(0) * self.0);
        out.add_gradient(0, at.gradient(0));
    }
}

fn take_steps(problem: &mut Problem, count: usize, size: f64) -> Outcome {
    Ok((0..count).try_for_each(|_| problem.step(size).map(drop))?)
}

/// Gives the nodes of a mesh that pass a test another scheme.
fn assign(
    problem: &mut Problem,
    mesh: MeshId,
    scheme: StepperId,
    test: impl Fn([f64; 3]) -> bool,
) -> Outcome {
    for id in problem.mesh(mesh).nodes().to_vec() {
        let node = problem.store().node(id)?;
        if test(node.position()) {
            problem.set_value_stepper(node.value_id(0)?, scheme)?;
        }
    }
    Ok(())
}

#[test]
fn the_jacobian_is_exact_where_an_element_has_several_schemes() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(3, 2, Heat::new(-1.0))?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    let euler = problem.add_time_stepper(Bdf::new(1)?)?;
    assign(&mut problem, mesh, euler, |x| x[0] + x[1] < 0.9)?;
    assign(&mut problem, mesh, StepperId::STEADY, |x| x[0] > 0.9)?;
    assert_eq!(problem.step(0.01)?.solve.iterations(), 1);
    assert!(jacobian_error(&mut problem, 1.0)? < 1e-8);
    assert_says(problem.refine_uniformly(1), "different time-stepping schemes");
    Ok(())
}

#[test]
fn walls_without_a_scheme_make_no_difference_through_adaptation() -> Outcome {
    let run = |steady_walls: bool| -> Outcome<f64> {
        let (mut problem, mesh) = unit_box::<2>(2, 2, Heat::new(-1.0))?;
        problem.set_time_stepper(Bdf::new(2)?)?;
        assign(&mut problem, mesh, StepperId::STEADY, |x| steady_walls && x[0] * x[1] == 0.0)?;
        problem.interpolate(mesh, 0, |_| 5.0)?;
        problem.dirichlet(mesh, ["left", "bottom"], |_, _| 5.0)?;
        for _ in 0..3 {
            take_steps(&mut problem, 2, 0.01)?;
            problem.refine_where(mesh, |element| element.index() == 0)?;
        }
        take_steps(&mut problem, 2, 0.01)?;
        value_at(&problem, mesh, &[0.1, 0.1])
    };
    assert_near(run(true)?, run(false)?, 1e-12);
    Ok(())
}

#[test]
fn a_state_that_is_given_late_is_as_good_as_one_given_first() -> Outcome {
    type Giving = fn(&mut Problem, MeshId) -> Outcome;
    fn bump(x: &[f64]) -> f64 {
        (PI * x[0]).cos()
    }
    let late: [Giving; 5] = [
        |problem, mesh| Ok(problem.set_initial_condition(mesh, 0, |x, _| bump(x))?),
        |problem, mesh| Ok(problem.interpolate(mesh, 0, bump)?),
        |problem, mesh| {
            problem.interpolate(mesh, 0, bump)?;
            let file = scratch("late")?.join("state");
            problem.save(&file)?;
            Ok(problem.restore(&file)?)
        },
        |problem, mesh| {
            problem.interpolate(mesh, 0, bump)?;
            problem.refine_uniformly(1)?;
            Ok(problem.adapt_marked(mesh, &[oomph_mesh::Mark::Merge; 8]).map(drop)?)
        },
        |problem, mesh| {
            problem.on(Event::InitialCondition, move |problem| problem.interpolate(mesh, 0, bump));
            Ok(problem.set_time(0.0)?)
        },
    ];
    let run = |steps_before: Option<usize>, give: Giving| -> Outcome<f64> {
        let (mut problem, mesh) = unit_box::<1>(4, 2, Heat::default())?;
        problem.set_time_stepper(Bdf::new(3)?)?;
        problem.set_start(Start::FromHistory);
        if let Some(steps) = steps_before {
            problem.start(0.01)?;
            take_steps(&mut problem, steps, 0.01)?;
        }
        give(&mut problem, mesh)?;
        take_steps(&mut problem, 4, 0.01)?;
        value_at(&problem, mesh, &[0.0])
    };
    let expected = run(None, late[0])?;
    for give in late {
        assert_near(run(Some(0), give)?, expected, 1e-12);
        assert_near(run(Some(3), give)?, expected, 1e-12);
    }
    Ok(())
}

#[test]
fn a_history_that_is_written_by_hand_is_kept() -> Outcome {
    let (mut problem, mesh) = unit_box::<1>(1, 1, Heat::default())?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.start(0.1)?;
    for id in problem.view(mesh).values(0)? {
        problem.store_mut().set_history(id, 1, 0.0)?;
        problem.store_mut().set_value(id, 3.0)?;
    }
    problem.step(0.1)?;
    // 3 u - 4 × 3 + 0 = 0
    assert_near(total(&problem, mesh)?, 4.0, 1e-13);
    Ok(())
}

#[test]
fn a_mesh_that_is_added_during_a_run_starts_from_its_own_state() -> Outcome {
    let (mut problem, _) = unit_box::<2>(1, 1, Wave(1.0))?;
    problem.set_time_stepper(Newmark::default())?;
    take_steps(&mut problem, 2, 0.5)?;
    let [resting, moving] = [(); 2].map(|()| rectangle(&mut problem, [1, 1], UNIT_SQUARE, Wave(0.0)));
    let (resting, moving) = (resting?, moving?);
    problem.interpolate(resting, 0, |_| 7.0)?;
    problem.set_initial_condition(moving, 0, |_, t| 3.0 * t)?;
    take_steps(&mut problem, 2, 0.25)?;
    assert_near(total(&problem, resting)?, 7.0, 1e-12);
    assert_near(total(&problem, moving)?, 4.5, 1e-11);
    Ok(())
}

#[test]
fn a_step_needs_a_value_with_a_scheme() -> Outcome {
    let (mut problem, _) = unit_box::<1>(2, 1, Heat::default())?;
    problem.add_time_stepper(Bdf::new(2)?)?;
    assert_says(problem.step(0.1), "no value has a time-stepping scheme");
    Ok(())
}

/// ∂u/∂t = ∇²u - u²
struct Decay;

impl Equations<1> for Decay {
    fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
        out.add_value(0, at.rate(0) + at.value(0) * at.value(0));
        out.add_gradient(0, at.gradient(0));
    }
}

#[test]
fn a_scheme_that_starts_itself_keeps_its_order_and_reads_no_earlier_time() -> Outcome {
    for order in 1..=4 {
        let error = |steps: usize, is_wave: bool| -> Outcome<f64> {
            let (mut problem, mesh) =
                if is_wave { unit_box::<1>(1, 1, Wave(1.0)) } else { unit_box(1, 1, Decay) }?;
            problem.set_time_stepper(Bdf::new(order)?)?;
            problem.set_start(Start::SelfStarting);
            problem.set_initial_condition(mesh, 0, move |_, t| 1.0 + if is_wave { t } else { t.sqrt() })?;
            take_steps(&mut problem, steps, 1.0 / steps as f64)?;
            assert_eq!(problem.store().clock().step_count(), steps as u64);
            Ok((total(&problem, mesh)? - if is_wave { 1f64.cos() + 1f64.sin() } else { 0.5 }).abs())
        };
        assert_near((error(60, false)? / error(120, false)?).log2(), order as f64, 0.15);
        if order == 2 {
            assert_near((error(60, true)? / error(120, true)?).log2(), 2.0, 0.15);
        }
    }
    Ok(())
}

#[test]
fn a_run_of_equal_steps_ends_without_a_sliver() -> Outcome {
    let (mut problem, _) = unit_box::<1>(1, 1, Heat::default())?;
    problem.set_time_stepper(Bdf::new(1)?)?;
    problem.set_time(1000.0)?;
    while problem.time() < 1000.1 {
        assert_near(problem.step_towards(1000.1, 1e-4)?.size, 1e-4, 1e-9);
    }
    assert_eq!(problem.store().clock().step_count(), 1000);
    Ok(())
}

#[test]
fn adaptive_steps_pass_a_condition_that_is_switched_on_and_off_in_any_units() -> Outcome {
    // The mean of u in a rod whose left end has been at 1 for a time.
    let response = |t: f64| {
        0.5 - (0..50)
            .map(|k| f64::from(2 * k + 1) * PI)
            .map(|n| 4.0 * (-n * n * t).exp() / (n * n))
            .sum::<f64>()
    };
    for (order, unit, switch) in [(2, 1.0, 0.537), (1, 1e-7, 0.3), (4, 1e6, 0.25)] {
        let (mut problem, rod) = unit_box::<1>(16, 3, Heat::default().with_diffusivity(1.0 / unit))?;
        problem.dirichlet(rod, "left", move |_, t| f64::from(t > switch * unit && t < 0.6 * unit))?;
        problem.dirichlet(rod, "right", |_, _| 0.0)?;
        problem.set_time_stepper(Bdf::new(order)?)?;
        problem
            .set_step_control(StepControl::new(1e-5, 0.01 * unit)?.with_limits(1e-14 * unit, 0.05 * unit)?);
        // The last case stops exactly at its switch.
        for until in [0.25 * unit, 0.7 * unit] {
            while problem.time() < until {
                problem.step_adaptively(until)?;
            }
        }
        assert_near(total(&problem, rod)?, response(0.7 - switch) - response(0.1), 1e-3);
        assert!(problem.store().clock().step_count() < 1500, "{:?}", problem.store().clock());
    }
    Ok(())
}

#[test]
fn a_solution_that_blows_up_is_no_jump() -> Outcome {
    let (mut problem, mesh) = unit_box(1, 1, Decay)?;
    problem.interpolate(mesh, 0, |_| -1.0)?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.set_step_control(StepControl::new(1e-4, 0.01)?);
    let error = std::iter::repeat_with(|| problem.step_adaptively(2.0)).take(5000).find(Result::is_err);
    assert_says(error.ok_or("no error")?, "fell below the minimum");
    assert_near(problem.time(), 1.0, 0.02);
    Ok(())
}

#[test]
fn adaptive_steps_do_not_chase_the_rounding_error_of_still_water() -> Outcome {
    let water = NavierStokes::taylor_hood().with_density(1e3).with_viscosity(1e-3);
    let filling = Coefficient::of_position_and_time(|_, t| -9810.0 * (1.0 + t));
    let (mut problem, tank) = unit_box(6, 2, water.with_body_force([0.0.into(), filling]))?;
    problem.dirichlet_vector(tank, Boundary::All, 0, |_, _| [0.0; 2])?;
    problem.fix_level(tank, 2, 1e5)?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.set_step_control(StepControl::new(1e-6, 0.01)?.with_max(100.0)?);
    problem.set_step_adaptations(1);
    (0..10).try_for_each(|_| problem.step_adaptively(100.0).map(drop))?;
    assert_near(problem.time(), 10.23, 1e-9);
    assert_eq!(problem.mesh(tank).element_count(), 36);
    Ok(())
}

#[test]
fn a_driven_wave_has_the_rates_of_its_driver_and_second_order() -> Outcome {
    let exact = |x: f64, t: f64| (3.0 * (t - x)).sin();
    let run = |steps: usize| -> Outcome<[f64; 2]> {
        let (mut problem, rod) = unit_box::<1>(40, 3, Wave(0.0))?;
        problem.dirichlet(rod, Boundary::All, move |x, t| exact(x[0], t))?;
        problem.set_time_stepper(Newmark::default())?;
        problem.set_initial_condition(rod, 0, move |x, t| exact(x[0], t))?;
        take_steps(&mut problem, steps, 2.0 / steps as f64)?;
        let end = problem.view(rod).values(0)?[0];
        assert_near(problem.store().time_derivative(end, 2)?, -9.0 * exact(0.0, 2.0), 1e-2);
        Ok([
            problem.view(rod).error_norms(0, |x| (exact(x[0], 2.0), [0.0; 3]))?.l2,
            problem.view(rod).reaction("left", 0)? - 3.0 * 6f64.cos(),
        ])
    };
    let (coarse, fine) = (run(100)?, run(200)?);
    assert!((coarse[0] / fine[0]).log2() > 1.9, "{coarse:?} {fine:?}");
    assert!(fine[1].abs() < 0.02, "{fine:?}");
    Ok(())
}

#[test]
fn held_rates_do_not_ring_after_a_kink_or_a_jump() -> Outcome {
    for by_hand in [false, true] {
        let driver = |t: f64| (t - 0.123).clamp(0.0, 0.2) + f64::from(t > 0.555);
        let (mut problem, rod) = unit_box::<1>(8, 2, Wave(0.0))?;
        let end = problem.view(rod).values(0)?[0];
        if by_hand {
            problem.store_mut().pin(end)?;
            problem.on(Event::BeforeTimeStep, move |problem| {
                let value = driver(problem.time());
                Ok(problem.store_mut().set_value(end, value)?)
            });
        } else {
            problem.dirichlet(rod, "left", move |_, t| driver(t))?;
        }
        problem.set_time_stepper(Newmark::default())?;
        take_steps(&mut problem, 25, 0.01)?;
        assert_near(problem.store().time_derivative(end, 1)?, 1.0, 1e-9);
        take_steps(&mut problem, 75, 0.01)?;
        assert_near(problem.store().time_derivative(end, 1)?, 0.0, 1e-9);
        assert_near(problem.store().time_derivative(end, 2)?, 0.0, 1e-7);
    }
    Ok(())
}

#[test]
fn a_steady_solve_during_a_run_leaves_a_steady_state() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(3, 2, Heat::new(-1.0))?;
    problem.dirichlet(mesh, "left", |_, _| 0.0)?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.step(1e-3)?;
    problem.solve_steady()?;
    assert_near(problem.view(mesh).reaction("left", 0)?, -1.0, 1e-11);
    problem.step(1e-3)?;
    assert_near(total(&problem, mesh)?, 1.0 / 3.0, 1e-12);
    Ok(())
}
