//! Constraints, layouts and handles that could go out of date, or land in the wrong place.

use oomph_element::{Coupled, Equations, Field, HermiteElement, Integrand, Point, Scalar};
use oomph_fixtures::*;
use oomph_mesh::{Boundary, CoarseMesh, Mesh, Terms};
use oomph_navier_stokes::NavierStokes;
use oomph_poisson::{Flux, Poisson};
use oomph_problem::Problem;
use oomph_solid::{Elasticity, Moduli, Pressure, StVenantKirchhoff};
use oomph_transport::{Heat, Robin};

/// d⁴w/dx⁴ = load
struct Bending(f64);

impl Equations<1> for Bending {
    fn fields(&self) -> Vec<Field> {
        vec![Field::scalar("w"), Field::local_derivative("slope", 1, Some(0), 0)]
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
        // The elements are 2 long, so a local derivative is one in space.
        out.add_gradient(1, at.gradient(1));
        out.add_value(0, S::from(-self.0));
    }
}

struct Apart;

impl<const D: usize> Equations<D> for Apart {
    fn integrand<S: Scalar>(&self, _: &Point<S, D>, _: &mut Integrand<S, D>) {}
}

#[test]
fn each_of_two_coupled_beams_has_its_own_slope() -> Outcome {
    let (mut problem, both) = (Problem::new(), Coupled::new(Bending(1.0), Bending(3.0), Apart));
    let mesh = Mesh::new(problem.store_mut(), &CoarseMesh::grid([2], [4.0])?, HermiteElement::<1>, both)?;
    let mesh = problem.add_mesh(mesh);
    [0, 2]
        .into_iter()
        .try_for_each(|component| problem.dirichlet_component(mesh, Boundary::All, component, |_, _| 0.0))?;
    problem.solve()?;
    assert_near(problem.view(mesh).probe(&[2.0])?.value(2), 3.0 * 5.0 * 4f64.powi(4) / 384.0, 1e-11);
    Ok(())
}

#[test]
fn replaced_equations_get_their_own_fields_or_are_refused() -> Outcome {
    let (mut problem, block) =
        unit_box::<2>(2, 2, Elasticity::new(StVenantKirchhoff::new(Moduli::from_young(1e6, 0.0)?)))?;
    let [first, second] = [2.0, 3.0].map(|load| problem.store_mut().add_parameter(load));
    problem.clamp(block, "bottom")?;
    problem.add_face_mesh::<2>(block, "top", Pressure::new(0.0))?;
    for (pressure, load) in
        [(Pressure::new(first), 2.0), (Pressure::new(second), 3.0), (Pressure::new(4.0), 4.0)]
    {
        *problem.equations_mut(block)? = pressure;
        assert_says(problem.view(block).reaction("bottom", 1), "solve again");
        problem.solve()?;
        assert_near(problem.view(block).probe(&[0.5, 1.0])?.value(1), 1.0 - 1e-6 * load, 1e-10);
    }

    let (mut problem, mesh) = unit_box::<2>(2, 2, NavierStokes::taylor_hood())?;
    *problem.equations_mut::<NavierStokes<2>>(mesh)? = NavierStokes::crouzeix_raviart();
    assert_says(problem.solve(), "build a new mesh");
    Ok(())
}

#[test]
fn a_generalised_element_may_come_to_use_other_values() -> Outcome {
    let mut problem = Problem::new();
    let [first, second] = [0.0; 2].map(|value| problem.store_mut().add_value(value));
    let element = problem.add_element(Algebraic([first], |[x]| [x - 2.0]));
    problem.solve()?;
    problem.element_mut::<Algebraic<1>>(element)?.0 = [second];
    problem.solve()?;
    assert_near(problem.store().value(first)? + problem.store().value(second)?, 4.0, 1e-9);
    Ok(())
}

#[test]
fn handles_of_a_twin_problem_are_refused() -> Outcome {
    let ((mut problem, _), (twin, foreign)) =
        (unit_box::<1>(2, 1, Heat::default())?, unit_box::<1>(2, 1, Heat::default())?);
    assert_says(problem.dirichlet(foreign, "left", |_, _| 0.0), "another problem");
    assert_says(problem.refine_where(foreign, |_| true), "another problem");
    assert_says(problem.store().value(twin.view(foreign).values(0)?[0]), "another problem");
    assert_says(twin.mesh(foreign).view(problem.store()).probe(&[0.5]), "another problem");
    assert_says(problem.try_view(foreign), "another problem");
    Ok(())
}

#[test]
fn a_boundary_term_that_no_free_value_feels_is_reported() -> Outcome {
    let solve = |cooling: Terms| -> Outcome<f64> {
        let (mut problem, mesh) =
            unit_box(2, 2, Coupled::new(NavierStokes::<2>::taylor_hood(), Heat::default(), Apart))?;
        problem.dirichlet_vector(mesh, Boundary::All, 0, |_, _| [0.0; 2])?;
        problem.fix_level(mesh, 2, 0.0)?;
        problem.dirichlet_component(mesh, "left", 3, |_, _| 0.0)?;
        problem.add_terms(mesh, cooling)?;
        problem.solve()?;
        Ok(problem.view(mesh).probe(&[1.0, 0.5])?.value(3))
    };
    let cooling = || Terms::any_dimension(Robin::new(1.0, 4.0)).on_boundary("right");
    assert_says(solve(cooling()), "on `right` have no effect");
    assert_near(solve(cooling().on_field(3))?, 2.0, 1e-12);

    let (mut problem, mesh) = unit_box::<2>(2, 2, Poisson::default())?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    problem.add_face_mesh::<2>(mesh, "top", Flux::new(1.0))?;
    warnings();
    problem.solve()?;
    assert_warned("on `top` have no effect");
    Ok(())
}
