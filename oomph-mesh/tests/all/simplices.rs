//! Triangles, tetrahedra and mixed meshes.

use oomph_element::{Equations, QElement};
use oomph_fixtures::*;
use oomph_mesh::{Algebraic, Boundary, CoarseMesh, Mesh};
use oomph_navier_stokes::NavierStokes;
use oomph_poisson::{Flux, Poisson};
use oomph_problem::{MeshId, Problem};

/// u = eˣ cos y is harmonic, and its flux is its gradient along the normal.
struct ExactFlux;

impl<const D: usize> Equations<D> for ExactFlux {
    fn integrand<S: oomph_element::Scalar>(
        &self,
        at: &oomph_element::Point<S, D>,
        out: &mut oomph_element::Integrand<S, D>,
    ) {
        let (x, normal) = (at.position(), at.normal());
        out.add_value(0, x[0].exp() * (x[1].sin() * normal[1] - x[1].cos() * normal[0]));
    }
}

fn assert_order<const D: usize>((mut problem, mesh): (Problem, MeshId), refinements: usize) -> Outcome {
    let exact = |x: &[f64]| x[0].exp() * x[1].cos();
    problem.dirichlet(mesh, "left", move |x, _| exact(x))?;
    problem.add_face_mesh::<D>(mesh, Boundary::All, ExactFlux)?;
    let mut errors = Vec::new();
    for times in [refinements, 1] {
        problem.refine_uniformly(times)?;
        problem.self_test()?;
        problem.solve()?;
        errors.push(problem.view(mesh).error_norms(0, |x| (exact(x), [0.0; 3]))?.l2);
    }
    assert_near((errors[0] / errors[1]).log2(), problem.mesh(mesh).shape().degree() as f64 + 1.0, 0.2);
    assert_near(problem.view(mesh).integrate_over(Boundary::All, |_| 1.0)?, 2.0 * D as f64, 1e-12);
    assert_near(problem.view(mesh).probe(&[0.37; D])?.value(0), exact(&[0.37; D]), 10.0 * errors[1]);
    Ok(())
}

#[test]
fn each_degree_converges_at_its_order_on_triangles_tetrahedra_and_mixed_meshes() -> Outcome {
    for degree in 1..=3 {
        assert_order::<2>(cube_of_simplices::<2>(degree, Poisson::default())?, 3)?;
        assert_order::<3>(cube_of_simplices::<3>(degree, Poisson::default())?, 4 - degree.min(2))?;
        assert_order::<2>(mixed(degree, Poisson::default())?, 1)?;
    }
    Ok(())
}

fn assert_couette_poiseuille_is_exact<const D: usize>((mut problem, mesh): (Problem, MeshId)) -> Outcome {
    problem.refine_uniformly(1)?;
    problem.dirichlet_vector::<D>(mesh, Boundary::All, 0, |x, _| {
        std::array::from_fn(|i| if i == 0 { x[1] * (3.0 - x[1]) } else { 0.0 })
    })?;
    problem.fix_level(mesh, D, 0.0)?;
    problem.refine_uniformly(1)?;
    problem.solve()?;
    let at = problem.view(mesh).probe(&[0.6; D])?;
    assert_near(at.value(0), 0.6 * 2.4, 1e-10);
    assert_near(at.gradient(D)[0], -2.0, 1e-8);
    Ok(())
}

#[test]
fn taylor_hood_is_exact_for_a_parallel_flow_and_crouzeix_raviart_is_refused() -> Outcome {
    assert_couette_poiseuille_is_exact::<2>(mixed(2, NavierStokes::taylor_hood())?)?;
    assert_couette_poiseuille_is_exact::<3>(cube_of_simplices(2, NavierStokes::<3>::taylor_hood())?)?;
    assert_says(mixed(2, NavierStokes::crouzeix_raviart()), "not stable on triangles");
    Ok(())
}

#[test]
fn a_mixed_mesh_moves_refines_and_gives_its_flux() -> Outcome {
    let (mut problem, mesh) = mixed(2, Poisson::new(-1.0))?;
    problem.refine_uniformly(1)?;
    let update = Algebraic::new(problem.mesh(mesh), problem.store(), |_, [x, y]| [x, y * (1.0 + x * x)])?;
    problem.mesh_mut(mesh).set_node_update(update);
    problem.update_nodes()?;
    problem.refine_uniformly(1)?;
    problem.dirichlet(mesh, "left", |_, _| 0.0)?;
    problem.add_face_mesh::<2>(mesh, "12", Flux::new(3.0))?;
    problem.solve()?;
    assert_near(problem.view(mesh).integrate_in("soft", |_| 1.0)?, 0.5 + 0.125 / 3.0, 1e-7);
    assert_near(problem.view(mesh).reaction("left", 0)?, -6.0 - 4.0 / 3.0, 1e-7);
    Ok(())
}

#[test]
fn a_triangle_does_not_fit_a_grid() -> Outcome {
    let mut problem = Problem::new();
    let grid = CoarseMesh::grid([1, 1], [1.0; 2])?;
    assert_says(
        Mesh::new(problem.store_mut(), &grid, oomph_element::TElement::<2, 2>, Poisson::default()),
        "does not fit",
    );
    assert!(Mesh::new(problem.store_mut(), &grid, QElement::<2, 2>, Poisson::default()).is_ok());
    Ok(())
}

fn assert_left_is_an_object<const D: usize>((mut problem, mesh): (Problem, MeshId)) -> Outcome {
    use oomph_geom::GeomObject;
    let store = problem.store().clone();
    problem.mesh_mut(mesh).set_boundary_coordinates(&store, "left", |x| [2.0 * x[1], x[D - 1]])?;
    let left = problem.view(mesh).boundary_object("left")?;
    problem.refine_uniformly(2)?;
    let x = left.position(problem.store().now(), [0.74, 0.81]);
    assert!(x[0].abs() + (x[1] - 0.37).abs() + (x[2] - 0.81 * (D - 2) as f64).abs() < 1e-12, "{x:?}");
    for (node, zeta) in problem.view(mesh).boundary_coordinates("left")? {
        assert_near(zeta[0], 2.0 * problem.store().node(node)?.position()[1], 1e-12);
    }
    Ok(())
}

#[test]
fn a_boundary_that_is_given_coordinates_is_a_geometric_object_through_refinement() -> Outcome {
    assert_left_is_an_object::<2>(mixed(1, Poisson::default())?)?;
    assert_left_is_an_object::<2>(cube_of_simplices::<2>(2, Poisson::default())?)?;
    assert_left_is_an_object::<3>(cube_of_simplices::<3>(2, Poisson::default())?)
}
