//! Meshes that users build, and what can be read from them.

use std::f64::consts::PI;

use oomph_data::{NodeLayout, Store};
use oomph_element::{Coefficient, Element, QElement, Quadrature};
use oomph_fixtures::*;
use oomph_geom::{Circle, Domain};
use oomph_mesh::{Boundary, CoarseMesh, Mesh, MeshError};
use oomph_poisson::{Flux, Poisson};
use oomph_problem::{Problem, ProblemError};

#[test]
fn a_users_domain_gives_the_potential_between_two_circles() -> Outcome {
    let (mut problem, mut domain) = (Problem::new(), Domain::new(2));
    let [[a, b, c], [d, e, f]] =
        [1.0, 2.0].map(|r| domain.curve(Circle::new(problem.store_mut(), [0.0; 2], r), [0.0, 0.5 * PI, PI]));
    domain
        .element([a, d, e, b])
        .element([b, e, f, c])
        .boundary("inner", [a, b, c])
        .boundary("outer", [d, e, f]);
    let mesh = Mesh::from_domain(problem.store_mut(), domain, QElement::<2, 4>, Poisson::default())?;
    let ring = add(&mut problem, mesh);
    problem.dirichlet(ring, "inner", |_, _| 0.0)?;
    problem.add_face_mesh::<2>(ring, "outer", Flux::new(0.5))?;
    problem.refine_uniformly(3)?;
    problem.solve()?;
    let view = problem.view(ring);
    assert_near(view.probe(&[-0.9, 1.2])?.value(0), 1.5f64.ln(), 1e-5);
    assert_near(view.probe(&[-0.9, 1.2])?.gradient(0)[0], -0.4, 1e-4);
    assert!(matches!(view.probe(&[0.1, 0.1]), Err(MeshError::Outside(_))));
    // The divergence theorem holds exactly for the mesh's own geometry.
    let outflow = view.integrate_over(Boundary::All, |at| at.position()[0] * at.normal()[0])?;
    assert_near(outflow, view.integrate(|_| 1.0)?, 1e-12);
    assert_near(outflow, 1.5 * PI, 1e-5);
    for face in view.faces("inner")? {
        let (normal, x) = (face.normal([0.0; 3]), face.element().probe(face.to_element([0.0; 3])).position());
        assert_near(normal[0] * x[0] + normal[1] * x[1], -1.0, 1e-4);
    }
    Ok(())
}

#[test]
fn meshes_that_share_nodes_solve_as_one() -> Outcome {
    let mut problem = Problem::new();
    let layout = NodeLayout::new(2, 1)?;
    let nodes: Vec<_> =
        (0..6).map(|k| problem.store_mut().add_node(layout, &[f64::from(k / 2), f64::from(k % 2)])).collect();
    let mut ids = Vec::new();
    for (first, source) in [(0, 0.0), (2, -2.0)] {
        let own = [0, 2, 1, 3].map(|k| nodes[first + k]);
        let mut mesh = Mesh::from_nodes(problem.store_mut(), &own, QElement::<2, 2>, Poisson::new(source))?;
        mesh.name_boundary(problem.store(), "end", |x| x[0] == first as f64)?;
        ids.push(add(&mut problem, mesh));
        problem.dirichlet(ids[ids.len() - 1], "end", |_, _| 0.0)?;
    }
    assert_eq!(problem.solve()?.unknowns, 2);
    assert_near(problem.view(ids[0]).probe(&[1.0, 0.5])?.value(0), 0.5, 1e-14);
    // A third that lies on top of the first could not follow it.
    let cover = Mesh::from_nodes(
        problem.store_mut(),
        &[0, 2, 1, 3].map(|k| nodes[k]),
        QElement::<2, 2>,
        Poisson::default(),
    )?;
    problem.add_mesh(cover);
    assert!(matches!(problem.refine_uniformly(1), Err(ProblemError::Mesh(MeshError::SharedNodes))));
    Ok(())
}

#[test]
fn a_line_in_the_plane_takes_the_same_equations() -> Outcome {
    let mut problem = Problem::new();
    let mut wire = CoarseMesh::new(&[[0.0, 0.0], [3.0, 4.0], [3.0, 5.0]], &[[0, 1], [1, 2]])?;
    wire.add_boundary(&["start"], [[0]]);
    let element = Element::<2>::embedding(QElement::<1, 3>.shape())?;
    let mesh = Mesh::new(problem.store_mut(), &wire, element, Poisson::new(-1.0))?;
    let mesh = add(&mut problem, mesh);
    problem.dirichlet(mesh, "start", |_, _| 0.0)?;
    problem.solve_adaptively(1)?;
    // With arc length s, u = 6s - s²/2.
    assert_near(problem.view(mesh).probe(&[3.0, 4.5])?.value(0), 17.875, 1e-12);
    Ok(())
}

#[test]
fn a_meshs_rule_can_be_replaced() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(1, 1, Poisson::default())?;
    let error = |problem: &Problem| {
        problem.view(mesh).integrate(|at| at.position()[0].powi(8)).map(|integral| 1.0 / 9.0 - integral)
    };
    assert!(error(&problem)? > 0.01);
    problem.mesh_mut(mesh).set_rule(Quadrature::gauss(2, 5)?)?;
    assert_near(error(&problem)?, 0.0, 1e-15);
    assert_says(problem.mesh_mut(mesh).set_rule(Quadrature::gauss(3, 2)?), "does not fit");
    Ok(())
}

#[test]
fn the_self_test_finds_duplicate_nodes_and_corners_that_are_turned_in() -> Outcome {
    let test = |points: &[[f64; 2]], cells: &[[usize; 4]]| -> Outcome {
        let mut store = Store::new();
        let mesh =
            Mesh::new(&mut store, &CoarseMesh::new(points, cells)?, QElement::<2, 2>, Poisson::default())?;
        Ok(mesh.view(&store).self_test()?)
    };
    let points =
        [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [2.0, 0.0], [2.0, 1.0], [1.0, 1.0], [0.45, 0.45]];
    test(&points, &[[0, 1, 2, 3], [1, 4, 5, 2]])?;
    assert_says(test(&points, &[[0, 1, 2, 3], [1, 4, 5, 6]]), "two different nodes are at (1.0, 1.0)");
    assert_says(test(&points, &[[0, 1, 7, 3]]), "inverted or flat near (0.45, 0.45)");
    Ok(())
}

#[test]
fn a_region_named_by_position_keeps_its_source_through_refinement() -> Outcome {
    let mut problem = Problem::new();
    let (grid, source) = (CoarseMesh::grid([2], [2.0])?, Coefficient::from(0.0).with_region("sink", 4.0));
    let mut mesh = Mesh::new(problem.store_mut(), &grid, QElement::<1, 3>, Poisson::new(source))?;
    assert_says(mesh.name_region(problem.store(), "sink", |x| x[0] > 2.0), "no element passes");
    mesh.name_region(problem.store(), "sink", |x| x[0] > 1.0)?;
    let mesh = add(&mut problem, mesh);
    problem.refine_uniformly(2)?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    problem.solve()?;
    for x in [0.4, 1.0, 1.7] {
        let exact = 2.0 * f64::max(x - 1.0, 0.0).powi(2) - x;
        assert_near(problem.view(mesh).probe(&[x])?.value(0), exact, 1e-12);
    }
    Ok(())
}

#[test]
fn clearing_the_conditions_of_one_mesh_leaves_its_pins_and_the_other_mesh() -> Outcome {
    let (mut problem, cleared) = unit_box::<1>(2, 2, Poisson::new(2.0))?;
    let grid = CoarseMesh::grid([2], [1.0])?;
    let kept = Mesh::new(problem.store_mut(), &grid, QElement::<1, 3>, Poisson::new(2.0))?;
    let kept = add(&mut problem, kept);
    for mesh in [cleared, kept] {
        problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    }
    problem.solve()?;
    let left = problem.store().node(problem.mesh(cleared).boundary_nodes("left")?[0])?.value_id(0)?;
    problem.store_mut().pin(left)?;
    problem.clear_dirichlet(cleared)?;
    problem.solve()?;
    // The solution is x² - 2x with a free right end, and x² - x with a held one.
    assert_near(problem.view(cleared).probe(&[0.5])?.value(0), -0.75, 1e-12);
    assert_near(problem.view(kept).probe(&[0.5])?.value(0), -0.25, 1e-12);
    Ok(())
}

#[test]
fn sorted_cells_are_near_their_successors_and_keep_their_regions() -> Outcome {
    let points: Vec<_> = (0..33 * 33).map(|k| [f64::from(k % 33), f64::from(k / 33)]).collect();
    let mut cells: Vec<_> = (0..32 * 32).map(|k| k + k / 32).map(|k| [k, k + 1, k + 34, k + 33]).collect();
    fastrand::Rng::with_seed(3).shuffle(&mut cells);
    let mut coarse = oomph_mesh::CoarseMesh::new(&points, &cells)?;
    coarse.add_region(&["west"], (0..cells.len()).filter(|&cell| cells[cell][0] % 33 < 5))?;
    coarse.sort_cells();
    let mut store = oomph_data::Store::new();
    let mesh = oomph_mesh::Mesh::new(
        &mut store,
        &coarse,
        oomph_element::QElement::<2, 2>,
        oomph_poisson::Poisson::new(0.0),
    )?;
    let centres: Vec<_> = mesh.view(&store).elements().map(|element| element.centre()).collect();
    let path: f64 =
        centres.windows(2).map(|pair| (pair[0][0] - pair[1][0]).hypot(pair[0][1] - pair[1][1])).sum();
    assert!(centres.len() == 1024 && path < 2.0 * 1024.0, "{path}");
    for element in mesh.view(&store).elements() {
        assert_eq!(element.region() == Some("west"), element.centre()[0] < 5.0);
    }
    Ok(())
}
