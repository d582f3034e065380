//! From the text of a Gmsh file to a mesh with nodes, beside the solve on it, on one thread.
//!
//! The file is a square of linear triangles. An id ends with their number.

use std::fmt::Write;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use oomph_benches::on_threads;
use oomph_element::TElement;
use oomph_mesh::{Boundary, Mesh};
use oomph_poisson::Poisson;
use oomph_problem::Problem;

fn file(side: usize) -> String {
    let (row, nodes, cells) = (side + 1, (side + 1).pow(2), 2 * side * side);
    let mut text =
        format!("$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 {nodes} 1 {nodes}\n2 1 0 {nodes}\n");
    (1..=nodes).for_each(|tag| _ = writeln!(text, "{tag}"));
    (0..nodes).for_each(|k| {
        _ = writeln!(text, "{} {} 0", (k % row) as f64 / side as f64, (k / row) as f64 / side as f64)
    });
    text += &format!("$EndNodes\n$Elements\n1 {cells} 1 {cells}\n2 1 2 {cells}\n");
    for (cell, k) in (0..cells).map(|cell| (cell, 1 + cell / 2 + cell / 2 / side)) {
        let [second, third] = if cell % 2 == 0 { [k + 1, k + row + 1] } else { [k + row + 1, k + row] };
        _ = writeln!(text, "{} {k} {second} {third}", cell + 1);
    }
    text + "$EndElements\n"
}

/// The time to load, and if asked the time to solve.
fn times(text: &str, solve: bool) -> Result<Duration, Box<dyn std::error::Error>> {
    let (start, mut problem) = (Instant::now(), Problem::new());
    let mesh = Mesh::new(
        problem.store_mut(),
        &oomph_io::parse_gmsh(text.as_bytes())?,
        TElement::<2, 2>,
        Poisson::new(-1.0),
    )?;
    if !solve {
        return Ok(start.elapsed());
    }
    let (start, mesh) = (Instant::now(), problem.add_mesh(mesh));
    problem.dirichlet(mesh, Boundary::All, |_, _| 0.0)?;
    problem.solve()?;
    Ok(start.elapsed())
}

fn main() {
    let mut criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(1));
    criterion = criterion.measurement_time(Duration::from_millis(1)).configure_from_args();
    let mut group = criterion.benchmark_group("gmsh");
    group.sampling_mode(SamplingMode::Flat);
    for (name, side, solve) in [("load", 354, false), ("load", 708, false), ("solve", 708, true)] {
        group.bench_function(format!("{name}/{}", 2 * side * side), |bencher| {
            let text = file(side);
            bencher.iter_custom(|count| {
                on_threads(1, || (0..count).map(|_| times(&text, solve).expect("the file is valid")).sum())
            });
        });
    }
    group.finish();
    criterion.final_summary();
}
