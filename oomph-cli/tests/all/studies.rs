//! The steps `eigen`, `continue` and `track`.

use std::f64::consts::PI;

use oomph_fixtures::*;

use crate::folder::{Folder, last};

/// A strut of length 2 with clamped ends; `u` is its angle.
const STRUT: &str = r#"
[mesh]
box = [[0, 2]]
cells = 40
[parameters]
load = 0
stiffness = 4
[fields]
u = "scalar"
[[equation]]
weak = "dt(u)*test(u) + stiffness*dot(grad(u), grad(test(u))) - load*sin(u)*test(u)"
[[fix]]
on = "all"
u = 0
[report]
angle = "abs(at(u, [1]))"
"#;

const BUCKLING: &str = "[[step]]\ndo = 'continue'\nparameter = 'load'\nto = 20\nstop_at = 'bifurcation'\n";

#[test]
fn modes_have_rows_and_files() -> Outcome {
    let folder = Folder::new("modes")?;
    let rows = folder
        .run([STRUT, "[[step]]\ndo = 'eigen'\ncount = 2\nset = { load = 1 }"].concat(), "--output out")?;
    assert_eq!(rows.len(), 2);
    assert_near(last(&rows, "growth_rate"), 1.0 - 4.0 * PI * PI, 1e-4);
    assert!(folder.read("out/p_mode_2.vtu")?.contains("Name=\"u\""));
    Ok(())
}

#[test]
fn a_bifurcation_is_tracked_and_its_branch_is_drawn() -> Outcome {
    let folder = Folder::new("branches")?;
    let track = "[[step]]\ndo = 'track'\nparameter = 'stiffness'\nto = 2\n";
    assert_near(last(&folder.run([STRUT, BUCKLING, track].concat(), "")?, "load"), 0.5 * PI * PI, 1e-6);
    // At a right angle the load is 4 K², where K = 1.854074677 is the complete elliptic integral for m = 1/2.
    let switch = "[[step]]\ndo = 'continue'\nparameter = 'load'\nto = '4*1.854074677^2'\nswitch = true\n";
    assert_near(last(&folder.run([STRUT, BUCKLING, switch].concat(), "")?, "angle"), 0.5 * PI, 1e-5);
    folder.run([STRUT, BUCKLING, &switch.replace("true", "false")].concat(), "--output out")?;
    let plot = folder.read("out/p_angle_against_load.svg")?;
    assert!(plot.contains("angle, stable") && plot.contains("angle, unstable"));
    assert_says(folder.run([STRUT, track].concat(), ""), "`track` comes after a `continue`");
    assert_says(folder.run([STRUT, switch].concat(), ""), "`switch` comes after a `continue`");
    assert_says(folder.run([STRUT, &BUCKLING.replace("20", "9")].concat(), ""), "no bifurcation before");
    Ok(())
}
