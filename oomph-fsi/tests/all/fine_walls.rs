//! Walls that are finer than the fluid, and ringing in time.

use oomph_element::{HermiteElement, QElement};
use oomph_fixtures::*;
use oomph_fsi::Interface;
use oomph_geom::{GeomObject, Parametric};
use oomph_mesh::{Boundary, CoarseMesh, Mesh, MeshObject};
use oomph_navier_stokes::{NavierStokes, Traction};
use oomph_problem::{Constraint, MeshId, Problem};
use oomph_solid::{Beam, PseudoSolid, Shell};
use oomph_timestep::{GeneralisedAlpha, Newmark};

/// Two elements of fluid, with a pressure at their left, under a taut string of so many `cells`.
fn under_a_string(cells: usize, pressure: f64) -> Outcome<(Problem, MeshId, MeshObject)> {
    let (mut problem, line) = (Problem::new(), Parametric::curve(|_, x| [x, 1.0]));
    let (store, beam) = (problem.store_mut(), Beam::new(1e3, 0.0).with_tension(1.0).with_mass(1.0));
    let string = Mesh::on_curve(store, line, [0.0, 1.0], cells, HermiteElement::IN_PLANE, beam)?;
    let (wall, fluid) = (string.view(store).as_object()?, PseudoSolid::new(NavierStokes::taylor_hood()));
    let mut channel = Mesh::new(store, &CoarseMesh::grid([2, 1], [1.0; 2])?, QElement::<2, 3>, fluid)?;
    Interface::new(wall.clone()).attach(&mut channel, "top")?;
    channel.add_face_mesh("left", Traction::<2>::pressure(pressure))?;
    let [string, channel] = [string, channel].map(|mesh| problem.add_mesh(mesh));
    problem.constrain(string, Constraint::hinge("all"))?;
    problem.clamp(channel, Boundary::All.except("top"))?;
    problem.dirichlet_vector(channel, ["bottom", "right"], 0, |_, _| [0.0; 2])?;
    Ok((problem, channel, wall))
}

#[test]
fn a_fine_string_bulges_into_a_parabola_between_the_nodes_of_the_fluid() -> Outcome {
    let (mut problem, _, wall) = under_a_string(16, 1e-5)?;
    problem.solve()?;
    for x in [0.07, 0.125, 0.4, 0.625] {
        let height = wall.position(problem.store().now(), [x, 0.0])[1] - 1.0;
        assert_near(height / 1e-5, 0.5 * x * (1.0 - x), 1e-5);
    }
    problem.set_time_stepper(GeneralisedAlpha::default())?;
    problem.step(0.1)?;
    assert!(jacobian_error(&mut problem, 0.001)? < 1e-7);
    Ok(())
}

#[test]
fn a_fine_plate_over_tetrahedra_bends_as_under_a_uniform_pressure() -> Outcome {
    let mut deflections = Vec::new();
    for is_wet in [false, true] {
        let fluid = PseudoSolid::new(NavierStokes::<3>::taylor_hood());
        let (mut problem, cube) = cube_of_simplices::<3>(2, fluid)?;
        let (plane, shell) = (Parametric::surface(|_, [x, y]| [x, y, 1.0]), Shell::new(1e4, 0.3, 0.1)?);
        let shell = shell.with_pressure(if is_wet { 0.0 } else { 1e-4 });
        let plate = Mesh::on_surface(
            problem.store_mut(),
            plane,
            [[0.0, 1.0]; 2],
            [4, 4],
            HermiteElement::IN_SPACE,
            shell,
        )?;
        let (wall, store) = (plate.view(problem.store()).as_object()?, problem.store().clone());
        let plate = problem.add_mesh(plate);
        problem.constrain(plate, Constraint::hinge("all"))?;
        problem.mesh_mut(cube).name_boundary(&store, "lid", |x| x[2] > 0.99)?;
        problem.add_face_mesh(cube, Boundary::All.except("lid"), Traction::<3>::pressure(1e-4))?;
        problem.clamp(cube, if is_wet { Boundary::All.except("lid") } else { Boundary::All })?;
        if is_wet {
            Interface::new(wall.clone()).attach(problem.mesh_mut(cube), "lid")?;
        } else {
            problem.dirichlet_vector(cube, "lid", 0, |_, _| [0.0; 3])?;
        }
        problem.solve()?;
        deflections.push(wall.position(problem.store().now(), [0.3, 0.6])[2] - 1.0);
    }
    assert_near(deflections[1] / deflections[0], 1.0, 1e-3);
    Ok(())
}

#[test]
fn the_velocity_of_a_mesh_rings_under_newmark_and_not_under_generalised_alpha() -> Outcome {
    let mut ringing = Vec::new();
    for is_damped in [false, true] {
        let (mut problem, channel, _) = under_a_string(2, 0.01)?;
        if is_damped {
            problem.set_time_stepper(GeneralisedAlpha::new(0.5)?)?;
        } else {
            problem.set_time_stepper(Newmark::default())?;
        }
        // A mesh that starts a little out of place jumps there in the first step.
        problem.interpolate(channel, 4, |xi| xi[1] + 1e-3 * xi[1] * (1.0 - xi[1]) * xi[0] * (1.0 - xi[0]))?;
        let mut speeds = Vec::new();
        for _ in 0..40 {
            problem.step(0.05)?;
            speeds.push(problem.view(channel).integrate(|at| at.nodal_rate(4))?);
        }
        ringing.push(
            (speeds[39] - 4.0 * speeds[38] + 6.0 * speeds[37] - 4.0 * speeds[36] + speeds[35]).abs() / 16.0,
        );
    }
    assert!(ringing[0] > 1e-4 && ringing[1] < 1e-4 * ringing[0], "{ringing:?}");
    Ok(())
}
