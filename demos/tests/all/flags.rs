//! No flag of a demo is ignored without a word.

use oomph_fixtures::*;

use crate::fixtures::*;

fn warnings_of(line: &str) -> Outcome<String> {
    Ok(demo_with_warnings(&line.split_whitespace().collect::<Vec<_>>())?.1)
}

#[test]
fn a_flag_that_does_not_apply_is_named_and_the_command_still_runs() -> Outcome {
    let file = scratch("flags")?.join("state").display().to_string();
    assert_eq!(warnings_of(&format!("heat --steps 1 --cells 2 --checkpoint {file}"))?, "");
    for (line, part) in [
        ("poisson --mesh fish --cells 9", "--cells"),
        ("poisson --semi-axes 2,1", "--semi-axes"),
        ("poisson --mesh sector --y-centre 0.1", "--y-centre"),
        ("poisson --mesh sector --wobble 0.1", "--wobble"),
        ("poisson --max-level 2", "--max-level"),
        ("poisson --tecplot 2", "--tecplot"),
        ("poisson --refine-near 5,5,1,1", "--refine-near"),
        ("poisson --source 1 --source 2", "only the last"),
        ("poisson --dirichlet all=0 --flux left=1", "on `left` have no effect"),
        ("poisson --dirichlet left=1 --dirichlet all=0", "--dirichlet left"),
        ("poisson --dirichlet left=1 --flux top=1 --flux top=2", "--flux top"),
        ("advection_diffusion --wind-z 1", "--wind-z"),
        ("heat --diffusivity x-0.5 --steps 1", "diffusivity"),
        (&format!("heat --cells 2 --refine 1 --restart {file}"), "--refine"),
    ] {
        let given = warnings_of(line)?;
        assert!(given.starts_with("warning: ") && given.contains(part), "{line}: {given}");
    }
    Ok(())
}

#[test]
fn a_maximum_error_may_be_below_the_default_minimum() -> Outcome {
    assert_eq!(command("fish_poisson --adapt 1 --max-error 1e-7")?[1]["elements"], 16);
    Ok(())
}

#[test]
fn a_cavity_is_driven_on_any_mesh() -> Outcome {
    for mesh in [
        "fish --refine 2",
        "sector --refine 2",
        "pipe",
        "{meshes}/plate-triangles.msh",
        "{meshes}/plate-no-groups.msh",
        "{meshes}/block-tetrahedra.msh",
    ] {
        let rows = command(&format!("driven_cavity --re 1 --mesh {mesh}"))?;
        assert!(number(&rows[0], "kinetic_energy") > 1e-5, "{mesh}");
    }
    Ok(())
}

#[cfg(target_os = "linux")]
#[test]
fn a_mesh_beyond_a_limit_on_the_address_space_is_refused() -> Outcome {
    let line = format!("ulimit -v 1000000; exec {} --cells 1500 --json", env!("CARGO_BIN_EXE_poisson"));
    let output = std::process::Command::new("sh").args(["-c", &line]).output()?;
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("too large"));
    Ok(())
}
