//! Fields whose level is open: data that do not balance, and pressures that nothing determines.

use std::f64::consts::PI;

use oomph_element::{Coupled, Equations, Field, Integrand, Point, QElement, Scalar};
use oomph_fixtures::*;
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_navier_stokes::NavierStokes;
use oomph_poisson::{Flux, Poisson};
use oomph_problem::{Problem, ProblemError, Solve};

type Profile = fn(f64) -> f64;

/// A closed channel with given profiles at both ends, in any units.
fn channel(
    fluid: NavierStokes<2>,
    [inflow, outflow]: [Profile; 2],
    unit: f64,
) -> Outcome<Result<Solve, ProblemError>> {
    let mut problem = Problem::new();
    let mesh = rectangle(&mut problem, [6, 5], [[0.0; 2], [2.0 * unit, unit]], fluid.with_density(unit))?;
    refine_last(&mut problem, mesh, 2)?;
    problem.dirichlet_vector(mesh, "left", 0, move |x, _| [inflow(x[1] / unit) / unit.powi(2), 0.0])?;
    problem.dirichlet_vector(mesh, "right", 0, move |x, _| [outflow(x[1] / unit) / unit.powi(2), 0.0])?;
    problem.dirichlet_vector(mesh, ["top", "bottom"], 0, |_, _| [0.0; 2])?;
    problem.fix_level(mesh, 2, 0.0)?;
    Ok(problem.solve())
}

#[test]
fn a_net_inflow_is_refused_and_what_interpolation_causes_is_not() -> Outcome {
    let parabola: Profile = |y| 6.0 * y * (1.0 - y);
    warnings();
    for (fluid, unit) in [(NavierStokes::taylor_hood(), 1e-6), (NavierStokes::crouzeix_raviart(), 1e4)] {
        let balanced: [Profile; 3] = [parabola, |y| 0.5 * PI * (PI * y).sin(), |_| 1.0];
        for inflow in balanced {
            channel(fluid.clone(), [inflow, parabola], unit)??;
        }
        let unbalanced: [Profile; 3] = [|_| 0.0, |y| 6.001 * y * (1.0 - y), |y| 1.58 * (PI * y).sin()];
        for inflow in unbalanced {
            let result = channel(fluid.clone(), [inflow, parabola], unit)?;
            assert!(matches!(result, Err(ProblemError::Unbalanced { .. })), "{result:?}");
        }
    }
    assert_eq!(warnings(), "");
    Ok(())
}

#[test]
fn a_source_must_match_its_flux_but_for_quadrature_and_geometry() -> Outcome {
    // A polygon for the unit disc, on which ∇²u = 4 + g balances ∂u/∂n = 2 if g has no mean.
    let solve = |flux: f64| -> Outcome<_> {
        let rim = (0..40).map(|k| f64::from(k) * PI / 20.0).map(|angle| [angle.cos(), angle.sin()]);
        let points: Vec<_> = rim.chain([[0.1, 0.2]]).collect();
        let fan: Vec<_> = (0..40).map(|k| [k, (k + 1) % 40, 40]).collect();
        let (mut problem, poisson) = (Problem::new(), Poisson::with_source(|x| 4.0 + (5.0 * x[0]).sin()));
        let mesh = Mesh::new(
            problem.store_mut(),
            &CoarseMesh::simplices(&points, &fan)?,
            QElement::<2, 3>,
            poisson,
        )?;
        let mesh = add(&mut problem, mesh);
        problem.refine_uniformly(2)?;
        problem.add_face_mesh::<2>(mesh, Boundary::All, Flux::new(flux))?;
        problem.fix_level(mesh, 0, 0.0)?;
        Ok(problem.solve())
    };
    solve(2.0)??;
    assert!(matches!(solve(2.1)?, Err(ProblemError::Unbalanced { .. })));

    let (mut problem, mesh) = unit_box::<2>(3, 1, Poisson::with_source(|x| x[0].powi(6) - 1.0 / 7.0))?;
    problem.fix_level(mesh, 0, 1.0)?;
    problem.solve()?;
    *problem.equations_mut(mesh)? = Poisson::with_source(|x| x[0].powi(6) - 0.14);
    assert_says(problem.solve(), "do not balance");
    Ok(())
}

#[test]
fn a_level_that_a_condition_already_sets_cannot_be_fixed_too() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(4, 2, Poisson::default())?;
    problem.dirichlet(mesh, "right", |_, _| 1.0)?;
    problem.fix_level(mesh, 0, 0.0)?;
    assert_says(problem.solve(), "leave out `fix_level`");
    Ok(())
}

struct Multiplier;

impl Equations<2> for Multiplier {
    fn fields(&self) -> Vec<Field> {
        vec![Field::scalar("multiplier")]
    }

    fn integrand<S: Scalar>(&self, _: &Point<S, 2>, _: &mut Integrand<S, 2>) {}
}

/// No flow through a wall, by that multiplier.
struct Impermeable;

impl Equations<2> for Impermeable {
    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        out.add_vector(0, at.normal() * at.value(3));
        out.add_value(3, at.vector(0).dot(at.normal()));
    }
}

#[test]
fn a_pressure_is_undetermined_also_behind_a_wall_that_a_multiplier_holds() -> Outcome {
    for (lid, unit) in [(0.0, 1.0), (1.0, 1e-5), (1.0, 1e3)] {
        let mut problem = Problem::new();
        let fluid = NavierStokes::taylor_hood().with_density(0.0).with_body_force([0.0, -9.81]);
        let tank = rectangle(
            &mut problem,
            [5, 4],
            [[0.0; 2], [unit; 2]],
            Coupled::new(fluid, Multiplier, Multiplier),
        )?;
        problem.dirichlet_vector(tank, "top", 0, move |_, _| [lid, 0.0])?;
        problem.dirichlet_vector(tank, ["left", "right"], 0, |_, _| [0.0; 2])?;
        problem.confine(tank, "bottom", 3)?;
        problem.add_face_mesh(tank, "bottom", Impermeable)?;
        // Where the velocity is held, the multiplier has nothing to do.
        problem.dirichlet_component(tank, ["left", "right"], 3, |_, _| 0.0)?;
        let result = problem.solve();
        assert!(matches!(result, Err(ProblemError::Singular(_))), "{result:?}");
        problem.fix_level(tank, 2, 0.0)?;
        problem.solve()?;
    }
    Ok(())
}
