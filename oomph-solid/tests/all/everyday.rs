//! Linear, incompressible and heated solids, against closed forms.

use std::f64::consts::FRAC_PI_2;

use oomph_element::{Coefficient, Coupled, Element, Equations, NoTerms, Point, QElement, Swirl};
use oomph_fixtures::*;
use oomph_geom::{Circle, Domain};
use oomph_mesh::{CoarseMesh, Derived, Mesh};
use oomph_problem::{MeshId, Problem};
use oomph_solid::*;
use oomph_transport::Heat;

/// A function at the centre of the last element.
fn at_centre<const D: usize, const N: usize>(
    problem: &Problem,
    mesh: MeshId,
    function: impl Fn(&Point<f64, D>) -> [f64; N],
) -> Outcome<[f64; N]> {
    let (last, mut found) = (problem.mesh(mesh).element_count() - 1, [0.0; N]);
    problem.view(mesh).sample(&[last], &[[0.0; 3]], |_, _, at| found = at.evaluate(&function))?;
    Ok(found)
}

/// The unit square, with rollers on its left and bottom.
fn on_rollers(equations: impl Equations<2>) -> Outcome<(Problem, MeshId)> {
    let (mut problem, mesh) = unit_box(2, 2, equations)?;
    refine_last(&mut problem, mesh, 1)?;
    problem.dirichlet_component(mesh, "left", 0, |_, _| 0.0)?;
    problem.dirichlet_component(mesh, "bottom", 1, |_, _| 0.0)?;
    Ok((problem, mesh))
}

#[test]
fn a_pulled_square_follows_hookes_law_in_plane_stress_and_plane_strain() -> Outcome {
    let (young, pull) = (2e11, 3e7);
    // Each with its strains along and across the pull, and its stress out of the plane, for a pull of E.
    let cases = [
        (LinearElasticity::plane_stress(young, 0.3)?, [1.0, -0.3, 0.0]),
        (LinearElasticity::new(young, 0.3)?, [0.91, -0.39, 0.3]),
        (LinearElasticity::mixed(young, 0.3)?, [0.91, -0.39, 0.3]),
        (LinearElasticity::mixed(young, 0.5)?, [0.75, -0.75, 0.5]),
    ];
    for (solid, [along, across, out]) in cases {
        let (mut problem, mesh) = on_rollers(solid.clone())?;
        problem.add_face_mesh(mesh, "right", DeadLoad::<2>::pressure(-pull))?;
        assert_eq!(problem.solve()?.iterations(), 1);
        let corner = problem.view(mesh).probe(&[1.0, 1.0])?;
        assert_near(corner.value(0) * young / pull, along, 1e-10);
        assert_near(corner.value(1) * young / pull, across, 1e-10);
        let derived = Derived::pointwise("von Mises", move |at| [von_mises(solid.stress(at))]);
        let recovered = derived.recover(problem.view(mesh))?;
        recovered
            .at_nodes(0)
            .for_each(|own| assert_near(own[0] / pull, f64::sqrt(1.0 - out + out * out), 1e-10));
    }
    assert_says(LinearElasticity::<3>::new(young, 0.5), "mixed");
    assert_says(LinearElasticity::<3>::mixed(young, 0.6), "at most 0.5");
    Ok(())
}

/// How far a pressure widens the bore of a tube with the radii 1 and 2, in plane strain.
fn widening(equations: impl Equations<2>, load: impl Equations<2>, refinements: usize) -> Outcome<f64> {
    let (mut problem, mut domain) = (Problem::new(), Domain::new(2));
    let [[a, d], [b, c]] = [1.0, 2.0]
        .map(|radius| domain.curve(Circle::new(problem.store_mut(), [0.0; 2], radius), [0.0, FRAC_PI_2]));
    domain.element([a, b, c, d]).boundary("bore", [a, d]).boundary("bottom", [a, b]).boundary("left", [c, d]);
    let mut mesh = Mesh::from_domain(problem.store_mut(), domain, QElement::<2, 3>, equations)?;
    mesh.add_face_mesh("bore", load)?;
    let mesh = add(&mut problem, mesh);
    problem.refine_uniformly(refinements)?;
    problem.dirichlet_component(mesh, "left", 0, |_, _| 0.0)?;
    problem.dirichlet_component(mesh, "bottom", 1, |_, _| 0.0)?;
    let before = value_at(&problem, mesh, &[1.0, 0.0])?;
    problem.solve()?;
    Ok(value_at(&problem, mesh, &[1.0, 0.0])? - before)
}

#[test]
fn the_mixed_solid_does_not_lock() -> Outcome {
    // Lamé's solution at ν = 1/2 is 2 p / E.
    let lame = |solid| widening(solid, DeadLoad::pressure(1.0), 2);
    assert_near(lame(LinearElasticity::mixed(1.0, 0.5)?)?, 2.0, 5e-3);
    assert!(lame(LinearElasticity::new(1.0, 0.499_999)?)? < 1.0);

    // A neo-Hookean tube whose bore and outside stretch by a and b has p / μ = ln(a / b) + (b⁻² - a⁻²) / 2.
    let (a, rubber) = (1.3_f64, Elasticity::new(NeoHookean::new(Moduli::from_shear(1.0, 0.0)?)));
    let b = (3.0 + a * a).sqrt() / 2.0;
    let pressure = (a / b).ln() + 0.5 * (b.powi(-2) - a.powi(-2));
    assert_near(widening(rubber.mixed(0.0), Pressure::new(pressure), 3)?, 0.3, 2e-4);
    Ok(())
}

#[test]
fn a_heated_solid_expands_and_has_its_exact_jacobian() -> Outcome {
    fn stretch(solid: impl Equations<2>, temperature: usize) -> Outcome<f64> {
        let (mut problem, mesh) =
            on_rollers(Coupled::new(solid, Heat::default(), NoTerms).with_second_in_view())?;
        problem.dirichlet_component(mesh, "left", temperature, |_, _| 300.0)?;
        problem.interpolate(mesh, temperature, |_| 290.0)?;
        problem.solve()?;
        let corner = value_at(&problem, mesh, &[1.0, 1.0])?;
        assert!(jacobian_error(&mut problem, 0.01)? < 1e-7);
        Ok(corner)
    }
    let expansion = |component| Expansion::new(0.01, component).with_reference(290.0);
    assert_near(
        stretch(LinearElasticity::plane_stress(1.0, 0.3)?.with_expansion(expansion(2)), 2)?,
        0.1,
        1e-10,
    );
    assert_near(stretch(LinearElasticity::mixed(1.0, 0.3)?.with_expansion(expansion(3)), 3)?, 0.13, 1e-10);
    // In plane strain, all of an incompressible solid's new volume is in the plane.
    let rubber = Elasticity::new(Expanding::new(NeoHookean::new(moduli()?), expansion(3)));
    assert_near(stretch(rubber.mixed(0.0), 3)?, 1.1f64.powf(1.5), 1e-9);
    // Otherwise the elastic strain in the plane is -ν times that across it.
    let steel = Elasticity::new(Expanding::new(StVenantKirchhoff::new(moduli()?), expansion(2)));
    assert_near(stretch(steel, 2)?, (1.21f64 + 0.3 * 0.21).sqrt(), 1e-9);
    Ok(())
}

#[test]
fn the_stress_of_a_revolved_bar_is_that_of_each_region() -> Outcome {
    let young = Coefficient::from(1.0).with_region("sleeve", 3.0);
    let (mut problem, solid) = (Problem::new(), LinearElasticity::<3>::new(young, 0.25)?);
    let (grid, element) =
        (CoarseMesh::grid([2, 1], [2.0, 1.0])?, Element::axisymmetric(QElement::<2, 3>, Swirl::Without));
    let mut mesh = Mesh::new(problem.store_mut(), &grid, element, solid.clone())?;
    mesh.name_region(problem.store(), "sleeve", |x| x[0] > 1.0)?;
    let mesh = problem.add_mesh(mesh);
    problem.dirichlet_component(mesh, "left", 0, |_, _| 0.0)?;
    problem.dirichlet_component(mesh, ["bottom", "top"], 1, |x, _| 0.01 * x[1])?;
    problem.solve()?;
    assert_near(at_centre(&problem, mesh, |at| [solid.stress(at)[1][1]])?[0], 0.03, 1e-12);
    assert!(at_centre(&problem, mesh, |at: &Point<f64, 3>| [at.value(3)])?[0].is_nan());
    // The first element reaches the axis.
    let recovered =
        Derived::pointwise("von Mises", |at| [von_mises(solid.stress(at))]).recover(problem.view(mesh))?;
    recovered.at_nodes(0).for_each(|own| assert_near(own[0], 0.01, 1e-12));
    Ok(())
}

#[test]
fn a_following_pressure_is_refused_where_the_unknown_is_a_displacement() -> Outcome {
    let (mut problem, mesh) = on_rollers(LinearElasticity::plane_stress(1.0, 0.3)?)?;
    assert_says(problem.add_face_mesh::<2>(mesh, "top", Pressure::new(0.1)), "DeadLoad::pressure");
    Ok(())
}
