//! Equations and elements that a user defines.

use oomph_data::ValueId;
use oomph_element::{
    Coefficient, Equations, Field, GeneralisedElement, InstructionSet, Integrand, Interpolation,
};
use oomph_element::{LocalState, Point, Quadrature, Scalar};
use oomph_mesh::Boundary;
use oomph_problem::{MeshId, Problem};

use crate::fixtures::*;

/// ∇·((1 + u²)∇u) + 10 = 0
pub struct NonlinearDiffusion;

impl<const D: usize> Equations<D> for NonlinearDiffusion {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let u = at.value(0);
        out.add_gradient(0, at.gradient(0) * (u * u + 1.0));
        out.add_value(0, S::from(-10.0));
    }
}

#[test]
fn newton_converges_quadratically_for_a_users_equation_on_an_adapted_mesh() -> Outcome {
    let (mut problem, mesh, _) = fish(2, NonlinearDiffusion)?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    assert_eq!(problem.solve_adaptively(4)?.len(), 5);
    assert!(problem.store().slots().has_hanging());
    problem.interpolate(mesh, 0, |_| 0.0)?;
    assert_quadratic(&problem.solve()?.residuals);
    assert_eq!(problem.solve()?.iterations(), 0);

    // u + u³/3 solves the linear problem with the same source.
    let (mut linear, other, _) = fish(3, oomph_poisson::Poisson::new(-10.0))?;
    linear.dirichlet(other, Boundary::All, |_, _| 0.0)?;
    linear.solve_adaptively(5)?;
    problem.refine_uniformly(1)?;
    problem.solve()?;
    let u = problem.view(mesh).probe(&[0.5, 0.2])?.value(0);
    assert_near(u + u.powi(3) / 3.0, linear.view(other).probe(&[0.5, 0.2])?.value(0), 2e-3);
    Ok(())
}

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
    let rounding = 1e-13 * expected.iter().fold(0.0, |size, x| x.abs().max(size));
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

/// Adds `terms` of the values to their residuals, and gives no Jacobian.
pub struct Algebraic<const N: usize>(pub [ValueId; N], pub fn([f64; N]) -> [f64; N]);

impl<const N: usize> GeneralisedElement for Algebraic<N> {
    fn external(&self) -> Vec<ValueId> {
        self.0.to_vec()
    }

    fn add_residuals(&self, state: &LocalState, residuals: &mut [f64]) {
        let terms = self.1(std::array::from_fn(|k| state.values()[k]));
        residuals.iter_mut().zip(terms).for_each(|(residual, term)| *residual += term);
    }
}

#[test]
fn generalised_elements_that_give_only_residuals_add_up_to_an_algebraic_system() -> Outcome {
    let mut problem = Problem::new();
    let [x, y] = [5.0, 1.0].map(|start| problem.store_mut().add_value(start));
    let radius = problem.store_mut().add_parameter(5.0);
    problem.add_element(Algebraic([x, y], |[x, y]| [x * x + y * y, x * y - 12.0]));
    problem.add_element(Algebraic([x, radius], |[_, radius]| [-radius * radius, 0.0]));
    assert_quadratic(&problem.solve()?.residuals);
    assert_near(problem.store().value(x)?, 4.0, 1e-9);
    assert_near(problem.store().value(y)?, 3.0, 1e-9);
    assert_eq!([x, y, radius].map(|id| problem.store().equation(id)), [Ok(Some(0)), Ok(Some(1)), Ok(None)]);
    Ok(())
}

/// ∇²u = f + λ with ∫u = 0, which needs no Dirichlet condition.
struct ZeroMean(ValueId);

impl Equations<1> for ZeroMean {
    fn fields(&self) -> Vec<Field> {
        vec![Field::scalar("u"), Field::shared("multiplier", self.0)]
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
        out.add_gradient(0, at.gradient(0));
        out.add_value(0, at.value(1) + at.position()[0]);
        out.add_value(1, at.value(0));
    }
}

#[test]
fn a_shared_multiplier_constrains_the_mean_through_a_row_of_any_length() -> Outcome {
    let mut problem = Problem::new();
    let multiplier = problem.store_mut().add_value(0.0);
    let grid = oomph_mesh::CoarseMesh::grid([22_000], [1.0])?;
    let mesh = oomph_mesh::Mesh::new(
        problem.store_mut(),
        &grid,
        oomph_element::QElement::<1, 4>,
        ZeroMean(multiplier),
    )?;
    let mesh = problem.add_mesh(mesh);
    assert!(problem.solve()?.unknowns > 1 << 16);
    assert_near(problem.store().value(multiplier)?, -0.5, 1e-6);
    assert_near(problem.view(mesh).probe(&[0.0])?.value(0), 1.0 / 24.0, 1e-6);
    Ok(())
}
