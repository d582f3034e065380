//! Forms from text, against compiled equations and differences.

use oomph_element::{Field, Interpolation, QElement};
use oomph_fixtures::*;
use oomph_form::{Formula, Scope};
use oomph_geom::{Parametric, SectorDomain};
use oomph_mesh::Mesh;
use oomph_navier_stokes::NavierStokes;
use oomph_problem::{Constraint, Problem};
use oomph_refine::{ErrorEstimator, Z2};
use oomph_timestep::Bdf;

fn scope(dimension: usize, fields: impl IntoIterator<Item = Field>) -> Outcome<Scope> {
    let mut scope = Scope::new(dimension);
    fields.into_iter().try_for_each(|field| scope.add_field(field))?;
    Ok(scope)
}

#[test]
fn a_flow_from_text_has_the_matrices_and_zero_blocks_of_the_compiled_one() -> Outcome {
    let mut scope =
        scope(3, [Field::vector("u", 3), Field::scalar("p").with_interpolation(Interpolation::Corners)])?;
    let form = scope.weak_form::<3>(
        "7*dot(dt(u) + grad(u)*u, test(u)) + dot(2*sym(grad(u)) - p*I, grad(test(u))) - div(u)*test(p)",
    )?;
    let mut matrices = Vec::new();
    for (mut problem, mesh) in [pipe(2, form)?, pipe(2, NavierStokes::taylor_hood().with_density(7.0))?] {
        refine_last(&mut problem, mesh, 1)?;
        (0..4).try_for_each(|k| problem.interpolate(mesh, k, |x| (x[0] + k as f64 * x[1] * x[2]).sin()))?;
        matrices.push([problem.assemble()?.1.clone(), problem.mass_matrix()?]);
    }
    for (text, compiled) in matrices[0].iter().zip(&matrices[1]) {
        assert_eq!(text.nnz(), compiled.nnz());
        assert_near(matrix_error(text, compiled), 0.0, 1e-13);
    }
    Ok(())
}

#[test]
fn a_linear_symmetric_form_takes_one_cholesky_factorisation_whatever_its_coefficients() -> Outcome {
    let mut scope = scope(2, [Field::scalar("u")])?;
    scope.define("exact", "x^2 - 3*x*y")?;
    scope.define("k", "if(x < 2, 1 + x, 0)")?;
    let (mut problem, mesh) =
        mixed(2, scope.weak_form::<2>("k*dot(grad(u), grad(test(u))) + div(k*grad(exact))*test(u)")?)?;
    problem.constrain(mesh, Constraint::dirichlet("all", "u", scope.coefficient("exact")?))?;
    let solve = problem.solve()?;
    assert!(
        solve.factorisations == 1 && solve.assemblies == 1 && solve.solver.contains("Cholesky"),
        "{solve:?}"
    );
    assert_near(value_at(&problem, mesh, &[0.3, 0.8])?, 0.09 - 0.72, 1e-12);
    Ok(())
}

#[test]
fn the_jacobian_of_any_form_agrees_with_differences() -> Outcome {
    let mut scope = scope(2, [Field::vector("u", 2), Field::scalar("c")])?;
    scope.define("F", "I + grad(u)")?;
    let regions = [("soft", "1 + c^2"), ("matière dure", "exp(c*x)")]
        .map(|(name, text)| Ok((name.to_owned(), Formula::parse(text)?)));
    scope.define("k", Formula::by_region(regions.into_iter().collect::<Outcome<_>>()?, 0))?;
    let form = scope.weak_form::<2>("k*dot(F - log(det(F))*inv(F), grad(test(u))) + (atan2(c, 2 + u.x) + (2 + c)^(1 + u.y) + h*max(c, -1)/(3 + c))*test(c) + if(c > -5, norm([1, c]), sqrt(-5 - c))*dot(grad(c), grad(test(c)))")?;
    let (mut problem, mesh) = mixed(1, form)?;
    problem.add_face_mesh(mesh, "left", scope.terms::<2>("tanh(c)*dot(F*n, test(u))")?)?;
    assert_near(jacobian_error(&mut problem, 0.02)?, 0.0, 1e-8);
    Ok(())
}

#[test]
fn a_root_of_zero_has_no_slope_that_stops_a_start_from_rest() -> Outcome {
    let mut scope = scope(1, [Field::scalar("u")])?;
    // The flux is 6 = (1 + |u'|) u', so u' = 2.
    let (mut problem, mesh) =
        unit_box::<1>(2, 2, scope.weak_form::<1>("(1 + norm(grad(u)))*dot(grad(u), grad(test(u)))")?)?;
    problem.dirichlet(mesh, "left", |_, _| 0.0)?;
    problem.add_face_mesh(mesh, "right", scope.terms::<1>("-6*test(u)")?)?;
    problem.solve()?;
    assert_near(value_at(&problem, mesh, &[1.0])?, 2.0, 1e-9);
    Ok(())
}

#[test]
fn a_rate_is_taken_at_a_fixed_point_of_a_moving_mesh() -> Outcome {
    let mut scope = scope(2, [Field::scalar("u")])?;
    let mut problem = Problem::new();
    let wall = Parametric::curve(|at, angle| [(1.0 + at.time()) * angle.cos(), angle.sin()]);
    let mesh = Mesh::from_domain(
        problem.store_mut(),
        SectorDomain::new(wall),
        QElement::<2, 3>,
        scope.weak_form::<2>("dt(u)*test(u)")?,
    )?;
    let mesh = problem.add_mesh(mesh);
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.set_initial_condition(mesh, 0, |x, _| x[0])?;
    problem.step(0.1)?;
    assert_near(value_at(&problem, mesh, &[0.7, 0.2])?, 0.7, 1e-10);
    Ok(())
}

/// The estimated errors of a form in a velocity and a scalar, which has this `level`.
fn errors_at_level(weak: &str, level: f64) -> Outcome<Vec<f64>> {
    let fields = [Field::vector("u", 2), Field::scalar("p").with_interpolation(Interpolation::Corners)];
    let (mut problem, mesh) = unit_box(4, 2, scope(2, fields)?.weak_form::<2>(weak)?)?;
    (0..2).try_for_each(|k| problem.interpolate(mesh, k, |x| (3.0 * x[0] + (2 + k) as f64 * x[1]).sin()))?;
    problem.interpolate(mesh, 2, |x| level + (4.0 * x[0]).exp())?;
    Ok(Z2::default().estimate(problem.view(mesh))?)
}

#[test]
fn the_level_of_a_pressure_does_not_hide_the_errors_of_a_flow() -> Outcome {
    let viscous = errors_at_level("dot(grad(u), grad(test(u))) - div(u)*test(p)", 0.0)?;
    assert!(viscous.iter().all(|&error| error > 1e-4));
    for level in [0.0, 1e5] {
        let found =
            errors_at_level("dot(grad(u), grad(test(u))) - (1 + x)*p*div(test(u)) - div(u)*test(p)", level)?;
        found.iter().zip(&viscous).for_each(|(found, expected)| assert_near(*found, *expected, 1e-12));
    }
    // A scalar that is all of the flux, or a factor of it, stays.
    for weak in
        ["dot(u, test(u)) - p*div(test(u)) - div(u)*test(p)", "p*dot(grad(u), grad(test(u))) + p*test(p)"]
    {
        assert!(errors_at_level(weak, 0.0)?.iter().any(|&error| error > 1e-4), "{weak}");
    }
    Ok(())
}
