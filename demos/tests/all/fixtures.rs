//! Running the demos.

use std::path::Path;
use std::process::Command;

use oomph_fixtures::{Outcome, mesh_file};
use serde_json::Value;

/// Runs a demo with `--json`. Returns its rows and warnings, or what it said on failing.
pub fn demo_with_warnings<S: AsRef<str>>(words: &[S]) -> Outcome<(Vec<Value>, String)> {
    let program = Path::new(env!("CARGO_BIN_EXE_poisson")).with_file_name(words[0].as_ref());
    let flags =
        words[1..].iter().map(|word| word.as_ref().replace("{meshes}/", &mesh_file("").to_string_lossy()));
    let output = Command::new(program).args(flags).arg("--json").output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(0..=2)), "{complaint}");
    if !output.status.success() {
        return Err(complaint.into());
    }
    let rows =
        String::from_utf8(output.stdout)?.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    Ok((rows, complaint.into()))
}

pub fn demo<S: AsRef<str>>(words: &[S]) -> Outcome<Vec<Value>> {
    Ok(demo_with_warnings(words)?.0)
}

pub fn command(line: &str) -> Outcome<Vec<Value>> {
    demo(&line.split_whitespace().collect::<Vec<_>>())
}

pub fn number(row: &Value, key: &str) -> f64 {
    row[key].as_f64().unwrap_or(f64::NAN)
}
