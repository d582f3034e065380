//! The phases around assembly, on one thread, at two sizes to show that they are linear.
//!
//! An id ends with the number of refinements.

use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use oomph_benches::{FISH, PIPE, fish, on_threads, pipe};
use oomph_poisson::Poisson;
use oomph_problem::{MeshId, Problem, ProblemError};

type Build = fn(usize) -> Result<(Problem, MeshId), ProblemError>;
/// Takes a newly refined problem, and returns the time of one phase.
type Phase = fn(&mut Problem, MeshId) -> Result<Duration, ProblemError>;

const PROBLEMS: [(&str, usize, Build); 2] = [
    ("fish", FISH, |times| fish(times, Poisson::new(-1.0))),
    ("pipe", PIPE, |times| pipe(times, Poisson::new(-1.0))),
];

const PHASES: [(&str, Phase); 4] = [
    ("refinement", |problem, _| Ok(problem.take_timings().adaptation)),
    ("pattern", |problem, _| problem.assemble().map(drop).map(|()| problem.take_timings().numbering)),
    ("estimation", |problem, mesh| {
        problem.interpolate(mesh, 0, |x| (x[0] * x[1]).sin())?;
        problem.estimate_errors(mesh).map(|_| problem.take_timings().estimation)
    }),
    ("solve", |problem, _| {
        problem.solve().map(|_| problem.take_timings()).map(|times| times.factorisation + times.linear_solve)
    }),
];

fn main() {
    let mut criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(1));
    criterion = criterion.measurement_time(Duration::from_secs(1)).configure_from_args();
    for (phase_name, phase) in PHASES {
        let mut group = criterion.benchmark_group(phase_name);
        group.sampling_mode(SamplingMode::Flat);
        for (name, times, build) in PROBLEMS
            .into_iter()
            .flat_map(|(name, most, build)| [(name, most - 1, build), (name, most, build)])
        {
            let once = |_| {
                build(times)
                    .and_then(|(mut problem, mesh)| phase(&mut problem, mesh))
                    .expect("the problem is valid")
            };
            group.bench_function(format!("{name}/{times}"), |bencher| {
                bencher.iter_custom(|count| on_threads(1, || (0..count).map(once).sum()))
            });
        }
        group.finish();
    }
    criterion.final_summary();
}
