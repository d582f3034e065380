//! Elasticity, Hermite elements and beams, against closed forms.

use std::f64::consts::{PI, TAU};

use oomph_element::{HermiteElement, Matrix, QElement, Scalar};
use oomph_fixtures::*;
use oomph_geom::{Circle, Line, SectorDomain};
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_poisson::Poisson;
use oomph_problem::{MeshId, Problem};
use oomph_solid::{Beam, DeadLoad, Elasticity, Material, NeoHookean, Pressure, StVenantKirchhoff};
use oomph_timestep::Newmark;

/// A user's law, which stiffens as it stretches.
struct Stiffening;

impl Material for Stiffening {
    fn stress<S: Scalar, const D: usize>(&self, strain: Matrix<S, D>) -> Matrix<S, D> {
        strain * strain.times(strain).trace().exp()
    }
}

fn assert_rotation_is_free_and_jacobian_exact<const D: usize>(material: impl Material) -> Outcome {
    let (mut problem, mesh) = unit_box(1, 4 - D, Elasticity::<_, D>::new(material).with_density(3.0))?;
    refine_last(&mut problem, mesh, 2)?;
    problem.interpolate(mesh, 0, |xi| 5.0 + 0.6 * xi[0] - 0.8 * xi[1])?;
    problem.interpolate(mesh, 1, |xi| 0.8 * xi[0] + 0.6 * xi[1])?;
    assert!(problem.residuals()?.iter().all(|force| force.abs() < 1e-13));

    let load = problem.store_mut().add_value(0.7);
    problem.add_face_mesh::<D>(mesh, "right", Pressure::new(load))?;
    problem.set_time_stepper(Newmark::default())?;
    problem.start(0.1)?;
    assert!(jacobian_error(&mut problem, 0.01)? < 1e-8);
    Ok(())
}

#[test]
fn a_rigid_rotation_gives_no_stress_and_each_law_has_its_exact_jacobian() -> Outcome {
    assert_rotation_is_free_and_jacobian_exact::<2>(StVenantKirchhoff::new(moduli()?))?;
    assert_rotation_is_free_and_jacobian_exact::<2>(Stiffening)?;
    assert_rotation_is_free_and_jacobian_exact::<3>(NeoHookean::new(moduli()?))
}

#[test]
fn a_follower_pressure_shrinks_a_refined_neo_hookean_disc_uniformly() -> Outcome {
    // With F = r I the Cauchy stress is (μ (r² - 1) + 2 λ ln r) / r², where μ = 2 and λ = 3.
    let (mut problem, radius) = (Problem::new(), 0.8f64);
    let domain = SectorDomain::new(Circle::new(problem.store_mut(), [0.0; 2], 1.0));
    let mesh = Mesh::from_domain(
        problem.store_mut(),
        domain,
        QElement::<2, 3>,
        Elasticity::new(NeoHookean::new(moduli()?)),
    )?;
    let disc = add(&mut problem, mesh);
    problem.add_face_mesh::<2>(
        disc,
        "wall",
        Pressure::new(-(2.0 * (radius * radius - 1.0) + 6.0 * radius.ln()) / radius.powi(2)),
    )?;
    problem.clamp_coordinate(disc, "left", 0, 0)?;
    assert_says(problem.solve(), "level of component 1 of `position`");
    problem.clamp_coordinate(disc, "bottom", 0, 1)?;
    for _ in 0..3 {
        problem.solve()?;
        assert!(problem.view(disc).error_norms(0, |xi| (radius * xi[0], [radius, 0.0, 0.0]))?.h1 < 1e-9);
        refine_last(&mut problem, disc, 1)?;
    }
    Ok(())
}

#[test]
fn a_solid_turned_inside_out_is_an_error() -> Outcome {
    let (mut problem, mesh) = unit_box(1, 1, Elasticity::<_, 2>::new(StVenantKirchhoff::new(moduli()?)))?;
    problem.dirichlet_vector(mesh, Boundary::All, 0, |xi, _| [-xi[0], xi[1]])?;
    assert_says(problem.solve(), "element 0 is inverted");
    Ok(())
}

#[test]
fn a_rod_vibrates_at_the_speed_of_its_pressure_waves() -> Outcome {
    // With λ + 2μ = 7 and a density of 7 the speed is 1, so a quarter wave has a period of 4.
    let (mut problem, mesh) =
        unit_box(4, 3, Elasticity::<_, 2>::new(StVenantKirchhoff::new(moduli()?)).with_density(7.0))?;
    problem.clamp(mesh, "left")?;
    problem.clamp_coordinate(mesh, ["bottom", "top"], 0, 1)?;
    problem.set_time_stepper(Newmark::default())?;
    problem.set_initial_condition(mesh, 0, |xi, t| {
        xi[0] + 1e-5 * (0.5 * PI * xi[0]).sin() * (0.5 * PI * t).sin()
    })?;
    (0..50).try_for_each(|_| problem.step(0.01).map(drop))?;
    assert_near((problem.view(mesh).probe(&[1.0, 0.5])?.value(0) - 1.0) / 1e-5, 0.5f64.sqrt(), 1e-4);
    Ok(())
}

fn hermite_error<const D: usize>(cells: usize) -> Outcome<f64> {
    let exact = |x: &[f64]| (x[0] + 2.0 * x[D - 1] * (D - 1) as f64).sin();
    let (mut problem, poisson) =
        (Problem::new(), Poisson::with_source(move |x| -(4.0 * D as f64 - 3.0) * exact(x)));
    let mesh = Mesh::new(
        problem.store_mut(),
        &CoarseMesh::grid([cells; D], [2.0; D])?,
        HermiteElement::<D>,
        poisson,
    )?;
    let mesh = add(&mut problem, mesh);
    problem.dirichlet(mesh, Boundary::All, move |x, _| exact(x))?;
    problem.solve()?;
    Ok(problem.view(mesh).error_norms(0, |x| (exact(x), [0.0; 3]))?.l2)
}

#[test]
fn hermite_elements_converge_at_order_four() -> Outcome {
    assert_near((hermite_error::<1>(16)? / hermite_error::<1>(32)?).log2(), 4.0, 0.1);
    assert_near((hermite_error::<2>(16)? / hermite_error::<2>(32)?).log2(), 4.0, 0.1);
    let uneven = CoarseMesh::new(&[[0.0], [1.0], [3.0]], &[[0, 1], [1, 2]])?;
    assert_says(
        Mesh::new(Problem::new().store_mut(), &uneven, HermiteElement::<1>, Poisson::default()),
        "differs from its neighbour",
    );
    Ok(())
}

fn cantilever(cells: usize, beam: Beam) -> Outcome<(Problem, MeshId)> {
    let mut problem = Problem::new();
    let line = Line::new(problem.store_mut(), [0.0, 0.0], [2.0, 0.0]);
    let mesh = Mesh::on_curve(problem.store_mut(), line, [0.0, 1.0], cells, HermiteElement::IN_PLANE, beam)?;
    let mesh = problem.add_mesh(mesh);
    problem.clamp_coordinate(mesh, "start", 1, 1)?;
    problem.dirichlet_vector(mesh, "start", 0, |_, _| [0.0; 2])?;
    Ok((problem, mesh))
}

#[test]
fn a_cantilever_bends_as_the_linear_theory_and_the_elastica_say() -> Outcome {
    let (mut problem, mesh) = cantilever(4, Beam::new(1e4, 3.0).with_pressure(1e-4))?;
    problem.solve()?;
    assert_near(problem.view(mesh).probe(&[2.0, 0.0])?.value(1) / (1e-4 * 16.0 / (8.0 * 3.0)), 1.0, 1e-6);

    // For an end load with P L² / EI = 1, the elastica's tip is at (0.94357, 0.30172) L.
    let (mut problem, mesh) = cantilever(16, Beam::new(1e6, 4.0))?;
    problem.add_face_mesh(mesh, "end", DeadLoad::new([0.0, 1.0]))?;
    problem.solve()?;
    let tip = problem.view(mesh).probe(&[2.0, 0.0])?;
    assert_near(tip.value(0) / 2.0, 0.94357, 1e-5);
    assert_near(tip.value(1) / 2.0, 0.30172, 1e-5);
    Ok(())
}

#[test]
fn a_cantilever_with_mass_vibrates_at_its_first_natural_frequency() -> Outcome {
    // β L is the first root of cos x cosh x = -1, and ω = β² √(EI / m).
    let root = 1.875_104_068_712_f64;
    let (beta, ratio) = (root / 2.0, (root.cosh() + root.cos()) / (root.sinh() + root.sin()));
    let mode = move |x: f64| x.cosh() - x.cos() - ratio * (x.sinh() - x.sin());
    let frequency = beta * beta * (3.0f64 / 0.75).sqrt();

    let (mut problem, mesh) = cantilever(8, Beam::new(1e4, 3.0).with_mass(0.75))?;
    problem.set_time_stepper(Newmark::default())?;
    problem.set_initial_condition(mesh, 1, move |xi, t| 1e-4 * mode(beta * xi[0]) * (frequency * t).sin())?;
    (0..100).try_for_each(|_| problem.step(0.005).map(drop))?;
    let tip = problem.view(mesh).probe(&[2.0, 0.0])?.value(1);
    assert_near(tip / (1e-4 * mode(root)), (0.5 * frequency).sin(), 1e-4);
    Ok(())
}

#[test]
fn a_closed_ring_turns_freely_and_has_its_exact_jacobian() -> Outcome {
    let mut problem = Problem::new();
    let (circle, load) =
        (Circle::new(problem.store_mut(), [0.0; 2], 1.0), problem.store_mut().add_value(0.0));
    let ring = Mesh::on_curve(
        problem.store_mut(),
        circle,
        [0.0, TAU],
        7,
        HermiteElement::IN_PLANE,
        Beam::new(9.0, 1.0).with_pressure(load),
    )?;
    assert_eq!(ring.nodes().len(), 7);
    let ring = problem.add_mesh(ring);
    problem.interpolate(ring, 0, |xi| 0.6 * xi[0] - 0.8 * xi[1])?;
    problem.interpolate(ring, 1, |xi| 0.8 * xi[0] + 0.6 * xi[1])?;
    assert!(problem.residuals()?.iter().all(|force| force.abs() < 1e-10));
    assert!(jacobian_error(&mut problem, 0.1)? < 1e-8);
    Ok(())
}
