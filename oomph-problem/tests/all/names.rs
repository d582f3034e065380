//! Parameters, means, and fields and regions by name.

use oomph_element::QElement;
use oomph_fixtures::*;
use oomph_mesh::{Boundary, CoarseMesh, Mesh, Solution, Terms};
use oomph_navier_stokes::NavierStokes;
use oomph_poisson::{Flux, Poisson};
use oomph_problem::{Constraint, Event, MeshId, Problem};
use oomph_solid::{Elasticity, NeoHookean};

#[test]
fn a_parameter_reaches_sources_and_conditions_and_a_restart_file_keeps_it() -> Outcome {
    let build = || -> Outcome<_> {
        let mut problem = Problem::new();
        let q = problem.store_mut().add_parameter(2.0);
        let mesh = rectangle(&mut problem, [2, 1], UNIT_SQUARE, Poisson::new(q))?;
        problem.mesh_mut(mesh).rename_field("u", "T")?;
        problem.constrain(mesh, Constraint::dirichlet(["left", "right"], "T", q))?;
        Ok((problem, mesh, q))
    };
    let (mut problem, mesh, q) = build()?;
    for value in [2.0, 0.0, -8.0] {
        problem.store_mut().set_value(q, value)?;
        problem.solve()?;
        assert_near(problem.view(mesh).values_at("T", &[0.5, 0.3])?[0], value * 7.0 / 8.0, 1e-12);
    }
    let path = scratch("parameter")?.join("state");
    problem.save_with(&path, &7u8)?;
    assert_eq!(Problem::saved_state::<u8>(&path)?, 7);
    let (mut other, mesh, q) = build()?;
    other.restore(&path)?;
    assert_eq!(other.store().value(q)?, -8.0);
    assert_refused(&mut other, "the mesh has: T", |problem| {
        problem.constrain(mesh, Constraint::dirichlet("left", "u", 0.0))
    });
    Ok(())
}

#[test]
fn stock_constants_read_parameters() -> Outcome {
    let (mut from_store, mut fixed) = (Problem::new(), Problem::new());
    let [density, young] = [3.0, 5.2].map(|value| from_store.store_mut().add_parameter(value));
    rectangle(
        &mut from_store,
        [1, 1],
        UNIT_SQUARE,
        NavierStokes::taylor_hood().with_density_from(density).with_strouhal_from(young),
    )?;
    rectangle(&mut from_store, [1, 1], UNIT_SQUARE, Elasticity::new(NeoHookean::varying(young, 0.3)))?;
    rectangle(
        &mut fixed,
        [1, 1],
        UNIT_SQUARE,
        NavierStokes::taylor_hood().with_density(3.0).with_strouhal(5.2),
    )?;
    rectangle(&mut fixed, [1, 1], UNIT_SQUARE, Elasticity::new(NeoHookean::new(moduli()?)))?;
    for problem in [&mut from_store, &mut fixed] {
        assert_near(jacobian_error(problem, 0.02)?, 0.0, 1e-7);
    }
    assert_near(matrix_error(from_store.assemble()?.1, fixed.assemble()?.1), 0.0, 1e-14);
    assert_near(matrix_error(&from_store.mass_matrix()?, &fixed.mass_matrix()?), 0.0, 1e-14);
    Ok(())
}

#[test]
fn a_mean_holds_through_adaptation_and_adds_no_entry() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(3, 2, Poisson::new(2.0))?;
    problem.add_terms(mesh, Terms::any_dimension(Flux::new(2.0)).on_boundary("right"))?;
    let entries = problem.assemble()?.1.nnz();
    problem.constrain(mesh, Constraint::mean("u", 5.0))?;
    assert!(problem.assemble()?.1.nnz() < entries);
    for _ in 0..2 {
        assert_eq!(problem.solve()?.factorisations, 1);
        assert_near(value_at(&problem, mesh, &[0.5, 0.9])?, 0.25 - 1.0 / 3.0 + 5.0, 1e-11);
        refine_last(&mut problem, mesh, 1)?;
    }
    Ok(())
}

/// Two squares side by side, `a` on the left and `b` on the right, listed in either order.
fn two_squares(is_reversed: bool) -> Outcome<(Problem, MeshId)> {
    let points = [[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [0.0, 1.0], [1.0, 1.0], [2.0, 1.0]];
    let mut cells = [[0, 1, 4, 3], [1, 2, 5, 4]];
    cells.rotate_left(is_reversed.into());
    let mut coarse = CoarseMesh::new(&points, &cells)?;
    coarse.add_region(&["a"], [usize::from(is_reversed)])?;
    coarse.add_region(&["b"], [usize::from(!is_reversed)])?;
    coarse.add_boundary(&["between"], [[1, 4]]);
    coarse.add_boundary(&["left"], [[0, 3]]);
    let mut problem = Problem::new();
    let mesh = Mesh::new(problem.store_mut(), &coarse, QElement::<2, 3>, Poisson::default())?;
    let mesh = add(&mut problem, mesh);
    Ok((problem, mesh))
}

#[test]
fn regions_take_terms_and_conditions_and_choose_the_side_of_a_boundary() -> Outcome {
    for is_reversed in [false, true] {
        let (mut problem, mesh) = two_squares(is_reversed)?;
        refine_last(&mut problem, mesh, 2)?;
        for (region, sign) in [("a", 1.0), ("b", -1.0)] {
            let faces = Boundary::from("between").seen_from(region);
            assert_near(problem.view(mesh).integrate_over(faces, |at| at.normal()[0])?, sign, 1e-14);
        }
        assert!(
            problem
                .view(mesh)
                .elements()
                .all(|own| own.region() == Some(if own.centre()[0] < 1.0 { "a" } else { "b" }))
        );
        assert_says(problem.view(mesh).faces(Boundary::from("left").seen_from("b")), "does not touch");
        // In `b` the equation is 2 u'' = 4, with u' = 0 at its far end.
        problem.add_terms(mesh, Terms::any_dimension(Poisson::new(4.0)).in_region("b"))?;
        problem.constrain(mesh, Constraint::in_region("a", "u", 3.0))?;
        problem.solve()?;
        assert_near(value_at(&problem, mesh, &[2.0, 0.4])?, 2.0, 1e-12);
    }
    Ok(())
}

#[test]
fn a_solution_drives_another_problem_and_moves_to_another_mesh() -> Outcome {
    let (mut first, mesh) = unit_box::<2>(2, 2, Poisson::default())?;
    first.interpolate(mesh, 0, |x| x[0] * x[1])?;
    let solution = Solution::of(first.view(mesh))?;
    first.interpolate(mesh, 0, |_| 0.0)?;
    let (mut second, other) = mixed(2, Poisson::default())?;
    second.constrain(other, Constraint::dirichlet("all", "u", solution.coefficient("u")?))?;
    second.solve()?;
    assert_near(value_at(&second, other, &[0.3, 0.6])?, 0.18, 1e-12);
    first.transfer(mesh, "u", &Solution::of(second.view(other))?)?;
    let line = first.view(mesh).along_line(&[0.0, 0.5], &[1.5, 0.5], 4)?;
    assert_near(line[1].1.as_ref().ok_or("outside")?.value(0), 0.25, 1e-12);
    assert!(line[3] == (1.5, None));
    let (mut wider, mesh) = two_squares(false)?;
    assert_refused(&mut wider, "outside the mesh", |problem| problem.transfer(mesh, "u", &solution));
    Ok(())
}

#[test]
fn a_hook_may_fail_with_any_error() -> Outcome {
    let (mut problem, _) = unit_box::<1>(2, 1, Poisson::default())?;
    problem.on(Event::BeforeNewtonSolve, |_| {
        "one".parse::<f64>().map(drop).map_err(|error| oomph_problem::ProblemError::Hook(error.into()))
    });
    assert_refused(&mut problem, "invalid float", Problem::solve);
    Ok(())
}
