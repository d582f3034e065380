//! Orders of convergence against exact solutions.

use oomph_element::Coefficient;
use oomph_mesh::Boundary;
use oomph_poisson::Poisson;
use oomph_problem::{MeshId, Problem};

use crate::fixtures::*;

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

#[test]
fn the_area_of_the_fish_converges_only_with_macro_elements() -> Outcome {
    let ([nose, tail], x) = ([2.6f64, 0.4], |xi: f64| 0.5 + xi.cos());
    let under_back = 0.5 * (nose - tail) - 0.25 * ((2.0 * nose).sin() - (2.0 * tail).sin());
    let exact = 2.0 * under_back + x(nose) * nose.sin() + (1.7 - x(tail)) * (tail.sin() + 0.9);
    let error = |flags: &str| {
        command(&format!("fish_poisson --order 1 --adapt 0 {flags}"))
            .map(|rows| exact - number(&rows[0], "measure"))
    };
    assert_near((error("--refine 3")? / error("--refine 4")?).log2(), 2.0, 0.01);
    assert_near(error("--refine 4 --no-macro")?, error("--refine 0")?, 1e-12);
    assert!(error("--refine 0")? > 1.0);
    Ok(())
}

#[test]
fn the_demo_reports_errors_against_an_exact_solution_with_flux_conditions() -> Outcome {
    let run = |refine| {
        let conditions = "--dirichlet left=sin(y) --flux all=1 --flux right=exp(x)*sin(y) --flux top=exp(x)*cos(y) --flux bottom=-exp(x)";
        command(&format!("poisson --refine {refine} --exact exp(x)*sin(y) {conditions}"))
    };
    let (coarse, fine) = (run(1)?, run(2)?);
    for (key, order) in [("l2_error", 3.0), ("h1_error", 2.0)] {
        assert_near((number(&coarse[0], key) / number(&fine[0], key)).log2(), order, 0.05);
    }
    Ok(())
}
