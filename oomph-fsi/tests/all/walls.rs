//! Fluids on walls that move or yield.

use oomph_geom::GeomObject;

use oomph_element::{HermiteElement, QElement};
use oomph_fixtures::*;
use oomph_fsi::{Interface, NoSlip};
use oomph_geom::{Domain, Parametric};
use oomph_mesh::{Algebraic, Boundary, CoarseMesh, Mesh};
use oomph_navier_stokes::{NavierStokes, Traction};
use oomph_problem::{MeshId, Problem, Start};
use oomph_solid::{Beam, Elasticity, Moduli, PseudoSolid, StVenantKirchhoff};
use oomph_timestep::{Bdf, Newmark};

#[test]
fn a_fluid_that_sticks_to_a_translating_box_moves_with_it() -> Outcome {
    let (mut problem, mesh) = unit_box(2, 2, NavierStokes::<2>::taylor_hood().with_density(0.0))?;
    let update =
        Algebraic::new(problem.mesh(mesh), problem.store(), |at, [x, y]| [x + at.time().powi(2), y])?;
    problem.mesh_mut(mesh).set_node_update(update);
    NoSlip::default().attach(problem.mesh_mut(mesh), Boundary::All)?;
    problem.fix_level(mesh, 2, 0.0)?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.set_start(Start::FromHistory);
    problem.step(0.3)?;
    assert_near(problem.view(mesh).probe(&[0.5, 0.4])?.value(0), 0.6, 1e-12);
    Ok(())
}

/// A fluid, driven from the left, over a block that is clamped below and at its sides.
fn over_a_block(pseudo_solid: bool) -> Outcome<(Problem, [MeshId; 2])> {
    let mut problem = Problem::new();
    let solid = Elasticity::new(StVenantKirchhoff::new(Moduli::from_shear(6.0, 0.2)?)).with_density(2.0);
    let block =
        Mesh::new(problem.store_mut(), &CoarseMesh::grid([3, 1], [1.0, 1.0])?, QElement::<2, 3>, solid)?;
    let (wall, fluid) =
        (block.view(problem.store()).boundary_object("top")?, NavierStokes::taylor_hood().with_density(3.0));

    let mut domain = Domain::new(2);
    let floor = if pseudo_solid {
        domain.curve(Parametric::curve(|_, x| [x, 1.0]), [0.0, 0.5, 1.0])
    } else {
        domain.curve(wall.clone(), [0.0, 0.5, 1.0])
    };
    let roof = [0.0, 0.5, 1.0].map(|x| domain.corner([x, 1.5]));
    (0..2).for_each(|k| _ = domain.element([floor[k], floor[k + 1], roof[k + 1], roof[k]]));
    domain.boundary("floor", floor).boundary("roof", roof).boundary("inlet", [floor[0], roof[0]]);
    let store = problem.store_mut();
    let mut channel = if pseudo_solid {
        Mesh::from_domain(store, domain, QElement::<2, 3>, PseudoSolid::new(fluid))
    } else {
        Mesh::from_domain(store, domain, QElement::<2, 3>, fluid)
    }?;
    Interface::new(wall).with_load_factor(0.5).attach(&mut channel, "floor")?;
    channel.add_face_mesh("inlet", Traction::<2>::pressure(8.0))?;

    let [block, channel] = [block, channel].map(|mesh| add(&mut problem, mesh));
    problem.clamp(block, Boundary::All.except("top"))?;
    problem.dirichlet_vector(channel, "roof", 0, |_, _| [0.0; 2])?;
    if pseudo_solid {
        problem.clamp(channel, Boundary::All.except("floor"))?;
    }
    [block, channel]
        .into_iter()
        .try_for_each(|mesh| problem.refine_where(mesh, |element| element.index() == 1).map(drop))?;
    Ok((problem, [block, channel]))
}

fn unsteady(pseudo_solid: bool) -> Outcome<(Problem, [MeshId; 2])> {
    let (mut problem, [block, channel]) = over_a_block(pseudo_solid)?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.set_start(Start::FromHistory);
    let newmark = problem.add_time_stepper(Newmark::default())?;
    problem.set_position_stepper(block, newmark)?;
    Ok((problem, [block, channel]))
}

#[test]
fn fluid_and_solid_have_their_exact_jacobian_and_converge_quadratically() -> Outcome {
    for pseudo_solid in [false, true] {
        let (mut problem, [block, _]) = over_a_block(pseudo_solid)?;
        assert_quadratic(&problem.solve()?.residuals);
        assert!(problem.view(block).probe(&[0.4, 1.0])?.value(1) < 0.99);
        assert!(jacobian_error(&mut problem, 0.005)? < 1e-8);

        let (mut problem, _) = unsteady(pseudo_solid)?;
        problem.step(0.2)?;
        assert_quadratic(&problem.step(0.2)?.solve.residuals);
        assert!(jacobian_error(&mut problem, 0.005)? < 1e-8);
    }
    Ok(())
}

#[test]
fn an_unsteady_coupled_run_that_adapts_both_sides_restarts_identically() -> Outcome {
    for pseudo_solid in [false, true] {
        let (path, (mut first, meshes), (mut second, twins)) =
            (scratch("coupled")?.join("state"), unsteady(pseudo_solid)?, unsteady(pseudo_solid)?);
        for (problem, meshes) in [(&mut first, meshes), (&mut second, twins)] {
            problem.set_step_adaptations(1);
            let limits = oomph_mesh::Limits::default().with_errors(1e-2, 3e-2)?.with_levels(0, 2)?;
            meshes.iter().for_each(|&mesh| problem.mesh_mut(mesh).set_limits(limits));
        }
        (0..3).try_for_each(|_| first.step(0.1).map(drop))?;
        assert!(
            (0..2).all(|k| first.mesh(meshes[k]).element_count() > second.mesh(twins[k]).element_count())
        );
        first.save(&path)?;
        second.restore(&path)?;
        for _ in 0..2 {
            first.step(0.1).and(second.step(0.1))?;
            assert!(mesh_state(&first) == mesh_state(&second));
        }
    }
    Ok(())
}

#[test]
fn a_fluid_at_rest_loads_a_3d_solid_with_its_pressure() -> Outcome {
    // In uniaxial strain the nominal stress is (λ + 2μ) s (s² - 1) / 2, with λ + 2μ = 7.
    let (mut problem, block) = unit_box(1, 2, Elasticity::<_, 3>::new(StVenantKirchhoff::new(moduli()?)))?;
    let wall = problem.view(block).boundary_object("front")?;
    let mut fluid = Mesh::new(
        problem.store_mut(),
        &CoarseMesh::grid([2, 2, 1], [1.0; 3])?,
        QElement::<3, 3>,
        NavierStokes::taylor_hood(),
    )?;
    let moving = wall.clone();
    fluid.set_node_update(Algebraic::new(&fluid, problem.store(), move |at, [x, y, z]| {
        let below = moving.position(at, [x, y]);
        [below[0], below[1], below[2] + z]
    })?);
    Interface::new(wall).attach(&mut fluid, "back")?;
    fluid.add_face_mesh("front", Traction::<3>::pressure(3.5 * 0.9 * (1.0 - 0.81)))?;
    let fluid = problem.add_mesh(fluid);
    problem.dirichlet_vector(fluid, ["left", "right", "bottom", "top"], 0, |_, _| [0.0; 3])?;
    for (sides, axis) in [(["left", "right"], 0), (["bottom", "top"], 1), (["back", "back"], 2)] {
        problem.clamp_coordinate(block, sides, 0, axis)?;
    }
    problem.solve()?;
    assert_near(problem.view(block).probe(&[0.3, 0.6, 1.0])?.value(2), 0.9, 1e-9);
    Ok(())
}

#[test]
fn a_wall_that_the_mesh_does_not_follow_or_that_crushes_it_is_an_error() -> Outcome {
    for (follows, part) in [(false, "from the wall"), (true, "is inverted")] {
        let (mut problem, channel) = unit_box(2, 2, NavierStokes::<2>::taylor_hood())?;
        let beam = Beam::new(1.0, 1.0).with_pressure(-1e3);
        let beam = Mesh::on_curve(
            problem.store_mut(),
            Parametric::curve(|_, x| [x, 1.0]),
            [0.0, 1.0],
            3,
            HermiteElement::IN_PLANE,
            beam,
        )?;
        let wall = beam.view(problem.store()).as_object()?;
        let beam = problem.add_mesh(beam);
        problem.clamp(beam, Boundary::All)?;
        Interface::new(wall.clone()).attach(problem.mesh_mut(channel), "top")?;
        problem.dirichlet_vector(channel, "bottom", 0, |_, _| [0.0; 2])?;
        if follows {
            let update = Algebraic::new(problem.mesh(channel), problem.store(), move |at, [x, y]| {
                let above = wall.position(at, [x, 0.0]);
                [above[0], y * above[1]]
            })?;
            problem.mesh_mut(channel).set_node_update(update);
        }
        let before = state(&problem);
        assert_says(problem.solve(), part);
        assert_eq!(state(&problem), before);
    }
    Ok(())
}

#[test]
fn the_fluid_s_inertia_is_mass_of_the_wall_that_it_sticks_to() -> Outcome {
    for pseudo_solid in [false, true] {
        let (mut problem, _) = over_a_block(pseudo_solid)?;
        assert!(weighting_error(&mut problem, 5.0, 0.005)? < 1e-12);
    }
    Ok(())
}

#[test]
fn counting_the_unknowns_moves_no_node_and_holds_no_value() -> Outcome {
    for pseudo_solid in [false, true] {
        let (mut problem, [block, channel]) = over_a_block(pseudo_solid)?;
        problem.interpolate(block, 1, |x| 0.95 * x[1])?;
        let statuses = |problem: &Problem| -> Outcome<Vec<_>> {
            let velocities = problem.view(channel).values(0)?.into_iter();
            Ok(velocities.map(|id| problem.store().status(id)).collect::<Result<_, _>>()?)
        };
        let before = (state(&problem), statuses(&problem)?);
        let unknowns = problem.unknowns()?;
        assert!((state(&problem), statuses(&problem)?) == before);
        assert_eq!(problem.residuals()?.len(), unknowns.len());
        assert!(state(&problem) != before.0 && problem.unknowns()? == unknowns);
    }
    Ok(())
}

#[test]
fn fluid_and_solid_come_from_the_regions_of_one_mesh() -> Outcome {
    let mut coarse = CoarseMesh::grid([3, 2], [1.0, 1.0])?;
    coarse.add_region(&["rubber"], 0..3)?;
    coarse.add_region(&["water"], 3..6)?;
    let mut problem = Problem::new();
    let store = problem.store_mut();
    let mut block = Mesh::new(
        store,
        &coarse.region("rubber")?,
        QElement::<2, 3>,
        Elasticity::new(oomph_solid::StVenantKirchhoff::new(moduli()?)),
    )?;
    block.set_boundary_coordinates(store, "water", |x| [x[0], 0.0])?;
    let mut layer = Mesh::new(
        store,
        &coarse.region("water")?,
        QElement::<2, 3>,
        PseudoSolid::new(NavierStokes::taylor_hood()),
    )?;
    Interface::new(block.view(store).boundary_object("water")?).attach(&mut layer, "rubber")?;
    // This pressure shortens the block, between its rollers, to 0.9 of its height.
    layer.add_face_mesh("top", Traction::<2>::pressure(0.9 * 7.0 * 0.095))?;
    let [block, layer] = [block, layer].map(|mesh| add(&mut problem, mesh));
    problem.clamp(block, "bottom")?;
    problem.clamp(layer, "top")?;
    problem.clamp_coordinate(block, ["left", "right"], 0, 0)?;
    problem.clamp_coordinate(layer, ["left", "right"], 0, 0)?;
    problem.constrain(layer, oomph_problem::Constraint::slip(["left", "right"], "velocity"))?;
    problem.solve()?;
    assert_near(problem.view(block).probe(&[0.4, 0.5])?.value(1), 0.45, 1e-9);
    Ok(())
}
