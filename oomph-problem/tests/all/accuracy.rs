//! Newton's method judges the error of the solution, in problems whose residual hides it.

use std::f64::consts::PI;

use oomph_element::{Coefficient, Equations, Field, Integrand, Interpolation, Point, Scalar, Vector};
use oomph_fixtures::*;
use oomph_linalg::{Krylov, Multigrid};
use oomph_mesh::Boundary;
use oomph_poisson::Poisson;
use oomph_problem::{Newton, Problem, ProblemError};
use oomph_solid::{DeadLoad, Elasticity, Moduli, StVenantKirchhoff};
use oomph_timestep::Bdf;
use oomph_transport::{Heat, Robin};

/// ∇ · (κ (1 + u²)∇u) = 0, for which u + u³/3 solves the linear equation.
struct Conduction(Coefficient);

impl Equations<2> for Conduction {
    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        out.add_gradient(0, at.gradient(0) * ((at.value(0) * at.value(0) + 1.0) * at.sample(&self.0)));
    }
}

fn kirchhoff(u: f64) -> f64 {
    u + u.powi(3) / 3.0
}

/// The deflection of a steel cantilever under an end load, over that of beam theory.
fn cantilever(slenderness: f64) -> Outcome<f64> {
    let (young, depth, sag) = (2e11, 2.0 / slenderness, 1e-3);
    let mut problem = Problem::new();
    let steel = Elasticity::new(StVenantKirchhoff::new(Moduli::from_young(young, 0.0)?));
    let strip = rectangle(&mut problem, [300, 1], [[0.0; 2], [2.0, depth]], steel)?;
    problem.clamp(strip, "left")?;
    problem.add_face_mesh::<2>(strip, "right", DeadLoad::new([0.0, sag * young * depth * depth / 32.0]))?;

    problem.solve()?;
    Ok(problem.view(strip).probe(&[2.0, 0.0])?.value(1) / sag)
}

#[test]
fn a_slender_strip_bends_as_a_beam_or_is_refused() -> Outcome {
    for slenderness in [300.0, 2000.0, 4000.0] {
        assert_near(cantilever(slenderness)?, 1.0, 1e-4);
    }
    for slenderness in [8e3, 1.5e4, 3e4, 1e5, 1e6] {
        if let Ok(share) = cantilever(slenderness) {
            assert_near(share, 1.0, 2e-3);
        }
    }
    Ok(())
}

#[test]
fn a_penalty_or_a_jump_hides_no_other_equation() -> Outcome {
    for (iterative, line_search) in [(false, false), (false, true), (true, false)] {
        for (contrast, is_penalty) in [(1e11, true), (1e15, true), (1e10, false), (1e-10, false)] {
            let mut problem = Problem::new();
            let jump =
                Coefficient::of_position(move |x| if x[0] > 0.5 && !is_penalty { contrast } else { 1.0 });
            let mesh = rectangle(&mut problem, [32, 8], UNIT_SQUARE, Conduction(jump))?;
            problem.dirichlet(mesh, "left", |_, _| 0.0)?;
            if is_penalty {
                problem.add_face_mesh::<2>(mesh, "right", Robin::new(contrast, 2.0 * contrast))?;
            } else {
                problem.dirichlet(mesh, "right", |_, _| 2.0)?;
                problem.interpolate(mesh, 0, |x| 2.0 * x[0])?;
            }
            problem.set_newton(Newton::default().with_line_search(line_search));
            if iterative {
                problem.set_linear_solver(Krylov::gmres(Multigrid::default()));
            }
            problem.solve()?;
            // Halfway along the part that conducts least.
            let x = if is_penalty {
                0.5
            } else if contrast > 1.0 {
                0.25
            } else {
                0.75
            };
            assert_near(kirchhoff(value_at(&problem, mesh, &[x, 0.5])?), 0.5 * kirchhoff(2.0), 1e-7);
        }
    }
    Ok(())
}

#[test]
fn a_good_conductor_between_poor_ones_is_solved_or_reported() -> Outcome {
    for digits in 6..=32 {
        warnings();
        let island =
            Coefficient::of_position(
                move |x| if (x[0] - 0.375).abs() < 0.125 { 10f64.powi(digits) } else { 1.0 },
            );
        let (mut problem, mesh) = unit_box::<2>(8, 2, Heat::default().with_diffusivity(island))?;
        problem.dirichlet(mesh, ["left", "right"], |x, _| 3.0 * x[0])?;
        match problem.solve() {
            Ok(solve) => {
                assert_eq!(solve.factorisations, 1);
                let error = (value_at(&problem, mesh, &[0.4, 0.3])? - 1.0).abs();
                assert!(
                    error < 1e-5 || error < 1e-2 && warnings().contains("uncertain"),
                    "{digits}: {error}"
                );
            }
            refused => {
                assert!(digits > 10);
                assert_says(refused, "rounding leaves");
            }
        }
    }
    Ok(())
}

#[test]
fn a_linear_solve_reports_the_true_residual_from_any_start() -> Outcome {
    for start in [0.0, 1e9, 1e25] {
        let (mut problem, mesh) = unit_box::<2>(4, 2, Poisson::new(-2.0))?;
        problem.dirichlet(mesh, ["left", "right"], |_, _| 0.0)?;
        problem.interpolate(mesh, 0, |x| start * (7.0 * x[1]).cos())?;
        let solve = problem.solve()?;
        let residual = largest(problem.residuals()?.iter().copied());
        assert_eq!((solve.residuals.last(), solve.factorisations), (Some(&residual), 1));
        assert_near(value_at(&problem, mesh, &[0.5, 0.3])?, 0.25, 1e-10);
    }
    Ok(())
}

/// A conductivity that is huge where there is no gradient, as a regularised plastic's viscosity is.
struct Plastic;

impl Equations<1> for Plastic {
    fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
        let gradient = at.gradient(0);
        out.add_gradient(0, gradient * ((gradient.dot(gradient) * -1e6).exp() * 1e13 + 1.0));
        out.add_value(0, at.value(0) - 1.0);
    }
}

#[test]
fn factors_that_no_longer_describe_the_problem_do_not_end_the_solve() -> Outcome {
    let (mut problem, rod) = unit_box(8, 3, Plastic)?;
    problem.add_face_mesh::<1>(rod, "left", Robin::new(1e25, 0.0))?;
    problem.add_face_mesh::<1>(rod, "right", Robin::new(1e25, 1e25))?;
    problem.solve()?;
    assert_near(value_at(&problem, rod, &[0.5])?, 1.0 - 0.5f64.sinh() / 1f64.sinh(), 1e-7);
    Ok(())
}

#[test]
fn a_solution_decays_through_the_subnormal_numbers_with_any_solver() -> Outcome {
    for iterative in [false, true] {
        let (mut problem, mesh) = unit_box::<2>(3, 2, Heat::default())?;
        if iterative {
            problem.set_linear_solver(Krylov::cg(Multigrid::default()));
        }
        problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
        problem.set_time_stepper(Bdf::new(1)?)?;
        problem.set_initial_condition(mesh, 0, |x, _| (PI * x[0]).sin() * (PI * x[1]).sin())?;
        let mut totals = Vec::new();
        for _ in 0..120 {
            problem.step(100.0)?;
            totals.push(total(&problem, mesh)?);
        }
        assert_near(totals[79] / totals[80], totals[9] / totals[10], 1e-5);
        assert!(totals[119].abs() < 1e-290);
    }
    Ok(())
}

#[test]
fn an_error_prints_as_its_message() {
    let error: Box<dyn std::error::Error> = ProblemError::Invalid("no good".into()).into();
    assert_eq!(format!("{error:?}"), "no good");
}

/// Linear equations of a vector and a corner field, in which each part of each acts on each part of the other.
struct Tangle(Coefficient);

impl<const D: usize> Equations<D> for Tangle {
    fn fields(&self) -> Vec<Field> {
        vec![Field::vector("u", D), Field::scalar("p").with_interpolation(Interpolation::Corners)]
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let factor = at.sample(&self.0);
        for own in 0..=D {
            let next = (own + 1) % (D + 1);
            out.add_value(own, at.gradient(next)[0] * 0.7 + at.value(own) * factor + at.value(next));
            out.add_gradient(
                own,
                at.gradient(own) * factor
                    + Vector::from_fn(|axis| at.value(next) + at.gradient(next)[(axis + 1) % D] * 0.3),
            );
        }
    }
}

#[test]
fn linear_jacobians_on_simplices_are_exact_whether_or_not_their_slopes_are_uniform() -> Outcome {
    for factor in [Coefficient::from(2.5), Coefficient::of_position(|x| 1.0 + x[0].max(0.5))] {
        let (mut straight, _) = cube_of_simplices::<3>(2, Tangle(factor.clone()))?;
        straight.refine_uniformly(1)?;
        let (mut mixed, _) = from_file::<2>("plate-mixed.msh", 2, Tangle(factor.clone()))?;
        let (mut curved, _) = from_file::<3>("ball-tetrahedra.msh", 2, Tangle(factor))?;
        for problem in [&mut straight, &mut mixed, &mut curved] {
            let x: Vec<_> = (0..problem.unknown_count()?).map(|k| (k as f64).sin()).collect();
            for (id, &value) in problem.unknowns()?.into_iter().zip(&x) {
                problem.store_mut().set_value(id, value)?;
            }
            // The residual of linear equations with no source is their Jacobian times the unknowns.
            let (residuals, jacobian) = problem.assemble()?;
            for (row, residual) in jacobian.outer_iterator().zip(residuals) {
                let terms = || row.iter().map(|(column, entry)| entry * x[column]);
                assert_near(terms().sum(), *residual, 1e-12 * terms().map(f64::abs).sum::<f64>());
            }
        }
    }
    Ok(())
}
