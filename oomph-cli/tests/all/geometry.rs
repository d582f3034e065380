//! Periodicity, slip, fields in a region, points and axisymmetry.

use std::f64::consts::PI;

use oomph_fixtures::*;

use crate::folder::{Folder, WALL, last};

#[test]
fn calculus_around_an_axis_has_its_hoop_terms() -> Outcome {
    let problem = r#"
mesh = { box = [[0, 1], [0, 2]], cells = 2, axisymmetric = true, swirl = true }
fields.u = "vector"
define.exact = "[x*y, x^2, x*(1 + y)]"
define.stress = "2*sym(grad(exact)) + div(exact)*I"
equation.weak = "dot(2*sym(grad(u)) + div(u)*I, grad(test(u))) + dot(div(stress), test(u))"
fix = { on = "all", u = "exact" }

[report]
error = "maximum(norm(u - exact))"
volume = "integral(1)"
hoop = "at(grad(u).zz, [0, 1.5])"
spin = "at(curl(u), [0.3, 0.5])"
gauss = "integral(div(u)) - integral(dot(u, n), 'all')"
"#;
    let folder = Folder::new("hoop")?;
    let rows = folder.run(problem, "--output out")?;
    for (key, value) in [
        ("error", 0.0),
        ("volume", 2.0 * PI),
        ("hoop", 1.5),
        ("spin.x", 0.3),
        ("spin.y", -3.0),
        ("spin.z", 0.3),
        ("gauss", 0.0),
        ("factorisations", 1.0),
    ] {
        assert!((last(&rows, key) - value).abs() < 1e-10, "{key}: {rows:?}");
    }
    assert_says(folder.run(problem.replace(", swirl = true", ""), ""), "without `swirl = true`");
    assert_says(folder.run(problem.replace("[[0, 1]", "[[-1, 1]"), ""), "negative radius");
    Ok(())
}

#[test]
fn a_flow_in_one_layer_is_periodic_slips_and_heats_the_other() -> Outcome {
    let problem = r#"
mesh = { file = "layers.msh", periodic = ["bottom", "top"], refine_where = { where = "abs(x - 1) + y < 0.7", times = 2 } }
fields = { u = { type = "vector", region = "far" }, p = { space = "corners", region = "far", mean = 1 }, T = "scalar" }
define.viscosity = { far = 2 }
equation = [
  { weak = "viscosity*dot(grad(u), grad(test(u))) - p*div(test(u)) - div(u)*test(p)" },
  { weak = "dot(grad(T), grad(test(T))) - grad(u).yx^2*test(T)" },
  { on = "middle", weak = "-4*cross(test(u), n)" },
]
fix = [{ on = "right", u = 0 }, { on = "middle", u.normal = 0 }, { on = "left", T = 0 }]
report = { speed = "at(u.y, [1, 0.4])", least = "minimum(p)", push = "reaction(u, 'middle').x", heat = "reaction(T, 'left')" }
"#;
    let folder = Folder::new("layer")?;
    let rows = folder.run(problem, "--output out")?;
    for (key, value) in [("speed", 2.0), ("least", 1.0), ("push", 1.0), ("heat", -4.0)] {
        assert!((last(&rows, key) - value).abs() < 1e-9, "{key}: {rows:?}");
    }
    assert_says(folder.run(problem.replace("[1, 0.4]", "[0.5, 0.4]"), ""), "outside the region");
    assert_says(
        folder.run(problem.replace("\"bottom\", \"top\"", "\"left\", \"top\""), ""),
        "cannot be periodic",
    );
    Ok(())
}

#[test]
fn a_source_at_a_point_leaves_through_the_held_sides() -> Outcome {
    let source = "both = \"reaction(T, 'all')\"\n[[equation]]\nat = [0.7, 0.3]\nweak = '-5*k*test(T)'";
    assert_near(last(&Folder::new("point")?.run([WALL, source].concat(), "")?, "both"), -5.0, 1e-11);
    Ok(())
}
