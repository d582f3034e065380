//! Orders of convergence against exact solutions.

use oomph_element::Coefficient;
use oomph_fixtures::*;
use oomph_mesh::Boundary;
use oomph_poisson::Poisson;
use oomph_problem::{MeshId, Problem};

const WAVE: [f64; 3] = [1.3, 0.9, -0.7];

fn phase(x: &[f64]) -> f64 {
    0.4 + x.iter().zip(WAVE).map(|(x, k)| x * k).sum::<f64>()
}

/// The equation whose solution is the sine of the phase.
fn poisson() -> Poisson {
    Poisson::new(Coefficient::of_position(|x| {
        -phase(x).sin() * WAVE[..x.len()].iter().map(|k| k * k).sum::<f64>()
    }))
}

/// Checks the orders in L2 and H1 over the last of some uniform refinements.
fn assert_orders((mut problem, mesh): (Problem, MeshId), hanging: bool, refinements: usize) -> Outcome {
    refine_last(&mut problem, mesh, usize::from(hanging))?;
    problem.dirichlet(mesh, Boundary::All, |x, _| phase(x).sin())?;
    let mut error_after = |times| -> Outcome<_> {
        problem.refine_uniformly(times)?;
        problem.solve()?;
        Ok(problem.view(mesh).error_norms(0, |x| (phase(x).sin(), WAVE.map(|k| k * phase(x).cos())))?)
    };
    let (coarse, fine) = (error_after(refinements - 1)?, error_after(1)?);
    let (shape, orders) =
        (problem.mesh(mesh).shape(), [coarse.l2 / fine.l2, coarse.h1 / fine.h1].map(f64::log2));
    let degree = shape.degree() as f64;
    assert!(
        (orders[0] - degree - 1.0).abs() < 0.2 && (orders[1] - degree).abs() < 0.2,
        "{shape:?}, {hanging}: {orders:?}"
    );
    Ok(())
}

#[test]
fn the_l2_order_is_one_above_the_degree_on_straight_meshes() -> Outcome {
    for (degree, hanging) in (1..=3).flat_map(|degree| [(degree, false), (degree, true)]) {
        assert_orders(unit_box::<1>(2, degree, poisson())?, hanging, 3)?;
        assert_orders(unit_box::<2>(2, degree, poisson())?, hanging, 3)?;
        assert_orders(unit_box::<3>(2, degree, poisson())?, hanging, 2)?;
    }
    Ok(())
}

#[test]
fn the_l2_order_is_one_above_the_degree_on_curved_meshes() -> Outcome {
    for (degree, hanging) in (1..=3).flat_map(|degree| [(degree, false), (degree, true)]) {
        let (problem, mesh, _) = fish(degree, poisson())?;
        assert_orders((problem, mesh), hanging, 4)?;
        assert_orders(pipe(degree, poisson())?, hanging, 2)?;
    }
    Ok(())
}
