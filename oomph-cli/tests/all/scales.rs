//! Small things beside large ones, and critical points that are hard to find.

use oomph_fixtures::*;

use crate::folder::{Folder, last};

#[test]
fn a_small_component_is_solved_and_stepped_on_its_own_scale() -> Outcome {
    let file = r#"
        mesh = { box = [[0, 1], [0, 1]], cells = 1, order = 1 }
        fields.v = { type = "vector", initial = ["1e6", "1e-6"] }
        equation.weak = "(dt(v.x) + 1e-3*v.x)*test(v).x + (dt(v.y) + 3e7*v.y^2)*test(v).y"
        step = { do = "time", dt = 1e-3, tolerance = 1e-6, until = 1, max_dt = 1 }
        report.small = "1e6*integral(v.y)""#;
    assert_near(31.0 * last(&Folder::new("components")?.run(file, "")?, "small"), 1.0, 2e-3);
    Ok(())
}

#[test]
fn a_poor_conductor_is_refined_beside_a_good_one_to_any_depth() -> Outcome {
    let file = r#"
        mesh = { box = [[0, 2]], cells = 4, regions = { good = "x < 1", poor = "x > 1" } }
        fields.u = "scalar"
        define = { k = { good = 1e9, poor = 1e-8 }, loss = { good = 0, poor = 1 }, source = { good = 1e9, poor = 0 } }
        equation.weak = "k*dot(grad(u), grad(test(u))) + (loss*u - source)*test(u)"
        fix = [{ on = "left", u = -0.5 }, { on = "right", u = 1 }]
        step = { do = "solve", adapt = 25 }
        report.layer = "1e4*integral(u, 'poor')""#;
    assert_near(last(&Folder::new("materials")?.run(file, "")?, "layer"), 1.0, 1e-3);
    Ok(())
}

/// A problem with no extent, whose fields are `u` and `w`.
fn branch(name: &str, weak: &str, start: f64, step: &str) -> Outcome<Vec<serde_json::Value>> {
    let file = format!(
        r#"mesh = {{ box = [[0, 1]], cells = 1, order = 1 }}
        parameters.a = {start}
        fields = {{ u = {{ space = "cells", initial = "sqrt(a)" }}, w.space = "cells" }}
        equation.weak = "{weak}"
        step = {{ do = "continue", parameter = "a", {step} }}
        report.r = "integral(u)""#
    );
    Folder::new(name)?.run(file, "")
}

#[test]
fn two_undamped_modes_flutter_where_they_meet() -> Outcome {
    // The stiffness [[1, a], [-a, 4]] has the double eigenvalue 5/2 at a = 3/2.
    let weak = "(dtt(u) + u + a*w)*test(u) + (dtt(w) + 4*w - a*u)*test(w)";
    let rows = branch("flutter", weak, 0.0, "to = 100, stop_at = 'hopf', count = 2")?;
    assert_near(last(&rows, "a"), 1.5, 1e-6);
    assert_near(last(&rows, "frequency"), 2.5f64.sqrt(), 1e-4);
    Ok(())
}

#[test]
fn a_pitchfork_is_found_from_its_side_and_a_branch_leaves_the_edge_of_its_range() -> Outcome {
    let weak = "(dt(u) + u^3 - (a - 1)*u)*test(u) + (dt(w) + 9*w)*test(w)";
    assert_near(last(&branch("side", weak, 3.0, "to = -5, stop_at = 'bifurcation'")?, "a"), 1.0, 1e-6);
    let rows = branch("edge", "(u - sqrt(a))*test(u) + w*test(w)", 0.0, "to = 9")?;
    assert_near(last(&rows, "r"), 3.0, 1e-9);
    Ok(())
}

#[test]
fn a_mode_under_strong_convection_is_right_or_refused() -> Outcome {
    let run = |speed: f64| {
        let file = format!(
            r#"mesh = {{ box = [[0, 1]], cells = 400 }}
            fields.u = "scalar"
            equation.weak = "(dt(u) + {speed}*grad(u).x)*test(u) + dot(grad(u), grad(test(u)))"
            fix = {{ on = "all", u = 0 }}
            step = {{ do = "eigen", count = 1 }}"#
        );
        Folder::new("convected")?.run(file, "")
    };
    assert_near(last(&run(10.0)?, "growth_rate"), -25.0 - std::f64::consts::PI.powi(2), 1e-5);
    assert_says(run(150.0), "mode");
    Ok(())
}
