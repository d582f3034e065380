//! Runs this library beside deal.II and DOLFINx, and prints the ratios. Start it with `benches/compare`.

mod dealii;
mod dolfinx;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use oomph_benches::{FISH, PIPE, fish, job_folder, pipe};
use oomph_poisson::Poisson;
use serde_json::Value;

type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Runs a program, and returns the seconds that it took and the JSON rows that it printed.
fn run(program: &Path, arguments: &str) -> Outcome<(f64, Vec<Value>)> {
    let start = Instant::now();
    let output = Command::new(program).args(arguments.split(' ')).stderr(Stdio::inherit()).output()?;
    let seconds = start.elapsed().as_secs_f64();
    let rows: Vec<_> =
        String::from_utf8(output.stdout)?.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    if !output.status.success() || rows.is_empty() {
        return Err(format!("{} {arguments} failed", program.display()).into());
    }
    Ok((seconds, rows))
}

fn number(row: &Value, key: &str) -> Outcome<f64> {
    Ok(row[key].as_f64().ok_or_else(|| format!("no `{key}` in {row}"))?)
}

fn least_seconds(mut work: impl FnMut() -> Outcome<()>) -> Outcome<f64> {
    (0..5).try_fold(f64::MAX, |least, _| {
        let start = Instant::now();
        work().map(|()| least.min(start.elapsed().as_secs_f64()))
    })
}

/// Ten modes of the bracket, beside its static solve by factorisation.
fn modes() -> Outcome<()> {
    let (folder, oomph) = (job_folder()?, std::env::current_exe()?.with_file_name("oomph"));
    let (solve, modes) = (folder.join("bracket.toml"), folder.join("modes.toml"));
    std::fs::write(&modes, std::fs::read_to_string(&solve)? + "[[step]]\ndo = 'eigen'\ncount = 10\n")?;
    let seconds =
        |file: &Path| run(&oomph, &format!("run {} --json --threads 1 --solver direct", file.display()));
    let (solve, modes) = (seconds(&solve)?.0, seconds(&modes)?.0);
    println!(
        "bracket: direct solve {solve:.1} s, ten modes {modes:.1} s ({:.2} times as long)",
        modes / solve
    );
    Ok(())
}

fn main() -> Outcome<()> {
    let mut names: Vec<_> = std::env::args().skip(1).collect();
    if names.is_empty() {
        names = ["fish", "pipe", "adaptive", "modes", "bracket", "shedding", "duct", "cavity"]
            .map(String::from)
            .into();
    }
    for name in &names {
        match name.as_str() {
            "fish" => dealii::compare(name, FISH, fish(FISH, Poisson::new(-1.0))?.0)?,
            "pipe" => dealii::compare(name, PIPE, pipe(PIPE, Poisson::new(-1.0))?.0)?,
            "adaptive" => {
                dealii::adaptive("--mesh fish --adapt 12 --max-level 20 --max-error 1.5e-7 --min-error 0")?;
                dealii::adaptive("--mesh pipe --adapt 6 --max-level 20 --max-error 1.15e-5 --min-error 0")?;
                let block = concat!(env!("CARGO_MANIFEST_DIR"), "/../demos/meshes/block-tetrahedra.msh");
                dealii::adaptive(&format!("--mesh {block} --adapt 30 --max-level 20 --max-unknowns 300000"))?;
            }
            "modes" => modes()?,
            "bracket" => dolfinx::compare(name, "sag", 1e-6)?,
            "shedding" => dolfinx::compare(name, "lift", 1e-5)?,
            "duct" => dolfinx::compare(name, "drag", 1e-4)?,
            "cavity" => dolfinx::compare(name, "kinetic_energy", 1e-6)?,
            _ => return Err(format!("there is no comparison called `{name}`").into()),
        }
    }
    Ok(())
}
