//! Shells, and the refinement of Hermite elements.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use oomph_element::{Coefficient, HermiteElement};
use oomph_fixtures::*;
use oomph_geom::{Circle, Cylinder, GeomObject, Parametric};
use oomph_mesh::{CoarseMesh, Limits, Mark, Mesh, Terms};
use oomph_poisson::Poisson;
use oomph_problem::{Constraint, MeshId, Problem};
use oomph_solid::{Beam, DeadLoad, DisplacementControl, EdgeMoment, Shell};
use oomph_timestep::GeneralisedAlpha;

fn shell_on(
    surface: impl GeomObject,
    spans: [[f64; 2]; 2],
    cells: [usize; 2],
    shell: Shell,
) -> Outcome<(Problem, MeshId)> {
    let mut problem = Problem::new();
    let mesh = Mesh::on_surface(problem.store_mut(), surface, spans, cells, HermiteElement::IN_SPACE, shell)?;
    let mesh = add(&mut problem, mesh);
    Ok((problem, mesh))
}

/// A twisted surface with skew coordinates, and one hanging corner.
fn twisted() -> Outcome<(Problem, MeshId)> {
    let surface = Parametric::surface(|_, [a, b]| [a + 0.3 * b, b, 0.4 * a * b + 0.2 * a * a]);
    let (mut problem, mesh) =
        shell_on(surface, [[0.0, 1.0]; 2], [2, 1], Shell::new(5.0, 0.3, 0.4)?.with_density(0.1))?;
    refine_last(&mut problem, mesh, 1)?;
    Ok((problem, mesh))
}

#[test]
fn a_rigid_motion_of_a_shell_has_no_energy() -> Outcome {
    let (mut problem, mesh) = twisted()?;
    let rotation = [[2.0, -1.0, 2.0], [2.0, 2.0, -1.0], [-1.0, 2.0, 2.0]];
    for (axis, row) in rotation.into_iter().enumerate() {
        problem.interpolate(mesh, axis, |x| 1.0 + (0..3).map(|k| row[k] * x[k]).sum::<f64>() / 3.0)?;
    }
    assert!(problem.residuals()?.iter().all(|force| force.abs() < 1e-8));
    Ok(())
}

#[test]
fn a_shell_has_its_exact_jacobian_with_every_load() -> Outcome {
    let (mut problem, mesh) = twisted()?;
    let load = problem.store_mut().add_value(0.2);
    problem.add_face_mesh(mesh, "right", EdgeMoment::new(load))?;
    problem.add_face_mesh(mesh, "top", DeadLoad::new([0.1, 0.2, 0.3]).with_factor(load))?;
    *problem.equations_mut(mesh)? = Shell::new(5.0, 0.3, 0.4)?.with_density(0.1).with_pressure(0.3);
    problem.clamp(mesh, "left")?;
    problem.set_time_stepper(GeneralisedAlpha::default())?;
    problem.start(0.1)?;
    assert!(jacobian_error(&mut problem, 0.01)? < 1e-8);
    Ok(())
}

#[test]
fn a_clamped_plate_of_a_micron_converges_at_any_tilt_and_adapts() -> Outcome {
    let (side, thickness) = (1e-6, 1e-8);
    let stiffness = 1.7e11 * thickness * thickness * thickness / (12.0 * 0.91);
    let surface = Parametric::surface(|_, [a, b]| [0.6 * a, b, 0.8 * a]);
    let plate = Shell::new(1.7e11, 0.3, thickness)?.with_pressure(100.0);
    let error = |problem: &Problem, mesh| -> Outcome<f64> {
        let centre = problem.view(mesh).probe(&[0.3 * side, 0.5 * side, 0.4 * side])?;
        let deflection = 0.6 * centre.value(2) - 0.8 * centre.value(0);
        // Timoshenko and Woinowsky-Krieger's case, with the digits of Taylor and Govindjee.
        Ok((deflection * stiffness / (100.0 * side.powi(4)) / 0.001_265_319 - 1.0).abs())
    };
    let (mut problem, mesh) = shell_on(surface, [[0.0, side]; 2], [4, 4], plate)?;
    problem.clamp(mesh, "all")?;
    problem.solve()?;
    assert_near(error(&problem, mesh)?, 0.0, 1e-3);
    problem.mesh_mut(mesh).set_limits(Limits::default().with_errors(0.0, 1e-3)?);
    problem.solve_adaptively(2)?;
    assert_near(error(&problem, mesh)?, 0.0, 1e-4);
    Ok(())
}

#[test]
fn a_clamped_cylinder_still_stretches_at_its_edge() -> Outcome {
    // With ν = 0, a pull along the axis is a uniform strain.
    let mut problem = Problem::new();
    let (tube, spans) = (Cylinder::new(problem.store_mut(), 2.0), [[0.0, 3.0], [0.0, TAU]]);
    let shell = Shell::new(100.0, 0.0, 0.1)?;
    let mesh =
        Mesh::on_surface(problem.store_mut(), tube, spans, [1, 5], HermiteElement::IN_SPACE, shell.clone())?;
    assert_eq!(mesh.nodes().len(), 10);
    let mesh = problem.add_mesh(mesh);
    problem.clamp(mesh, "left")?;
    problem.add_face_mesh(mesh, "right", DeadLoad::new([0.0, 0.0, 10.0 * 1.1 * 0.105]))?;
    problem.solve()?;
    assert_near(problem.view(mesh).probe(&[2.0, 0.0, 3.0])?.value(2), 3.3, 1e-8);
    let view = problem.view(mesh);
    let stress =
        view.integrate(|at| at.evaluate(|at| [shell.stress(at, 1.0)[2][2]])[0])? / view.integrate(|_| 1.0)?;
    assert_near(stress, 100.0 * 0.105 * 1.21, 1e-6);
    Ok(())
}

#[test]
fn a_plate_swings_at_its_frequency_through_refinement_and_restart() -> Outcome {
    // With D = 1 and unit mass, the first mode of the hinged unit square has ω = 2π².
    let set_up = || -> Outcome<(Problem, MeshId)> {
        let plate = Shell::new(12e6, 0.0, 0.01)?.with_density(100.0);
        let (mut problem, mesh) =
            shell_on(Parametric::surface(|_, [x, y]| [x, y, 0.0]), [[0.0, 0.5]; 2], [2, 2], plate)?;
        problem.constrain(mesh, Constraint::hinge(["left", "bottom"]))?;
        problem.constrain(mesh, Constraint::symmetry(["right", "top"]))?;
        problem.set_time_stepper(GeneralisedAlpha::default())?;
        problem.set_initial_condition(mesh, 2, |x, _| 1e-5 * (PI * x[0]).sin() * (PI * x[1]).sin())?;
        Ok((problem, mesh))
    };
    let ((mut problem, mesh), dt, file) = (set_up()?, 1.0 / (80.0 * PI), scratch("plate")?.join("saved"));
    (0..10).try_for_each(|_| problem.step(dt).map(drop))?;
    refine_last(&mut problem, mesh, 2)?;
    problem.save(&file)?;
    let (mut restored, twin) = set_up()?;
    restored.restore(&file)?;
    for own in [&mut problem, &mut restored] {
        (0..10).try_for_each(|_| own.step(dt).map(drop))?;
    }
    let [height, again] = [(&problem, mesh), (&restored, twin)]
        .map(|(own, mesh)| own.view(mesh).probe(&[0.5, 0.5, 0.0]).map(|own| own.value(2)));
    let height = height?;
    assert_near(height, 0.0, 2e-8);
    assert_eq!(height, again?);
    Ok(())
}

#[test]
fn a_displacement_decides_the_force_on_a_shell() -> Outcome {
    let plane = Parametric::surface(|_, [x, y]| [x, y, 0.0]);
    let (mut problem, mesh) = shell_on(plane, [[0.0, 2.0], [0.0, 1.0]], [2, 1], Shell::new(12e3, 0.0, 0.1)?)?;
    let (force, tip) = (problem.store_mut().add_value(0.0), problem.mesh(mesh).boundary_nodes("right")?[0]);
    problem.add_face_mesh(mesh, "right", DeadLoad::new([0.0, 0.0, 1.0]).with_factor(force))?;
    problem.clamp(mesh, "left")?;
    problem.add_element(DisplacementControl::new(
        force,
        problem.store().node(tip)?.coordinate_id(0, 2)?,
        1e-4,
    ));
    problem.solve()?;
    assert_near(problem.store().value(force)? / 1e-4, 3.0 / 8.0, 1e-5);
    Ok(())
}

#[test]
fn a_bad_shell_or_edge_is_named() -> Outcome {
    let shell = Shell::new(1.0, 0.3, 0.1)?;
    assert_says(Shell::new(1.0, 0.3, 0.0), "thickness");
    let cone = || Parametric::surface(|_, [r, angle]| [r * angle.cos(), r * angle.sin(), r]);
    assert_says(shell_on(cone(), [[0.0, 1.0]; 2], [2, 2], shell.clone()), "pole");
    assert_says(shell_on(cone(), [[1.0, 2.0], [0.0, TAU]], [2, 2], shell.clone()), "three elements");
    let (mut problem, mesh) = shell_on(cone(), [[1.0, 2.0], [0.0, 1.0]], [2, 2], shell)?;
    assert_says(problem.constrain(mesh, Constraint::symmetry("left")), "no line of symmetry");
    problem.constrain(mesh, Constraint::symmetry("top"))?;
    Ok(())
}

#[test]
fn hermite_elements_keep_a_cubic_through_random_splits_and_merges() -> Outcome {
    let exact = |x: &[f64]| x[0].powi(3) + x[0] * x[1] * x[1] - x[1];
    for seed in 0..4 {
        let (mut problem, mut random) = (Problem::new(), fastrand::Rng::with_seed(seed));
        let (grid, poisson) = (CoarseMesh::grid([2, 2], [2.0, 1.0])?, Poisson::with_source(|x| 8.0 * x[0]));
        let mesh = Mesh::new(problem.store_mut(), &grid, HermiteElement::<2>, poisson)?;
        let mesh = add(&mut problem, mesh);
        problem.dirichlet(mesh, "all", move |x, _| exact(x))?;
        let error = |problem: &Problem| {
            problem.view(mesh).integrate(|at| (at.value(0) - exact(&at.position())).abs())
        };
        for _ in 0..5 {
            problem.solve()?;
            assert!(error(&problem)? < 1e-9);
            let mark =
                |_| [Mark::Split, Mark::Keep, Mark::Merge, Mark::Merge, Mark::Merge][random.usize(..5)];
            let marks: Vec<_> = (0..problem.mesh(mesh).element_count()).map(mark).collect();
            problem.adapt_marked(mesh, &marks)?;
            assert!(error(&problem)? < 1e-9);
        }
        while !problem.adapt_marked(mesh, &vec![Mark::Merge; problem.mesh(mesh).element_count()])?.is_none() {
        }
        assert!(problem.mesh(mesh).nodes().len() == 9 && error(&problem)? < 1e-9);
    }
    Ok(())
}

#[test]
fn a_beam_adapts_to_its_load_and_new_nodes_go_on_its_curve() -> Outcome {
    let mut problem = Problem::new();
    let circle = Circle::new(problem.store_mut(), [0.0; 2], 1.0);
    let arch = Mesh::on_curve(
        problem.store_mut(),
        circle,
        [0.0, FRAC_PI_2],
        2,
        HermiteElement::IN_PLANE,
        Beam::new(1e4, 1.0),
    )?;
    let arch = add(&mut problem, arch);
    problem.store_mut().set_value(circle.radius(), 5.0)?;
    problem.refine_uniformly(1)?;
    problem.constrain(arch, Constraint::symmetry(["start", "end"]))?;
    // A narrow load at the top, of which this quarter has 1e-4.
    let bump =
        Coefficient::of_position(|x| -1e-4 * 100.0 / PI.sqrt() * 2.0 * (-(100.0 * x[0]).powi(2)).exp());
    problem.add_terms(arch, Terms::new(DeadLoad::new([0.0.into(), bump])))?;
    refine_last(&mut problem, arch, 6)?;
    problem.mesh_mut(arch).set_limits(Limits::default().with_errors(0.0, 1e-3)?.with_levels(0, 9)?);
    problem.solve_adaptively(4)?;
    assert_near(problem.view(arch).integrate(|_| 1.0)?, FRAC_PI_2, 1e-7);
    // Castigliano's deflection of a pinched ring.
    let expected = 2e-4 * (PI / 8.0 - 1.0 / PI);
    assert_near((1.0 - problem.view(arch).probe(&[0.0, 1.0])?.value(1)) / expected, 1.0, 2e-3);
    assert!(problem.mesh(arch).element_count() < 60);
    Ok(())
}
