//! The steps `eigen`, `continue`, `track` and `sensitivity`, and goals.

use std::f64::consts::PI;

use oomph_fixtures::*;

use crate::folder::{Folder, WALL, last};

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
    assert!(plot.contains("angle, no watched mode grows") && plot.contains("angle, unstable"));
    assert_says(folder.run([STRUT, track].concat(), ""), "`track` comes after a `continue`");
    assert_says(folder.run([STRUT, switch].concat(), ""), "`switch` comes after a `continue`");
    assert_says(folder.run([STRUT, &BUCKLING.replace("20", "9")].concat(), ""), "no bifurcation before");
    Ok(())
}

#[test]
fn a_branch_goes_on_from_its_checkpoint() -> Outcome {
    let folder = Folder::new("branch-restart")?;
    let to = |load: &str| [STRUT, &BUCKLING.replace("20", load), "checkpoint = 'saved'"].concat();
    assert_says(folder.run(to("9"), ""), "no bifurcation before");
    let rows = folder.run(to("20"), "--restart saved")?;
    assert!(last(&rows[..1], "load") > 9.0);
    assert_near(last(&rows, "load"), PI * PI, 1e-5);
    Ok(())
}

#[test]
fn a_report_is_differentiated_by_a_coefficient_and_a_prescribed_value() -> Outcome {
    // The heat is hot · k / (1 + k).
    let wall = WALL.replace("far = 3", "far = 'far'").replace("hot = 1", "hot = 2\nfar = 3");
    let rows = Folder::new("sensitivity")?.run(wall + "[[step]]\ndo = 'sensitivity'\nof = 'heat'", "")?;
    assert_near(last(&rows, "d_heat_d_hot"), 0.75, 1e-8);
    assert_near(last(&rows, "d_heat_d_far"), 0.125, 1e-8);
    Ok(())
}

#[test]
fn a_mesh_adapts_until_its_goal_is_within_the_tolerance() -> Outcome {
    let fin = STRUT.replace("cells = 40", "cells = 2").replace("load*sin(u)", "4*(1 - u)");
    let step = "[[step]]\ndo = 'solve'\ngoal = 'angle'\ntolerance = 1e-7\nadapt = 20\nmax_level = 12";
    let rows = Folder::new("goal")?.run(fin + step, "")?;
    assert!(rows.len() > 2 && last(&rows, "goal_error_estimate") < 1e-7);
    assert_near(last(&rows, "angle"), 1.0 - 1.0 / 1f64.cosh(), 3e-7);
    Ok(())
}
