//! Navier-Stokes and advection-diffusion, against exact solutions.

use std::f64::consts::TAU;

use oomph_element::{Coupled, Equations, Integrand, Point, QElement, Scalar};
use oomph_fixtures::*;
use oomph_geom::{Parametric, SectorDomain};
use oomph_mesh::{Boundary, Mark, Mesh};
use oomph_navier_stokes::{NavierStokes, Traction, ViscousForm};
use oomph_problem::{MeshId, Problem};
use oomph_timestep::Bdf;
use oomph_transport::Heat;

/// The velocity and then the pressure.
type Exact = fn(&[f64], f64) -> [f64; 4];

fn pairs<const D: usize>() -> [NavierStokes<D>; 2] {
    [NavierStokes::taylor_hood(), NavierStokes::crouzeix_raviart()]
}

fn enclose<const D: usize>(problem: &mut Problem, mesh: MeshId, exact: Exact) -> Outcome {
    problem
        .dirichlet_vector::<D>(mesh, Boundary::All, 0, move |x, t| std::array::from_fn(|i| exact(x, t)[i]))?;
    Ok(problem.fix_level(mesh, D, 0.0)?)
}

/// The L2 errors of the velocity, and of the pressure about its mean.
fn errors<const D: usize>(problem: &Problem, mesh: MeshId, exact: Exact) -> Outcome<[f64; 2]> {
    let (view, time) = (problem.view(mesh), problem.time());
    let [volume, velocity, mean, square] = view.integrate_many(|at| {
        let exact = exact(&at.position(), time);
        let pressure = at.value(D) - exact[3];
        [1.0, (0..D).map(|i| (at.value(i) - exact[i]).powi(2)).sum(), pressure, pressure * pressure]
    })?;
    Ok([velocity.sqrt(), (square - mean * mean / volume).sqrt()])
}

#[track_caller]
fn assert_orders(coarse: [f64; 2], fine: [f64; 2], expected: [f64; 2]) {
    let orders = [0, 1].map(|k| (coarse[k] / fine[k]).log2());
    assert!(
        orders[0] > expected[0] - 0.2 && orders[1] > expected[1] - 0.2,
        "{orders:?} from {coarse:?} and {fine:?}"
    );
}

fn assert_steady_orders<const D: usize>(cells: usize, density: f64, exact: Exact) -> Outcome {
    for fluid in pairs::<D>() {
        let (mut problem, mesh) = unit_box(cells, 2, fluid.with_density(density))?;
        refine_last(&mut problem, mesh, 4 - D)?;
        enclose::<D>(&mut problem, mesh, exact)?;
        problem.solve()?;
        let coarse = errors::<D>(&problem, mesh, exact)?;
        problem.refine_uniformly(1)?;
        problem.solve()?;
        assert_orders(coarse, errors::<D>(&problem, mesh, exact)?, [3.0, 2.0]);
    }
    Ok(())
}

#[test]
fn kovasznay_flow_converges_at_the_expected_orders_with_hanging_nodes() -> Outcome {
    assert_steady_orders::<2>(8, 20.0, |x, _| {
        let rate = 10.0 - 10f64.hypot(TAU);
        let decay = (rate * x[0]).exp();
        [
            1.0 - decay * (TAU * x[1]).cos(),
            rate / TAU * decay * (TAU * x[1]).sin(),
            0.0,
            -10.0 * decay * decay,
        ]
    })
}

#[test]
fn a_potential_flow_in_3d_converges_at_the_expected_orders() -> Outcome {
    // The gradient of a harmonic function, with Bernoulli's pressure.
    assert_steady_orders::<3>(2, 1.0, |x, _| {
        let (size, (sin, cos)) = ((0.6 * x[0] + 0.8 * x[1]).exp(), x[2].sin_cos());
        [0.6 * size * cos, 0.8 * size * cos, -size * sin, -0.5 * size * size]
    })
}

#[test]
fn a_taylor_green_vortex_converges_on_a_moving_mesh() -> Outcome {
    let exact: Exact = |x, t| {
        let (decay, [(sin_x, cos_x), (sin_y, cos_y)]) = ((-0.4 * t).exp(), [x[0].sin_cos(), x[1].sin_cos()]);
        [
            sin_x * cos_y * decay,
            -cos_x * sin_y * decay,
            0.0,
            2.5 * (cos_x * cos_x + cos_y * cos_y) * decay * decay,
        ]
    };
    for fluid in pairs::<2>() {
        let run = |refinements: usize| -> Outcome<[f64; 2]> {
            let mut problem = Problem::new();
            let wall = Parametric::curve(|at, xi| [(1.0 + at.time().sin()) * xi.cos(), xi.sin()]);
            let mesh = Mesh::from_domain(
                problem.store_mut(),
                SectorDomain::new(wall),
                QElement::<2, 3>,
                fluid.clone().with_density(5.0),
            )?;
            let mesh = add(&mut problem, mesh);
            problem.refine_uniformly(refinements)?;
            enclose::<2>(&mut problem, mesh, exact)?;
            problem.set_time_stepper(Bdf::new(3)?)?;
            (0..2).try_for_each(|i| problem.set_initial_condition(mesh, i, move |x, t| exact(x, t)[i]))?;
            (0..1 << refinements)
                .try_for_each(|_| problem.step(0.4 / f64::from(1 << refinements)).map(drop))?;
            errors::<2>(&problem, mesh, exact)
        };
        assert_orders(run(2)?, run(3)?, [3.0, 2.0]);
    }
    Ok(())
}

#[test]
fn a_channel_driven_by_traction_or_body_force_has_the_exact_wall_forces() -> Outcome {
    for (fluid, form) in pairs::<2>().into_iter().zip([ViscousForm::Stress, ViscousForm::Laplacian]) {
        // u = y (1 - y) with μ = 3 needs a drive of 6, here 4 from the inlet and 2 from the body force.
        let (mut problem, mesh) =
            unit_box(2, 2, fluid.with_form(form).with_viscosity(3.0).with_body_force([2.0, 0.0]))?;
        problem.refine_where(mesh, |element| element.index() == 0)?;
        problem.dirichlet_component(mesh, Boundary::All, 1, |_, _| 0.0)?;
        problem.dirichlet_component(mesh, ["bottom", "top"], 0, |_, _| 0.0)?;
        problem.add_face_mesh(mesh, "left", Traction::<2>::pressure(4.0))?;
        problem.solve()?;
        let view = problem.view(mesh);
        assert_near(view.probe(&[0.3, 0.5])?.value(0), 0.25, 1e-12);
        assert_near(view.reaction("bottom", 0)?, -3.0, 1e-11);
        assert_near(view.reaction("bottom", 1)?, 2.0, 1e-11);
    }
    Ok(())
}

#[test]
fn an_enclosed_flow_needs_its_pressure_fixed_and_that_survives_adaptation() -> Outcome {
    for fluid in pairs::<2>() {
        assert_says(unit_box(2, 1, fluid.clone()), "degree 2 or more");
        let (mut problem, mesh) = unit_box(2, 2, fluid.with_body_force([0.0, -1.0]))?;
        problem.dirichlet_vector(mesh, Boundary::All, 0, |_, _| [0.0; 2])?;
        assert_says(problem.solve(), "nothing fixes the level of `pressure`");
        problem.fix_level(mesh, 2, 0.0)?;
        problem.solve()?;
        for mark in [Mark::Split, Mark::Merge] {
            let drop = |problem: &Problem| -> Outcome<f64> {
                Ok(problem.view(mesh).probe(&[0.1, 0.1])?.value(2)
                    - problem.view(mesh).probe(&[0.8, 0.9])?.value(2))
            };
            problem.adapt_marked(mesh, &vec![mark; problem.mesh(mesh).element_count()])?;
            assert_near(drop(&problem)?, 0.8, 1e-12);
            problem.solve()?;
            assert_near(drop(&problem)?, 0.8, 1e-12);
        }
    }
    Ok(())
}

struct Stirring;

impl Equations<2> for Stirring {
    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        out.add_value(1, at.value(3).sin());
        out.add_value(3, at.vector(0).dot(at.gradient(3)));
    }
}

#[test]
fn coupled_unsteady_equations_have_the_exact_jacobian() -> Outcome {
    for fluid in pairs::<2>() {
        let (mut problem, mesh) =
            unit_box(2, 2, Coupled::new(fluid.with_strouhal(0.7), Heat::default(), Stirring))?;
        refine_last(&mut problem, mesh, 1)?;
        problem.set_time_stepper(Bdf::new(2)?)?;
        problem.start(0.3)?;
        assert!(jacobian_error(&mut problem, 1.0)? < 1e-8);
    }
    Ok(())
}
