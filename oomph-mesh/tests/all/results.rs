//! Reactions, and finding points.

use std::f64::consts::{PI, TAU};

use oomph_data::Store;
use oomph_element::{Coefficient, Element, HermiteElement, QElement};
use oomph_fixtures::*;
use oomph_geom::{Circle, SectorDomain};
use oomph_mesh::{CoarseMesh, Mesh};
use oomph_poisson::{Flux, Poisson};
use oomph_problem::Problem;
use oomph_solid::{Beam, DeadLoad, Elasticity, Moduli, StVenantKirchhoff};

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
fn an_unknown_name_lists_only_the_first_of_many_boundaries() -> Outcome {
    let mut grid = CoarseMesh::grid([1, 1], [1.0; 2])?;
    (0..20_000).for_each(|k| grid.add_boundary(&[&format!("edge {k}")], [[0, 1]]));
    let mesh = Mesh::new(&mut Store::new(), &grid, QElement::<2, 2>, Poisson::default())?;
    assert!(message(mesh.boundary_nodes("none")).ends_with("edge 15, 19984 more, and all"));
    Ok(())
}
