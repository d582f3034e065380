//! `oomph` and the demos, with `--mpi`.

use oomph_demos::Outcome;
use serde_json::Value;

use crate::launch::{assert_fails_with, built, mpirun, rows, run};

const HEAT: &str =
    "heat --mesh sector --wobble 0.2 --source=-1-x --refine 1 --adapt 1 --max-level 3 --tolerance 1e-2";

/// Compares every result, but not the work that led to it.
#[track_caller]
fn assert_same(found: &[Value], serial: &[Value]) {
    assert!(found.len() == serial.len() && !serial.is_empty(), "{found:?}");
    for (found, serial) in found.iter().zip(serial) {
        let results = serial.as_object().into_iter().flatten().take_while(|own| own.0 != "newton_iterations");
        for (key, expected) in results {
            let [a, b] = [&found[key], expected].map(|own| own.as_f64().unwrap_or(f64::NAN));
            assert!((a - b).abs() <= 1e-8 * b.abs(), "{key} of {found} and {serial}");
        }
    }
}

pub fn any_number_of_ranks_gives_the_serial_results() -> Outcome {
    let heat = format!("{HEAT} --steps 5");
    // Each with a part of the name of the solver that it is meant to test.
    let cases = [
        ("poisson --mesh fish --source=-1 --adapt 4", "CG"),
        (
            "poisson --mesh pipe --refine 1 --refine-near 1,1,0.3,0.5,2 --source=-1 --dirichlet inner=z --flux outer=x",
            "CG",
        ),
        ("poisson --mesh cube --cells 12 --source=-1e-12", "over BoomerAMG, without a matrix"),
        (&heat, ""),
        ("poisson --mesh line --cells 2 --source=-1", ""),
        ("driven_cavity --cells 32 --re 50", "saddle points"),
        ("oomph run solid.toml", "CG with 2-level multigrid over BoomerAMG"),
        ("oomph run periodic.toml", "saddle points"),
    ];
    for (line, solver) in cases {
        let serial = rows(0, line)?;
        for ranks in 1..=3 {
            let found = rows(ranks, line)?;
            assert_same(&found, &serial);
            let last = &found[found.len() - 1]["solver"];
            assert!(last.as_str().is_some_and(|last| last.contains(solver)), "{line} on {ranks}: {last}");
        }
    }
    Ok(())
}

pub fn a_run_restarts_on_another_number_of_ranks() -> Outcome {
    let file = built("ranks.restart")?.display().to_string();
    rows(2, &format!("{HEAT} --steps 3 --checkpoint {file}"))?;
    let resumed = rows(3, &format!("{HEAT} --steps 5 --restart {file}"))?;
    assert_same(&resumed, &rows(0, &format!("{HEAT} --steps 5"))?[3..]);
    Ok(())
}

pub fn each_rank_writes_its_own_piece() -> Outcome {
    let folder = built("ranks-output")?;
    _ = std::fs::remove_dir_all(&folder);
    rows(3, &format!("driven_cavity --cells 6 --output {}", folder.display()))?;
    let index = std::fs::read_to_string(folder.join("driven_cavity.pvtu"))?;
    for name in (0..3).map(|rank| format!("driven_cavity_rank_{rank}.vtu")) {
        assert!(index.contains(&format!("<Piece Source=\"{name}\"/>")));
        assert!(std::fs::read_to_string(folder.join(name))?.contains("NumberOfCells=\"12\""));
    }
    rows(2, &format!("oomph run periodic.toml --output {}", folder.display()))?;
    assert!(std::fs::read_to_string(folder.join("periodic.pvd"))?.contains("periodic_00003.pvtu"));
    assert!(
        folder.join("periodic_00003_rank_1.vtu").exists()
            && folder.join("periodic_energy_against_time.svg").exists()
    );
    Ok(())
}

pub fn an_error_of_all_ranks_is_reported_once() -> Outcome {
    for (line, part) in [
        ("poisson --source sqrt(0.9-y)", "the source is NaN"),
        ("poisson --flux all=1", "nothing fixes the level"),
        ("heat --checkpoint /dev/null/state", "cannot be written"),
        ("oomph run ../../../oomph-cli/problems/bratu.toml --set nonesuch=1", "nonesuch"),
    ] {
        assert_fails_with(&run(3, line)?, part);
    }
    let refused = run(2, "oomph run ../../../oomph-cli/problems/bratu.toml")?;
    assert!(refused.stdout.is_empty() && String::from_utf8(refused.stderr)?.contains("need one process"));
    Ok(())
}

pub fn a_file_that_one_rank_lacks_ends_the_job() -> Outcome {
    let mut job = mpirun(2);
    job.arg(built("poisson")?).args(["--mpi", "--json", "--mesh", "../../meshes/plate.msh", ":", "-n", "1"]);
    job.arg(built("poisson")?).args(["--mpi", "--json", "--mesh", "missing.msh"]);
    let output = job.output()?;
    assert_fails_with(&output, "error on rank 2: ");
    assert_fails_with(&output, "missing.msh");
    Ok(())
}
