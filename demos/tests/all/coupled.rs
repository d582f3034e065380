//! Unknown geometry, free surfaces and fluid-structure interaction.

use std::f64::consts::{FRAC_PI_2, PI};

use oomph_data::ValueId;
use oomph_element::{
    Coefficient, Coupled, Equations, Field, FreeNodes, HermiteElement, Integrand, Point, QElement, Scalar,
};
use oomph_fsi::{Interface, NoSlip};
use oomph_geom::{Circle, Domain, Ellipse, GeomObject, Parametric, SectorDomain};
use oomph_mesh::{Algebraic, Boundary, CoarseMesh, Mesh, Spines};
use oomph_navier_stokes::{FreeSurface, NavierStokes, Traction};
use oomph_problem::{MeshId, Problem};
use oomph_solid::{Beam, Elasticity, Moduli, PseudoSolid, StVenantKirchhoff};
use oomph_timestep::{Bdf, Newmark};
use oomph_transport::Heat;

use crate::fixtures::*;
use crate::restart::mesh_state;

/// Reads everything that depends on the geometry.
struct Sensitive(ValueId, Coefficient);

impl<const D: usize> Equations<D> for Sensitive {
    fn fields(&self) -> Vec<Field> {
        vec![Field::scalar("u"), Field::shared("size", self.0)]
    }

    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        out.add_gradient(0, at.gradient(0) * at.element_size() + at.normal() * at.value(0));
        out.add_value(0, at.rate(0) + at.sample(&self.1) * at.position()[0]);
        out.add_value(1, at.gradient(0).dot(at.normal() + at.position()));
    }
}

fn assert_geometry_is_exact<const D: usize>(
    mut problem: Problem,
    size: ValueId,
    build: impl FnOnce(&mut Problem, Sensitive) -> Outcome<Mesh>,
) -> Outcome {
    let equations = || Sensitive(size, Coefficient::of_position(|x| (x[0] + 2.0 * x[1]).sin()));
    problem.store_mut().unpin(size)?;
    let mesh = build(&mut problem, equations())?;
    let mesh = add(&mut problem, mesh);
    refine_last(&mut problem, mesh, 2)?;
    problem.add_face_mesh::<D>(mesh, Boundary::All, equations())?;
    problem.dirichlet(mesh, "bottom", |x, _| x[0] * x[0])?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.start(0.5)?;
    let error = jacobian_error(&mut problem, 0.2)?;
    assert!(error < 1e-8, "{D}D: {error}");
    Ok(())
}

#[test]
fn the_jacobian_has_the_derivatives_in_unknown_geometry_through_hanging_nodes() -> Outcome {
    let mut problem = Problem::new();
    let wall = Ellipse::new(problem.store_mut(), [0.0; 2], [1.3, 0.8]);
    assert_geometry_is_exact::<2>(problem, wall.semi_axes()[0], |problem, equations| {
        Ok(Mesh::from_domain(problem.store_mut(), SectorDomain::new(wall), QElement::<2, 3>, equations)?)
    })?;

    let mut problem = Problem::new();
    let twist = problem.store_mut().add_value(0.2);
    assert_geometry_is_exact::<3>(problem, twist, |problem, equations| {
        let mut mesh = Mesh::new(
            problem.store_mut(),
            &CoarseMesh::grid([1; 3], [1.0; 3])?,
            QElement::<3, 2>,
            equations,
        )?;
        mesh.set_node_update(Algebraic::new(&mesh, problem.store(), move |at, [x, y, z]| {
            let (sin, cos) = (at.value(twist) * z).sin_cos();
            [cos * x - sin * y, sin * x + cos * y, z + sin * x]
        })?);
        Ok(mesh)
    })
}

#[test]
fn newton_converges_quadratically_on_the_free_boundary_fish() -> Outcome {
    let rows = command("free_boundary_fish --refine 1 --adapt 2")?;
    assert!(rows.iter().all(|row| number(row, "newton_iterations") <= 5.0), "{rows:?}");
    assert_near(3.0 * number(&rows[2], "y_centre"), number(&rows[2], "integral_u"), 1e-9);
    Ok(())
}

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
        problem.dirichlet(mesh, Boundary::All.except("top"), |_, _| 0.0)?;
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
    problem.dirichlet(mesh, Boundary::All.except("top"), |_, _| 0.0)?;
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
    problem.dirichlet(drop, ["core", "left"], |_, _| 0.0)?;
    problem.dirichlet_component(drop, ["core", "bottom"], 1, |_, _| 0.0)?;
    problem.set_time_stepper(Bdf::new(1)?)?;
    problem.step(10.0)?;
    assert_near(problem.view(drop).probe(&[1.0, 1.0])?.value(2), 3.0 / 2.0, 1e-4);
    Ok(())
}

#[test]
fn a_fluid_that_sticks_to_a_translating_box_moves_with_it() -> Outcome {
    let (mut problem, mesh) = unit_box(2, 2, NavierStokes::<2>::taylor_hood().with_density(0.0))?;
    let update =
        Algebraic::new(problem.mesh(mesh), problem.store(), |at, [x, y]| [x + at.time().powi(2), y])?;
    problem.mesh_mut(mesh).set_node_update(update);
    NoSlip::default().attach(problem.mesh_mut(mesh), Boundary::All)?;
    problem.fix_level(mesh, 2, 0.0)?;
    problem.set_time_stepper(Bdf::new(2)?)?;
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
        let (path, (mut first, meshes), (mut second, _)) =
            (scratch("coupled")?.join("state"), unsteady(pseudo_solid)?, unsteady(pseudo_solid)?);
        for problem in [&mut first, &mut second] {
            problem.set_step_adaptations(1);
            let limits = oomph_mesh::Limits::default().with_errors(1e-2, 3e-2)?.with_levels(0, 2)?;
            meshes.iter().for_each(|&mesh| problem.mesh_mut(mesh).set_limits(limits));
        }
        (0..3).try_for_each(|_| first.step(0.1).map(drop))?;
        assert!(
            meshes.iter().all(|&mesh| first.mesh(mesh).element_count() > second.mesh(mesh).element_count())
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
    let (mut problem, block) =
        unit_box(1, 2, Elasticity::<_, 3>::new(StVenantKirchhoff::new(crate::solids::moduli()?)))?;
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
fn the_collapsible_channel_has_one_wall_shape_for_both_node_updates() -> Outcome {
    let difference = |refine: usize| -> Outcome<f64> {
        let rows = ["algebraic", "pseudo-solid"]
            .map(|update| command(&format!("collapsible_channel --refine {refine} --update {update}")));
        let [first, second] = rows;
        let (first, second) = (&first?[0], &second?[0]);
        assert!(number(first, "least_height") < 0.8);
        Ok(["middle_height", "least_height"]
            .map(|key| (number(first, key) - number(second, key)).abs())
            .into_iter()
            .sum())
    };
    let (coarse, fine) = (difference(0)?, difference(2)?);
    assert!(fine < 0.1 * coarse && fine < 1e-5, "{coarse} and {fine}");
    Ok(())
}

#[test]
fn a_lone_mesh_may_follow_one_of_its_own_values() -> Outcome {
    // With u' = 1/2 at the end and u = 0 at the start, the length L = 1 + u(L) is 2.
    let (mut problem, mesh) = unit_box::<1>(3, 1, oomph_poisson::Poisson::default())?;
    let end = problem.store().node(problem.mesh(mesh).boundary_nodes("right")?[0])?.value_id(0)?;
    let update =
        Algebraic::new(problem.mesh(mesh), problem.store(), move |at, [x]| [x * (1.0 + at.value(end))])?;
    problem.mesh_mut(mesh).set_node_update(update);
    problem.dirichlet(mesh, "left", |_, _| 0.0)?;
    problem.add_face_mesh::<1>(mesh, "right", oomph_poisson::Flux::new(0.5))?;
    problem.solve()?;
    assert_near(problem.view(mesh).extent(), 2.0, 1e-9);
    Ok(())
}
