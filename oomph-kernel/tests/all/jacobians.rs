//! Jacobians against differences, for every interpolation and instruction set.

use oomph_data::ValueId;
use oomph_element::{
    Coefficient, Equations, Field, InstructionSet, Integrand, Interpolation, Point, Quadrature, Scalar,
};
use oomph_fixtures::*;
use oomph_problem::{MeshId, Problem};

/// Every kind of field, coupled through values and gradients.
struct Tangle(ValueId, Coefficient);

impl<const D: usize> Equations<D> for Tangle {
    fn fields(&self) -> Vec<Field> {
        let [p, q] = [("p", Interpolation::Corners), ("q", Interpolation::Internal(1))]
            .map(|(name, how)| Field::scalar(name).with_interpolation(how));
        vec![Field::vector("w", D), p, q, Field::shared("load", self.0)]
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let (w, strain, [p, q, load]) =
            (at.vector(0), at.vector_gradient(0), [0, 1, 2].map(|k| at.value(D + k)));
        out.add_vector(0, strain.dot(w) + at.normal() * load + at.position() * q.sin());
        out.add_vector_gradient(0, strain.transpose().times(strain).add_diagonal(p * at.sample(&self.1)));
        out.add_gradient(D, at.gradient(D) * load.exp() + w * at.element_size());
        out.add_value(D + 1, strain.trace() * q + at.gradient(D + 1).dot(w));
        out.add_value(D + 2, p * p - load);
    }
}

/// A mesh with hanging nodes and a face mesh, both with [`Tangle`].
fn tangled<const D: usize>(degree: usize) -> Outcome<(Problem, MeshId)> {
    let mut problem = Problem::new();
    let tangle = {
        let load = problem.store_mut().add_value(0.3);
        move || Tangle(load, Coefficient::of_position(|x| 1.0 + x[0]))
    };
    let grid = oomph_mesh::CoarseMesh::grid(
        std::array::from_fn::<_, D, _>(|axis| if axis == 0 { 2 } else { 1 }),
        [1.0; D],
    )?;
    let mesh = oomph_mesh::Mesh::new(
        problem.store_mut(),
        &grid,
        oomph_element::Element::<D>::of_degree(degree)?,
        tangle(),
    )?;
    let mesh = add(&mut problem, mesh);
    refine_last(&mut problem, mesh, 1)?;
    problem.add_face_mesh::<D>(mesh, "right", tangle())?;
    problem.dirichlet(mesh, "left", |_, _| 0.5)?;
    Ok((problem, mesh))
}

fn assert_tangle_is_exact<const D: usize>(degree: usize) -> Outcome {
    let (mut problem, mesh) = tangled::<D>(degree)?;
    for isa in InstructionSet::available() {
        problem.mesh_mut(mesh).set_instruction_set(isa);
        let error = jacobian_error(&mut problem, 0.5)?;
        assert!(error < 1e-8, "{D}D, degree {degree}, {}: {error}", isa.name());
    }
    Ok(())
}

#[test]
fn jacobians_agree_with_differences_for_every_interpolation_and_instruction_set() -> Outcome {
    assert_tangle_is_exact::<1>(3)?;
    (1..=3).try_for_each(assert_tangle_is_exact::<2>)?;
    assert_tangle_is_exact::<3>(1)
}

#[test]
fn every_instruction_set_gives_the_same_system() -> Outcome {
    let (mut problem, mesh) = pipe(2, NonlinearDiffusion)?;
    problem.interpolate(mesh, 0, |x| x[0] * x[1] - x[2])?;
    let mut systems = Vec::new();
    for isa in InstructionSet::available() {
        problem.mesh_mut(mesh).set_instruction_set(isa);
        systems.push(problem.assemble().map(|(residuals, jacobian)| [residuals, jacobian.data()].concat())?);
    }
    systems
        .iter()
        .for_each(|system| system.iter().zip(&systems[0]).for_each(|(a, b)| assert_near(*a, *b, 1e-13)));
    Ok(())
}

/// The Gauss points in reverse order are no product rule, so they take the path with full tables.
fn assert_the_order_of_points_is_immaterial<const D: usize>(
    (mut problem, mesh): (Problem, MeshId),
) -> Outcome {
    let mut random = fastrand::Rng::with_seed(11);
    for id in problem.unknowns()? {
        problem.store_mut().set_value(id, random.f64())?;
    }
    let rule = problem.mesh(mesh).rule().clone();
    let mut points: Vec<([f64; D], f64)> =
        rule.iter().map(|(s, weight)| (std::array::from_fn(|k| s[k]), weight)).collect();
    points.reverse();
    let mut system = |rule, isa| -> Outcome<Vec<f64>> {
        problem.mesh_mut(mesh).set_rule(rule)?;
        problem.mesh_mut(mesh).set_instruction_set(isa);
        Ok(problem.assemble().map(|(residuals, jacobian)| [residuals, jacobian.data()].concat())?)
    };
    let expected = system(Quadrature::new(&points)?, InstructionSet::default())?;
    let rounding = 1e-13 * oomph_fixtures::largest(expected.iter().copied());
    for isa in InstructionSet::available() {
        system(rule.clone(), isa)?.iter().zip(&expected).for_each(|(a, b)| assert_near(*a, *b, rounding));
    }
    Ok(())
}

#[test]
fn sums_along_one_axis_at_a_time_agree_with_full_tables() -> Outcome {
    for degree in [2, 3] {
        assert_the_order_of_points_is_immaterial::<2>(tangled::<2>(degree)?)?;
        assert_the_order_of_points_is_immaterial::<3>(tangled::<3>(degree)?)?;
        assert_the_order_of_points_is_immaterial::<3>(pipe(degree, oomph_poisson::Poisson::new(-1.0))?)?;
    }
    Ok(())
}
