//! The keys that control a run: stops, lists, groups, rules, disturbances and stored states.

use std::f64::consts::LN_2;

use oomph_fixtures::*;

use crate::folder::{Folder, last};

/// u' = -k u, everywhere alike.
const DECAY: &str = r#"
mesh = { box = [[0, "size"]], cells = 2 }
parameters = { k = 1, size = 1 }
fields.u.initial = 1
equation.weak = "(dt(u) + k*u)*test(u) + dot(grad(u), grad(test(u)))"
report.level = "integral(u)"
"#;

#[test]
fn a_run_stops_at_the_moment_and_no_step_is_above_the_most() -> Outcome {
    let step = "step = { do = 'time', dt = 1e-3, tolerance = 1e-3, max_dt = 4e-3, until = 9, stop_when = 'level < 0.5' }";
    let rows = Folder::new("stop")?.run(format!("{DECAY}{step}"), "")?;
    assert_near(last(&rows, "level"), 0.5, 1e-10);
    assert_near(last(&rows, "time"), LN_2, 1e-5);
    assert!(rows.iter().all(|row| row["dt"].as_f64().is_some_and(|dt| dt <= 4e-3 * (1.0 + 1e-9))));
    Ok(())
}

#[test]
fn an_absolute_tolerance_saves_steps() -> Outcome {
    let folder = Folder::new("absolute")?;
    let run = |keys: &str| {
        folder.run(
            format!("{DECAY}step = {{ do = 'time', dt = 1e-3, tolerance = 1e-8, until = 1, {keys} }}"),
            "",
        )
    };
    assert!(4 * run("absolute_tolerance.u = 1e-4")?.len() < run("every = 2")?.len());
    assert_says(run("absolute_tolerance.v = 1"), "`v` is unknown");
    Ok(())
}

#[test]
fn each_run_of_a_list_starts_where_the_step_began_and_has_its_own_series() -> Outcome {
    let folder = Folder::new("list")?;
    let rows = folder.run(
        format!("{DECAY}step = {{ do = 'time', dt = 0.01, until = 1, set.k = [1, 2] }}"),
        "--output out",
    )?;
    assert_near(last(&rows[..100], "level"), (-1f64).exp(), 1e-4);
    assert_near(last(&rows, "level"), (-2f64).exp(), 1e-4);
    for name in ["out/p_set_1.pvd", "out/p.pvd"] {
        assert_eq!(folder.read(name)?.matches("<DataSet").count(), 101);
    }
    Ok(())
}

#[test]
fn a_parameter_sizes_the_mesh_and_then_cannot_change() -> Outcome {
    let folder = Folder::new("sizes")?;
    let rows =
        folder.run(format!("{DECAY}step = {{ do = 'time', dt = 1e-9, until = 1e-9 }}"), "--set size=3")?;
    assert_near(last(&rows, "level"), 3.0, 1e-8);
    assert_says(folder.run(format!("{DECAY}step = {{ do = 'solve', set.size = 2 }}"), ""), "shapes the mesh");
    assert_says(
        folder.run(format!("{DECAY}step = {{ do = 'sensitivity', of = 'level' }}"), ""),
        "shapes the mesh",
    );
    Ok(())
}

#[test]
fn groups_come_from_conditions_and_an_equation_has_its_own_rule() -> Outcome {
    let file = r#"
        mesh = { box = [[0, 2], [0, 1]], cells = 2, order = 1, regions.low = "y < 0.5", boundaries.lid = "y > 0.9 and x > 1" }
        fields = { u = "scalar", total = "number" }
        equation = [{ weak = "(u - 1)*test(u) + total*test(total)" }, { weak = "-x^9*test(total)", region = "low", quadrature = 9 }]
        report = { sum = "2*total", lid = "integral(x, 'lid')" }"#;
    let rows = Folder::new("groups")?.run(file, "")?;
    assert_near(last(&rows, "sum"), 51.2, 1e-10);
    assert_near(last(&rows, "lid"), 1.5, 1e-12);
    Ok(())
}

#[test]
fn a_disturbance_grows_at_the_rate_of_its_mode() -> Outcome {
    let steps = "step = [{ do = 'solve', set.k = -1 }, { do = 'eigen', count = 1 }, { do = 'time', dt = 0.01, until = 1, disturb = 1e-3 }]";
    let folder = Folder::new("disturb")?;
    assert_near(last(&folder.run(format!("{DECAY}{steps}"), "")?, "level") / 1e-3, 1f64.exp(), 1e-3);
    assert_says(
        folder.run(format!("{DECAY}step = {{ do = 'solve', disturb = 1 }}"), ""),
        "comes after an `eigen`",
    );
    Ok(())
}

#[test]
fn adaptation_keeps_the_files_mesh_unless_it_has_a_least_level() -> Outcome {
    let folder = Folder::new("levels")?;
    let file = |keys: &str| {
        let body = "mesh = { box = [[0, 1]], cells = 1, refine = 4 }\nfields.u = 'scalar'\nfix = { on = 'all', u = 'x' }";
        folder.run(format!("{body}\nequation.weak = 'dot(grad(u), grad(test(u)))'\nstep = {{ do = 'solve', adapt = 9{keys} }}"), "")
    };
    assert_eq!([last(&file("")?, "elements"), last(&file(", min_level = 2")?, "elements")], [16.0, 4.0]);
    Ok(())
}

#[test]
fn a_result_with_hanging_nodes_starts_a_run_on_another_mesh() -> Outcome {
    let folder = Folder::new("stored")?;
    let first = r#"
        mesh = { file = "layers.msh", refine_where = { where = "x < 0.5", times = 2 } }
        fields.u = "vector"
        equation.weak = "dot(u - [x*y, 1 + x^2], test(u))""#;
    folder.run(first, "--output first")?;
    let second = |length: f64, field: &str, step: &str| {
        let file = format!(
            r#"mesh = {{ box = [[0, {length}], [0, 1]], cells = 3 }}
            fields.u = {{ type = "vector"{field} }}
            equation.weak = "dot(dt(u), test(u))"
            step = {{ do = "time", dt = 1, until = 1{step} }}
            report.error = "maximum(norm(u - [x*y, 1 + x^2]))""#
        );
        folder.run(file, "")
    };
    let initial = ", initial = 'first/p.vtu'";
    assert_near(last(&second(2.0, initial, "")?, "error"), 0.0, 1e-7);
    assert_near(last(&second(2.0, "", initial)?, "error"), 0.0, 1e-7);
    assert_says(second(3.0, initial, ""), "outside the mesh of this file");
    Ok(())
}

#[test]
fn an_unused_parameter_is_mentioned() -> Outcome {
    let folder = Folder::new("unused")?;
    folder.write("p.toml", DECAY.replace("k*u", "u"))?;
    let said = String::from_utf8(folder.command("check p.toml").output()?.stderr)?;
    assert!(said.contains("`k` is unused") && !said.contains("`size` is"), "{said}");
    Ok(())
}
