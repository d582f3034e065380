//! `oomph check`.

use std::io::Write;
use std::path::Path;

use oomph_problem::Problem;

use crate::job::read_job;
use crate::steps::runner::explain;
use crate::text::source::Source;
use oomph_console::Outcome;

pub(super) fn check(path: &Path, sets: &[(String, f64)], json: bool) -> Outcome {
    let source = Source::read(path)?;
    let (mut plan, _) = read_job(&source, Problem::new(), sets)?;
    plan.begin(&source)?;
    // This evaluates every coefficient and element once.
    let unknowns =
        plan.problem.residuals().map_err(|error| format!("{}: {}", path.display(), explain(&error)))?.len();
    let mesh = plan.problem.mesh(plan.mesh);
    let sizes = [
        ("dimension", mesh.dimension()),
        ("elements", mesh.element_count()),
        ("nodes", mesh.nodes().len()),
        ("fields", mesh.fields().len()),
        ("unknowns", unknowns),
        ("steps", plan.stages.len()),
    ];
    let text = if json {
        serde_json::Value::from_iter(sizes).to_string()
    } else {
        sizes.iter().fold(format!("{} has no mistakes", path.display()), |text, (name, size)| {
            format!("{text}\n  {name:<10} {size}")
        })
    };
    Ok(writeln!(std::io::stdout(), "{text}")?)
}
