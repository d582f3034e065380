//! Answers that must be right by default, each against a closed form.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use oomph_fixtures::*;
use serde_json::Value;

use crate::folder::{Folder, last};

const LAPLACE: &str = "dot(grad(u), grad(test(u)))";

fn run(name: &str, problem: &str) -> Outcome<Vec<Value>> {
    Folder::new(name)?.run(problem.replace("LAPLACE", LAPLACE), "")
}

#[test]
fn a_mean_holds_no_node_in_modes_in_time_or_in_derivatives() -> Outcome {
    let ring = r#"
        mesh = { box = [[0, 2]], cells = 16, order = 3 }
        parameters.a = 3
        fields.u = { mean = "a", initial = "a + cos(pi*x/2)" }
        equation.weak = "dt(u)*test(u) + LAPLACE"
        step = [{ do = "time", dt = 1e-3, until = 0.1 }, { do = "eigen", count = 1 }, { do = "sensitivity", of = "end" }]
        report.end = "at(u, [0])""#;
    let rows = run("mean", ring)?;
    assert_near(last(&rows[..100], "end"), 3.0 + (-0.1 * PI * PI / 4.0).exp(), 1e-5);
    assert_near(last(&rows[..101], "growth_rate"), -PI * PI / 4.0, 1e-7);
    assert_near(last(&rows, "d_end_d_a"), 1.0, 1e-12);
    Ok(())
}

#[test]
fn derivatives_are_exact_through_every_kind_of_call() -> Outcome {
    // u = q x (1 - x) / (2 k)
    let rod = |report: &str, by: &str| {
        let file = format!(
            r#"mesh = {{ box = [[0, 1]], cells = 4 }}
            parameters = {{ q = 3, k = 1e-7, c = 0.3 }}
            fields.u = "scalar"
            equation.weak = "k*LAPLACE - q*test(u)"
            fix = {{ on = "all", u = 0 }}
            step = {{ do = "sensitivity", of = "r", by = {by} }}
            report.r = "{report}""#
        );
        run("slopes", &file)
    };
    let all = "['q', 'k', 'c']";
    let rows = rod("k*at(u, [c])", all)?;
    assert_near(last(&rows, "d_r_d_q"), 0.3 * 0.7 / 2.0, 1e-12);
    assert_near(last(&rows, "d_r_d_c"), 1.5 * 0.4, 1e-8);
    let rows = rod("integral((u - c*integral(u))^2) / maximum(u)^2 + c*reaction(u, 'left')", all)?;
    assert_near(last(&rows, "d_r_d_c"), 64.0 * (0.6 - 2.0) / 144.0 - 1.5, 1e-10);
    assert_near(last(&rows, "d_r_d_q"), -0.15, 1e-10);
    assert_says(rod("integral(if(x < c, u, 0))", all), "`c` moves a jump");
    assert_near(last(&rod("k*integral(if(x < c + 0.2, u, 0))", "'q'")?, "d_r_d_q"), 1.0 / 24.0, 1e-12);
    assert_says(rod("integral(if(u > 1e6, 1, 0))", all), "jump that the solution moves");
    Ok(())
}

#[test]
fn the_first_critical_point_is_found_however_far_the_end_is() -> Outcome {
    let mut random = fastrand::Rng::with_seed(11);
    for _ in 0..4 {
        let (to, unit) = (10f64.powf(1.2 + 5.0 * random.f64()), 10f64.powi(random.i32(-6..6)));
        for (term, kind, expected) in [("exp(u)", "fold", 3.513830719), ("sin(u)", "bifurcation", PI * PI)] {
            let file = format!(
                r#"mesh = {{ box = [[0, 1]], cells = 16, order = 3 }}
                parameters.a = 0
                fields.u = "scalar"
                equation.weak = "dt(u)*test(u) + LAPLACE - a/{unit:e}*{term}*test(u)"
                fix = {{ on = "all", u = 0 }}
                step = {{ do = "continue", parameter = "a", to = {:e}, stop_at = "{kind}" }}"#,
                to * unit
            );
            assert_near(last(&run("far", &file)?, "a") / unit, expected, 1e-6);
        }
    }
    Ok(())
}

#[test]
fn convection_sets_in_at_its_rayleigh_number_whatever_the_level_of_the_pressure() -> Outcome {
    let file = r#"
        mesh = { box = [[5, 5.0201], [-3, -2.99]], cells = [7, 6], periodic = ["left", "right"] }
        parameters.rise = 0.05
        fields = { u = "vector", p = { space = "corners", mean = 1e5 }, T.initial = 300 }
        equation.weak = """
            1e3*dot(dt(u) + grad(u)*u, test(u)) + 1e-3*inner(grad(u), grad(test(u))) - p*div(test(u)) - div(u)*test(p)
            - 2*(T - 300)*test(u).y + 4e6*(dt(T) + dot(u, grad(T)))*test(T) + 0.6*dot(grad(T), grad(test(T)))"""
        fix = [{ on = "bottom", u = 0, T = "300 + rise" }, { on = "top", u = 0, T = 300 }]
        step = { do = "continue", parameter = "rise", to = 1000, stop_at = "bifurcation" }
        report.rayleigh = "2*rise*1e-6*4e6/(1e-3*0.6)""#;
    assert_near(last(&run("convection", file)?, "rayleigh"), 1707.76, 2.0);
    Ok(())
}

#[test]
fn a_first_eigen_is_about_the_solution_and_leaves_the_initial_state() -> Outcome {
    let file = r#"
        mesh = { box = [[0, 1]], cells = 2 }
        fields.u = { initial = 3 }
        equation.weak = "(dt(u) + u^2 - 4)*test(u) + LAPLACE"
        step = [{ do = "eigen", count = 1 }, { do = "time", dt = 1e-3, until = 0.1 }]
        report = { level = "integral(u)", change = "mode(level^2)/at(mode(u), [0.3])" }"#;
    let rows = run("modes", file)?;
    assert_near(last(&rows[..1], "growth_rate"), -4.0, 1e-8);
    assert_near(last(&rows[..1], "change"), 4.0, 1e-7);
    assert_near(last(&rows, "level"), 2.0 / (0.2 + (2.0f64 / 3.0).atanh()).tanh(), 1e-4);
    assert!(last(&rows, "change").is_nan());
    Ok(())
}

#[test]
fn an_eigen_step_keeps_the_velocity_of_a_run() -> Outcome {
    let file = |between: &str| {
        let steps = format!(
            "[{{ do = 'time', dt = 0.05, until = 1 }}, {between} {{ do = 'time', dt = 0.05, until = 2 }}]"
        );
        let body = "mesh = { box = [[0, 1]], cells = 1 }\nfields.u.initial = 1\nreport.r = 'integral(u)'";
        run(
            "velocity",
            &format!("{body}\nequation.weak = '(dtt(u) + sin(u))*test(u) + LAPLACE'\nstep = {steps}"),
        )
    };
    assert_near(last(&file("{ do = 'eigen', count = 1 },")?, "r"), last(&file("")?, "r"), 1e-10);
    Ok(())
}

#[test]
fn what_a_function_under_dt_stores_is_conserved() -> Outcome {
    let file = r#"
        mesh = { box = [[0, 1]], cells = 8 }
        fields.u = { initial = -1 }
        define.stored = "u + 2*tanh(5*u)"
        equation = { weak = "(dt(stored) - 3)*test(u) + LAPLACE + dot(grad(dt(u)), grad(test(u)))" }
        step = { do = "time", dt = 0.4, until = 2 }
        report.heat = "integral(stored)""#;
    assert_near(last(&run("latent", file)?, "heat"), 5.0 - 2.0 * 5f64.tanh(), 1e-8);
    Ok(())
}

#[test]
fn adaptive_steps_see_a_short_load_and_an_instability() -> Outcome {
    let file = |weak: &str| {
        let body = "mesh = { box = [[0, 1]], cells = 1 }\nfields.u = 'scalar'\nreport.r = 'integral(u)'";
        let step = "step = { do = 'time', dt = 1, until = 40, tolerance = 1e-5 }";
        run("steps", &format!("{body}\nequation.weak = '({weak})*test(u) + LAPLACE'\n{step}"))
    };
    assert_near(last(&file("dt(u) - if(t > 17.3 and t < 17.31, 100, 0)")?, "r"), 1.0, 1e-4);
    assert_near(last(&file("dt(u) - (u + 1e-9)*(1 - u)")?, "r"), 1.0, 1e-4);
    Ok(())
}

#[test]
fn the_default_scheme_is_of_second_order_in_fields_of_both_orders() -> Outcome {
    let error = |dt: f64| -> Outcome<[f64; 2]> {
        let file = format!(
            r#"mesh = {{ box = [[0, 1]], cells = 1 }}
            fields = {{ u = "scalar", w = {{ initial = 1, space = "cells" }} }}
            equation.weak = "(dtt(u) + u - 2*w)*test(u) + LAPLACE + (dt(w) + w)*test(w)"
            step = {{ do = "time", dt = {dt}, until = 1 }}
            report = {{ a = "integral(u) - exp(-t) + cos(t) - sin(t)", b = "integral(w) - exp(-t)" }}"#
        );
        let rows = run("orders", &file)?;
        Ok(["a", "b"].map(|key| last(&rows, key)))
    };
    let (coarse, fine) = (error(0.02)?, error(0.01)?);
    (0..2).for_each(|k| assert_near((coarse[k] / fine[k]).log2(), 2.0, 0.2));
    Ok(())
}

#[test]
fn a_reaction_is_that_of_its_own_supports() -> Outcome {
    let file = r#"
        mesh = { box = [[0, 2], [0, 1]], cells = [3, 2] }
        fields.u = "scalar"
        equation.weak = "LAPLACE"
        fix = { on = "all", u = "x^2 - y^2 + x*y" }
        report = { top = "reaction(u, 'top')", corner = "reaction(u, ['top', 'right'])" }"#;
    let rows = run("supports", file)?;
    assert_near(last(&rows, "top"), -2.0, 1e-10);
    assert_near(last(&rows, "corner"), 2.5, 1e-10);
    Ok(())
}

#[test]
fn reports_use_a_finer_rule_and_each_element_sees_its_own_material() -> Outcome {
    let file = r#"
        mesh = { box = [[10, 12]], cells = 4, order = 1 }
        fields = { u = "scalar", w = "scalar" }
        define.k = "if(x < 11, 1, 7)"
        equation = [{ weak = "k*LAPLACE + dot(grad(w), grad(test(w))) + 2*test(w)" }, { on = "right", weak = "-test(u)" }]
        fix = [{ on = "left", u = 0 }, { on = "all", w = "x^2" }]
        report = { most = "maximum(k*grad(u).x)", error = "sqrt(integral((w - x^2)^2))" }"#;
    let rows = run("evaluation", file)?;
    assert_near(last(&rows, "most"), 1.0, 1e-10);
    assert_near(last(&rows, "error"), 0.25 * (2.0f64 / 30.0).sqrt(), 1e-10);
    Ok(())
}

#[test]
fn fields_of_two_regions_are_both_read_on_their_common_boundary() -> Outcome {
    let file = r#"
        mesh.file = "layers.msh"
        fields = { u.region = "near", w.region = "far" }
        equation = [
            { weak = "LAPLACE + dot(grad(w), grad(test(w)))" },
            { on = "middle", weak = "2*(u - w)*(test(u) - test(w))" },
        ]
        fix = [{ on = "left", u = 5 }, { on = "right", w = 0 }]
        report.jump = "integral(u - w, 'middle')""#;
    assert_near(last(&run("contact", file)?, "jump"), 1.0, 1e-10);
    Ok(())
}

#[test]
fn the_axis_is_no_part_of_all() -> Outcome {
    let file = r#"
        mesh = { box = [[0, 1], [0, 1]], cells = 2, axisymmetric = true }
        fields.u = "scalar"
        equation.weak = "LAPLACE"
        fix = { on = "all", u = "x^2 - 2*y^2 + if(x < 1e-9 and y > 0.1 and y < 0.9, 1, 0)" }
        report = { middle = "at(u, [0, 0.5])", area = "integral(1, 'all')" }"#;
    let rows = run("axis", file)?;
    assert_near(last(&rows, "middle"), -0.5, 1e-10);
    assert_near(last(&rows, "area"), 2.0 * TAU, 1e-10);
    Ok(())
}

#[test]
fn a_body_that_can_turn_and_a_point_outside_are_refused() -> Outcome {
    let file = |point: &str| {
        let body = "mesh.file = 'layers.msh'\nfields.u = 'vector'\nequation.weak = 'inner(sym(grad(u)), grad(test(u))) - test(u).x'";
        run("refused", &format!("{body}\nfix = {{ at = {point}, u = 0 }}"))
    };
    assert_says(file("[0, 0.5]"), "singular");
    assert_says(file("[2.1, 0.5]"), "outside");
    Ok(())
}

#[test]
fn powers_and_steep_switches_have_derivatives_where_mathematics_does() -> Outcome {
    let file = r#"
        mesh = { box = [[0, 1]], cells = 2 }
        parameters.m = 2
        fields.u = "scalar"
        equation.weak = "(u + u^m + hypot(u, 0)^2 + 1/(1 + exp(-2000*(u - 9))) - 3)*test(u) + LAPLACE"
        report.r = "integral(u)""#;
    assert_near(last(&run("steep", file)?, "r"), 1.0, 1e-8);
    Ok(())
}

#[test]
fn a_slender_beam_has_its_first_frequency() -> Outcome {
    let file = r#"
        mesh = { box = [[0, 1], [0, 0.002]], cells = [100, 1] }
        fields.u = "vector"
        equation.weak = "dot(dtt(u), test(u)) + inner(sym(grad(u)), grad(test(u)))"
        fix = { on = "left", u = 0 }
        step = { do = "eigen", count = 1 }"#;
    let expected = (1.193_729 * FRAC_PI_2).powi(2) * 0.002 / 12f64.sqrt();
    assert_near(last(&run("slender", file)?, "frequency") / expected, 1.0, 1e-3);
    Ok(())
}
