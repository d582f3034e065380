//! A run loses none of a user's files.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use oomph_fixtures::*;

use crate::folder::{Folder, WALL};

fn heating(until: f64) -> String {
    let wall = WALL.replace("weak = \"", "weak = \"(dt(T) - exp(hot*T/2))*test(T) + ");
    format!("{wall}[[step]]\ndo = 'time'\ndt = 0.1\nuntil = {until}\ncheckpoint = true\nevery = 1000000\n")
}

/// Starts a run that would not end for a long time, and waits for its first row.
fn endless(folder: &Folder) -> Outcome<(Child, BufReader<std::process::ChildStdout>)> {
    folder.write("p.toml", heating(1e6))?;
    // A job in the background inherits an ignored Ctrl-C.
    let mut command = Command::new("env");
    command.args([
        "--default-signal=INT",
        env!("CARGO_BIN_EXE_oomph"),
        "run",
        "p.toml",
        "--json",
        "--output",
        "out",
    ]);
    let mut run = command.current_dir(&folder.0).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let mut rows = BufReader::new(run.stdout.take().ok_or("no pipe")?);
    rows.read_line(&mut String::new())?;
    Ok((run, rows))
}

#[test]
fn no_result_replaces_an_input() -> Outcome {
    let folder = Folder::new("inputs")?;
    folder.run(WALL, "--output .")?;
    let result = folder.read("p.vtu")?;
    assert_says(
        folder.run(WALL.replace("T = \"scalar\"", "T.initial = 'p.vtu'"), "--output ."),
        "which this run reads",
    );
    assert_eq!(folder.read("p.vtu")?, result);
    Ok(())
}

#[test]
fn a_shorter_run_keeps_the_longer_and_a_repeated_one_leaves_no_copy() -> Outcome {
    let folder = Folder::new("further")?;
    let bytes = |name: &str| std::fs::read(folder.0.join(name)).ok();
    (0..2).try_for_each(|_| folder.run(heating(1.0), "--output out --threads 1").map(drop))?;
    let long = [bytes("p.restart"), bytes("out/p.csv")];
    assert_eq!([bytes("p.1.restart"), bytes("out/p.1.csv")], [None, None]);
    folder.run(heating(0.2), "--output out")?;
    assert!(long[0].is_some() && [bytes("p.1.restart"), bytes("out/p.1.csv")] == long);
    Ok(())
}

#[test]
fn a_run_that_solves_nothing_changes_no_file() -> Outcome {
    let folder = Folder::new("nothing")?;
    let all = || -> Outcome<Vec<_>> {
        let mut paths = std::fs::read_dir(folder.0.join("out"))?
            .map(|own| Ok(own?.path()))
            .collect::<Outcome<Vec<_>>>()?;
        paths.sort();
        Ok(paths.into_iter().map(|path| (std::fs::read(&path).ok(), path)).collect())
    };
    folder.run(heating(0.3), "--output out")?;
    let before = all()?;
    assert!(folder.run(heating(0.3), "--output out --set hot=50").is_err());
    assert!(all()? == before);
    Ok(())
}

#[test]
fn a_second_run_is_refused_and_a_closed_pipe_is_a_failure() -> Outcome {
    let folder = Folder::new("beside")?;
    let (mut run, rows) = endless(&folder)?;
    let second = folder.oomph("run p.toml --output out");
    drop(rows);
    assert!(!run.wait()?.success());
    assert_says(second, "another run is writing");
    Ok(())
}

#[test]
fn an_interrupted_run_leaves_its_last_state() -> Outcome {
    let folder = Folder::new("interrupted")?;
    let (mut run, mut rows) = endless(&folder)?;
    rows.read_line(&mut String::new())?;
    Command::new("sh").args(["-c", &format!("kill -INT {}", run.id())]).status()?;
    let count = 2 + rows.lines().take(100_000).count();
    assert!(!run.wait()?.success());
    assert!(folder.read("out/p.vtu").is_ok() && folder.read("out/p.csv")?.lines().count() == count + 1);
    Ok(())
}

#[test]
fn a_restart_refuses_another_table_and_takes_rows_as_a_spreadsheet_saves_them() -> Outcome {
    let folder = Folder::new("changed")?;
    folder.run(heating(0.3), "--output out")?;
    let flags = "--output out --restart p.restart";
    assert_says(folder.run(heating(0.5).replace("{ near = 1, far = 3 }", "2"), flags), "`define.k` is new");
    assert_says(folder.run(heating(0.5) + "adapt = 1", flags), "`step 1.adapt` is new");
    let rows = folder.read("out/p.csv")?;
    folder.write(
        "out/p.csv",
        format!("\u{feff}{}", rows.replace("time", "\"time\"").replace('\n', "\r\n\r\n")),
    )?;
    folder.run(heating(0.5), flags)?;
    assert!(folder.read("out/p.csv")?.strip_prefix(&rows).is_some_and(|rest| rest.lines().count() == 2));
    Ok(())
}
