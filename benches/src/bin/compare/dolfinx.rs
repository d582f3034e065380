//! Solids and flows beside DOLFINx, on one thread. Its job runs once, between two of ours.

use std::path::Path;

use oomph_benches::{bracket, job_folder, on_threads};
use serde_json::Value;

use crate::{Outcome, least_seconds, number, run};

/// The seconds that a program takes on one thread, and its last row.
fn ours(program: &str, arguments: &str) -> Outcome<(f64, Value)> {
    let (seconds, mut rows) =
        run(&std::env::current_exe()?.with_file_name(program), &format!("{arguments} --json --threads 1"))?;
    Ok((seconds, rows.pop().unwrap_or_default()))
}

fn cavity(cells: usize) -> Outcome<(f64, Value)> {
    ours("driven_cavity", &format!("--mesh cube --cells {cells} --re 100"))
}

/// Fails unless both give the same number for `key`, to a relative `tolerance`.
pub fn compare(name: &str, key: &str, tolerance: f64) -> Outcome<()> {
    std::env::set_current_dir(job_folder()?)?;
    let job = || if name == "cavity" { cavity(16) } else { ours("oomph", &format!("run {name}.toml")) };
    let first = job()?.0;
    let peer = run(&Path::new(env!("CARGO_MANIFEST_DIR")).join("dolfinx/run"), &format!(". {name}"))?
        .1
        .swap_remove(0);
    let (second, row) = job()?;
    if (number(&row, key)? / number(&peer, key)? - 1.0).abs() > tolerance {
        return Err(format!("the answers differ: {row} and {peer}").into());
    }
    let (own, theirs) = (0.5 * (first + second), number(&peer, "seconds")?);
    println!("{name}: {} unknowns, {}", row["unknowns"], row["solver"]);
    println!(
        "  whole job: DOLFINx {theirs:.1} s, ours {first:.1} and {second:.1} s ({:.1} times as fast)",
        theirs / own
    );
    println!(
        "  peak memory: DOLFINx {:.0} MB, ours {:.0} MB",
        number(&peer, "peak_megabytes")?,
        number(&row, "peak_megabytes")?
    );
    if name == "bracket" {
        let (mut problem, theirs) = (bracket()?.0, number(&peer, "refill_seconds")?);
        let own = on_threads(1, || least_seconds(|| Ok(problem.assemble().map(drop)?)))?;
        println!("  refill: DOLFINx {theirs:.2} s, ours {own:.2} s ({:.1} times as fast)", theirs / own);
    }
    if name == "cavity" {
        let (seconds, row) = cavity(32)?;
        println!(
            "  on 32³ bricks: {seconds:.0} s ({:.1} times as long), {:.0} MB",
            seconds / own,
            number(&row, "peak_megabytes")?
        );
    }
    Ok(())
}
