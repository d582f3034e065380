//! Fields in a region, regions as meshes, meshes that share nodes, and groups of edges and points.

use oomph_data::{NodeLayout, Store};
use oomph_element::{Coefficient, Coupled, Equations, Integrand, Point, QElement, Scalar};
use oomph_fixtures::*;
use oomph_mesh::unstable::Reading;
use oomph_mesh::{Boundary, CoarseMesh, Mesh, Terms};
use oomph_navier_stokes::{NavierStokes, Traction};
use oomph_poisson::{Flux, Poisson};
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Constraint, Problem};
use oomph_transport::Heat;

/// The heat of friction, which reads the flow's gradient.
struct Friction;

impl Equations<2> for Friction {
    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        out.add_value(3, at.value(0) * at.gradient(3)[0] - at.gradient(0)[1].powi(2));
    }
}

/// The unit square, with `water` above y = 1/2 and `steel` below.
fn cooler() -> Outcome<CoarseMesh> {
    let mut coarse = CoarseMesh::grid([2, 2], [1.0; 2])?;
    coarse.add_region(&["steel"], [0, 1])?;
    coarse.add_region(&["water"], [2, 3])?;
    coarse.add_boundary(&["interface"], [[3, 4], [4, 5]]);
    Ok(coarse)
}

#[test]
fn a_flow_in_one_region_heats_both_however_they_are_refined() -> Outcome {
    let mut problem = Problem::new();
    let heat = Heat::new(0.0).with_diffusivity(Coefficient::from(1.0).with_region("steel", 4.0));
    let mut mesh = Mesh::new(
        problem.store_mut(),
        &cooler()?,
        QElement::<2, 3>,
        Coupled::new(NavierStokes::taylor_hood(), heat, Friction),
    )?;
    ["velocity", "pressure"].into_iter().try_for_each(|field| mesh.confine_field(field, "water"))?;
    // The interface drags the water with a stress of 2, and is seen from there unasked.
    mesh.add_face_mesh("interface", Traction::new([2.0, 0.0]))?;
    let mesh = add(&mut problem, mesh);
    problem.constrain(mesh, Constraint::periodic("left", "right"))?;
    problem.constrain(mesh, Constraint::dirichlet("top", "velocity", 0.0))?;
    problem.constrain(mesh, Constraint::slip("interface", "velocity"))?;
    problem.constrain(mesh, Constraint::dirichlet("bottom", "u", 0.0))?;
    problem.constrain(mesh, Constraint::mean("pressure", 3.0))?;
    let mut random = fastrand::Rng::with_seed(6);
    for round in 0..6 {
        let unknowns = problem.solve()?.unknowns;
        assert!(round > 0 || unknowns == 12 + 3 + 16, "{unknowns}");
        let view = problem.view(mesh);
        for (field, point, value) in [
            ("velocity", [0.3, 0.5], 1.0),
            ("pressure", [0.3, 0.5], 3.0),
            ("u", [0.7, 0.5], 0.25),
            ("u", [0.1, 1.0], 0.75),
        ] {
            assert_near(view.values_at(field, &point)?[0], value, 1e-9);
        }
        assert_near(view.integrate(|at| at.value(0))?, 0.25, 1e-9);
        assert!(problem.estimate_errors(mesh)?.iter().all(|&error| error < 1e-7));
        adapt_at_random(&mut problem, mesh, &mut random)?;
    }
    assert_says(problem.view(mesh).values_at("pressure", &[0.3, 0.2]), "outside the region");
    assert_says(
        problem.constrain(mesh, Constraint::dirichlet("bottom", "velocity", 0.0)),
        "exists only in `water`",
    );
    assert_near(jacobian_error(&mut problem, 0.1)?, 0.0, 1e-8);
    Ok(())
}

#[test]
fn a_region_is_a_mesh_of_its_own_with_its_share_of_the_groups() -> Outcome {
    let mut store = Store::new();
    let mesh = Mesh::new(&mut store, &cooler()?.region("water")?, QElement::<2, 2>, Poisson::default())?;
    assert!(
        mesh.boundary_names().eq(["left", "right", "top", "interface", "steel"])
            && mesh.region_names().eq(["water"])
    );
    assert_near(mesh.view(&store).integrate_over("steel", |at| at.normal()[1])?, -1.0, 1e-14);
    assert_near(mesh.view(&store).integrate_over("left", |at| at.position()[1])?, 0.375, 1e-14);
    assert_says(cooler()?.region("air"), "steel, water");
    Ok(())
}

#[test]
fn meshes_that_share_nodes_stay_joined_as_each_is_split_and_merged() -> Outcome {
    let mut problem = Problem::new();
    let layout = NodeLayout::new(2, 1)?;
    let nodes: Vec<_> = (0..15)
        .map(|k| problem.store_mut().add_node(layout, &[0.5 * f64::from(k / 3), 0.5 * f64::from(k % 3)]))
        .collect();
    let exact = |x: &[f64], _| x[0] * x[1] + x[1] * x[1];
    let mut meshes = Vec::new();
    // The second is turned half round.
    for order in [[0, 3, 6, 1, 4, 7, 2, 5, 8], [14, 11, 8, 13, 10, 7, 12, 9, 6]] {
        let mut mesh = Mesh::from_nodes(
            problem.store_mut(),
            &order.map(|k| nodes[k]),
            QElement::<2, 3>,
            Poisson::new(2.0),
        )?;
        mesh.name_boundary(problem.store(), "between", |x| x[0] == 1.0)?;
        meshes.push(add(&mut problem, mesh));
        problem.dirichlet(meshes[meshes.len() - 1], Boundary::All.except("between"), exact)?;
    }
    let mut random = fastrand::Rng::with_seed(8);
    for round in 0..10 {
        adapt_at_random(&mut problem, meshes[round % 2], &mut random)?;
        let x = [1.0, random.f64()];
        assert_near(value_at(&problem, meshes[0], &x)?, value_at(&problem, meshes[1], &x)?, 1e-12);
        problem.solve()?;
        assert_near(value_at(&problem, meshes[0], &x)?, exact(&x, 0.0), 1e-11);
    }
    Ok(())
}

#[test]
fn a_point_load_anywhere_gives_the_greens_function() -> Outcome {
    let (mut problem, mesh) = unit_box::<1>(2, 2, Poisson::default())?;
    let store = problem.store().clone();
    problem.mesh_mut(mesh).name_point(&store, "load", &[0.3])?;
    problem.add_terms(mesh, Terms::any_dimension(Flux::new(2.0)).on_boundary("load"))?;
    problem.dirichlet(mesh, "all", |_, _| 0.0)?;
    for _ in 0..3 {
        problem.solve()?;
        assert_near(value_at(&problem, mesh, &[0.5])?, 0.3, 1e-13);
        assert_near(problem.view(mesh).reaction("left", 0)?, -1.4, 1e-12);
        problem.refine_uniformly(1)?;
    }
    assert_says(problem.dirichlet(mesh, "load", |_, _| 0.0), "no node at the point `load`");
    Ok(())
}

#[test]
fn groups_of_edges_and_points_hold_values_and_carry_loads_through_refinement() -> Outcome {
    let points = [[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let mut tetrahedron = CoarseMesh::simplices(&points, &[[0, 1, 2, 3]])?;
    let mut bricks = CoarseMesh::grid([2, 1, 1], [2.0, 1.0, 1.0])?;
    tetrahedron.add_group(&["wire"], [[1, 0]]);
    bricks.add_group(&["wire"], [[0, 1], [2, 1]]);
    for (mut coarse, far) in [(tetrahedron, 3), (bricks, 11)] {
        coarse.add_group(&["pin"], [[far]]);
        let mut problem = Problem::new();
        let mesh = Mesh::new(problem.store_mut(), &coarse, QElement::<3, 4>, Poisson::default())?;
        let mesh = add(&mut problem, mesh);
        problem.add_face_mesh::<3>(mesh, "wire", Flux::new(Coefficient::of_position(|x| x[0].powi(2))))?;
        problem.dirichlet(mesh, "pin", |_, _| 1.0)?;
        problem.refine_uniformly(2)?;
        problem.solve()?;
        let force = Reading::SupportForce("pin".into(), 0, problem.supports(mesh, 0)?);
        assert_near(force.value(problem.view(mesh))?, -8.0 / 3.0, 1e-8);
        problem.dirichlet(mesh, "wire", |x, _| x[0].powi(3))?;
        assert_near(problem.view(mesh).integrate_over("wire", |at| at.value(0))?, 4.0, 1e-12);
    }
    let (mut problem, mesh) = from_file::<2>("wedge.msh", 1, Poisson::default())?;
    problem.dirichlet(mesh, "tip", |_, _| 5.0)?;
    problem.solve()?;
    assert_near(value_at(&problem, mesh, &[1.2, 0.5])?, 5.0, 1e-12);
    assert_says(
        problem.dirichlet(mesh, "centre", |_, _| 0.0),
        "not on the cells' corners and edges at (0.0, 0.0)",
    );
    Ok(())
}
