//! Free surfaces, on spines and on pseudo-solids.

use std::f64::consts::{FRAC_PI_2, PI};

use oomph_element::{Coefficient, Coupled, Equations, FreeNodes, Integrand, Point, QElement, Scalar};
use oomph_fixtures::*;
use oomph_geom::{Circle, Domain};
use oomph_mesh::{Boundary, CoarseMesh, Mesh, Spines};
use oomph_navier_stokes::{ContactAngle, FreeSurface, NavierStokes};
use oomph_problem::Problem;
use oomph_solid::PseudoSolid;
use oomph_timestep::Bdf;
use oomph_transport::Heat;

#[test]
fn a_free_surface_keeps_its_volume_and_moves_alike_on_spines_and_on_a_pseudo_solid() -> Outcome {
    let mut crests = Vec::new();
    for spines in [true, false] {
        let (fluid, tension) = (NavierStokes::<2>::crouzeix_raviart(), Coefficient::from(1.0));
        let (mut problem, mesh) = if spines {
            unit_box(4, 2, FreeNodes::new(fluid))
        } else {
            unit_box(4, 2, PseudoSolid::new(fluid).with_multiplier())
        }?;
        if spines {
            Spines::new("top", |[x, _]| [[x, 0.0], [x, 1.0]]).attach(problem.mesh_mut(mesh))?;
            problem.add_face_mesh::<2>(mesh, "top", FreeSurface::on_spines(tension))?;
        } else {
            problem.clamp(mesh, "bottom")?;
            problem.clamp_coordinate(mesh, Boundary::All, 0, 0)?;
            problem.confine(mesh, "top", 7)?;
            problem.add_face_mesh::<2>(mesh, "top", FreeSurface::on_pseudo_solid(tension))?;
        }
        refine_last(&mut problem, mesh, 1)?;
        problem.dirichlet_component(mesh, Boundary::All.except("top"), 0, |_, _| 0.0)?;
        problem.dirichlet_component(mesh, "bottom", 1, |_, _| 0.0)?;
        problem.set_time_stepper(Bdf::new(2)?)?;
        problem.set_initial_condition(mesh, 4, |xi, _| xi[1] * (1.0 + 0.2 * (PI * xi[0]).cos()))?;
        problem.start(0.1)?;
        let volume = problem.view(mesh).integrate(|_| 1.0)?;
        assert_quadratic(&problem.step(0.1)?.solve.residuals);
        (0..5).try_for_each(|_| problem.step(0.1).map(drop))?;

        assert_near(problem.view(mesh).integrate(|_| 1.0)?, volume, 1e-11);
        crests.push(problem.view(mesh).bounds()[1][1]);
        assert!(jacobian_error(&mut problem, 0.005)? < 1e-7);
    }
    assert!(crests[0] < 1.15);
    assert_near(crests[0], crests[1], 1e-3);
    Ok(())
}

/// A coupling with no terms.
struct Apart;

impl Equations<2> for Apart {
    fn integrand<S: Scalar>(&self, _: &Point<S, 2>, _: &mut Integrand<S, 2>) {}
}

fn crest_after_a_step(equations: impl Equations<2>, surface: FreeSurface, position: usize) -> Outcome<f64> {
    let (mut problem, mesh) = unit_box(2, 2, FreeNodes::new(equations))?;
    Spines::new("top", |[x, _]| [[x, 0.0], [x, 1.0]]).attach(problem.mesh_mut(mesh))?;
    problem.add_face_mesh::<2>(mesh, "top", surface)?;
    problem.dirichlet_component(mesh, Boundary::All.except("top"), 0, |_, _| 0.0)?;
    problem.dirichlet_component(mesh, "bottom", 1, |_, _| 0.0)?;
    problem.set_time_stepper(Bdf::new(1)?)?;
    problem.set_initial_condition(mesh, position + 1, |xi, _| xi[1] * (1.0 + 0.2 * (PI * xi[0]).cos()))?;
    problem.step(0.5)?;
    Ok(problem.view(mesh).bounds()[1][1])
}

#[test]
fn a_passive_field_before_the_position_does_not_change_a_free_surface() -> Outcome {
    let (fluid, surface) = (NavierStokes::<2>::taylor_hood, || FreeSurface::on_spines(1.0));
    let alone = crest_after_a_step(fluid(), surface(), 3)?;
    let heated = Coupled::new(fluid(), Heat::new(1.0), Apart);
    assert!(alone < 1.15);
    assert_near(crest_after_a_step(heated, surface().with_position_component(4), 4)?, alone, 1e-8);
    Ok(())
}

#[test]
fn a_drop_on_radial_spines_comes_to_rest_at_the_laplace_pressure() -> Outcome {
    let mut problem = Problem::new();
    let mut domain = Domain::new(2);
    let [[a, d], [b, c]] = [0.5, 2.0]
        .map(|radius| domain.curve(Circle::new(problem.store_mut(), [0.0; 2], radius), [0.0, FRAC_PI_2]));
    domain
        .element([a, b, c, d])
        .boundary("core", [a, d])
        .boundary("surface", [b, c])
        .boundary("bottom", [a, b])
        .boundary("left", [d, c]);
    let mut mesh = Mesh::from_domain(
        problem.store_mut(),
        domain,
        QElement::<2, 3>,
        FreeNodes::new(NavierStokes::taylor_hood()),
    )?;
    Spines::new("surface", |[x, y]| [0.5, 2.0].map(|radius| [x, y].map(|own| own * radius / x.hypot(y))))
        .attach(&mut mesh)?;
    mesh.add_face_mesh::<2>("surface", FreeSurface::on_spines(3.0))?;
    let drop = add(&mut problem, mesh);
    problem.refine_uniformly(3)?;
    problem.dirichlet_component(drop, ["core", "left"], 0, |_, _| 0.0)?;
    problem.dirichlet_component(drop, ["core", "bottom"], 1, |_, _| 0.0)?;
    problem.set_time_stepper(Bdf::new(1)?)?;
    problem.step(10.0)?;
    assert_near(problem.view(drop).probe(&[1.0, 1.0])?.value(2), 3.0 / 2.0, 1e-4);
    Ok(())
}

/// A liquid in a box of millimetres, whose `walls` it meets at 60°, once it is at rest. It keeps its volume.
fn meniscus<const D: usize>(cells: [usize; D], walls: &[&str]) -> Outcome<(Problem, oomph_problem::MeshId)> {
    let (mut problem, tension) = (Problem::new(), 0.07);
    let liquid = FreeNodes::new(NavierStokes::<D>::taylor_hood().with_density(0.0).with_viscosity(0.1));
    let (grid, element) = (CoarseMesh::grid(cells, [1e-3; D])?, oomph_element::Element::of_degree(2)?);
    let mut mesh = Mesh::new(problem.store_mut(), &grid, element, liquid)?;
    let at_height = |x: [f64; D], y: f64| std::array::from_fn(|axis| if axis == 1 { y } else { x[axis] });
    Spines::new("top", move |x| [at_height(x, 0.0), at_height(x, 1e-3)]).attach(&mut mesh)?;
    mesh.add_face_mesh::<D>("top", FreeSurface::on_spines(tension))?;
    for &wall in walls {
        mesh.add_face_mesh::<D>(wall, ContactAngle::new(tension, PI / 3.0)?.with_friction(50.0))?;
    }
    let mesh = problem.add_mesh(mesh);
    problem.dirichlet_vector(mesh, "bottom", 0, |_, _| [0.0; D])?;
    for (axis, sides) in [(0, ["left", "right"]), (2, ["back", "front"])].into_iter().take(D - 1) {
        problem.dirichlet_component(mesh, sides, axis, |_, _| 0.0)?;
    }
    problem.set_time_stepper(Bdf::new(1)?)?;
    (0..9).try_for_each(|k| problem.step(1e-3 * 2f64.powi(k)).map(drop))?;
    assert_near(problem.view(mesh).integrate(|_| 1e3f64.powi(D as i32))?, 1.0, 1e-10);
    Ok((problem, mesh))
}

#[test]
fn a_meniscus_has_the_pressure_of_its_contact_angle_in_two_and_three_dimensions() -> Outcome {
    // The pressure on the floor balances the pull of the walls: σ cos θ for each unit of their length.
    let (problem, mesh) = meniscus([4, 2], &["right"])?;
    assert_near(problem.view(mesh).probe(&[5e-4, 0.0])?.value(2), -35.0, 0.02);
    // The surface is an arc of radius 2 mm.
    let ends = problem.view(mesh).integrate_over("top", |at| at.normal()[0])?;
    assert_near(-ends, 2e-3 * (1.0 - (PI / 6.0).cos()), 1e-7);
    let (problem, mesh) = meniscus([2, 1, 2], &["right", "front"])?;
    assert_near(problem.view(mesh).probe(&[5e-4, 0.0, 5e-4])?.value(3), -70.0, 0.3);
    assert_says(ContactAngle::new(1.0, 60.0), "radians");
    Ok(())
}

#[test]
fn a_contact_angle_has_its_exact_jacobian() -> Outcome {
    let (mut problem, mesh) = unit_box(2, 2, PseudoSolid::new(NavierStokes::<2>::taylor_hood()))?;
    problem.add_face_mesh::<2>(mesh, "right", ContactAngle::new(2.0, 1.0)?.with_friction(3.0))?;
    assert!(jacobian_error(&mut problem, 0.02)? < 1e-8);
    Ok(())
}
