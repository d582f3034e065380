//! What the demos compute, beside the reference cases.

use std::f64::consts::PI;

use oomph_fixtures::*;
use oomph_mesh::Boundary;

use crate::fixtures::*;

#[test]
fn a_fine_ring_buckles_at_the_elastica_s_pressure_or_is_refused() -> Outcome {
    let pressure = |cells: usize| {
        command(&format!("ring --gap 0.95 --cells {cells}")).map(|rows| number(&rows[1], "pressure"))
    };
    assert_near(pressure(1000)?, 3.00601, 3e-4);
    match pressure(6400) {
        Ok(pressure) => assert_near(pressure, 3.00601, 3e-4),
        refused => assert_says(refused, "rounding leaves"),
    }
    Ok(())
}

#[test]
fn the_demos_explain_bad_flags() {
    let cases = [
        ("--min-error 1e-2 --max-error 1e-3", "minimum error 1e-2 is above the maximum"),
        ("--flux all=1", "singular"),
        ("--source sqrt(-1)", "source is NaN"),
        ("--source 2*", "at character 3"),
        ("--mesh {meshes}/plate.msh --dirichlet wall=0", "outer wall = 11, inlet = 12, hole = 13"),
        ("--mesh nowhere.msh", "no file `nowhere.msh`"),
        ("--refine 40", "too large"),
        ("--mesh cube --cells 3000000", "too large"),
        ("--cells 0", "at least one cell"),
        ("--order 4", "--order"),
        ("--mesh cube --refine-near 0,0,1,1", "needs 3 coordinates"),
        ("--mesh sector --semi-axes 1,-1", "not above zero"),
        ("--mesh fish --y-centre -3", "inverted"),
        ("--source 1e200", "not a finite number"),
    ];
    cases.iter().for_each(|(flags, part)| assert_says(command(&format!("poisson {flags}")), part));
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

#[test]
fn newton_converges_quadratically_on_the_free_boundary_fish() -> Outcome {
    let rows = command("free_boundary_fish --refine 1 --adapt 2")?;
    assert!(rows.iter().all(|row| number(row, "newton_iterations") <= 5.0), "{rows:?}");
    assert_near(3.0 * number(&rows[2], "y_centre"), number(&rows[2], "integral_u"), 1e-9);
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
fn second_order_balls_have_nearly_the_volume_and_solution_of_the_sphere() -> Outcome {
    for name in ["ball-tetrahedra.msh", "ball-bricks-incomplete.msh"] {
        let row =
            &command(&format!("poisson --mesh {{meshes}}/{name} --source=-6 --exact 1-x^2-y^2-z^2"))?[0];
        assert_near(number(row, "measure"), 4.0 * std::f64::consts::PI / 3.0, 0.01);
        assert!(number(row, "l2_error") < 0.02, "{row}");
    }
    Ok(())
}

#[test]
fn the_demos_explain_what_a_mesh_lacks() {
    assert_says(
        command("poisson --mesh {meshes}/layers.msh --source steel=1"),
        "no region `steel`; the mesh has: soft = 21",
    );
    assert_says(command("poisson --mesh {meshes}/formats/solid-gmsh-4.1.msh --adapt 1"), "pyramids");
}

#[test]
fn a_start_from_rest_warns_only_if_the_problem_is_not_at_rest() -> Outcome {
    let warns = |line: &str| -> Outcome<bool> {
        Ok(demo_with_warnings(&line.split(' ').collect::<Vec<_>>())?.1.contains("not at rest"))
    };
    for flags in ["--source=-1", "--dirichlet left=1", "--initial sin(pi*x)*sin(pi*y)"] {
        assert!(warns(&format!("heat {flags}"))?);
        for cure in ["--start self", "--scheme bdf1", "--tolerance 1e-3"] {
            assert!(!warns(&format!("heat {flags} {cure}"))?);
        }
    }
    for flags in
        ["--source=-t", "--dirichlet all=x --initial x", "--initial sin(pi*x)*sin(pi*y)*exp(-2*pi^2*t)"]
    {
        assert!(!warns(&format!("heat {flags}"))?, "{flags}");
    }
    Ok(())
}

#[test]
fn adaptive_steps_keep_pace_with_a_driven_wave_and_a_thin_film() -> Outcome {
    let rows = command("wave --initial 0 --dirichlet left=sin(10*t) --tolerance 1e-3 --until 1")?;
    assert!(rows.len() < 400, "{}", rows.len());
    // Lubrication theory gives the rate h³ k⁴ / 3.
    let rows = command("free_surface --depth 0.003")?;
    assert!(rows.len() < 200, "{}", rows.len());
    assert_near(number(&rows[rows.len() - 1], "decay_rate") / (9e-9 * (2.0 * PI).powi(4)), 1.0, 0.01);
    Ok(())
}

#[test]
fn a_demo_names_what_differs_from_the_run_that_it_restarts() -> Outcome {
    let path = scratch("differing")?.join("state");
    let checkpoint =
        |flags: &str| command(&format!("heat --mesh sector --steps 2 {flags} {}", path.display()));
    checkpoint("--checkpoint")?;
    for (flags, part) in [
        ("--order 1", "degree"),
        ("--scheme bdf3", "[BDF2] there"),
        ("--semi-axes 2,1", "another geometry"),
        ("--wobble 0.1", "--wobble 0"),
    ] {
        assert_says(checkpoint(&format!("{flags} --restart")), part);
    }
    Ok(())
}

#[test]
fn a_very_stiff_bar_still_sags_in_proportion() -> Outcome {
    let tip = |modulus: f64| {
        command(&format!("flag --shear-modulus {modulus}")).map(|rows| modulus * number(&rows[0], "tip_y"))
    };
    assert_near(tip(1e12)? / tip(1e9)?, 1.0, 1e-3);
    Ok(())
}

#[test]
fn every_solver_gives_the_same_answer() -> Outcome {
    for mesh in [
        "pipe --refine 1 --refine-near 1.2,0.5,0.3,0.3,2",
        "fish --order 3 --refine 3",
        "{meshes}/plate.msh --refine 1",
    ] {
        let run = |solver| command(&format!("poisson --source=-1 --solver {solver} --mesh {mesh}"));
        let direct = number(&run("direct")?[0], "integral_u");
        for (solver, name) in [("cg", "CG with"), ("gmres", "GMRES with"), ("cg-jacobi", "CG with Jacobi")] {
            let row = &run(solver)?[0];
            assert!(row["solver"].as_str().is_some_and(|said| said.starts_with(name)), "{row}");
            assert_near(number(row, "integral_u"), direct, 1e-10 * direct);
        }
    }
    Ok(())
}

#[test]
fn the_default_solver_goes_by_symmetry_dimension_and_size() -> Outcome {
    let said = |flags: &str| {
        command(&format!("poisson --source=-1 {flags}")).map(|rows| rows[0]["solver"].to_string())
    };
    assert!(said("--cells 50")?.contains("Cholesky, nested dissection"));
    assert!(said("--mesh {meshes}/block-bricks.msh")?.contains("Cholesky, nested dissection"));
    assert!(said("--mesh cube --cells 12")?.contains("CG with"));
    for (refinements, name) in [(1, "LU, nested dissection"), (3, "GMRES with")] {
        let (mut problem, mesh) = pipe(2, NonlinearDiffusion)?;
        problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
        problem.refine_uniformly(refinements)?;
        assert!(problem.solve()?.solver.starts_with(name));
    }
    Ok(())
}

#[test]
fn any_number_of_threads_gives_the_same_bits() -> Outcome {
    for flags in [
        "--mesh fish --refine 5 --adapt 1 --max-error 1e-4 --max-level 6",
        "--mesh pipe --refine 2 --refine-near 1,1,0.5,0.4,1",
    ] {
        let run = |threads: usize| -> Outcome<Vec<_>> {
            let rows = command(&format!("poisson --source=-x --threads {threads} {flags}"))?;
            Ok(rows
                .iter()
                .map(|row| ["integral_u", "energy", "max_error_estimate"].map(|key| row[key].clone()))
                .collect())
        };
        assert_eq!([run(2)?, run(5)?], [run(1)?, run(1)?]);
    }
    Ok(())
}

#[test]
fn adaptive_steps_pass_a_start_from_zero_or_from_a_jump_at_any_scale() -> Outcome {
    for flags in ["--source=-{}", "--dirichlet left={}"] {
        let run = |scale: &str, steps: &str| {
            command(&format!("heat --until 0.2 {steps} {}", flags.replace("{}", scale)))
        };
        let last = |rows: &[serde_json::Value]| number(&rows[rows.len() - 1], "integral_u");
        let (large, small) = (run("1", "--tolerance 1e-5")?, run("1e-12", "--tolerance 1e-5")?);
        assert_eq!(large.len(), small.len());
        assert_near(last(&large) / last(&run("1", "--dt 5e-4")?), 1.0, 2e-3);
    }
    Ok(())
}

#[test]
fn newmark_keeps_the_energy_of_a_wave() -> Outcome {
    let rows = command(
        "wave --dt 0.02 --steps 200 --refine-near 0.3,0.3,0.3,1 --exact sin(pi*x)*sin(pi*y)*cos(sqrt(2)*pi*t)",
    )?;
    let energy = number(&rows[0], "total_energy");
    rows.iter().for_each(|row| assert_near(number(row, "total_energy"), energy, 1e-11));
    assert_near(energy, PI * PI / 4.0, 0.02);
    assert!(number(&rows[49], "l2_error") < 0.01);
    Ok(())
}

#[test]
fn a_files_periodicity_is_honoured_on_request_and_otherwise_mentioned() -> Outcome {
    let words = ["poisson", "--mesh", "{meshes}/wedge.msh", "--dirichlet", "tip=1"];
    assert!(demo_with_warnings(&words)?.1.contains("--periodic"));
    // With no flux through the outside, u = 3 + 1 - r² + 8 ln r.
    let rows = command(
        "poisson --mesh {meshes}/wedge.msh --periodic --refine 2 --source=-4 --dirichlet inner=3 --flux start=5 --flux end=-5 --exact 4-x^2-y^2+4*ln(x^2+y^2)",
    )?;
    assert!(number(&rows[0], "l2_error") < 1e-3, "{rows:?}");
    Ok(())
}
