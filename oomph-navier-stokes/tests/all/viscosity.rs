//! Viscosities that vary with the flow and with a temperature.

use oomph_element::{Coupled, NoTerms, Point, Scalar};
use oomph_fixtures::*;
use oomph_navier_stokes::{Carreau, GeneralisedNewtonian, NavierStokes, ViscosityLaw};
use oomph_problem::Problem;
use oomph_transport::Heat;

#[test]
fn a_thinning_fluid_has_its_exact_profile_and_jacobian() -> Outcome {
    // With n = 0 the stress y is γ / √(1 + γ²), so the profile is an arc of a circle.
    let fluid = NavierStokes::taylor_hood().with_body_force([1.0, 0.0]);
    let (mut problem, fluid) = (Problem::new(), GeneralisedNewtonian::new(fluid, Carreau::new(1.0, 0.0)));
    let mesh = rectangle(&mut problem, [1, 12], [[0.0; 2], [0.1, 0.8]], fluid)?;
    problem.dirichlet_component(mesh, "all", 1, |_, _| 0.0)?;
    problem.dirichlet_component(mesh, "top", 0, |_, _| 0.0)?;
    problem.solve()?;
    assert_near(value_at(&problem, mesh, &[0.05, 0.0])?, 0.4, 1e-5);
    assert!(jacobian_error(&mut problem, 0.01)? < 1e-8);
    Ok(())
}

#[test]
fn a_share_of_the_viscosity_outlasts_any_shear() -> Outcome {
    // At a shear rate of 2, the factor is r + (1 - r) / √5.
    let fluid =
        GeneralisedNewtonian::new(NavierStokes::<2>::taylor_hood(), Carreau::new(1.0, 0.0).with_limit(0.25));
    let (mut problem, mesh) = unit_box(2, 2, fluid)?;
    problem.dirichlet_component(mesh, "all", 1, |_, _| 0.0)?;
    problem.dirichlet_component(mesh, ["bottom", "top"], 0, |x, _| 2.0 * x[1])?;
    problem.solve()?;
    assert_near(problem.view(mesh).reaction("top", 0)?.abs(), 2.0 * (0.25 + 0.75 / 5f64.sqrt()), 1e-10);
    Ok(())
}

/// The viscosity e^(-T), where T follows the fluid's three components.
struct Warmed;

impl ViscosityLaw for Warmed {
    fn factor<S: Scalar, const D: usize>(&self, at: &Point<S, D>, _: S) -> S {
        (-at.value(D + 1)).exp()
    }
}

#[test]
fn a_sheared_layer_is_thinner_where_it_is_warm() -> Outcome {
    let fluid = GeneralisedNewtonian::new(NavierStokes::<2>::taylor_hood(), Warmed);
    let (mut problem, mesh) =
        unit_box(4, 2, Coupled::new(fluid, Heat::default(), NoTerms).with_second_in_view())?;
    problem.dirichlet_component(mesh, "all", 1, |_, _| 0.0)?;
    for component in [0, 3] {
        problem.dirichlet_component(mesh, ["bottom", "top"], component, |x, _| x[1])?;
    }
    problem.solve()?;
    assert_near(value_at(&problem, mesh, &[0.5, 0.5])?, 0.5f64.exp_m1() / 1f64.exp_m1(), 1e-5);
    Ok(())
}
