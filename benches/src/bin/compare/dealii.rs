//! Poisson's equation beside deal.II.
//!
//! The runs of the two libraries alternate, and each time is the least of several. The run with one more
//! refinement and the adaptive runs are made once.

use std::hint::black_box;
use std::path::Path;

use oomph_benches::on_threads;
use oomph_problem::Problem;
use serde_json::Value;

use crate::{Outcome, least_seconds, number, run};

const ROUNDS: usize = 4;

fn ours(arguments: &str) -> Outcome<(f64, Vec<Value>)> {
    run(&std::env::current_exe()?.with_file_name("poisson"), &format!("--source=-1 --json {arguments}"))
}

fn theirs(arguments: &str) -> Outcome<Value> {
    Ok(run(&Path::new(env!("CARGO_MANIFEST_DIR")).join("dealii/run"), arguments)?.1.swap_remove(0))
}

pub fn compare(name: &str, refinements: usize, mut problem: Problem) -> Outcome<()> {
    let mut entries = vec![1.0; problem.assemble()?.1.nnz()];
    let pass = least_seconds(|| {
        black_box(&mut entries).iter_mut().for_each(|entry| *entry += 1.0);
        Ok(())
    })?;
    // For each: deal.II, one thread, two threads.
    let (mut refill, mut job, mut last) = ([f64::MAX; 3], [f64::MAX; 3], Value::Null);
    for round in 0..ROUNDS {
        refill[0] =
            refill[0].min(number(&theirs(&format!("{name} {refinements} assemble"))?, "refill_seconds")?);
        let peer = theirs(&format!("{name} {refinements} solve"))?;
        job[0] = job[0].min(number(&peer, "seconds")?);
        // A virtual machine may map memory that was freed a moment ago much faster, which favours the
        // second of these. So they take turns; the last round ends on one thread, whose row is reported.
        for threads in if round % 2 == 0 { [1, 2] } else { [2, 1] } {
            refill[threads] = refill[threads]
                .min(on_threads(threads, || least_seconds(|| Ok(problem.assemble().map(drop)?)))?);
            let (seconds, mut rows) =
                ours(&format!("--mesh {name} --refine {refinements} --threads {threads}"))?;
            (job[threads], last) = (job[threads].min(seconds), rows.swap_remove(0));
            if (number(&last, "integral_u")? / number(&peer, "integral_u")? - 1.0).abs() > 1e-8 {
                return Err(format!("the answers differ: {last} and {peer}").into());
            }
        }
    }
    drop(problem);
    println!("{name}: {} unknowns, {}", last["unknowns"], last["solver"]);
    for (what, [peer, one, two]) in [("refill", refill), ("whole job", job)] {
        println!(
            "  {what}: deal.II {peer:.3} s, one thread {one:.3} s ({:.1} times as fast), two {two:.3} s ({:.2} times one)",
            peer / one,
            one / two
        );
    }
    println!("  one pass over the matrix: {pass:.4} s, so a refill is {:.1} passes", refill[1] / pass);
    println!("  peak memory: {:.0} MB", number(&last, "peak_megabytes")?);
    let (seconds, rows) = ours(&format!("--mesh {name} --refine {} --threads 1", refinements + 1))?;
    let growth = seconds / number(&rows[0], "unknowns")? / (job[1] / number(&last, "unknowns")?);
    println!("  one more refinement: {seconds:.2} s, {growth:.2} times as long for each unknown");
    Ok(())
}

pub fn adaptive(flags: &str) -> Outcome<()> {
    let (_, rows) = ours(&format!("{flags} --threads 1"))?;
    let total = |phases: [&str; 3]| -> Outcome<f64> {
        rows.iter().flat_map(|row| phases.map(|phase| number(row, &format!("{phase}_seconds")))).sum()
    };
    let (around, solving) =
        (total(["estimation", "adaptation", "numbering"])?, total(["assembly", "factorisation", "solve"])?);
    println!("poisson --source=-1 {flags}: {} unknowns", rows[rows.len() - 1]["unknowns"]);
    println!("  estimation, adaptation and numbering {around:.2} s; assembly and solves {solving:.2} s");
    Ok(())
}
