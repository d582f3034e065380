//! Problems with closed forms.

use std::f64::consts::PI;

use oomph_fixtures::*;

use crate::folder::{Folder, WALL, last};

#[test]
fn each_kind_of_report_has_its_exact_value_across_two_materials() -> Outcome {
    let reports = r#"
probe = "at(T, [0.4, 0.3])"
near = "integral(T, 'near')"
inflow = "integral(k*dot(grad(T), n), 'middle', 'far')"
steepest = "maximum(grad(T).x) + 10*minimum(T, 'far') + 100*maximum(T, 'middle')"
spread = "integral((x - integral(x)/integral(1))^2)"
centre = "integral([x, y])/2"
twice = "2*heat"
"#;
    let rows = Folder::new("reports")?.run([WALL, reports].concat(), "--set hot=4")?;
    for (key, value) in [
        ("heat", 3.0),
        ("probe", 1.2),
        ("near", 1.5),
        ("inflow", -3.0),
        ("steepest", 333.0),
        ("spread", 2.0 / 3.0),
        ("centre.y", 0.5),
        ("twice", 6.0),
        ("hot", 4.0),
        ("factorisations", 1.0),
    ] {
        assert!((last(&rows, key) - value).abs() < 1e-10, "{key}: {rows:?}");
    }
    Ok(())
}

#[test]
fn numbers_cells_means_and_points_go_together() -> Outcome {
    // A micrometre bar of steel, pulled by whatever traction lengthens it by a thousandth.
    let problem = r#"
mesh = { box = [[1e-6, 3e-6], [0, 1e-6]], cells = [3, 2], refine_where = { where = "x < 2e-6 and y < 5e-7", times = 2 } }
fields = { load = "number", u = "vector", strain = { space = "cells" }, c = { mean = "2*pi" } }
equation = [
  { weak = "2e11*dot(sym(grad(u)), grad(test(u))) + (strain - div(u))*test(strain) + dot(grad(c) - u, grad(test(c)))" },
  { on = "right", weak = "-load*test(u.x) + (u.x - 2e-9)*test(load)" },
]
fix = [{ on = "left", u.x = 0 }, { at = [1e-6, 0], u.y = 0 }]
report = { load = "load", strain = "minimum(strain)", c = "integral(c)/integral(1)" }
"#;
    let rows = Folder::new("kinds")?.run(problem, "")?;
    for (key, value) in [("load", 2e8), ("strain", 1e-3), ("c", 2.0 * PI)] {
        assert_near(last(&rows, key) / value, 1.0, 1e-9);
    }
    Ok(())
}

#[test]
fn each_scheme_has_its_order_from_the_initial_state_alone() -> Outcome {
    let folder = Folder::new("orders")?;
    let first = ("dt(u) + u", "1", f64::exp(-1.0));
    let second = ("dtt(u) + u", "1 + 2*t", 1f64.cos() + 2.0 * 1f64.sin());
    for (scheme, order, (rate, initial, exact)) in [
        ("scheme = 'bdf1'", 1.0, first),
        ("", 2.0, first),
        ("scheme = 'bdf3'", 3.0, first),
        ("scheme = 'bdf4'", 4.0, first),
        ("", 2.0, second),
    ] {
        let problem = format!(
            "mesh = {{ box = [0, 1], cells = 1 }}\nparameters.size = 1\nfields.u.initial = '{initial}'\nequation.weak = '({rate})*test(u)'\nreport.u = 'at(u, 0.5)'\n[[step]]\ndo = 'time'\ndt = 'size'\nuntil = 1\n{scheme}"
        );
        let error = |size: f64| -> Outcome<f64> {
            Ok(last(&folder.run(&problem, &format!("--set size={size}"))?, "u") - exact)
        };
        assert_near((error(0.025)? / error(0.0125)?).log2(), order, 0.2);
    }
    Ok(())
}

#[test]
fn a_string_that_is_loaded_and_let_go_swings_to_the_other_side() -> Outcome {
    let problem = r#"
mesh = { box = [0, 1], cells = 8, order = 3 }
parameters.load = 1
fields.u.initial = 7
equation.weak = "(dtt(u) - load*pi^2*sin(pi*x))*test(u) + dot(grad(u), grad(test(u)))"
fix = { on = "all", u = 0 }
step = [{ do = "solve" }, { do = "time", dt = 0.01, until = 0.3, set.load = 0 }, { do = "time", dt = 0.005, until = 0.75 }]
report.middle = "at(u, 0.5)"
"#;
    let rows = Folder::new("pluck")?.run(problem, "")?;
    assert_eq!(rows.len(), 121);
    assert_near(last(&rows, "middle"), (0.75 * PI).cos(), 1e-4);
    Ok(())
}

#[test]
fn adaptation_follows_the_forms_own_flux() -> Outcome {
    let folder = Folder::new("adapt")?;
    let step = "[[step]]\ndo = 'solve'\nadapt = 3\n";
    // The gradient jumps between the layers, but the flux does not.
    let rows = folder.run([WALL, step].concat(), "")?;
    assert!(rows.len() == 1 && last(&rows, "max_error_estimate") < 1e-10, "{rows:?}");
    let peak = WALL.replace("T = \"hot\"", "T = \"exp(-50*(y - 0.5)^2)\"");
    let rows = folder.run([&peak, step].concat(), "")?;
    assert!(
        rows.len() == 4
            && last(&rows, "elements") < 256.0
            && last(&rows, "max_error_estimate") < 0.05 * last(&rows[..1], "max_error_estimate"),
        "{rows:?}"
    );
    Ok(())
}

#[test]
fn a_step_too_far_is_taken_in_parts_and_one_past_a_fold_keeps_what_was_solved() -> Outcome {
    let problem = r#"
mesh = { box = [0, 1], cells = 1 }
parameters.f = 0
fields.u = "scalar"
equation.weak = "(atan(u - f) + max(f - 50, 0))*test(u)"
step = [{ do = "solve" }, { do = "solve", set.f = 30 }, { do = "solve", set.f = 60 }]
report.u = "integral(u)"
"#;
    let folder = Folder::new("far")?;
    assert_says(folder.run(problem, "--output out"), "beyond 51.");
    let last_row = folder.read("out/p.csv")?.lines().last().unwrap_or_default().to_owned();
    assert_near(last_row.rsplit(',').next().unwrap_or_default().parse()?, 30.0, 1e-8);
    assert!(folder.0.join("out/p_step_2.vtu").exists());
    Ok(())
}

#[test]
fn generalised_alpha_starts_fields_of_both_orders_from_their_values() -> Outcome {
    let problem = r#"
mesh = { box = [[0, 1]], cells = 1 }
fields = { u = { type = "scalar", initial = 1 }, T = { type = "scalar", initial = 1 } }
equation.weak = "(dtt(u) + u)*test(u) + (dt(T) + T)*test(T)"
report = { swing = "integral(u)", heat = "integral(T)" }
step = { do = "time", dt = 0.01, until = 1, scheme = "generalised-alpha", spectral_radius = 0.6 }
"#;
    let folder = Folder::new("alpha")?;
    let rows = folder.run(problem, "")?;
    assert_near(last(&rows, "swing"), 1f64.cos(), 3e-5);
    assert_near(last(&rows, "heat"), (-1f64).exp(), 3e-5);
    assert_says(folder.run(problem.replace("generalised-alpha", "bdf2"), ""), "only the scheme");
    Ok(())
}
