//! Modes and bifurcations where the geometry is unknown.

use std::f64::consts::{FRAC_PI_2, TAU};

use oomph_analysis::{Branch, Critical, Modes, Parameter};
use oomph_element::{FreeNodes, HermiteElement, QElement};
use oomph_fixtures::*;
use oomph_fsi::Interface;
use oomph_geom::{Circle, GeomObject, Parametric};
use oomph_mesh::{Algebraic, Boundary, CoarseMesh, Mesh, Spines};
use oomph_navier_stokes::{FreeSurface, NavierStokes};
use oomph_problem::Problem;
use oomph_solid::Beam;
use oomph_timestep::Bdf;

#[test]
fn a_ring_buckles_at_three_times_its_stiffness_over_the_cube_of_its_radius() -> Outcome {
    let (mut problem, radius, stiffness) = (Problem::new(), 2.0, 5.0);
    let store = problem.store_mut();
    let (circle, pressure) = (Circle::new(store, [0.0; 2], radius), store.add_parameter(0.0));
    let beam = Beam::new(3e4 * stiffness, stiffness).with_mass(1.0).with_pressure(pressure);
    let ring = Mesh::on_curve(store, circle, [0.0, FRAC_PI_2], 32, HermiteElement::IN_PLANE, beam)?;
    let ring = problem.add_mesh(ring);
    for (end, across) in [("start", 1), ("end", 0)] {
        problem.clamp_coordinate(ring, end, 0, across)?;
        problem.clamp_coordinate(ring, end, 1, 1 - across)?;
    }
    let mut branch = Branch::new(Parameter::of(&problem, pressure)?);
    let found = branch.find(&mut problem, Critical::Bifurcation, 3.0, |_, _| Ok(()))?;
    assert_near(found.parameter * radius.powi(3) / stiffness, 3.0, 1e-3);

    // The inextensible elastica has closed to half its radius at this pressure.
    branch.switch()?.follow(&mut problem, 3.49077 * stiffness / radius.powi(3), |_, _| Ok(()))?;
    let reach = |end: &str, axis: usize| -> Outcome<f64> {
        let node = problem.mesh(ring).boundary_nodes(end)?[0];
        Ok(problem.store().value(problem.store().node(node)?.coordinate_id(0, axis)?)?)
    };
    assert_near(reach("start", 0)?.min(reach("end", 1)?) / radius, 0.5, 1e-3);
    Ok(())
}

#[test]
fn a_ripple_on_a_viscous_layer_decays_at_its_eigenvalue() -> Outcome {
    let (mut problem, depth) = (Problem::new(), 0.5);
    let fluid = FreeNodes::new(NavierStokes::taylor_hood().with_density(0.0));
    let mut mesh =
        Mesh::new(problem.store_mut(), &CoarseMesh::grid([12, 12], [0.5, depth])?, QElement::<2, 3>, fluid)?;
    Spines::new("top", move |[x, _]| [[x, 0.0], [x, depth]]).attach(&mut mesh)?;
    mesh.add_face_mesh::<2>("top", FreeSurface::on_spines(1.0))?;
    let layer = problem.add_mesh(mesh);
    problem.dirichlet_component(layer, ["left", "right", "bottom"], 0, |_, _| 0.0)?;
    problem.dirichlet_component(layer, "bottom", 1, |_, _| 0.0)?;
    let modes = Modes::new(2).find(&mut problem)?;
    // A change of the depth neither grows nor decays.
    assert_near(modes[0].growth_rate(), 0.0, 1e-8);
    let kh = TAU * depth;
    let rate = 0.5 * TAU * (kh.sinh() * kh.cosh() - kh) / (kh.cosh().powi(2) + kh * kh);
    assert_near(-modes[1].growth_rate() / rate, 1.0, 2e-3);
    Ok(())
}

#[test]
fn a_collapsible_channel_steps_in_time_as_its_mode_says() -> Outcome {
    let mut problem = Problem::new();
    let store = problem.store_mut();
    let beam = Beam::new(1e5, 100.0).with_tension(2000.0).with_pressure(store.add_parameter(200.0));
    let line = Parametric::curve(|_, x| [x, 1.0]);
    let beam = Mesh::on_curve(store, line, [7.0, 2.0], 5, HermiteElement::IN_PLANE, beam)?;
    let wall = beam.view(store).as_object()?;
    let (grid, fluid) =
        (CoarseMesh::grid([12, 2], [12.0, 1.0])?, NavierStokes::taylor_hood().with_density(50.0));
    let (mut channel, followed) = (Mesh::new(store, &grid, QElement::<2, 3>, fluid)?, wall.clone());
    channel.set_node_update(Algebraic::new(&channel, store, move |at, [x, y]| {
        let above = if 2.0 < x && x < 7.0 { followed.position(at, [x, 0.0]) } else { [x, 1.0, 0.0] };
        [x + y * (above[0] - x), y * above[1]]
    })?);
    channel.name_boundary(store, "beam", |x| x[1] > 0.99 && x[0] > 1.99 && x[0] < 7.01)?;
    Interface::new(wall.clone()).attach(&mut channel, "beam")?;
    let (beam, channel) = (problem.add_mesh(beam), problem.add_mesh(channel));
    problem.clamp(beam, Boundary::All)?;
    problem.dirichlet_vector(channel, Boundary::All.except(["beam", "right"]), 0, |_, _| [0.0; 2])?;
    problem.dirichlet_component(channel, "right", 1, |_, _| 0.0)?;
    problem.dirichlet_component(channel, "left", 0, |x, _| 6.0 * x[1] * (1.0 - x[1]))?;
    problem.solve()?;
    let height = |problem: &Problem| wall.position(problem.store().now(), [4.5, 0.0])[1];
    let (steady, mode) = (height(&problem), Modes::new(1).find(&mut problem)?.remove(0));
    for (id, amplitude) in problem.unknowns()?.into_iter().zip(mode.amplitudes()) {
        let value = problem.store().value(id)?;
        problem.store_mut().set_value(id, value + 1e-5 * amplitude.re)?;
    }

    // Any three heights of a mode that are τ apart have h₂ = 2 e^(στ) cos(ωτ) h₁ - e^(2στ) h₀.
    let (gap, mut heights) = (0.7 / mode.growth_rate().hypot(mode.frequency()), Vec::new());
    problem.set_time_stepper(Bdf::new(2)?)?;
    for _ in 0..3 {
        (0..50).try_for_each(|_| problem.step(gap / 50.0).map(drop))?;
        heights.push(height(&problem) - steady);
    }
    let factor = (mode.growth_rate() * gap).exp();
    let expected = 2.0 * factor * (mode.frequency() * gap).cos() * heights[1] - factor * factor * heights[0];
    assert_near(heights[2], expected, 1e-3 * heights[0].abs().max(heights[1].abs()));
    Ok(())
}
