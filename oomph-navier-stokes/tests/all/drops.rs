//! A plane drop on a floor, which is at first a half disc of radius 1.

use std::f64::consts::FRAC_PI_2;

use oomph_element::{FreeNodes, QElement};
use oomph_fixtures::*;
use oomph_geom::{Circle, SectorDomain};
use oomph_mesh::{Mesh, Spines};
use oomph_navier_stokes::{ContactAngle, FreeSurface, NavierStokes};
use oomph_problem::{MeshId, Problem};
use oomph_solid::PseudoSolid;
use oomph_timestep::Bdf;

fn half_drop(degrees: f64, is_on_spines: bool, refinements: usize) -> Outcome<(Problem, MeshId)> {
    let (mut problem, liquid) = (Problem::new(), NavierStokes::<2>::taylor_hood().with_density(0.0));
    let store = problem.store_mut();
    let domain = SectorDomain::new(Circle::new(store, [0.0; 2], 1.0));
    let mut mesh = if is_on_spines {
        Mesh::from_domain(store, domain, QElement::<2, 3>, FreeNodes::new(liquid))?
    } else {
        Mesh::from_domain(store, domain, QElement::<2, 3>, PseudoSolid::new(liquid).with_multiplier())?
    };
    if is_on_spines {
        Spines::new("wall", |[x, y]| [[0.0; 2], [y.atan2(x).cos(), y.atan2(x).sin()]]).attach(&mut mesh)?;
    }
    let surface = if is_on_spines { FreeSurface::on_spines(1.0) } else { FreeSurface::on_pseudo_solid(1.0) };
    mesh.add_face_mesh::<2>("wall", surface)?;
    mesh.add_face_mesh::<2>("bottom", ContactAngle::new(1.0, degrees.to_radians())?)?;
    let mesh = add(&mut problem, mesh);
    problem.refine_uniformly(refinements)?;
    for (side, axis) in [("left", 0), ("bottom", 1)] {
        problem.dirichlet_component(mesh, side, axis, |_, _| 0.0)?;
        if !is_on_spines {
            problem.clamp_coordinate(mesh, side, 0, axis)?;
        }
    }
    if !is_on_spines {
        problem.confine(mesh, "wall", 7)?;
    }
    Ok((problem, mesh))
}

#[test]
fn a_drop_on_a_pseudo_solid_is_right_or_its_folded_mesh_is_an_error() -> Outcome {
    let base = |degrees: f64| -> Outcome<f64> {
        let (mut problem, mesh) = half_drop(degrees, false, 1)?;
        problem.set_time_stepper(Bdf::new(2)?)?;
        (0..60).try_for_each(|k| problem.step(0.01 * 1.1f64.powi(k)).map(drop))?;
        Ok(problem.view(mesh).integrate_over("bottom", |_| 1.0)?)
    };
    let (sin, cos) = 120f64.to_radians().sin_cos();
    assert_near(base(120.0)?, sin * (FRAC_PI_2 / (120f64.to_radians() - sin * cos)).sqrt(), 2e-3);
    assert_says(base(150.0), "is inverted");
    Ok(())
}

#[test]
fn a_steady_drop_of_no_given_volume_is_singular() -> Outcome {
    for (is_on_spines, degrees) in [(true, 90.0), (true, 80.0), (false, 90.0), (false, 80.0)] {
        let (mut problem, _) = half_drop(degrees, is_on_spines, 2)?;
        assert_says(problem.solve(), "constrain its volume");
        problem.set_time_stepper(Bdf::new(2)?)?;
        (0..30).try_for_each(|_| problem.step(0.5).map(drop))?;
        assert_says(problem.solve_steady(), "constrain its volume");
    }
    Ok(())
}

#[test]
fn a_liquid_at_rest_stays_so_though_its_multiplier_is_only_rounding() -> Outcome {
    for (size, gravity) in [(1.0, 0.0), (1.0, -1.0), (1e-3, -9.81)] {
        let liquid = NavierStokes::<2>::taylor_hood().with_body_force([0.0, gravity]);
        let mut problem = Problem::new();
        let grid = oomph_mesh::CoarseMesh::grid([5, 3], [size; 2])?;
        let mesh = Mesh::new(
            problem.store_mut(),
            &grid,
            QElement::<2, 3>,
            PseudoSolid::new(liquid).with_multiplier(),
        )?;
        let mesh = add(&mut problem, mesh);
        problem.clamp(mesh, "bottom")?;
        problem.clamp_coordinate(mesh, "all", 0, 0)?;
        problem.confine(mesh, "top", 7)?;
        problem.add_face_mesh::<2>(mesh, "top", FreeSurface::on_pseudo_solid(0.07))?;
        problem.dirichlet(mesh, "bottom", |_, _| 0.0)?;
        problem.dirichlet_component(mesh, ["left", "right"], 0, |_, _| 0.0)?;
        problem.set_time_stepper(Bdf::new(2)?)?;
        (0..6).try_for_each(|_| problem.step(0.1 * size).map(drop))?;
        assert_near(problem.view(mesh).bounds()[1][1] / size, 1.0, 1e-12);
    }
    Ok(())
}
