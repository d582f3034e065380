//! Periodic sides, and the user's own linear constraints.

use std::f64::consts::{FRAC_PI_3, PI, TAU};

use oomph_element::{Coefficient, HermiteElement};
use oomph_fixtures::*;
use oomph_linalg::{Krylov, Multigrid};
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_poisson::{Flux, Poisson};
use oomph_problem::{Constraint, Problem};
use oomph_solid::{Elasticity, StVenantKirchhoff};
use oomph_timestep::Bdf;
use oomph_transport::AdvectionDiffusion;

const SIDES: [[&str; 2]; 3] = [["left", "right"], ["bottom", "top"], ["back", "front"]];

fn jumps_nowhere<const D: usize>(degree: usize, directions: usize, random: &mut fastrand::Rng) -> Outcome {
    let (mut problem, mesh) = unit_box::<D>(1 + random.usize(..2), degree, Screened::vector_and_corners(D))?;
    SIDES[..directions].iter().try_for_each(|&[a, b]| problem.constrain(mesh, Constraint::periodic(a, b)))?;
    // Where a wall meets the seam, its nodes on the finer side follow the other.
    problem.dirichlet(mesh, Boundary::All, |x, _| x.iter().map(|x| (TAU * x).cos()).sum())?;
    for _ in 0..7 {
        adapt_at_random(&mut problem, mesh, random)?;
        let locator = problem.view(mesh).locator();
        for axis in (0..40).map(|k| k % directions) {
            let mut x =
                [0; D].map(|_| if random.f64() < 0.3 { f64::from(random.bool()) } else { random.f64() });
            let [here, there] = [0.0, 1.0].map(|end| {
                x[axis] = end;
                locator.probe(&x)
            });
            let (here, there) = (here?, there?);
            (0..=D).for_each(|k| assert_near(here.value(k), there.value(k), 1e-11));
        }
    }
    Ok(())
}

#[test]
fn no_field_jumps_however_the_two_sides_are_split_and_merged() -> Outcome {
    let mut random = fastrand::Rng::with_seed(16);
    for degree in 1..=3 {
        jumps_nowhere::<1>(degree, 1, &mut random)?;
        (1..=2).try_for_each(|directions| jumps_nowhere::<2>(degree, directions, &mut random))?;
        (1..=3).try_for_each(|directions| jumps_nowhere::<3>(degree, directions, &mut random))?;
    }
    Ok(())
}

#[test]
fn vectors_turn_with_a_rotation_from_any_file_or_from_a_map() -> Outcome {
    let (mut random, (sin, cos)) = (fastrand::Rng::with_seed(2), FRAC_PI_3.sin_cos());
    let turn = move |[x, y]: [f64; 2]| [cos * x - sin * y, sin * x + cos * y];
    let cases = [
        ("wedge.msh", Constraint::periodic("end", "start")),
        ("wedge-binary.msh", Constraint::periodic_as_meshed()),
        ("wedge-v2-binary.msh", Constraint::periodic_as_meshed()),
        ("wedge.msh", Constraint::periodic_by("start", "end", turn)),
    ];
    for (file, constraint) in cases {
        let (mut problem, mesh) = from_file::<2>(file, 2, Screened::vector_and_corners(2))?;
        problem.constrain(mesh, constraint)?;
        assert_near(problem.view(mesh).integrate_over("all", |_| 1.0)?, PI, 1e-4);
        for _ in 0..6 {
            adapt_at_random(&mut problem, mesh, &mut random)?;
            let x = [1.0 + random.f64(), 0.0];
            let (here, there) = (problem.view(mesh).probe(&x)?, problem.view(mesh).probe(&turn(x))?);
            let [u, v] = turn([here.value(0), here.value(1)]);
            [u, v, here.value(2)]
                .iter()
                .enumerate()
                .for_each(|(k, &value)| assert_near(there.value(k), value, 1e-6));
        }
    }
    Ok(())
}

#[test]
fn triangles_and_tetrahedra_are_periodic_too() -> Outcome {
    let (mut problem, mesh) = cube_of_simplices::<3>(3, Screened::vector_and_corners(3))?;
    let store = problem.store().clone();
    problem.mesh_mut(mesh).name_boundary(&store, "right", |x| x[0] == 1.0)?;
    problem.constrain(mesh, Constraint::periodic("left", "right"))?;
    problem.refine_uniformly(2)?;
    let mut random = fastrand::Rng::with_seed(3);
    scramble(&mut problem, &mut random)?;
    for _ in 0..20 {
        let (y, z, view) = (random.f64(), random.f64(), problem.view(mesh));
        let (here, there) = (view.probe(&[0.0, y, z])?, view.probe(&[1.0, y, z])?);
        (0..4).for_each(|k| assert_near(here.value(k), there.value(k), 1e-11));
    }
    Ok(())
}

#[test]
fn a_periodic_problem_stays_linear_and_symmetric_and_multigrid_keeps_its_pace() -> Outcome {
    let exact = |x: &[f64]| (TAU * x[0] + 1.0).sin() * (TAU * x[1] + 2.0).cos();
    let mut errors = Vec::new();
    for levels in [3, 4] {
        let (mut problem, mesh) =
            unit_box::<2>(3, 2, Poisson::with_source(move |x| -2.0 * TAU * TAU * exact(x)))?;
        SIDES[..2].iter().try_for_each(|&[a, b]| problem.constrain(mesh, Constraint::periodic(a, b)))?;
        problem.constrain(mesh, Constraint::mean("u", 0.0))?;
        problem.refine_where(mesh, |element| element.index() == 0)?;
        problem.refine_uniformly(levels)?;
        problem.set_linear_solver(Krylov::cg(Multigrid::default()));
        let solve = problem.solve()?;
        assert!(solve.assemblies == 1 && solve.linear_iterations < Some(45), "{solve:?}");
        errors.push(problem.view(mesh).integrate(|at| (at.value(0) - exact(&at.position())).powi(2))?.sqrt());
    }
    assert_near((errors[0] / errors[1]).log2(), 3.0, 0.1);
    Ok(())
}

#[test]
fn a_pulse_crosses_the_seam_of_an_adapting_mesh_and_a_restart_goes_on_bit_for_bit() -> Outcome {
    let pulse = |x: &[f64], t: f64| (8.0 * ((TAU * (x[0] - 0.8 - t)).cos() - 1.0)).exp();
    let build = || -> Outcome<_> {
        let (mut problem, mesh) =
            unit_box::<1>(8, 2, AdvectionDiffusion::new([1.0], 0.0).with_diffusivity(1e-6))?;
        problem.constrain(mesh, Constraint::periodic("left", "right"))?;
        problem.set_time_stepper(Bdf::new(2)?)?;
        problem.set_initial_condition(mesh, 0, pulse)?;
        problem.set_step_adaptations(3);
        Ok((problem, mesh))
    };
    let ((mut whole, mesh), (mut resumed, _), path) = (build()?, build()?, scratch("seam")?.join("state"));
    (0..200).try_for_each(|_| whole.step(0.001).map(drop))?;
    whole.save(&path)?;
    resumed.restore(&path)?;
    for problem in [&mut whole, &mut resumed] {
        (0..200).try_for_each(|_| problem.step(0.001).map(drop))?;
    }
    assert!(mesh_state(&whole) == mesh_state(&resumed));
    assert_near(value_at(&whole, mesh, &[0.15])?, pulse(&[0.15], 0.4), 5e-3);
    Ok(())
}

#[test]
fn a_solid_is_periodic_in_its_displacement() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(2, 2, Elasticity::new(StVenantKirchhoff::new(moduli()?)))?;
    problem.constrain(mesh, Constraint::periodic("left", "right"))?;
    refine_last(&mut problem, mesh, 2)?;
    problem.clamp(mesh, "bottom")?;
    problem.dirichlet_vector(mesh, "top", 0, |x, _| [x[0] + 0.3, 1.0])?;
    problem.solve()?;
    assert_near(value_at(&problem, mesh, &[1.0, 0.4])?, 1.12, 1e-10);
    Ok(())
}

#[test]
fn sides_that_do_not_match_and_conditions_that_conflict_say_where() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(2, 1, Poisson::default())?;
    let mut refuse = |part: &str, constraint| {
        assert_refused(&mut problem, part, |problem| problem.constrain(mesh, constraint))
    };
    refuse(
        "the face at (0.0, 0.75) has no partner",
        Constraint::periodic_by("left", "right", |[x, y]| [x + 1.0, y + 0.5]),
    );
    refuse("has no partner", Constraint::periodic("left", "top"));
    refuse("2 and 4 faces", Constraint::periodic("left", ["right", "top"]));
    refuse(
        "a translation or a rotation",
        Constraint::periodic_by("left", "right", |[x, y]| [x + 1.0, 2.0 * y]),
    );
    refuse("no periodic faces", Constraint::periodic_as_meshed());
    problem.constrain(mesh, Constraint::periodic("left", "right"))?;
    assert_refused(&mut problem, "`u` at (1.0, 1.0) conflict", |problem| {
        problem.dirichlet(mesh, "top", |x, _| x[0])
    });
    assert_refused(&mut problem, "`u` at (0.5, 0.0) conflict", |problem| {
        problem.constrain(
            mesh,
            Constraint::linear(|view, relations| {
                let own = view.elements().next().map_or(Ok(Vec::new()), |element| element.values(0))?;
                relations.add([(own[0], 1.0), (own[1], -1.0)], 0.0);
                relations.add([(own[1], 1.0), (own[0], -1.0)], 1.0);
                Ok(())
            }),
        )
    });
    Ok(())
}

#[test]
fn a_floating_electrode_takes_its_whole_current_at_one_potential_on_any_mesh() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(2, 2, Poisson::default())?;
    problem.dirichlet(mesh, "left", |_, _| 1.0)?;
    problem.add_face_mesh::<2>(mesh, "right", Flux::new(Coefficient::of_position(|x| 6.0 * x[1])))?;
    problem.constrain(mesh, Constraint::uniform("right", "u"))?;
    for _ in 0..3 {
        assert!(problem.solve()?.solver.contains("Cholesky"));
        assert_near(value_at(&problem, mesh, &[1.0, 0.93])?, 4.0, 1e-12);
        refine_last(&mut problem, mesh, 1)?;
    }
    Ok(())
}

#[test]
fn hermite_elements_are_periodic_in_their_slopes_too() -> Outcome {
    let mut problem = Problem::new();
    let mesh = Mesh::new(
        problem.store_mut(),
        &CoarseMesh::grid([3, 2], [1.0; 2])?,
        HermiteElement::<2>,
        Poisson::default(),
    )?;
    let mesh = problem.add_mesh(mesh);
    problem.constrain(mesh, Constraint::periodic("left", "right"))?;
    scramble(&mut problem, &mut fastrand::Rng::with_seed(1))?;
    let (here, there) = (problem.view(mesh).probe(&[0.0, 0.3])?, problem.view(mesh).probe(&[1.0, 0.3])?);
    assert_near(here.value(0), there.value(0), 1e-13);
    assert_near(here.gradient(0)[0], there.gradient(0)[0], 1e-12);
    assert_eq!(problem.unknown_count()?, 36);
    Ok(())
}
