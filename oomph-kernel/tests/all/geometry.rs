//! Derivatives in unknown geometry, and of what stabilised methods read.

use oomph_data::ValueId;
use oomph_element::{
    Coefficient, Element, Equations, Field, FreeNodes, Integrand, Point, QElement, Scalar, Vector,
};
use oomph_fixtures::*;
use oomph_geom::{Ellipse, SectorDomain};
use oomph_mesh::{Algebraic, Boundary, CoarseMesh, Mesh};
use oomph_problem::Problem;
use oomph_timestep::Bdf;

/// Reads everything that depends on the geometry.
struct Sensitive(ValueId, Coefficient);

impl<const D: usize> Equations<D> for Sensitive {
    fn fields(&self) -> Vec<Field> {
        vec![Field::scalar("u"), Field::shared("size", self.0)]
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_gradient(0, at.gradient(0) * at.element_size() + at.normal() * at.value(0));
        out.add_value(0, at.rate(0) + at.sample(&self.1) * at.position()[0]);
        out.add_value(1, at.gradient(0).dot(at.normal() + at.position()));
    }
}

fn assert_geometry_is_exact<const D: usize>(
    mut problem: Problem,
    size: ValueId,
    build: impl FnOnce(&mut Problem, Sensitive) -> Outcome<Mesh>,
) -> Outcome {
    let equations = || Sensitive(size, Coefficient::of_position(|x| (x[0] + 2.0 * x[1]).sin()));
    problem.store_mut().unpin(size)?;
    let mesh = build(&mut problem, equations())?;
    let mesh = add(&mut problem, mesh);
    refine_last(&mut problem, mesh, 2)?;
    problem.add_face_mesh::<D>(mesh, Boundary::All, equations())?;
    problem.dirichlet(mesh, "bottom", |x, _| x[0] * x[0])?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.start(0.5)?;
    let error = jacobian_error(&mut problem, 0.2)?;
    assert!(error < 1e-8, "{D}D: {error}");
    Ok(())
}

#[test]
fn the_jacobian_has_the_derivatives_in_unknown_geometry_through_hanging_nodes() -> Outcome {
    let mut problem = Problem::new();
    let wall = Ellipse::new(problem.store_mut(), [0.0; 2], [1.3, 0.8]);
    assert_geometry_is_exact::<2>(problem, wall.semi_axes()[0], |problem, equations| {
        Ok(Mesh::from_domain(problem.store_mut(), SectorDomain::new(wall), QElement::<2, 3>, equations)?)
    })?;

    let mut problem = Problem::new();
    let twist = problem.store_mut().add_value(0.2);
    assert_geometry_is_exact::<3>(problem, twist, |problem, equations| {
        let mut mesh = Mesh::new(
            problem.store_mut(),
            &CoarseMesh::grid([1; 3], [1.0; 3])?,
            QElement::<3, 2>,
            equations,
        )?;
        mesh.set_node_update(Algebraic::new(&mesh, problem.store(), move |at, [x, y, z]| {
            let (sin, cos) = (at.value(twist) * z).sin_cos();
            [cos * x - sin * y, sin * x + cos * y, z + sin * x]
        })?);
        Ok(mesh)
    })
}

/// Nonsense that reads everything which a stabilised method may.
struct Everything(Coefficient);

impl<const D: usize> Equations<D> for Everything {
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let direction = Vector::from_fn(|axis| at.value(0) * (axis as f64 + 0.5) + 1.0);
        let factor = (at.laplacian(0) * 0.05).sin() * at.element_length(direction);
        out.add_value(0, factor + at.sample_gradient(&self.0).dot(direction));
        out.add_gradient(0, direction * factor);
    }
}

#[test]
fn laplacians_and_lengths_have_exact_derivatives_on_fixed_and_moving_meshes() -> Outcome {
    let equations = || Everything(Coefficient::of_position(|x| 0.01 * x[0] * x[0] * x[1]));
    assert!(jacobian_error(&mut pipe(2, equations())?.0, 1.0)? < 1e-7);
    let points = [[0.0, 0.0], [1.0, 0.1], [1.2, 1.0], [0.1, 0.9]];
    for coarse in
        [CoarseMesh::new(&points, &[[0, 1, 2, 3]])?, CoarseMesh::simplices(&points, &[[0, 1, 2], [0, 2, 3]])?]
    {
        let mut problem = Problem::new();
        let mesh = Mesh::new(
            problem.store_mut(),
            &coarse,
            Element::<2>::of_degree(3)?,
            FreeNodes::new(equations()),
        )?;
        let mesh = problem.add_mesh(mesh);
        problem.interpolate(mesh, 0, |x| x[0] * x[0] + x[0] * x[1])?;
        assert!(jacobian_error(&mut problem, 0.03)? < 1e-6);
    }
    Ok(())
}
