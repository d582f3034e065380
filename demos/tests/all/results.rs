//! Reactions, probes and error estimates where they are easily wrong.

use std::f64::consts::{PI, TAU};

use oomph_data::Store;
use oomph_element::{Coefficient, Element, HermiteElement, QElement};
use oomph_geom::{Circle, SectorDomain};
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_navier_stokes::NavierStokes;
use oomph_poisson::{Flux, Poisson};
use oomph_problem::Problem;
use oomph_solid::{Beam, DeadLoad, Elasticity, Moduli, StVenantKirchhoff};
use oomph_timestep::Bdf;
use oomph_transport::Heat;

use crate::fixtures::*;

#[test]
fn a_free_boundary_has_the_flux_that_it_is_given_and_its_neighbour_the_rest() -> Outcome {
    fn check<const D: usize>(degree: usize) -> Outcome {
        let (mut problem, mesh) = unit_box::<D>(2, degree, Poisson::new(-1.0))?;
        problem.refine_where(mesh, |element| element.index() == 0)?;
        problem.dirichlet(mesh, "left", |x, _| x[1] * x[1])?;
        problem.add_face_mesh::<D>(
            mesh,
            "bottom",
            Flux::new(Coefficient::of_position(|x| 3.0 - 2.0 * x[0])),
        )?;
        problem.solve()?;
        let view = problem.view(mesh);
        for (boundary, flux) in [("bottom", 2.0), ("top", 0.0), ("left", -3.0), ("all", -1.0)] {
            assert_near(view.reaction(boundary, 0)?, flux, 1e-11);
        }
        assert_near(view.reaction(["left", "top"], 0)?, -3.0, 1e-11);
        Ok(())
    }
    (1..=3).try_for_each(|degree| check::<2>(degree).and(check::<3>(degree)))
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

#[test]
fn a_solid_far_from_the_origin_keeps_its_reaction_or_warns() -> Outcome {
    for origin in [0.0, 1e2, 1e4, 5e6] {
        warnings();
        let (mut problem, steel) = (Problem::new(), StVenantKirchhoff::new(Moduli::from_young(2e11, 0.3)?));
        let block = rectangle(&mut problem, [8, 4], [[origin; 2], [2.0, 1.0]], Elasticity::new(steel))?;
        problem.clamp(block, "left")?;
        problem.add_face_mesh::<2>(block, "right", DeadLoad::new([0.0, 1e3]))?;
        problem.solve()?;
        let (error, given) = ((problem.view(block).reaction("left", 1)? / 1e3 + 1.0).abs(), warnings());
        assert!(error < 1e-4 || given.contains("near the origin"), "{origin}: {error}");
        assert!(origin > 1.0 || given.is_empty(), "{given}");
    }
    Ok(())
}

/// Checks that points on the unit circle are found, and those a `margin` outside it are not.
fn check_rim(mesh: &Mesh, store: &Store, arc: f64, margin: f64) -> Outcome {
    let (view, locator) = (mesh.view(store), mesh.view(store).locator());
    for angle in (0..=50).map(|k| f64::from(k) * arc / 50.0) {
        let at = |radius: f64| [radius * angle.cos(), radius * angle.sin()];
        let found = view.probe(&at(1.0))?;
        assert!((found.position()[0] - angle.cos()).hypot(found.position()[1] - angle.sin()) < margin);
        assert_eq!(locator.probe(&at(1.0))?, found);
        assert!(view.probe(&at(1.0 + margin)).is_err() && locator.probe(&at(1.0 + margin)).is_err());
    }
    Ok(())
}

#[test]
fn points_on_a_curved_boundary_are_found_and_those_beyond_its_error_are_not() -> Outcome {
    for (degree, margin) in [(1, 2e-2), (2, 2e-4), (3, 1e-5)] {
        let mut problem = Problem::new();
        let sector = SectorDomain::new(Circle::new(problem.store_mut(), [0.0; 2], 1.0));
        let mesh = Mesh::from_domain(
            problem.store_mut(),
            sector,
            Element::<2>::of_degree(degree)?,
            Poisson::default(),
        )?;
        let mesh = add(&mut problem, mesh);
        problem.refine_uniformly(2)?;
        check_rim(problem.mesh(mesh), problem.store(), PI / 2.0, margin)?;
        assert!(problem.view(mesh).probe(&[0.5, -1e-7]).is_err());
    }

    // A polygon knows no circle, and refining it brings it no closer to one.
    let rim = (0..30).map(|k| f64::from(k) * TAU / 30.0).map(|angle| [angle.cos(), angle.sin()]);
    let points: Vec<_> = rim.chain([[0.5, 0.2]]).collect();
    let (fan, mut problem): (Vec<_>, _) = ((0..30).map(|k| [k, (k + 1) % 30, 30]).collect(), Problem::new());
    let mesh = Mesh::new(
        problem.store_mut(),
        &CoarseMesh::simplices(&points, &fan)?,
        QElement::<2, 3>,
        Poisson::default(),
    )?;
    let mesh = add(&mut problem, mesh);
    problem.refine_uniformly(2)?;
    check_rim(problem.mesh(mesh), problem.store(), TAU, 0.02)?;

    let mut store = Store::new();
    let circle = Circle::new(&mut store, [0.0; 2], 1.0);
    let ring =
        Mesh::on_curve(&mut store, circle, [0.0, TAU], 40, HermiteElement::IN_PLANE, Beam::new(1.0, 1.0))?;
    check_rim(&ring, &store, TAU, 1e-3)
}

#[test]
fn a_locator_finds_points_in_thin_slanted_cells() -> Outcome {
    let place =
        |along: f64, across: f64| [0.6 * along - 0.8e-3 * across + 40.0, 0.8 * along + 0.6e-3 * across];
    let points: Vec<_> = (0..=500)
        .flat_map(|j| (0..3).map(move |i| place(f64::from(i) / 2.0, f64::from(j) / 500.0)))
        .collect();
    let cells: Vec<_> = (0..1500).filter(|k| k % 3 < 2).map(|k| [k, k + 1, k + 4, k + 3]).collect();
    let (mut store, mut random) = (Store::new(), fastrand::Rng::with_seed(1));
    let mesh =
        Mesh::new(&mut store, &CoarseMesh::new(&points, &cells)?, QElement::<2, 3>, Poisson::default())?;
    mesh.interpolate(&mut store, 0, |x| x[0] * x[1])?;
    let locator = mesh.view(&store).locator();
    for _ in 0..300 {
        let x = place(random.f64(), f64::from(random.u8(..=10)) / 10.0);
        assert_near(locator.probe(&x)?.value(0), x[0] * x[1], 1e-8);
    }
    assert!(locator.probe(&place(0.3, 1.001)).is_err());
    Ok(())
}

#[test]
fn rounding_error_is_not_refined() -> Outcome {
    for (unit, level) in [(1.0, 0.0), (1e-4, 1e5), (1e3, 0.0)] {
        for fluid in [NavierStokes::taylor_hood(), NavierStokes::crouzeix_raviart()] {
            let mut problem = Problem::new();
            let water = fluid.with_density(0.0).with_viscosity(1e-3).with_body_force([0.0, -9810.0]);
            let tank = rectangle(&mut problem, [40, 40], [[0.0; 2], [unit; 2]], water)?;
            problem.dirichlet_vector(tank, Boundary::All, 0, |_, _| [0.0; 2])?;
            problem.fix_level(tank, 2, level)?;
            assert_eq!(problem.solve_adaptively(1)?.len(), 1, "{unit}");
        }
    }

    // A rigid rotation has no strain.
    let (mut problem, block) =
        unit_box::<2>(4, 2, Elasticity::new(StVenantKirchhoff::new(Moduli::from_young(1.0, 0.3)?)))?;
    let (sin, cos) = 0.05f64.sin_cos();
    problem.dirichlet_vector(block, "left", 0, move |x, _| [-sin * x[1], cos * x[1]])?;
    problem.set_newton(oomph_problem::Newton::default().with_relative_tolerance(1e-14));
    assert_eq!(problem.solve_adaptively(1)?.len(), 1);
    Ok(())
}

#[test]
fn an_exact_kink_between_materials_is_not_refined_and_a_true_error_beside_it_is() -> Outcome {
    let by_position = Coefficient::of_position(|x| if x[0] < 0.5 { 1.0 } else { 9.0 });
    for diffusivity in [Coefficient::from(1.0).with_region("copper", 9.0), by_position] {
        let (mut problem, mesh) = unit_box::<2>(4, 1, Heat::default().with_diffusivity(diffusivity))?;
        let store = problem.store().clone();
        problem.mesh_mut(mesh).name_region(&store, "copper", |x| x[0] > 0.5)?;
        problem.refine_where(mesh, |element| element.index() == 5)?;
        problem.dirichlet(mesh, ["left", "right"], |x, _| 10.0 * x[0])?;
        problem.solve()?;
        assert!(problem.estimate_errors(mesh)?.iter().all(|&error| error < 1e-12));
        problem.dirichlet(mesh, "top", |_, _| 0.0)?;
        problem.solve()?;
        assert!(problem.adapt()?.split > 8);
    }
    Ok(())
}

#[test]
fn an_unknown_name_lists_only_the_first_of_many_boundaries() -> Outcome {
    let mut grid = CoarseMesh::grid([1, 1], [1.0; 2])?;
    (0..20_000).for_each(|k| grid.add_boundary(&[&format!("edge {k}")], [[0, 1]]));
    let mesh = Mesh::new(&mut Store::new(), &grid, QElement::<2, 2>, Poisson::default())?;
    assert!(message(mesh.boundary_nodes("none")).ends_with("edge 15, 19984 more, and all"));
    Ok(())
}

#[test]
fn a_series_grows_in_place_and_goes_on_from_a_time() -> Outcome {
    let folder = scratch("series")?;
    let mut series = oomph_io::Pvd::create(folder.join("grown.pvd"))?;
    [(0.0, "a.vtu"), (0.5, "<b>.vtu"), (1.0, "lost.vtu")]
        .into_iter()
        .try_for_each(|(time, file)| series.add(time, file))?;
    oomph_io::Pvd::resume(folder.join("grown.pvd"), 0.5)?.add(0.75, "c.vtu")?;
    oomph_io::write_pvd(folder.join("whole.pvd"), [(0.0, "a.vtu"), (0.5, "<b>.vtu"), (0.75, "c.vtu")])?;
    assert_eq!(
        std::fs::read_to_string(folder.join("grown.pvd"))?,
        std::fs::read_to_string(folder.join("whole.pvd"))?
    );
    Ok(())
}
