//! VTU, Tecplot and pictures, and how the demos behave at a terminal.

use std::process::{Command, Stdio};

use oomph_fixtures::*;

use crate::fixtures::*;

const DEMOS: [&str; 17] = [
    "poisson",
    "fish_poisson",
    "advection_diffusion",
    "heat",
    "wave",
    "driven_cavity",
    "cylinder",
    "convection",
    "flag",
    "ring",
    "free_boundary_fish",
    "free_surface",
    "fsi_flag",
    "collapsible_channel",
    "collapsible_tube",
    "shell",
    "drop",
];

fn program(name: &str) -> Command {
    Command::new(std::path::Path::new(env!("CARGO_BIN_EXE_poisson")).with_file_name(name))
}

#[test]
fn every_demo_has_help_with_an_example_and_leaves_a_picture() -> Outcome {
    for name in DEMOS {
        let help = String::from_utf8(program(name).arg("--help").output()?.stdout)?;
        assert!(help.starts_with("Solves") && help.contains(&format!("Example:\n  {name}")), "{help}");
        let (folder, coarse) = (
            scratch(name)?,
            match name {
                "collapsible_tube" => &["--gap", "1"][..],
                "shell" | "drop" => &["--refine", "0"],
                _ if help.contains("--refine <N>") => &["--refine", "1"],
                _ => &[],
            },
        );
        let printed =
            String::from_utf8(program(name).args(coarse).arg("--output").arg(&folder).output()?.stdout)?;
        let picture = folder.join(format!("{name}.svg"));
        assert!(printed.contains(&format!("Wrote {}", picture.display())), "{name}: {printed}");
        assert!(std::fs::read_to_string(picture)?.ends_with("</svg>\n"));
    }
    Ok(())
}

#[test]
fn a_closed_pipe_is_a_failure_and_a_bad_folder_is_reported_first() -> Outcome {
    let mut child = program("heat")
        .args(["--json", "--steps", "1000000"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    drop(child.stdout.take());
    let output = child.wait_with_output()?;
    assert!(
        !output.status.success() && String::from_utf8_lossy(&output.stderr).contains("cannot be printed"),
        "{output:?}"
    );
    assert_says(
        command("poisson --mesh nowhere --output {meshes}/plate.msh/below"),
        "cannot write in the folder",
    );
    Ok(())
}

#[test]
fn the_demos_write_errors_levels_and_a_series_in_time() -> Outcome {
    let folder = scratch("series")?;
    demo(&["fish_poisson", "--adapt", "1", "--output", &folder.to_string_lossy()])?;
    let file = std::fs::read_to_string(folder.join("fish_poisson.vtu"))?;
    for part in
        ["NumberOfPoints=\"81\" NumberOfCells=\"16\"", "Name=\"u\"", "Name=\"error\"", "Name=\"level\""]
    {
        assert!(file.contains(part), "{part}");
    }
    let (output, state) = (folder.display(), folder.join("state"));
    command(&format!("heat --dt 0.5 --steps 2 --output {output} --checkpoint {}", state.display()))?;
    command(&format!("heat --dt 0.5 --steps 3 --output {output} --restart {}", state.display()))?;
    let series = std::fs::read_to_string(folder.join("heat.pvd"))?;
    assert!(
        series.matches("<DataSet").count() == 4
            && series.contains("timestep=\"1.5\" file=\"heat_00003.vtu\""),
        "{series}"
    );
    Ok(())
}
