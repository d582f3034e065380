//! Bad input gets an error that names its cause, and changes nothing.

use oomph_data::Store;
use oomph_element::{Equations, Integrand, Point, QElement, Scalar};
use oomph_fixtures::*;
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_poisson::{Flux, Poisson};
use oomph_problem::Problem;

#[test]
fn an_inverted_element_is_refused_when_built_or_moved() -> Outcome {
    let clockwise = CoarseMesh::new(&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]], &[[0, 3, 2, 1]])?;
    let mut store = Store::new();
    assert_says(
        Mesh::new(&mut store, &clockwise, QElement::<2, 3>, Poisson::default()),
        "element 0 is inverted",
    );
    assert_eq!(store.node_count(), 0);

    let (mut problem, _, back) = fish(2, Poisson::default())?;
    problem.store_mut().set_value(back.centre()[1], -2.0)?;
    assert_refused(&mut problem, "is inverted", Problem::update_nodes);
    assert_refused(&mut problem, "is inverted", |problem| problem.refine_uniformly(1));
    Ok(())
}

#[test]
fn a_problem_with_only_flux_conditions_is_singular_even_if_they_balance() -> Outcome {
    for source in [0.0, 4.0, 1.0] {
        let (mut problem, mesh) = unit_box::<2>(4, 2, Poisson::new(source))?;
        problem.add_face_mesh::<2>(mesh, Boundary::All, Flux::new(source / 4.0))?;
        assert_refused(&mut problem, "nothing fixes the level of `u`", Problem::solve);
        problem.dirichlet(mesh, "left", |_, _| 0.0)?;
        problem.solve()?;
    }
    Ok(())
}

#[test]
fn a_part_of_the_problem_that_nothing_determines_is_named() -> Outcome {
    let (mut problem, mesh) = unit_box::<1>(4, 2, Poisson::new(1.0))?;
    problem.dirichlet(mesh, "left", |_, _| 0.0)?;
    let loose = problem.store_mut().add_value(0.0);
    problem.add_global_data([loose]);
    assert_refused(&mut problem, "do not determine the global data", Problem::solve);
    problem.store_mut().pin(loose)?;
    let island =
        Mesh::new(problem.store_mut(), &CoarseMesh::grid([2], [1.0])?, QElement::<1, 2>, Poisson::default())?;
    problem.add_mesh(island);
    assert_refused(&mut problem, "separate parts", Problem::solve);
    Ok(())
}

#[test]
fn numbers_that_are_not_finite_are_named_and_placed() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(4, 2, Poisson::with_source(|x| (x[0] - 0.5).sqrt()))?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 1.0)?;
    assert_refused(&mut problem, "the source is NaN at (0.0", Problem::solve);
    assert_refused(&mut problem, "boundary value is inf at (0.0, 0.0)", |p| {
        p.dirichlet(mesh, "left", |x, _| 1.0 / x[1])
    });
    assert_refused(&mut problem, "is NaN at", |p| p.interpolate(mesh, 0, |x| (0.9 - x[1]).sqrt()));
    Ok(())
}

#[test]
fn unknown_names_and_impossible_refinements_are_refused() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(1, 2, Poisson::default())?;
    assert_refused(&mut problem, "`west`; the mesh has: left, right, bottom, top, all", |p| {
        p.dirichlet(mesh, "west", |_, _| 0.0)
    });
    assert_refused(&mut problem, "no component 1", |p| p.dirichlet_component(mesh, "left", 1, |_, _| 0.0));
    for times in [20, usize::MAX] {
        assert_refused(&mut problem, "too large", |problem| problem.refine_uniformly(times));
    }
    refine_last(&mut problem, mesh, 30)?;
    assert_refused(&mut problem, "the deepest", |problem| problem.refine_uniformly(1));
    Ok(())
}

struct Overreach;

impl Equations<1> for Overreach {
    fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
        out.add_value(0, at.value(1));
    }
}

#[test]
fn equations_that_use_a_component_they_lack_are_refused() {
    assert_says(unit_box(1, 1, Overreach), "beyond the 1 that the fields declare");
}
