//! Runs on 1, 2 and 3 ranks against a run in one process.
//!
//! This program is its own harness, because it also starts itself under `mpirun`. Build `poisson` and `heat`
//! with it, as `.ci/run` does.

use std::process::{Command, Output};

use oomph_demos::Outcome;
use oomph_element::{ElementError, QElement};
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_mpi::{Hypre, Mpi};
use oomph_poisson::Poisson;
use oomph_problem::{Event, Problem, ProblemError};
use serde_json::Value;

/// Runs on this machine alone, over shared memory, and ends a run that hangs.
fn mpirun(ranks: usize) -> Command {
    let mut command = Command::new("mpirun");
    command.args([
        "--oversubscribe",
        "--allow-run-as-root",
        "--timeout",
        "120",
        "--mca",
        "pml",
        "ob1",
        "--mca",
        "btl",
        "self,vader",
        "-n",
        &ranks.to_string(),
    ]);
    command.env("OMPI_MCA_btl_vader_single_copy_mechanism", "none").env("OMPI_MCA_mpi_yield_when_idle", "1");
    command
}

/// Runs a demo on some ranks, or with none, without MPI.
fn run(ranks: usize, line: &str) -> Outcome<Output> {
    let (name, flags) = line.split_once(' ').ok_or("no flags")?;
    let program = std::env::current_exe()?.with_file_name("..").join(name);
    let mut command = if ranks == 0 { Command::new(&program) } else { mpirun(ranks) };
    Ok(command
        .args([program.as_os_str(), "--mpi".as_ref()].iter().filter(|_| ranks > 0))
        .args(flags.split(' '))
        .arg("--json")
        .output()?)
}

fn rows(ranks: usize, line: &str) -> Outcome<Vec<Value>> {
    let output = run(ranks, line)?;
    assert!(output.status.success(), "{line} on {ranks}: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?.lines().map(serde_json::from_str).collect::<Result<_, _>>()?)
}

#[track_caller]
fn assert_same(found: &[Value], serial: &[Value]) {
    assert!(found.len() == serial.len() && !serial.is_empty(), "{found:?}");
    for (found, serial) in found.iter().zip(serial) {
        for key in ["elements", "unknowns", "integral_u", "energy"] {
            let [a, b] = [found, serial].map(|row| row[key].as_f64().unwrap_or(f64::NAN));
            assert!((a - b).abs() <= 1e-8 * b.abs(), "{key} of {found} and {serial}");
        }
    }
}

const HEAT: &str =
    "heat --mesh sector --wobble 0.2 --source=-1-x --refine 1 --adapt 1 --max-level 3 --tolerance 1e-2";

fn any_number_of_ranks_gives_the_serial_results() -> Outcome {
    let heat = format!("{HEAT} --steps 5");
    let lines = [
        "poisson --mesh fish --source=-1 --adapt 4",
        "poisson --mesh pipe --refine 1 --refine-near 1,1,0.3,0.5,2 --source=-1 --dirichlet inner=z --flux outer=x",
        &heat,
        "poisson --mesh line --cells 2 --source=-1",
        "poisson --cells 1 --source=-1e-12",
    ];
    for line in lines {
        let serial = rows(0, line)?;
        (1..=3).try_for_each(|ranks| rows(ranks, line).map(|found| assert_same(&found, &serial)))?;
    }
    Ok(())
}

fn a_run_restarts_on_another_number_of_ranks() -> Outcome {
    let file = std::env::current_exe()?.with_extension("restart").display().to_string();
    rows(2, &format!("{HEAT} --steps 3 --checkpoint {file}"))?;
    assert_same(
        &rows(3, &format!("{HEAT} --steps 5 --restart {file}"))?,
        &rows(0, &format!("{HEAT} --steps 5"))?[3..],
    );
    Ok(())
}

fn a_demo_reports_an_error_once_and_does_not_hang() -> Outcome {
    for (line, part) in [
        ("poisson --source sqrt(0.9-y)", "the source is NaN"),
        ("poisson --flux all=1", "nothing fixes the level"),
        ("heat --checkpoint /dev/null/state", "cannot be written"),
    ] {
        let output = run(3, line)?;
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && complaint.matches(part).count() == 1,
            "{line}: {complaint}"
        );
    }
    Ok(())
}

/// What each of three ranks checks.
fn each_rank_assembles_its_share_and_sees_the_errors_of_the_others() -> Outcome {
    let (mpi, mut problem) = (Mpi::new()?, Problem::new());
    mpi.distribute(&mut problem);
    let mesh = Mesh::new(
        problem.store_mut(),
        &CoarseMesh::grid([30, 30], [1.0; 2])?,
        QElement::<2, 2>,
        Poisson::new(-1.0),
    )?;
    let last = *mesh.nodes().last().ok_or("no nodes")?;
    let mesh = problem.add_mesh(mesh);
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    let rows = problem.assemble()?.1.outer_iterator().filter(|row| row.nnz() > 0).count();
    assert!((10 * 29..=11 * 29).contains(&rows), "{rows}");

    problem.set_linear_solver(Hypre::new(&mpi).with_max_iterations(2));
    assert!(matches!(
        problem.solve(),
        Err(ProblemError::Solver(oomph_linalg::SolveError::Stalled { iterations: 2, .. }))
    ));
    problem.set_linear_solver(oomph_linalg::Direct::default());
    assert!(problem.solve().is_err_and(|error| error.to_string().contains("distributed linear solver")));
    problem.set_linear_solver(Hypre::new(&mpi));
    problem.solve()?;

    let corner = problem.store().node(last)?.coordinate_id(0, 0)?;
    problem.store_mut().set_value(corner, 0.5)?;
    assert!(matches!(
        problem.solve(),
        Err(ProblemError::Element(ElementError::Inverted { element: 899, .. }))
    ));
    problem.on(Event::BeforeNewtonSolve, |problem| {
        if problem.rank() == 1 { Err(ProblemError::Hook("rank 1 objects".into())) } else { Ok(()) }
    });
    assert!(problem.solve().is_err_and(|error| error.to_string() == "rank 1 objects"));
    Ok(())
}

fn main() -> Outcome {
    if std::env::args().any(|word| word == "--as-rank") {
        return each_rank_assembles_its_share_and_sees_the_errors_of_the_others();
    }
    assert!(mpirun(3).arg(std::env::current_exe()?).arg("--as-rank").status()?.success());
    any_number_of_ranks_gives_the_serial_results()?;
    a_run_restarts_on_another_number_of_ranks()?;
    a_demo_reports_an_error_once_and_does_not_hang()?;
    println!("1, 2 and 3 ranks agree with one process");
    Ok(())
}
