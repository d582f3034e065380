//! Solving and adapting on triangles, tetrahedra, prisms and pyramids.

use std::f64::consts::TAU;

use fastrand::Rng;
use oomph_element::{Cell, Coefficient, Element, Equations, Shape};
use oomph_fixtures::*;
use oomph_mesh::{Boundary, CoarseMesh, ElementView, Limits, Mesh};
use oomph_navier_stokes::NavierStokes;
use oomph_poisson::{Flux, Poisson};
use oomph_problem::{Constraint, MeshId, Problem};
use oomph_timestep::Bdf;
use oomph_transport::Heat;

fn row<const D: usize>(
    cells: &[Cell],
    degree: usize,
    equations: impl Equations<D>,
) -> Outcome<(Problem, MeshId)> {
    let (mut problem, coarse) = (Problem::new(), mixed_cells(cells, &mut Rng::with_seed(1))?);
    let mesh = Mesh::new(problem.store_mut(), &coarse, Element::<D>::of_degree(degree)?, equations)?;
    let mesh = add(&mut problem, mesh);
    Ok((problem, mesh))
}

#[test]
fn prisms_and_pyramids_converge_with_order_one_above_their_degree() -> Outcome {
    // This is harmonic. Its flux on the left is given, so that the faces count too.
    let exact = |x: &[f64]| (0.5 * x[0]).exp() * (0.3 * x[1] + 0.4 * x[2]).cos();
    for (cell, degree) in
        [Cell::Prism, Cell::Pyramid].into_iter().flat_map(|cell| (1..=3).map(move |degree| (cell, degree)))
    {
        let (mut problem, mesh) = row::<3>(&[cell], degree, Poisson::default())?;
        problem.dirichlet(mesh, Boundary::All.except("left"), move |x, _| exact(x))?;
        problem.add_face_mesh::<3>(
            mesh,
            "left",
            Flux::new(Coefficient::of_position(move |x| -0.5 * exact(x))),
        )?;
        let mut errors = Vec::new();
        for times in [if degree == 1 { 3 } else { 2 }, 1] {
            problem.refine_uniformly(times)?;
            problem.solve()?;
            errors.push(problem.view(mesh).error_norms(0, |x| (exact(x), [0.0; 3]))?.l2);
        }
        let order = (errors[0] / errors[1]).log2();
        assert!((order - degree as f64 - 1.0).abs() < 0.2, "{cell:?} of degree {degree}: {order}");
    }
    Ok(())
}

#[test]
fn a_quadratic_flow_is_exact_on_any_cells_with_hanging_velocities_and_pressures() -> Outcome {
    for cells in
        [[Cell::Prism, Cell::Tetrahedron], [Cell::Brick, Cell::Prism], [Cell::Pyramid, Cell::Tetrahedron]]
    {
        let (mut problem, mesh) = row::<3>(&cells, 2, NavierStokes::taylor_hood())?;
        problem.refine_uniformly(1)?;
        for _ in 0..if cells[0] == Cell::Pyramid { 0 } else { 2 } {
            problem.refine_where(mesh, |element| element.index() % 11 == 3)?;
        }
        problem.dirichlet_vector(mesh, Boundary::All, 0, |x, _| [x[1] * (1.0 - x[1]), 0.0, 0.0])?;
        problem.fix_level(mesh, 3, 0.0)?;
        problem.solve()?;
        let (view, errors) = (problem.view(mesh), problem.view(mesh).estimate_errors()?);
        let misfit = view.integrate(|at| {
            (at.gradient(3)[0] + 2.0).powi(2) + at.gradient(3)[1].powi(2) + at.value(1).powi(2)
        })?;
        assert!(misfit < 1e-16 && errors.iter().all(|&error| error < 1e-8), "{cells:?}: {misfit}");
    }
    Ok(())
}

#[test]
fn the_worst_tetrahedron_gets_no_worse_at_any_depth() -> Outcome {
    let (mut problem, mesh) = row::<3>(&[Cell::Tetrahedron], 1, Poisson::default())?;
    let flatness = |element: ElementView| {
        let corners: Vec<_> = element.node_positions().collect();
        let squares: f64 = corners
            .iter()
            .flat_map(|a| corners.iter().flat_map(move |b| (0..3).map(|k| (a[k] - b[k]).powi(2))))
            .sum();
        squares.powf(1.5) / element.mapping([0.0; 3]).determinant()
    };
    problem.refine_uniformly(2)?;
    let worst = largest(problem.view(mesh).elements().map(flatness));
    for _ in 2..24 {
        let holder = problem.view(mesh).probe(&[0.31, 0.57, 0.43])?.element();
        problem.refine_where(mesh, |element| element.id().father() == holder.father())?;
    }
    assert!(problem.view(mesh).elements().any(|element| element.id().level() == 24));
    assert!(problem.view(mesh).elements().all(|element| flatness(element) < (1.0 + 1e-6) * worst));
    Ok(())
}

#[test]
fn a_budget_is_spent_but_never_passed_and_beats_uniform_refinement() -> Outcome {
    // This is harmonic, and its gradient is singular at the origin.
    let exact = |x: &[f64]| x[0].hypot(x[1]).sqrt() * (0.5 * x[1].atan2(x[0])).sin();
    for cells in [[Cell::Triangle; 2], [Cell::Quadrilateral, Cell::Triangle]] {
        let mut errors = Vec::new();
        for is_adaptive in [false, true] {
            let (mut problem, mesh) = row::<2>(&cells, 2, Poisson::default())?;
            problem.dirichlet(mesh, Boundary::All, move |x, _| exact(x))?;
            problem.refine_uniformly(if is_adaptive { 1 } else { 4 })?;
            problem.mesh_mut(mesh).set_limits(Limits::default().with_levels(0, 30)?.with_max_unknowns(1900));
            let solves = problem.solve_adaptively(if is_adaptive { 100 } else { 0 })?;
            let last = solves[solves.len() - 1].unknowns;
            assert!(!is_adaptive || solves.len() < 60 && (1800..=1900).contains(&last), "{last}");
            errors.push(problem.view(mesh).error_norms(0, |x| (exact(x), [0.0; 3]))?.l2);
        }
        assert!(errors[1] < 0.05 * errors[0], "{errors:?}");
    }
    Ok(())
}

#[test]
fn a_periodic_run_that_adapts_its_tetrahedra_to_a_budget_stays_periodic_and_restarts() -> Outcome {
    let make = || -> Outcome<(Problem, MeshId)> {
        let spot = |x: &[f64], t: f64| -(3.0 * (TAU * (x[0] - 5.0 * t)).cos() - 8.0 * (x[1] + x[2])).exp();
        let (mut problem, mesh) =
            row::<3>(&[Cell::Tetrahedron], 2, Heat::new(Coefficient::of_position_and_time(spot)))?;
        problem.refine_uniformly(1)?;
        problem.constrain(mesh, Constraint::periodic("left", "right"))?;
        problem.mesh_mut(mesh).set_limits(Limits::default().with_max_unknowns(900));
        problem.set_time_stepper(Bdf::new(2)?)?;
        Ok((problem, mesh))
    };
    let advance = |problem: &mut Problem| -> Outcome<usize> {
        let mut merged = 0;
        for _ in 0..6 {
            assert!(problem.step(0.01)?.solve.unknowns <= 900);
            merged += problem.adapt()?.merged;
        }
        Ok(merged)
    };
    let (path, (mut whole, mesh), (mut restored, _)) =
        (scratch("tetrahedra")?.join("state"), make()?, make()?);
    advance(&mut whole)?;
    whole.save(&path)?;
    restored.restore(&path)?;
    assert!(advance(&mut whole)? > 0 && advance(&mut restored)? > 0);
    assert!(mesh_state(&whole) == mesh_state(&restored));
    for [y, z] in [[0.03, 0.07], [0.2, 0.1], [0.6, 0.3]] {
        assert_near(value_at(&whole, mesh, &[0.0, y, z])?, value_at(&whole, mesh, &[1.0, y, z])?, 1e-14);
    }
    Ok(())
}

#[test]
fn a_refined_mesh_with_pyramids_restarts_and_multigrid_solves_on_it() -> Outcome {
    let make = || row::<3>(&[Cell::Brick, Cell::Pyramid, Cell::Tetrahedron], 2, Poisson::new(-2.0));
    let (path, (mut problem, mesh), (mut restored, _)) =
        (scratch("pyramids")?.join("state"), make()?, make()?);
    problem.dirichlet(mesh, ["left", "right"], |_, _| 0.0)?;
    problem.refine_uniformly(3)?;
    let solve = problem.solve()?;
    assert!(solve.linear_iterations.is_some_and(|count| count < 25), "{solve:?}");
    assert_near(value_at(&problem, mesh, &[1.3, 0.4, 0.8])?, 1.3 * 1.7, 1e-9);
    problem.save(&path)?;
    restored.restore(&path)?;
    assert!(mesh_state(&problem) == mesh_state(&restored));
    Ok(())
}

#[test]
fn the_estimate_on_a_curved_surface_is_near_the_true_error() -> Outcome {
    // On a quarter of the unit cylinder, ∇²u = -u for u = x.
    let (mut coordinates, mut cells) = (Vec::new(), Vec::new());
    for (i, j) in (0..=16).flat_map(|i| (0..=8).map(move |j| (i, j))) {
        coordinates.extend([(TAU * i as f64 / 64.0).cos(), (TAU * i as f64 / 64.0).sin(), j as f64 / 8.0]);
        let at = 9 * i + j;
        cells.extend([at, at + 9, at + 10, at, at + 10, at + 1].into_iter().filter(|_| i < 16 && j < 8));
    }
    let (mut problem, shape) = (Problem::new(), Shape::simplex(2, 1)?);
    let coarse = CoarseMesh::curved(shape, 3, &coordinates, &cells)?;
    let poisson = Poisson::new(Coefficient::of_position(|x| -x[0]));
    let mesh = Mesh::new(problem.store_mut(), &coarse, Element::<3>::embedding(shape)?, poisson)?;
    let mesh = add(&mut problem, mesh);
    problem.dirichlet(mesh, Boundary::All, |x, _| x[0])?;
    problem.solve()?;
    let norms = problem.view(mesh).error_norms(0, |x| (x[0], [x[1] * x[1], -x[0] * x[1], 0.0]))?;
    let estimate = problem.estimate_errors(mesh)?.iter().map(|error| error * error).sum::<f64>().sqrt();
    assert!(norms.l2 < 1e-3);
    assert_near(estimate * (TAU / 8.0).sqrt() / norms.h1_seminorm, 1.0, 0.2);
    Ok(())
}
