//! Whole steps on one thread: of the heat equation in time, on the fish with 261,121 unknowns, and
//! of Newton's method on the cavity.

use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use oomph_benches::{FISH, cavity, fish, on_threads};
use oomph_problem::{Problem, ProblemError};
use oomph_timestep::Bdf;
use oomph_transport::Heat;

const DT: f64 = 0.01;

fn heat(steps: usize) -> Result<Problem, ProblemError> {
    let (mut problem, _) = fish(FISH - 1, Heat::new(-1.0))?;
    problem.set_time_stepper(Bdf::new(2)?)?;
    problem.start(DT)?;
    (0..steps).try_for_each(|_| problem.step(DT).map(drop))?;
    Ok(problem)
}

/// Sets a problem up, and returns the time of one step.
type Step = fn() -> Result<Duration, ProblemError>;

fn timed<T>(
    mut problem: Problem,
    work: impl FnOnce(&mut Problem) -> Result<T, ProblemError>,
) -> Result<Duration, ProblemError> {
    let start = Instant::now();
    work(&mut problem).map(|_| start.elapsed())
}

const STEPS: &[(&str, Step)] = &[
    ("heat/first", || timed(heat(0)?, |problem| problem.step(DT))),
    ("heat/later", || timed(heat(2)?, |problem| problem.step(DT))),
    ("newton/cavity", || {
        let start = Instant::now();
        cavity()?.0.solve().map(|solve| start.elapsed() / solve.iterations() as u32)
    }),
];

fn main() {
    let mut criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(1));
    criterion = criterion.measurement_time(Duration::from_millis(1)).configure_from_args();
    let mut group = criterion.benchmark_group("step");
    group.sampling_mode(SamplingMode::Flat);
    for &(name, step) in STEPS {
        let once = |_| step().expect("the problem is valid");
        group.bench_function(name, |bencher| {
            bencher.iter_custom(|count| on_threads(1, || (0..count).map(once).sum()))
        });
    }
    group.finish();
    criterion.final_summary();
}
