//! Generalised elements, shared values and the order of the unknowns.

use oomph_data::ValueId;
use oomph_element::{Equations, Field, Integrand, Point, Scalar};
use oomph_fixtures::*;
use oomph_mesh::Boundary;
use oomph_problem::Problem;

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

#[test]
fn renumbering_permutes_the_system_and_keeps_the_solution() -> Outcome {
    let (mut problem, mesh, _) = fish(2, NonlinearDiffusion)?;
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    refine_last(&mut problem, mesh, 2)?;
    let (unknowns, residuals) = (problem.unknowns()?, problem.residuals()?.to_vec());
    problem.set_renumbering(|_, unknowns| unknowns.reverse());
    assert!(problem.unknowns()?.iter().eq(unknowns.iter().rev()));
    assert!(problem.residuals()?.iter().eq(residuals.iter().rev()));
    assert!(jacobian_error(&mut problem, 1.0)? < 1e-8);
    problem.set_renumbering(|_, unknowns| unknowns[0] = unknowns[1]);
    assert_says(problem.solve(), "must only reorder");
    Ok(())
}
