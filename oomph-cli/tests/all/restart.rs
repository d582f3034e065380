//! Checkpoints.

use oomph_fixtures::*;

use crate::folder::{Folder, last};

/// A source that moves over two materials, with steps in time and space that adapt.
fn moving(until: f64) -> String {
    format!(
        r#"
mesh.file = "layers.msh"
parameters.power = 1
fields.T = "scalar"
define.k = {{ near = "0.1 + T^2", far = 0.3 }}
equation.weak = "(dt(T) - power*exp(-20*((x - 0.7 - t)^2 + (y - 0.5)^2)))*test(T) + k*dot(grad(T), grad(test(T)))"
fix = {{ on = "left", T = 0 }}
report.total = "integral(T)"
step = [
  {{ do = "solve" }},
  {{ do = "time", dt = 0.1, until = 0.2, scheme = "bdf1" }},
  {{ do = "time", dt = 0.0625, until = {until}, set.power = 3, adapt = 1, max_error = 1e-2, max_level = 2, checkpoint = "saved" }},
]
"#
    )
}

#[test]
fn a_restart_goes_on_bit_for_bit_and_leaves_the_same_files() -> Outcome {
    let (whole, parts) = (Folder::new("whole")?, Folder::new("parts")?);
    let expected = whole.run(moving(0.7), "--output out")?;
    parts.run(moving(0.45), "--output out")?;
    std::fs::copy(parts.0.join("saved"), parts.0.join("early"))?;
    // The second time, the files already go beyond the saved state.
    for _ in 0..2 {
        let rows = parts.run(moving(0.7), "--output out --restart early")?;
        assert!(
            rows.len() == 4
                && last(&rows, "total") == last(&expected, "total")
                && last(&rows, "elements") > 8.0,
            "{rows:?}"
        );
        for file in ["out/p.csv", "out/p.pvd", "out/p.vtu", "out/p_00010.vtu"] {
            assert!(parts.read(file)? == whole.read(file)?, "{file}");
        }
    }
    Ok(())
}

#[test]
fn a_changed_problem_is_named_and_no_other_file_is_overwritten() -> Outcome {
    let folder = Folder::new("changed")?;
    folder.run(moving(0.3), "")?;
    let restart = |old: &str, new: &str, flags: &str| {
        folder.run(moving(0.4).replace(old, new), &format!("--restart saved {flags}"))
    };
    assert_says(restart("far = 0.3", "far = 0.4", ""), "`define.k.far` was 0.3, and is now 0.4");
    assert_says(restart("\"left\"", "\"right\"", ""), "`fix 1.on` was left");
    assert_says(restart("", "", "--set power=2"), "`parameters.power` was 1.0");
    assert_says(restart("max_level = 2", "scheme = 'bdf3'", ""), "scheme");
    assert_says(restart("\"saved\"", "\"layers.msh\"", ""), "would be lost");
    assert_eq!(restart("0.1 + T^2", "0.1+T^2", "")?.len(), 2);
    assert_says(folder.run(moving(0.4), "--restart layers.msh"), "restart file layers.msh");
    Ok(())
}

#[test]
fn a_checkpoint_of_version_3_goes_on_to_the_exact_solution() -> Outcome {
    let folder = Folder::new("version-3")?;
    folder.write("p.restart", include_bytes!("version-3/mixed.restart"))?;
    let rows = folder.run(include_str!("version-3/mixed.toml"), "--restart p.restart")?;
    assert!(last(&rows[..1], "time") > 0.5 && last(&rows, "time") == 1.0);
    assert_near(last(&rows, "error"), 0.0, 1e-4);
    Ok(())
}
