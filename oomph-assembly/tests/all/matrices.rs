//! Assembly alone, with no problem and no solver.

use oomph_assembly::{Assembler, AssemblyError, Constraint, Matrix, MeshId, Model, Weighting};
use oomph_data::Clock;
use oomph_element::{Coefficient, Element, Equations, Integrand, Point, QElement, Scalar, Shape};
use oomph_fixtures::*;
use oomph_mesh::{CoarseMesh, Mark, Mesh, MeshError};
use oomph_refine::{Refineable, Z2};

/// 3 ∂²u/∂t² + 5 ∂u/∂t = 2 ∇²u
struct Telegraph;

impl<const D: usize> Equations<D> for Telegraph {
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_value(0, at.acceleration(0) * 3.0 + at.rate(0) * 5.0);
        out.add_gradient(0, at.gradient(0) * 2.0);
    }
}

/// ∫ c u v
struct Product(Coefficient);

impl<const D: usize> Equations<D> for Product {
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_value(0, at.value(0) * at.sample(&self.0));
    }
}

fn model_on<const D: usize>(coarse: &CoarseMesh, degree: usize) -> Outcome<(Model, MeshId)> {
    let mut model = Model::new();
    let mesh = Mesh::new(model.store_mut(), coarse, Element::<D>::of_degree(degree)?, Telegraph)?;
    let mesh = model.add_mesh(Refineable::new(mesh, Z2::default()));
    Ok((model, mesh))
}

fn values(assembler: &mut Assembler, model: &mut Model) -> Outcome<Vec<f64>> {
    Ok(assembler.unknowns(model)?.into_iter().map(|id| model.store().value(id)).collect::<Result<_, _>>()?)
}

fn square(matrix: &Matrix, x: &[f64]) -> f64 {
    matrix.iter().map(|(entry, (i, j))| entry * x[i as usize] * x[j as usize]).sum()
}

#[test]
fn linear_elements_give_the_matrices_of_the_textbook() -> Outcome {
    let mut assembler = Assembler::new();
    // One assembler may serve one model after another.
    for h in [0.25, 3e4] {
        let (mut model, line) = model_on::<1>(&CoarseMesh::grid([3], [3.0 * h])?, 1)?;
        model.constrain(line, Constraint::dirichlet("all", 0, 0.0))?;
        for [a, b, c] in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [-2.0, 0.3, 7.0]] {
            let (stiffness, mass) = (2.0 * a / h, (5.0 * b + 3.0 * c) * h / 6.0);
            let (own, other) = (2.0 * stiffness + 4.0 * mass, mass - stiffness);
            let exact = Matrix::new((2, 2), vec![0, 2, 4], vec![0, 1, 0, 1], vec![own, other, other, own]);
            assert!(
                matrix_error(assembler.assemble(&mut model, Weighting::Sum([a, b, c]))?.1, &exact) < 1e-14
            );
        }
        assert_says(assembler.assemble(&mut model, Weighting::Sum([f64::NAN; 3])), "must be finite");
    }
    Ok(())
}

#[test]
fn a_second_form_has_the_first_s_hanging_nodes_and_nothing_of_its_terms() -> Outcome {
    let (mut model, mesh) = model_on::<2>(&CoarseMesh::grid([2, 1], [2.0, 1.0])?, 2)?;
    let other = Mesh::new(model.store_mut(), &CoarseMesh::grid([2], [1.0])?, QElement::<1, 2>, Telegraph)?;
    let other = model.add_mesh(other);
    model.mesh_mut(mesh)?.add_face_mesh::<2>("top", Product(9.0.into()))?;
    model.constrain(mesh, Constraint::dirichlet("left", 0, 0.0))?;
    model.adapt(mesh, &[Mark::Split, Mark::Keep])?;
    model.interpolate(mesh, 0, |x| x[0] * x[1] * x[1])?;
    model.interpolate(other, 0, |x| x[0])?;
    let mut assembler = Assembler::new();
    let u = values(&mut assembler, &mut model)?;
    let mass = assembler.assemble(&mut model, Weighting::MASS)?.1.clone();
    assert_near(square(&mass, &u), 3.0 * (8.0 / 15.0 + 1.0 / 3.0), 1e-13);
    for (mesh, exact) in [(mesh, 8.0 / 15.0), (other, 1.0 / 3.0)] {
        let (residuals, product) = if mesh == other {
            assembler.assemble_form::<1>(&mut model, mesh, Product(1.0.into()), Weighting::STIFFNESS)?
        } else {
            assembler.assemble_form::<2>(&mut model, mesh, Product(1.0.into()), Weighting::STIFFNESS)?
        };
        assert_near(square(product, &u), exact, 1e-14);
        assert_near(residuals.iter().zip(&u).map(|(r, u)| r * u).sum(), exact, 1e-14);
        assert_eq!(product.indices(), mass.indices());
    }
    let flat = assembler.assemble_form::<3>(&mut model, mesh, Telegraph, Weighting::MASS);
    assert_says(flat, "the equations are in 3 dimensions");
    Ok(())
}

#[test]
fn a_second_form_sees_the_regions_of_each_block_of_a_mixed_mesh() -> Outcome {
    let points = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0, 3.0, 0.0];
    let mut coarse = CoarseMesh::curved(Shape::cube(2, 1)?, 2, &points, &[0, 1, 2, 3])?;
    coarse.add_triangles(&[1, 4, 3])?;
    coarse.add_region(&["tip"], [1])?;
    let (mut model, mesh) = model_on::<2>(&coarse, 3)?;
    model.adapt(mesh, &[Mark::Split; 2])?;
    let form = Product(Coefficient::from(2.0).with_region("tip", 10.0));
    let mut assembler = Assembler::new();
    let (_, product) = assembler.assemble_form::<2>(&mut model, mesh, form, Weighting::STIFFNESS)?;
    assert_near(product.data().iter().sum(), 12.0, 1e-12);
    Ok(())
}

#[test]
fn constraints_follow_the_clock_and_a_bad_one_changes_nothing() -> Outcome {
    let (mut model, line) = model_on::<1>(&CoarseMesh::grid([1], [1.0])?, 1)?;
    model.constrain(line, Constraint::dirichlet("left", 0, Coefficient::of_position_and_time(|_, t| t)))?;
    let unknown = model.constrain(line, Constraint::dirichlet("west", 0, 1.0));
    assert!(matches!(unknown, Err(AssemblyError::Mesh(MeshError::UnknownBoundary { .. }))));
    model.store_mut().set_clock(Clock::new(4.0, Vec::new()));
    let mut assembler = Assembler::new();
    assert_near(assembler.residuals(&mut model)?[0], -8.0, 1e-14);
    assert_says(assembler.subtract(&mut model, &[1.0, 2.0]), "1 finite numbers");
    model.clear_constraints(line)?;
    assert_eq!(assembler.unknowns(&mut model)?.len(), 2);
    Ok(())
}

#[test]
fn each_coarse_space_holds_the_constants() -> Outcome {
    let (mut model, mesh) = model_on::<2>(&CoarseMesh::grid([4, 4], [1.0; 2])?, 2)?;
    for _ in 0..3 {
        model.adapt(mesh, &vec![Mark::Split; model.mesh(mesh)?.element_count()])?;
    }
    let all = Assembler::new().prolongations(&mut model)?;
    assert_eq!(all.iter().map(Matrix::shape).collect::<Vec<_>>(), [(65 * 65, 33 * 33), (33 * 33, 17 * 17)]);
    for row in all.iter().flat_map(Matrix::outer_iterator) {
        assert_near(row.data().iter().sum(), 1.0, 1e-14);
    }
    Ok(())
}
