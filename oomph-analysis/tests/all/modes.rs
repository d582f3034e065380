//! Modes on fixed meshes, against closed forms.

use std::f64::consts::PI;

use oomph_analysis::Modes;
use oomph_element::{Equations, Integrand, Point, QElement, Scalar};
use oomph_fixtures::*;
use oomph_mesh::{CoarseMesh, Mesh};
use oomph_navier_stokes::NavierStokes;
use oomph_poisson::Poisson;
use oomph_problem::Problem;
use oomph_solid::{Elasticity, StVenantKirchhoff};
use oomph_transport::Heat;

/// ∂²u/∂t² + c ∂u/∂t = ∂²u/∂x²
struct DampedString(f64);

impl Equations<1> for DampedString {
    fn integrand<S: Scalar>(&self, at: &Point<S, 1>, out: &mut Integrand<S, 1>) {
        out.add_value(0, at.acceleration(0) + at.rate(0) * self.0);
        out.add_gradient(0, at.gradient(0));
    }
}

#[test]
fn repeated_modes_are_found_in_any_units_and_with_hanging_nodes() -> Outcome {
    for (side, diffusivity) in [(1.0, 1.0), (1e-6, 1e-9), (1e5, 1e-3)] {
        let mut problem = Problem::new();
        let (grid, heat) =
            (CoarseMesh::grid([8; 2], [side; 2])?, Heat::default().with_diffusivity(diffusivity));
        let mesh = Mesh::new(problem.store_mut(), &grid, QElement::<2, 4>, heat)?;
        let mesh = add(&mut problem, mesh);
        problem.dirichlet(mesh, "all", |_, _| 0.0)?;
        for _ in 0..2 {
            let modes = Modes::new(6).find(&mut problem)?;
            for (mode, squares) in modes.iter().zip([2.0, 5.0, 5.0, 8.0, 10.0, 10.0]) {
                assert_near(-mode.growth_rate() * (side / PI).powi(2) / (diffusivity * squares), 1.0, 1e-4);
                assert_eq!(mode.frequency(), 0.0);
            }
            let store = modes[0].fields(&mut problem, 0.0)?;
            assert_near(problem.mesh(mesh).view(&store).probe(&[0.25 * side; 2])?.value(0), 0.5, 1e-4);
            refine_last(&mut problem, mesh, 2)?;
        }
    }
    Ok(())
}

#[test]
fn a_free_body_has_its_rigid_motions_and_no_more() -> Outcome {
    let solid = Elasticity::<_, 2>::new(StVenantKirchhoff::new(moduli()?)).with_density(3.0);
    let modes = Modes::new(4).find(&mut unit_box(4, 2, solid)?.0)?;
    assert!(modes[..3].iter().all(|mode| mode.frequency().hypot(mode.growth_rate()) < 1e-6), "{modes:?}");
    assert!(modes[3].frequency() > 1.0);
    Ok(())
}

#[test]
fn damped_modes_are_found_near_a_complex_value() -> Outcome {
    let (mut problem, mesh) = unit_box(40, 3, DampedString(1.0))?;
    problem.dirichlet(mesh, "all", |_, _| 0.0)?;
    let modes = Modes::new(3).near(0.0, 5.2 * PI).find(&mut problem)?;
    for (mode, number) in modes.iter().zip([5.0, 6.0, 4.0]) {
        assert_near(mode.growth_rate(), -0.5, 1e-9);
        assert_near(mode.frequency(), ((number * PI).powi(2) - 0.25).sqrt(), 1e-5);
    }
    Ok(())
}

#[test]
fn a_flow_has_no_infinite_modes() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(12, 2, NavierStokes::taylor_hood())?;
    problem.dirichlet_vector(mesh, "all", 0, |_, _| [0.0; 2])?;
    problem.fix_level(mesh, 2, 0.0)?;
    // The least eigenvalue of Stokes flow in a square is the buckling load of a clamped plate, 52.3447.
    assert_near(Modes::new(3).find(&mut problem)?[0].growth_rate(), -52.3447, 0.05);

    // Eighteen velocities are free, and eight pressures constrain them.
    let (mut problem, mesh) = unit_box::<2>(2, 2, NavierStokes::taylor_hood())?;
    problem.dirichlet_vector(mesh, "all", 0, |_, _| [0.0; 2])?;
    problem.fix_level(mesh, 2, 0.0)?;
    assert_eq!(Modes::new(10).find(&mut problem)?.len(), 10);
    assert_says(Modes::new(11).find(&mut problem), "only 10 finite modes");
    assert_says(Modes::new(1).find(&mut unit_box::<2>(2, 2, Poisson::default())?.0), "no time derivative");
    Ok(())
}
